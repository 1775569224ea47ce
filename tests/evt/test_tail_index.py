import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import geoextremes as gx

PARAMETERS = {"hill": (1, 1), "zipf": (2, 1), "pi": (2.190401, 0.743384), (1, 0.5): (1, 0.5)}


def density(s, a, lam):
    return lam**-a / math.gamma(a) * s ** (1 / lam - 1) * (-math.log(s)) ** (a - 1)


def by_the_paper(x, k, a, lam):
    z = sorted(x, reverse=True)
    weights = [density(i / k, a, lam) for i in range(1, k + 1)]
    spacings = [i * math.log(z[i - 1] / z[i]) for i in range(1, k + 1)]
    return np.dot(weights, spacings) / sum(weights)


@pytest.mark.parametrize("estimator", PARAMETERS)
def test_index_and_quantile_follow_the_formulas(estimator):
    x = np.random.default_rng(0).pareto(3, 400)
    x[:150] = 0
    expected = [by_the_paper(x, k, *PARAMETERS[estimator]) for k in (2, 30, 100)]
    with_gaps = np.append(x, [np.nan] * 50)
    assert gx.evt.tail_index(with_gaps, [2, 30, 100], estimator) == pytest.approx(expected, 1e-5)
    level = np.sort(x)[-30] * (30 / (400 * 1e-4)) ** expected[1]
    assert gx.evt.extreme_quantile(with_gaps, 1e-4, 30, estimator) == pytest.approx(level, 1e-5)


@pytest.mark.parametrize("index", [-0.3, 0.0, 0.25])
def test_gpd_recovers_light_and_heavy_tails(index):
    law = stats.genpareto(index, loc=-20, scale=2)
    x = law.rvs(200_000, random_state=1)
    assert gx.evt.tail_index(x, 40_000, "gpd") == pytest.approx(index, abs=0.02)
    level = gx.evt.extreme_quantile(x, 1e-4, 40_000, "gpd")
    assert level + 20 == pytest.approx(law.isf(1e-4) + 20, rel=0.05)


@pytest.mark.parametrize("estimator", PARAMETERS)
def test_asymptotics_are_integrals_of_the_weights(estimator):
    def integral(function):
        return integrate.quad(lambda s: function(s, density(s, *PARAMETERS[estimator])), 0, 1)[0]

    variance, bias = integral(lambda s, p: p**2), integral(lambda s, p: p * s**0.7)
    assert gx.evt.asymptotic_variance(estimator) == pytest.approx(variance, 1e-5)
    assert gx.evt.asymptotic_bias(estimator, -0.7) == pytest.approx(bias, 1e-5)
    squared = integrate.quad(lambda rho: gx.evt.asymptotic_bias(estimator, rho) ** 2, -np.inf, 0)[0]
    assert gx.evt.mean_squared_bias(estimator) == pytest.approx(squared, 1e-5)


def test_published_constants():
    assert gx.evt.asymptotic_variance("pi") == pytest.approx(1.51082, abs=1e-5)
    assert gx.evt.mean_squared_bias("pi") == pytest.approx(0.39789, abs=1e-5)
    assert gx.evt.optimal_variance(1 / 3) == pytest.approx(1.84769, abs=1e-5)
    assert gx.evt.optimal_variance(1) == pytest.approx(1)


@given(
    st.integers(0, 10**6),
    st.floats(0.2, 4),
    st.floats(1e-3, 1e3),
    st.sampled_from(list(PARAMETERS)),
)
def test_a_power_multiplies_the_index_and_a_factor_leaves_it(seed, power, factor, estimator):
    x = np.random.default_rng(seed).pareto(2, 100) + 1
    plain = gx.evt.tail_index(x, 20, estimator)
    assert gx.evt.tail_index(factor * x**power, 20, estimator) == pytest.approx(power * plain)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 0, 0, 1, 2], 3), "needs 4 positive values, but x has 2"),
        (([1, 2, 3], 1.5), "whole numbers"),
        (([1, 2, 3], 1, "zipf"), "at least 2"),
        (([1, 2, np.inf], 1), "finite"),
        (([1, 2, 3], 2, "moment"), "not known"),
        (([1, 2, 3], 2, (0.5, 1)), "a ≥ 1"),
    ],
)
def test_wrong_calls(arguments, message):
    with pytest.raises(gx.GeoextremesError, match=message):
        gx.evt.tail_index(*arguments)
