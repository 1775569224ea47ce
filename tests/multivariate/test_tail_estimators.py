import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoextremes import GeoextremesError, GeoextremesWarning
from geoextremes import multivariate as mv
from geoextremes.simulate import joint_distribution

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.GeoextremesWarning")

GUMBEL = joint_distribution("gumbel_pareto")
UNIFORMS = mv.ArchimedeanCopula("gumbel", 2, 3).sample(1500)


@pytest.fixture(scope="module")
def parcay(shared):
    return pd.read_csv(shared / "data/parcay_meslay/fortnight_maxima.csv", index_col=0).to_numpy()


@pytest.mark.parametrize("name", ["joe_frechet", "independence_frechet", "gumbel_pareto"])
def test_layer_quantile_finds_the_truth_and_its_interval_covers_it(name):
    model = joint_distribution(name)
    truth = model.layer_quantile(1 / 500)
    results = [mv.layer_quantile(model.sample(500, seed), 1 / 500) for seed in range(80)]
    assert 0.9 < np.median([result.estimate / truth for result in results]) < 1.1
    assert np.mean([(result.lower < truth) & (truth < result.upper) for result in results]) > 0.85


@pytest.mark.parametrize(
    ("n", "d", "theta", "alpha"), [(47, 5, 1.5, 0.9), (300, 10, 1.3, 0.9), (300, 4, 1.3, 0.99)]
)
def test_layer_quantile_holds_where_it_starts_among_the_top_few_rows(n, d, theta, alpha):
    share = 1 - (1 - 1 / n) ** (1 / (d - 1))
    truth = (1 - alpha ** (share ** (1 / theta))) ** -0.3
    copula = mv.ArchimedeanCopula("gumbel", theta, d)
    samples = [(1 - copula.sample(n, seed)) ** -0.3 for seed in range(60)]
    estimates = [mv.layer_quantile(X, 1 / n, alpha=alpha).estimate for X in samples]
    assert np.median(estimates) == pytest.approx(truth, rel=0.1)


def test_given_counts_follow_the_printed_formulas():
    X = GUMBEL.sample(4000)
    result = mv.layer_quantile(X, 1e-4, k=1200, k_tail=100, k_dependence=150)
    ordered = np.sort(X, axis=0)
    hill = np.log(ordered[-100:] / ordered[-101]).mean(axis=0)
    top = ordered[-151] < X
    lam = np.mean([np.sum(top[:, i] & top[:, j]) / 150 for i, j in [(0, 1), (0, 2), (1, 2)]])
    rho = np.log(2) / np.log(2 - lam)
    np.testing.assert_allclose(result.tail_index, hill)
    assert result.rho == pytest.approx(rho)
    start = result.estimate / (1200 / (4000 * 1e-4)) ** (hill / rho)
    k_upper = np.sum(start * (1 + 1e-9) < X, axis=0)
    np.testing.assert_allclose(start, ordered[-1 - k_upper[0]])
    assert k_upper[0] == pytest.approx(4000 * (1 - 0.9 ** np.sqrt(1 - 0.7**0.5)), rel=0.1)


def test_the_reported_regions_reproduce_the_estimate():
    X = GUMBEL.sample(500)
    first = mv.layer_quantile(X, 0.001)
    regions = {"k": first.k, "k_tail": first.k_tail, "k_dependence": first.k_dependence}
    again = mv.layer_quantile(X, 0.001, **regions, reduce_bias=True)
    np.testing.assert_allclose(again.estimate, first.estimate)


def test_a_given_k_dependence_leaves_the_tails_alone():
    X = (1 - UNIFORMS) ** -0.2 - 1  # unshifted, Hill's estimate is twice the truth
    index = mv.layer_quantile(X, 0.001, k_dependence=50).tail_index
    np.testing.assert_array_equal(index, mv.layer_quantile(X, 0.001).tail_index)


def test_complete_dependence_leaves_the_quantile_of_the_layer():
    x = GUMBEL.sample(2000)[:, 0]
    result = mv.layer_quantile(np.column_stack([x, 2 * x]), [1e-2, 1e-5])
    assert result.rho == np.inf
    np.testing.assert_allclose(
        result.estimate, np.quantile(x, 0.9) * np.array([[1, 2]] * 2), rtol=0.05
    )


def test_parcay_meslay(parcay):
    result = mv.tail_expectation(parcay, 1 / 290, n1=145, k_tail=(15, 55), k=range(30, 66))
    np.testing.assert_allclose(result.tail_index, [0.1826, 0.1760, 0.2448], atol=1e-4)
    np.testing.assert_allclose(result.estimate, [23.52, 42.63, 48.51], atol=0.01)
    np.testing.assert_allclose(result.overlap, 0.8, atol=0.11)


@pytest.mark.parametrize("n1", [None, "auto"])
def test_coarse_rounding_does_not_mimic_a_heavy_tail(parcay, n1):
    result = mv.tail_expectation(parcay, 1 / 290, n1=n1)
    np.testing.assert_allclose(result.estimate, parcay.max(axis=0), rtol=0.35)


@pytest.mark.parametrize("name", ["nelsen2_a", "nelsen2_b", "nelsen2_c", "heavy_right_tail"])
def test_tail_expectation_finds_the_truth(name):
    model = joint_distribution(name)
    estimates = [mv.tail_expectation(model.sample(500, seed), 0.001).estimate for seed in range(80)]
    ratio = np.median(estimates, axis=0) / model.tail_expectation(0.001)
    np.testing.assert_allclose(ratio, 1, atol=0.2)


def test_tied_rows_share_the_last_places():
    # The ten top rows all have the same empirical level, so any three of them have their mean.
    low = np.arange(1.0, 31)
    X = np.column_stack([np.r_[low, 41:51], np.r_[low, 50:40:-1]])
    np.testing.assert_allclose(mv.empirical_tail_expectation(X, 3 / 40), 45.5)


@given(st.floats(0.01, 100), st.permutations(range(3)), st.integers(0, 50))
def test_units_and_order_do_not_matter(factor, order, seed):
    X = GUMBEL.sample(200, seed) ** 0.5
    for estimator in (mv.layer_quantile, mv.tail_expectation):
        expected = estimator(X, [0.01, 0.001]).estimate
        assert np.all(expected[1] > expected[0])
        changed = estimator(factor * X[::-1, order], [0.01, 0.001]).estimate
        np.testing.assert_allclose(changed, factor * expected[:, order], rtol=1e-6)


@pytest.mark.parametrize(
    ("X", "flag"),
    [
        (UNIFORMS, "light_tail"),
        (joint_distribution("independence_pareto").sample(1500), "asymptotic_independence"),
        ((1 - mv.ArchimedeanCopula("frank", 6, 3).sample(1500)) ** -0.2, "asymptotic_independence"),
        ((1 - UNIFORMS) ** -0.7, "infinite_variance"),
        ((1 - UNIFORMS) ** -1.5, "infinite_mean"),
    ],
)
@pytest.mark.parametrize("reduce_bias", [True, False])
def test_broken_assumptions_are_flagged(X, flag, reduce_bias):
    with pytest.warns(GeoextremesWarning):
        result = mv.tail_expectation(X, 0.001, reduce_bias=reduce_bias)
    assert all(flag in flags for flags in result.flags)
    assert np.isnan(result.estimate).all() == (flag == "infinite_mean")


def test_sound_assumptions_are_not_flagged():
    assert mv.tail_expectation((1 - UNIFORMS) ** -0.25, 0.001).flags == ((), (), ())


def test_a_bounded_tail_stays_near_its_bound():
    estimate = mv.layer_quantile(UNIFORMS - 5, 1e-4).estimate
    np.testing.assert_allclose(estimate, -4, atol=0.02)


def test_competitors_agree_with_the_truth_inside_the_sample():
    X, truth = GUMBEL.sample(40_000), GUMBEL.layer_quantile(0.2)
    np.testing.assert_allclose(mv.empirical_layer_quantile(X, 0.2, width=0.02), truth, rtol=0.1)
    np.testing.assert_allclose(mv.semiparametric_layer_quantile(X[:9000], 0.2), truth, rtol=0.08)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda X: mv.layer_quantile(X, 100), "p=100"),
        (lambda X: mv.layer_quantile(X, 0.01, alpha=90), "alpha"),
        (lambda X: mv.layer_quantile(X, 0.01, k=500), "k=500"),
        (lambda X: mv.layer_quantile(X[:, 0], 0.01), "two columns"),
        (lambda X: mv.layer_quantile(X.T, 0.01), "3 complete rows"),
        (lambda X: mv.layer_quantile(X * [1, 0, 1], 0.01), "Column 1"),
        (lambda X: mv.layer_quantile(-X, 0.01, k_tail=10), "positive"),
        (lambda X: mv.tail_expectation(X, 0.01, n1=100), "n1=100"),
        (lambda X: mv.empirical_tail_expectation(X, 0.001), "beyond"),
    ],
)
def test_bad_calls_are_explained(call, words):
    with pytest.raises(GeoextremesError, match=words):
        call(GUMBEL.sample(100))
