import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geoextremes as gx


def statuses(result):
    meanings = np.array(result["status"].attrs["flag_meanings"].split())
    return meanings[result["status"].values]


@pytest.mark.parametrize("model", [None, gx.PooledTail(n_neighbors=3, k=50)])
def test_dry_and_empty_stations_get_a_status_and_the_rest_go_on(rain, model):
    spoilt = rain.copy()
    spoilt[0], spoilt[1] = 0, np.nan
    with pytest.warns(gx.GeoextremesWarning, match="1 no_data, 1 constant_record"):
        result = gx.return_levels(spoilt, model=model, confidence=0.9)
    assert list(statuses(result)[:3]) == ["constant_record", "no_data", "ok"]
    assert result["return_level"][:, :2].isnull().all()
    assert result["return_level_upper"][:, 2:].notnull().all()


def test_too_few_or_tied_values(rain):
    spoilt = rain.copy()
    spoilt[0, 20:], spoilt[1] = 0, np.minimum(rain[1], 5)
    spoilt[0, 0] = 3
    with pytest.warns(gx.GeoextremesWarning, match=r"1 too_few_values \(lower k"):
        result = gx.return_levels(spoilt, model=gx.PooledTail(n_neighbors=1, k=50))
    assert list(statuses(result)[:3]) == ["too_few_values", "tied_values", "ok"]
    assert result["return_level"][:, :2].isnull().all()


def test_places_that_cannot_be_mapped(rain):
    at = pd.DataFrame({"lon": [4, 4, np.nan, 9], "lat": 44.0, "altitude": [500, np.nan, 500, 500]})
    with pytest.warns(gx.GeoextremesWarning, match="3 of 4 places"):
        result = gx.return_levels(rain, at, max_distance=100)
    assert list(statuses(result)) == ["ok", "no_altitude", "no_position", "too_far"]
    assert result["return_level"][0].notnull().values.tolist() == [True, False, False, False]
    with pytest.warns(gx.GeoextremesWarning, match="Check their lon and lat"):
        gx.return_levels(rain, {"lon": 44, "lat": 4})


def test_masked_cells_are_blank(rain):
    grid = gx.make_grid(rain, shape=(4, 5))
    grid["mask"][0] = False
    result = gx.return_levels(rain, grid)
    np.testing.assert_array_equal(result["return_level"][0].notnull(), grid["mask"])


def test_every_form_of_places_gives_the_same_levels(rain, grid):
    expected = gx.return_levels(rain, grid)["return_level"].values.reshape(3, -1)
    table = grid.to_dataframe(["lat", "lon"]).reset_index()
    points = geopandas.points_from_xy(table["lon"], table["lat"], crs=4326)
    projected = geopandas.GeoDataFrame(table[["altitude"]], geometry=points).to_crs(2154)
    for at in (table, projected, grid["altitude"], grid.rename(lon="longitude", lat="latitude")):
        found = gx.return_levels(rain, at)["return_level"].values.reshape(3, -1)
        np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_missing_altitude_is_stood_in_for(rain, grid):
    partly = rain.assign_coords(altitude=rain["altitude"].where(rain["station"] != "SIM003"))
    with pytest.warns(gx.GeoextremesWarning, match="No altitude for station 'SIM003'"):
        result = gx.return_levels(partly)
    assert result["return_level"].notnull().all()
    with pytest.raises(gx.GeoextremesError, match="'SIM003' has none"):
        gx.return_levels(partly, grid, model=gx.PooledTail(altitude_weight=50))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rain: rain[[0, 0, 1]], "Duplicate station id 'SIM001'"),
        (lambda rain: rain[:, [0, 1, 1]], "Duplicate time '2001-01-02"),
        (lambda rain: rain.assign_coords(lat=rain["lat"] + 50), "Impossible lat"),
        (lambda rain: rain.drop_vars("lon"), "No position"),
        (lambda rain: rain * np.nan, "Every value is missing"),
        (lambda rain: rain * 0, "No station has enough"),
        (lambda rain: rain.where(rain < 150, np.inf), "Infinite values"),
        (lambda rain: rain.to_pandas(), "gx.as_stations"),
        (lambda rain: xr.Dataset({"a": rain, "b": rain}), "variable="),
        (lambda rain: rain[:0], "no values"),
    ],
)
@pytest.mark.filterwarnings("ignore::geoextremes.GeoextremesWarning")
def test_bad_stations(rain, spoil, message):
    with pytest.raises(gx.GeoextremesError, match=message):
        gx.return_levels(spoil(rain))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"return_periods": [10, -1]}, "return_periods"),
        ({"return_periods": 1, "definition": "annual_maximum"}, "more than 1"),
        ({"definition": "yearly"}, "definition='yearly'"),
        ({"confidence": 90}, "confidence=90"),
        ({"interval": "exact"}, "interval='exact'"),
        ({"model": "pi"}, "not a model"),
        ({"model": gx.PooledTail(n_neighbors=99)}, "exceeds the 16 stations"),
        ({"model": gx.PooledTail(m=10**9)}, "Lower m"),
        ({"model": gx.PooledTail(altitude_weight=9), "at": {"lon": 4, "lat": 44}}, "no altitude"),
        ({"max_distance": -1}, "max_distance=-1"),
        ({"at": {"x": [1], "y": [2]}}, "lon and lat"),
        ({"at": {"lon": 4, "lat": 144}}, "Impossible lat"),
    ],
)
def test_wrong_calls(rain, options, message):
    with pytest.raises(gx.GeoextremesError, match=message):
        gx.return_levels(rain, **options)


def test_annual_maxima_at_their_own_dates_are_annual_maxima(rain):
    maxima = rain.resample(time="YS").max()
    days = np.random.default_rng(0).integers(0, 360, 16).astype("timedelta64[D]")
    dated = [
        one.assign_coords(time=one["time"] + day) for one, day in zip(maxima, days, strict=True)
    ]
    result = gx.return_levels(
        xr.concat(dated, "station", coords="different", compat="equals", join="outer")
    )
    np.testing.assert_allclose(result["return_level"], gx.return_levels(maxima)["return_level"])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rain: rain.where(rain > 20), "lists only events"),
        (
            lambda rain: rain.where((rain["station"] != "SIM002") | (rain["time"].dt.month > 7)),
            "missing at 'SIM002'",
        ),
        (lambda rain: rain[:, -730:], "only 2 of the 5 years"),
        (
            lambda rain: rain.where(
                (rain["time.year"] > 2016) | rain["time.month"].isin([6, 7, 8])
            ),
            "A usual year has 92 steps",
        ),
        (
            lambda rain: rain.where((rain["time.year"] > 2003) | (np.arange(7305) % 2 == 0)),
            "it is 2D in 2001, but mostly 1D",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::geoextremes.GeoextremesWarning")
def test_records_that_cannot_speak_for_whole_years_are_warned_of(rain, spoil, message):
    with pytest.warns(gx.GeoextremesWarning, match=message):
        gx.return_levels(spoil(rain))


def test_a_period_below_the_tail_is_warned_of(rain):
    with pytest.warns(gx.GeoextremesWarning, match="extrapolated downward"):
        gx.return_levels(rain, return_periods=2, model=gx.PooledTail(n_neighbors=8, k=20))


@pytest.mark.parametrize(
    "make",
    [
        lambda: gx.PooledTail(n_neighbors=3, m=100),
        lambda: gx.PooledTail(k=2.5),
        lambda: gx.PooledTail(m=10, k=10),
        lambda: gx.PooledTail(estimator="gev"),
        lambda: gx.ScaledTail(additive=True, estimator="hill"),
        lambda: gx.BlendedTail([gx.ScaledTail()], [1, 2]),
        lambda: gx.model_from_json("{}"),
        lambda: gx.model_from_json('{"geoextremes_format": 2, "type": "PooledTail"}'),
        lambda: gx.PooledTail.from_json(gx.ScaledTail().to_json()),
    ],
)
def test_bad_models(make):
    with pytest.raises(gx.GeoextremesError):
        make()


def test_a_model_of_format_1_opens():
    text = """{"geoextremes_format": 1, "type": "BlendedTail", "weights": [3, 1], "models": [
        {"type": "PooledTail", "n_neighbors": 8, "m": null, "k": 120, "events_per_year": null,
         "estimator": [2, 0.5], "altitude_weight": 50},
        {"type": "ScaledTail", "n_neighbors": 30, "spread_neighbors": 4, "events_per_year": 2,
         "estimator": "gev", "additive": false, "use_altitude": true, "range_km": 90,
         "nugget": 0.1, "altitude_weight": 5}]}"""
    pooled = gx.PooledTail(n_neighbors=np.int64(8), k=120, estimator=(2, 0.5), altitude_weight=50)
    scaled = gx.ScaledTail(
        n_neighbors=30, events_per_year=2, range_km=90, nugget=0.1, altitude_weight=5
    )
    blend = gx.BlendedTail([pooled, scaled], [3, 1])
    assert gx.model_from_json(text) == blend == gx.BlendedTail.from_json(blend.to_json())
    assert (
        eval(
            repr(blend),
            {name: getattr(gx, name) for name in ("BlendedTail", "PooledTail", "ScaledTail")},
        )
        == blend
    )
