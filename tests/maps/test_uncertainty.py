"""Intervals, changes and trends against known truths."""

import numpy as np
import pytest
import xarray as xr

import geoextremes as gx

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.GeoextremesWarning")


def pareto(seed, shape):
    return np.random.default_rng(seed).random(shape) ** -0.2


def test_copies_of_a_station_add_no_information(make_stations):
    one = pareto(0, (1, 12 * 40))

    def width(copies, interval):
        model = gx.PooledTail(n_neighbors=copies, k=60 * copies, estimator="hill")
        stations = make_stations(one.repeat(copies, axis=0), "MS")
        result = gx.tail_index(stations, model=model, confidence=0.9, interval=interval)
        return float((result["tail_index_upper"] - result["tail_index_lower"])[0])

    assert width(9, "bootstrap") == pytest.approx(width(1, "bootstrap"), rel=0.15)
    assert width(9, "asymptotic") == pytest.approx(width(1, "asymptotic") / 3, rel=0.05)


def test_bootstrap_covers_when_all_stations_share_their_storms(make_stations):
    truth, held = (100 * 12) ** 0.2, []
    for seed in range(100):
        values = np.maximum(
            pareto(seed, (1, 480)) * 0.8**0.2, pareto(seed + 500, (6, 480)) * 0.2**0.2
        )
        result = gx.return_levels(
            make_stations(values, "MS"),
            return_periods=100,
            model=gx.PooledTail(k=240),
            confidence=0.9,
        ).isel(station=0)
        held.append(
            result["return_level_lower"].item() < truth < result["return_level_upper"].item()
        )
    assert 0.8 <= np.mean(held) <= 0.97


def test_intervals_widen_away_from_the_stations_and_follow_the_seed(rain):
    at = {"lon": rain["lon"].values[0] + np.array([0, 3]), "lat": rain["lat"].values[[0, 0]]}
    first, same, other = (
        gx.return_levels(rain, at, return_periods=10, confidence=0.9, seed=seed)
        for seed in (1, 1, 2)
    )
    near, far = np.log(first["return_level_upper"] / first["return_level_lower"]).squeeze()
    assert far > 1.3 * near
    xr.testing.assert_identical(first, same)
    assert (first["return_level_upper"] != other["return_level_upper"]).all()


def test_a_planted_change_is_found(rain, grid):
    result = gx.return_level_change(rain, 1.2 * rain, grid)
    # The same years lie in both, so all sampling error cancels.
    for name in ("change", "change_lower", "change_upper"):
        np.testing.assert_allclose(result[name], 20, atol=1e-3)


def test_no_change_is_found_in_an_unchanging_climate(make_stations):
    held = []
    for seed in range(30):
        stations = make_stations(pareto(seed, (8, 12 * 60)), "MS")
        result = gx.return_level_change(
            stations[:, :360], stations[:, 360:], return_periods=20, model=gx.ScaledTail()
        )
        held.append(((result["change_lower"] < 0) & (result["change_upper"] > 0)).mean())
    assert 0.8 < np.mean(held) < 0.99


def test_a_planted_trend_is_found(make_stations):
    decades = np.arange(12 * 60) / 120
    values = pareto(0, (40, decades.size)) * 1.15 ** (0.2 * decades)
    values[:20, :300] = np.nan  # stations that open late must add no trend
    result = gx.exceedance_trend(make_stations(values, "MS"))
    assert float(result["trend"]) == pytest.approx(15, abs=3)
    assert result["p_value"] < 1e-6
    assert float(result["observed"].sum()) == pytest.approx(float(result["fitted"].sum()))


def test_the_trend_test_keeps_its_level_under_shared_storms(make_stations):
    p_values = [
        float(
            gx.exceedance_trend(
                make_stations(pareto(seed, (1, 360)) * pareto(seed + 999, (10, 360)) ** 0.2, "MS")
            )["p_value"]
        )
        for seed in range(200)
    ]
    assert 0.04 <= np.mean(np.array(p_values) < 0.1) <= 0.15


def test_tail_quantiles_lie_on_the_diagonal(rain):
    result = gx.tail_quantiles(rain)
    np.testing.assert_array_equal(result["observed"].sel(rank=1), rain.max("time"))
    assert float((result["observed"] / result["fitted"]).median()) == pytest.approx(1, abs=0.03)
