import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import geoextremes as gx
from geoextremes import multivariate as mv
from geoextremes.multivariate import _transformed
from geoextremes.multivariate._nested import NestedCopula
from geoextremes.simulate import joint_distribution

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.GeoextremesWarning")

RAIN = stats.genextreme(-0.15, 30, 10)
GROUPS = ((0, 3), (1, 2, 4))
NESTED = NestedCopula(mv.ArchimedeanCopula("gumbel", 1.3, 5), GROUPS, (0.4, 0.6), 5)


def rain(n, d, family="gumbel", theta=2.0, seed=0):
    return RAIN.ppf(mv.ArchimedeanCopula(family, theta, d).sample(n, seed))


def mae(model, X):
    return np.abs(model.cdf(X) - mv.empirical_cdf(X)).mean()


@pytest.mark.parametrize(("n", "papers"), [(500, 0.0122), (1000, 0.0101)])
def test_the_default_fit_beats_the_papers_tuned_error(n, papers):
    samples = [joint_distribution("nelsen12").sample(n, seed) for seed in range(10)]
    models = [mv.fit_joint(X) for X in samples]
    assert all(model.admissible and model.copula.name == "transformed" for model in models)
    assert np.mean(list(map(mae, models, samples))) < papers


def test_the_default_fit_beats_classical_ones_on_every_colorado_cluster(colorado):
    maxima = gx.block_maxima(colorado)
    for _, members in maxima.groupby(gx.cluster_stations(colorado, max_size=5)):
        X = members.dropna("time").values.T
        rivals = [
            mv.fit_joint(X, copula=c, margins="gamma") for c in ("gumbel", "frank", "clayton")
        ]
        assert mae(mv.fit_joint(X), X) < min(mae(rival, X) for rival in rivals)


@pytest.mark.parametrize(
    ("d", "options"),
    [
        (2, {}),
        (5, {}),
        (10, {}),
        (5, {"groups": GROUPS}),
        (4, {"copula": "frank"}),
        (3, {"copula": "gaussian"}),
    ],
)
def test_layers_periods_and_samples_agree(d, options):
    model = mv.fit_joint(rain(400, d), **options)
    assert model.admissible
    for level in (0.05, 0.9, 0.999):
        np.testing.assert_allclose(model.cdf(model.critical_layer(level, 30)), level, atol=1e-9)
    np.testing.assert_allclose(
        model.return_period(model.design_event([5, 1e4])), [5, 1e4], rtol=1e-5
    )
    X = model.sample(40_000)
    assert np.mean(model.cdf(X) > model.critical_level(20)) == pytest.approx(0.05, rel=0.08)
    x = model.design_event(10)
    assert 1 / model.return_period(x, "and") == pytest.approx(np.all(x < X, axis=1).mean(), rel=0.1)
    assert 1 / model.return_period(x, "or") == pytest.approx(np.any(x < X, axis=1).mean(), rel=0.05)


def test_the_design_event_has_the_highest_density_on_its_layer():
    u = mv.ArchimedeanCopula("gumbel", 1.5, 2).sample(3000)
    model = mv.fit_joint(np.column_stack([(1 - u[:, 0]) ** -0.5, stats.norm.ppf(u[:, 1])]))
    layer = model.critical_layer(model.critical_level(50), 600)[50:-50]
    corners = 1e-3 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    density = model.cdf(layer[:, None] + corners) @ [1, -1, -1, 1]
    np.testing.assert_allclose(model.design_event(50), layer[density.argmax()], rtol=0.005)


@pytest.mark.parametrize("margin", [RAIN, stats.beta(2, 2)])
def test_design_events_of_short_independent_records_rise(margin):
    for seed in range(12):
        model = mv.fit_joint(margin.ppf(np.random.default_rng(seed).random((47, 3))))
        assert np.all(np.diff(model.design_event([5, 10, 20, 50, 100]), axis=0) > 0)


def test_a_falling_design_event_is_not_silent():
    X = np.random.default_rng(5).random((30, 2))
    with pytest.warns(gx.GeoextremesWarning, match="falls"):
        mv.fit_joint(X).design_event([2, 3, 5])


def test_the_margins_density_is_the_slope_of_their_distribution():
    margins = mv.fit_joint(rain(60, 2)).margins
    u = np.linspace(0.001, 0.999, 200)[:, None] * [1, 1]
    x = margins.ppf(u)
    np.testing.assert_allclose(margins.cdf(x), u)
    slope = (margins.cdf(x + 1e-5) - margins.cdf(x - 1e-5)) / 2e-5
    np.testing.assert_allclose(np.exp(margins.logpdf(x)), slope, rtol=1e-4)


def test_classical_margins_count_the_dry_rows():
    wet = stats.gamma(2, scale=10)
    X = wet.ppf(np.maximum(mv.ArchimedeanCopula("gumbel", 2, 2).sample(5000) - 0.4, 0) / 0.6)
    model = mv.fit_joint(X, copula="gumbel", margins="gamma")
    assert model.cdf([20, np.inf]) == pytest.approx(0.4 + 0.6 * wet.cdf(20), abs=0.015)
    assert np.mean(model.sample(20_000) == 0) == pytest.approx(0.4, abs=0.02)
    assert model.return_period(model.design_event(100)) == pytest.approx(100)


def test_dependence_that_the_model_cannot_follow_is_not_silent():
    with pytest.warns(gx.GeoextremesWarning, match="Columns 0 and 1 depend negatively"):
        mv.fit_joint(rain(300, 2) * [1, -1])
    with pytest.warns(gx.GeoextremesWarning, match="asymptotic independence"):
        mv.fit_joint(rain(600, 3, "frank", 6))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mv.fit_joint(rain(600, 3))
        mv.fit_joint(rain(600, 3, "frank", 6), copula="frank")


def test_the_order_of_rows_columns_and_group_members_does_not_matter():
    X = rain(700, 3).round()
    event = mv.fit_joint(X).design_event(100)
    np.testing.assert_allclose(mv.fit_joint(X[::-1, ::-1]).design_event(100), event[::-1], 1e-5)
    nested = [mv.fit_joint(X, groups=[group, [2]]).design_event(100) for group in ([0, 1], [1, 0])]
    np.testing.assert_allclose(*nested)


@pytest.mark.parametrize("d", [2, 4])
def test_the_simulated_kendall_function_reaches_rare_layers(d):
    # Without correlation, minus the logarithm of a row's level is a sum of d exponentials.
    p = np.array([0.1, 1e-3, 1e-5, 1e-6, 1e-8])
    beyond = 1 - mv.EllipticalCopula(0, d).kendall(np.exp(-stats.gamma(d).ppf(p)))
    np.testing.assert_allclose(beyond, p, rtol=0.15)


def test_the_century_layer_is_passed_about_once_a_century():
    future = rain(400_000, 4, seed=999)
    future = future[future.min(axis=1) > RAIN.ppf(0.97)]
    models = [mv.fit_joint(rain(600, 4, seed=seed), rows_per_year=12) for seed in range(40)]
    passes = [np.sum(model.cdf(future) > model.critical_level(100)) for model in models]
    assert 70 < 400_000 / 12 / np.median(passes) < 140


@pytest.mark.parametrize(
    ("family", "theta"),
    [("gumbel", 2), ("clayton", 2), ("frank", 5), ("joe", 2), ("ali_mikhail_haq", 0.7)],
)
def test_classical_parameters_are_recovered(family, theta):
    fitted = mv.fit_joint(rain(2000, 4, family, theta), copula=family).copula
    assert fitted.theta == pytest.approx(theta, rel=0.08)


def test_the_t_copula_is_recovered():
    X = stats.multivariate_t(shape=0.6 + 0.4 * np.eye(3), df=4, seed=0).rvs(3000)
    fitted = mv.fit_joint(X, copula="t").copula
    assert (fitted.correlation, fitted.degrees_of_freedom) == (pytest.approx(0.6, abs=0.03), 4)


def test_groups_give_each_pair_its_own_dependence():
    X = RAIN.ppf(NESTED.sample(1500))
    nested = mv.fit_joint(X, groups=["a", "b", "b", "a", "b"])
    np.testing.assert_allclose(nested.copula.powers, NESTED.powers, atol=0.06)
    errors = [
        m.goodness_of_fit(X, n_resamples=0).mae_by_pair.max() for m in (nested, mv.fit_joint(X))
    ]
    assert errors[0] < errors[1] / 3


def test_the_bootstrap_test_keeps_the_right_copula_and_rejects_a_wrong_one():
    X = rain(200, 3).round()
    right, wrong = (
        mv.fit_joint(X, copula=c).goodness_of_fit(X, n_resamples=40) for c in ("gumbel", "clayton")
    )
    assert wrong.p_value < 0.05 < right.p_value
    assert right.mae < wrong.mae < wrong.sae
    assert np.abs(right.kendall - right.empirical_kendall).max() < 0.1


def test_exchangeability_is_rarely_rejected_where_it_holds():
    p_values = [
        mv.exchangeability_test(rain(100, 2, seed=s), n_resamples=39)[0, 1] for s in range(30)
    ]
    assert np.mean(np.array(p_values) <= 0.1) <= 0.2


def test_a_classical_copula_stands_in_where_no_candidate_is_admissible(monkeypatch):
    monkeypatch.setattr(_transformed, "_candidates", lambda *_: np.c_[[0, 0, 0, -1.5, -4, 1]])
    with pytest.warns(gx.GeoextremesWarning, match="clayton copula stands in"):
        model = mv.fit_joint(rain(500, 3, "clayton"))
    assert (model.status, model.admissible) == ("replaced", True)


@given(
    st.integers(20, 300),
    st.integers(2, 7),
    st.floats(1, 20),
    st.floats(-40, 60),
    st.integers(-1, 1),
)
def test_any_sample_gives_a_proper_model_with_rising_events(n, d, theta, dry_below, digits):
    X = np.maximum(rain(n, d, theta=theta, seed=n) - dry_below / 3, 0 if dry_below > 0 else -99)
    X = (10 * X).round(digits)
    model = mv.fit_joint(X)
    events = model.design_event([3, 30, 300])
    assert model.admissible
    assert np.all(np.diff(events, axis=0) > 0)
    periods = [model.return_period(events, kind) for kind in ("or", "kendall", "and")]
    assert np.all(np.diff(periods, axis=0) > -1e-6)
    assert np.all(np.isfinite(model.return_period(X, "or")))


def test_gaps_serve_the_margins_and_dry_rows_stay_dry():
    X = np.maximum(rain(3000, 2) - 25, 0)
    X[100:, 0] = np.nan
    drawn = mv.fit_joint(X).sample(50_000)[:, 1]
    assert np.mean(drawn == 0) == pytest.approx(RAIN.cdf(25), abs=0.02)
    assert np.quantile(drawn, 0.99) == pytest.approx(RAIN.ppf(0.99) - 25, rel=0.08)


@pytest.mark.parametrize("bandwidth", [0, 0.2])
@pytest.mark.parametrize("form", ["nonparametric", "linear", "hyperbolic"])
def test_the_papers_algorithms_recover_gumbels_transformation(form, bandwidth):
    X, levels = rain(8000, 2), np.array([0.1, 0.25, 0.5, 0.75, 0.9])
    fitted = mv.fit_transformations(
        X, form=form, thresholds=levels, eta=(-8, -8), bandwidth=bandwidth
    )
    np.testing.assert_allclose(
        fitted.external(levels), np.exp(-np.sqrt(-np.log(levels))), atol=0.025
    )
    medians = np.median(X, axis=0)
    assert fitted.cdf([medians[0], np.inf]) == pytest.approx(0.5, abs=0.01)
    assert fitted.cdf(medians) == pytest.approx(0.5 ** np.sqrt(2), abs=0.02)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda X: mv.fit_joint(X, copula="vine"), "copula='vine'"),
        (lambda X: mv.fit_joint(X, groups=[[0, 1], [1, 2]]), "groups="),
        (lambda X: mv.fit_joint(X, groups=[[0, 7]]), "groups="),
        (lambda X: mv.fit_joint(X, groups=[[0, 1], [2]], copula="t"), "nested"),
        (lambda X: mv.fit_joint(X - 40, margins="gamma"), "negative"),
        (lambda X: mv.fit_joint(X).design_event(1), "longer than one row"),
        (lambda X: mv.fit_joint(X).cdf([1, 2]), "3 values"),
        (lambda X: mv.fit_joint(X).return_period(X, "xor"), "kind="),
    ],
)
def test_bad_calls_are_explained(call, words):
    with pytest.raises(gx.GeoextremesError, match=words):
        call(rain(60, 3))
