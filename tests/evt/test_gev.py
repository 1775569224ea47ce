from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from geoextremes.evt import _gev
from geoextremes.evt._gpd import excess_quantile
from geoextremes.evt._standard_errors import unit_variances
from geoextremes.evt._tail_index import fit_tail


def falling(rows):
    return -np.sort(-np.atleast_2d(rows), axis=1)


def fit_blocks(samples, block):
    n = np.full(len(samples), samples.shape[1])
    one, two, four = (_gev.expected_maximum(falling(samples), n, block * f) for f in (1, 2, 4))
    index = _gev.index_from_doublings(two - one, four - two)
    return index, *_gev.location_and_scale(index, two, two - one)


@given(st.lists(st.integers(-5, 20), min_size=5, max_size=9), st.integers(1, 5))
def test_expected_maximum_is_the_mean_over_all_blocks(values, block):
    padded = falling([*values, -np.inf, -np.inf])
    expected = np.mean([max(chosen) for chosen in combinations(values, block)])
    assert _gev.expected_maximum(padded, np.array([len(values)]), block) == pytest.approx(expected)


@pytest.mark.parametrize("index", [-0.25, 0.0, 0.2])
def test_both_fits_recover_a_gev(index):
    x = stats.genextreme(-index, 30, 8).rvs((1, 200_000), random_state=0)
    for fit in (fit_blocks(x, 1), _gev.l_moment_fit(falling(x), np.array([x.size]))):
        assert np.ravel(fit) == pytest.approx([index, 30, 8], rel=0.01, abs=0.01)


@pytest.mark.parametrize("estimator", ["gev", "gpd", "pi"])
def test_standard_errors_match_the_scatter_of_estimates(estimator):
    index, k, n, rarity = 0.15, 100, 3000, 6.0
    samples = np.random.default_rng(0).random((1500, n)) ** -index
    if estimator == "gev":
        fitted, threshold, scale = fit_blocks(samples, n // k)
    else:
        fitted, threshold, scale = fit_tail(falling(samples)[:, : k + 1], estimator)
    levels = threshold + excess_quantile(fitted, scale, rarity)
    of_level, of_index = unit_variances(estimator, np.array([index]), np.array([[rarity]]))
    true_scale = index * (n / k) ** index
    assert levels.std() == pytest.approx(true_scale * np.sqrt(of_level.item() / k), rel=0.12)
    assert fitted.std() == pytest.approx(np.sqrt(of_index.item() / k), rel=0.12)
