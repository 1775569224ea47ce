"""What must not change a result."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import geoextremes as gx

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.GeoextremesWarning")
MODELS = [None, gx.PooledTail(n_neighbors=4, k=80), gx.ScaledTail(estimator="pi")]
LEVELS = ["return_level", "return_level_lower", "return_level_upper"]


def levels(stations, at, model, **options):
    return (
        gx.return_levels(stations, at, model=model, confidence=0.9, **options)[LEVELS]
        .to_dataarray()
        .values
    )


@pytest.mark.parametrize("model", MODELS)
def test_order_of_dimensions_stations_and_time(rain, grid, model):
    shuffled = rain.isel(
        station=np.random.default_rng(0).permutation(16), time=slice(None, None, -1)
    )
    before = shuffled.T.to_dataset().copy(deep=True)
    given = before.copy(deep=True)
    np.testing.assert_allclose(levels(given, grid, model), levels(rain, grid, model), rtol=1e-9)
    xr.testing.assert_identical(given, before)
    by_station = gx.return_levels(given, model=model).sel(station=rain["station"])
    xr.testing.assert_allclose(by_station, gx.return_levels(rain, model=model))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("months", [range(4, 11), (11, 12, 1, 2)])
def test_other_seasons_as_nan(rain, grid, model, months):
    season = rain["time"].dt.month.isin(list(months))
    padded, cut = rain.where(season), rain.sel(time=season)
    np.testing.assert_allclose(levels(padded, grid, model), levels(cut, grid, model), rtol=1e-9)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("turn", "tilt"), [(175.9, 0), (-100, 0), (-4.1, -45.6)])
def test_moving_the_network_to_the_date_line_or_the_pole(rain, model, turn, tilt):
    def moved(places, west):
        lon, lat = np.radians(places["lon"].values), np.radians(places["lat"].values)
        points = np.column_stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )
        x, y, z = Rotation.from_euler("zy", [turn, tilt], degrees=True).apply(points).T
        lon = (np.degrees(np.arctan2(y, x)) - west) % 360 + west
        return places.assign_coords(lon=("station", lon), lat=("station", np.degrees(np.arcsin(z))))

    stations, at = rain[:12], rain[12:]
    expected = levels(stations, at, model)
    np.testing.assert_allclose(
        levels(moved(stations, -180), moved(at, 0), model), expected, rtol=1e-6
    )
    np.testing.assert_allclose(
        levels(moved(stations, 0), moved(at, -180), model), expected, rtol=1e-6
    )


@settings(max_examples=8)
@given(st.floats(1e-6, 1e4), st.sampled_from(MODELS))
def test_units_only_rescale(rain, grid, factor, model):
    np.testing.assert_allclose(
        levels(rain * factor, grid, model), factor * levels(rain, grid, model), rtol=1e-5
    )


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(1, 9), st.sampled_from(["exceedance", "annual_maximum"]))
def test_levels_rise_with_the_period_inside_their_limits(grid, seed, count, definition):
    stations = gx.simulate.network(count, 10, seed=seed).stations
    level, lower, upper = levels(
        stations, grid, None, return_periods=[2, 5, 20, 100, 1000], definition=definition
    )
    assert (np.diff(level, axis=0) > 0).all()
    assert ((lower > 0) & (lower < level) & (level < upper)).all()


def test_cftime_over_seven_centuries(make_stations):
    maxima = make_stations(np.random.default_rng(0).gumbel(40, 10, (5, 700)))
    old = maxima.assign_coords(
        time=xr.date_range("1000", periods=700, freq="YS", calendar="360_day")
    )
    result = gx.return_levels(old, return_periods=100)
    np.testing.assert_allclose(result["return_level"], 40 - 10 * np.log(-np.log(0.99)), rtol=0.04)


@pytest.mark.parametrize("model", MODELS)
def test_a_stored_model_gives_the_same_map(rain, grid, model):
    result = gx.return_levels(rain, grid, model=model)
    again = gx.return_levels(rain, grid, model=gx.model_from_json(result.attrs["model"]))
    xr.testing.assert_allclose(again, result, rtol=1e-12)
