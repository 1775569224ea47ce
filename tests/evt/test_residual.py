import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import rankdata

import geoextremes as gx
from geoextremes.evt._ranks import average_ranks

SCALES = {
    "pareto": lambda u: 1 / (1 - u),
    "frechet": lambda u: -1 / np.log(u),
    "shifted_frechet": lambda u: 0.5 - 1 / np.log(u),
}


def descending(x, y, margins="shifted_frechet"):
    both = ~np.isnan(x + y)
    u = np.minimum(rankdata(x[both]), rankdata(y[both])) / (both.sum() + 1)
    return np.sort(SCALES[margins](u))[::-1]


def plain(z, m, q):
    if q == 1:
        return np.log(z[:m] / z[m]).mean()
    a = 1 - 1 / q
    return (1 - 1 / np.mean((z[:m] / z[m]) ** a)) / a


def reduced(z, m, q):
    n = z.size
    k = int(n**0.999)
    m1, m2, m3 = (np.mean(np.log(z[:k] / z[k]) ** j) for j in (1, 2, 3))
    t = (np.log(m1) - np.log(m2 / 2) / 2) / (np.log(m2 / 2) / 2 - np.log(m3 / 6) / 3)
    tau = abs(3 * (t - 1) / (t - 3))
    i = np.arange(1, k + 1)
    d0, d1, d2 = (
        np.mean((i / k) ** s * i * np.log(z[:k] / z[1 : k + 1])) for s in (0, tau, 2 * tau)
    )
    d = np.mean((i / k) ** tau)
    beta = (n / k) ** tau * (d * d0 - d1) / (d * d1 - d2)
    eta = plain(z, m, q)
    slack = 1 - (1 - 1 / q) * eta
    return eta * (1 - (beta * (n / m) ** -tau + 0.5 / z[int(m**0.5)]) * slack / (slack + tau))


def rainy(seed, n=2000, digits=1):
    sample = gx.simulate.copula_pair("gaussian", n, seed=seed)
    values = np.maximum(-8 * np.log((1 - np.array([sample.x, sample.y])) / 0.4), 0).round(digits)
    values[np.random.default_rng(seed).random(values.shape) < 0.1] = np.nan
    return values


@pytest.mark.filterwarnings("ignore:Coarsely rounded")
@given(
    st.integers(0, 1000),
    st.integers(20, 150),
    st.sampled_from([0.1, 0.5, 1.0, 1.5, 1.9]),
    st.sampled_from(sorted(SCALES)),
    st.integers(0, 2),
)
def test_matches_the_formula_with_ties_and_gaps(seed, m, q, margins, digits):
    x, y = rainy(seed, digits=digits)
    expected = plain(descending(x, y, margins), m, q)
    assert gx.evt.residual_index(x, y, m, q, margins, False) == pytest.approx(expected, rel=1e-9)
    assert gx.evt.residual_index(x, y, [m], q, margins, False) == pytest.approx([expected])


@pytest.mark.parametrize("q", [0.5, 1.0, 1.5])
@pytest.mark.parametrize("family", ["frank", "ali_mikhail_haq", "gaussian", "rain"])
def test_reduced_bias_matches_the_formula(family, q):
    sample = gx.simulate.copula_pair(family.replace("rain", "frank"), 500)
    x, y = rainy(0) if family == "rain" else (sample.x, sample.y)
    expected = reduced(descending(x, y), 100, q)
    assert gx.evt.residual_index(x, y, 100, q) == pytest.approx(expected, abs=1e-6)
    assert gx.evt.residual_index(x, y, np.array([50, 100]), q)[1] == pytest.approx(
        expected, abs=1e-6
    )


@given(st.integers(0, 1000), st.sampled_from(["auto", "knot", 0.03]))
def test_order_of_samples_and_rising_transformations_change_nothing(seed, m):
    x, y = rainy(seed, digits=2)
    eta = gx.evt.residual_index(x, y, m)
    assert gx.evt.residual_index(np.sqrt(y)[::-1], x[::-1] - 40, m) == pytest.approx(eta)


@pytest.mark.parametrize("n", [500, 5000])
def test_default_is_as_accurate_as_hill(n):
    errors = []
    for family in ("independence", "frank", "ali_mikhail_haq", "gaussian", "gumbel"):
        sample = gx.simulate.copula_pair(family, 80 * n)
        estimates = [
            (gx.evt.residual_index(x, y), plain(descending(x, y, "pareto"), n // 10, 1))
            for x, y in zip(sample.x.reshape(-1, n), sample.y.reshape(-1, n), strict=True)
        ]
        errors.append(np.sqrt(np.mean((np.array(estimates) - sample.eta) ** 2, axis=0)))
    default, hill = np.mean(errors, axis=0)
    assert default <= 1.05 * hill


def test_short_samples_keep_the_plain_estimate():
    x, y = np.random.default_rng(0).random((2, 47))
    assert gx.evt.residual_index(x, y, 14) == pytest.approx(plain(descending(x, y), 14, 1))


def test_strong_dependence_does_not_overflow():
    sample = gx.simulate.copula_pair("gumbel", 20 * 5000, theta=4.0)
    for x, y in zip(sample.x.reshape(20, -1), sample.y.reshape(20, -1), strict=True):
        assert gx.evt.residual_index(np.maximum(x, 0.3), np.maximum(y, 0.3)) == pytest.approx(
            1, abs=0.06
        )
    assert gx.evt.residual_index(x, x) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_knot_is_where_the_paths_last_cross_or_come_closest(seed):
    sample = gx.simulate.copula_pair("frank", 500, seed=seed)
    z, counts = descending(sample.x, sample.y), np.arange(25, 201)
    gap = np.array([reduced(z, m, 1.5) - reduced(z, m, 0.5) for m in counts])
    crossings = np.flatnonzero(gap[1:] * gap[:-1] <= 0)
    around = slice(crossings[-1], crossings[-1] + 2) if crossings.size else slice(None)
    knot = counts[around][np.argmin(np.abs(gap[around]))]
    eta = gx.evt.residual_index(sample.x, sample.y, "knot")
    assert eta == pytest.approx(reduced(z, knot, 1), abs=1e-6)


def test_dry_days_give_no_estimate_instead_of_a_high_one():
    x, y = np.maximum(np.random.default_rng(0).random((2, 5000)) - 0.75, 0)
    with pytest.warns(gx.GeoextremesWarning, match="threshold in ties"):
        assert np.isnan(gx.evt.residual_index(x, y, 0.1))
    with pytest.warns(gx.GeoextremesWarning, match="threshold in ties"):
        assert np.isnan(gx.evt.residual_index(x, y, [100, 500])).tolist() == [False, True]


def test_stray_negative_values_do_not_hide_the_dry_days():
    x, y = np.maximum(np.random.default_rng(0).random((2, 10_000)) - 0.75, 0)
    expected = gx.evt.residual_index(x, y)
    x[np.flatnonzero(x == 0)[:3]] = y[np.flatnonzero(y == 0)[:3]] = -0.01
    assert gx.evt.residual_index(x, y) == pytest.approx(expected, abs=0.005)


def test_variances_match_simulation():
    rng, m = np.random.default_rng(0), 400
    estimates = [
        (gx.evt.moment_ratio_index(x, y, m), gx.evt.residual_index(x, y, m, 0.5, reduce_bias=False))
        for x, y in rng.random((300, 2, 12_000))
    ]
    expected = gx.evt.moment_ratio_variance(0.5), gx.evt.residual_index_variance(0.5, q=0.5)
    assert np.mean(estimates, axis=0) == pytest.approx(0.5, abs=0.015)
    assert m * np.var(estimates, axis=0) == pytest.approx(expected, rel=0.25)
    assert gx.evt.residual_index_variance(1.0, q=2.5) == np.inf


def test_moment_ratio_matches_the_formula():
    x, y = rainy(0)
    ratios = descending(x, y)[100] / descending(x, y)[:100]
    expected = np.sum(ratios - ratios**2) / np.sum(2 * ratios**2 - ratios)
    assert gx.evt.moment_ratio_index(x, y, 100) == pytest.approx(expected)


@pytest.mark.parametrize("theta", [1.0, 1.3, 2.0])
def test_chi_recovers_the_truth(theta):
    sample = gx.simulate.copula_pair("gumbel", 200_000, theta=theta)
    assert gx.evt.chi(sample.x, sample.y) == pytest.approx(2 - 2 ** (1 / theta), abs=0.04)


def test_pseudo_observations_keep_their_rows():
    z = gx.evt.pseudo_observations([1, 2, np.nan, 3], [5, 5, 9, 7], "frechet")
    np.testing.assert_allclose(z, -1 / np.log([1 / 4, 1.5 / 4, np.nan, 3 / 4]))
    np.testing.assert_array_equal(average_ranks([[2, 2, 1]], axis=1), [[2.5, 2.5, 1]])


@given(
    st.lists(
        st.tuples(*[st.sampled_from([0, 0, 1, 2, 3.5, -1, np.nan])] * 2), min_size=1, max_size=80
    )
)
def test_any_small_sample_gives_a_number_or_a_warning(rows):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        eta = gx.evt.residual_index(*np.transpose(rows))
    assert 0 < eta < 3 or (np.isnan(eta) and caught[0].category is gx.GeoextremesWarning)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"m": 100}, "m=100 needs"),
        ({"m": 1}, "m=1"),
        ({"m": 2.5}, "m=2.5"),
        ({"m": True}, "m=True"),
        ({"m": "best"}, "'auto'"),
        ({"m": [0.1]}, "whole numbers"),
        ({"q": 0}, "q=0"),
        ({"margins": "gumbel"}, "'pareto'"),
        ({"reduce_bias": "no"}, "True or False"),
        ({"y": [1, 2]}, "one length"),
        ({"y": np.full(100, np.inf)}, "infinite"),
    ],
)
def test_wrong_calls_name_the_argument(options, message):
    x, y = np.random.default_rng(0).random((2, 100))
    with pytest.raises(gx.GeoextremesError, match=message):
        gx.evt.residual_index(**({"x": x, "y": y} | options))


def test_masked_values_are_missing():
    x, y = rainy(0)
    masked = np.ma.masked_equal(np.nan_to_num(x, nan=1e20), 1e20)
    assert gx.evt.residual_index(masked, y) == gx.evt.residual_index(x, y)
