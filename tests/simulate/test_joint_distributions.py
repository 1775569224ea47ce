import numpy as np
import pytest

import geoextremes as gx
from geoextremes.simulate import joint_distribution


def test_true_layer_quantiles_of_the_gumbel_model():
    truth = joint_distribution("gumbel_pareto").layer_quantile([1 / 150, 1 / 500, 1 / 2000])
    np.testing.assert_allclose(truth[:, 0], [11.8357, 16.3368, 23.5100], atol=1e-4)


@pytest.mark.parametrize("name", ["joe_frechet", "independence_frechet"])
def test_true_layer_quantile_agrees_with_rows_near_the_layer(name):
    model = joint_distribution(name)
    X = model.sample(300_000)
    u = np.exp(-(X**-3.0))
    joe = 1 - (1 - np.prod(1 - (1 - u) ** 3, axis=1)) ** (1 / 3)
    level = joe if name == "joe_frechet" else u.prod(axis=1)
    near = np.quantile(X[np.abs(level - 0.5) < 0.01], 0.8)
    assert near == pytest.approx(model.layer_quantile(0.2, alpha=0.5)[0], rel=0.02)


@pytest.mark.parametrize(
    "name", ["nelsen2_a", "nelsen2_b", "heavy_right_tail", "independence_pareto"]
)
def test_true_tail_expectation_agrees_with_a_large_sample(name):
    model = joint_distribution(name)
    X = model.sample(100_000)
    a, b = 1 - X.argsort(axis=0).argsort(axis=0).T / len(X)
    either = {"h": a + b - 1 / (1 / a + 1 / b - 1), "i": a + b - a * b, "n": np.hypot(a, b)}
    worst = np.argsort(either[name[0]])[:5000]
    np.testing.assert_allclose(X[worst].mean(axis=0), model.tail_expectation(0.05), rtol=0.04)


def test_the_margins_of_nelsen12_have_the_log_normal_fits_of_the_paper():
    X = joint_distribution("nelsen12").sample(20_000)
    np.testing.assert_allclose(np.log(X).mean(axis=0), [0.2429, -0.1949], atol=0.04)
    np.testing.assert_allclose(np.log(X).std(axis=0), [0.3952, 0.7627], atol=0.04)
    both_low = np.mean(np.all(np.median(X, axis=0) >= X, axis=1))
    assert both_low == pytest.approx(1 / (1 + 2 ** (1 / 3)), abs=0.01)


def test_what_a_model_lacks_is_refused():
    with pytest.raises(gx.GeoextremesError, match="tail_expectation only"):
        joint_distribution("nelsen2_a").layer_quantile(0.01)
    with pytest.raises(gx.GeoextremesError, match="gumbel_pareto"):
        joint_distribution("gumbel")
