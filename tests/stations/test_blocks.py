import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geoextremes as gx


def records(time, n=3):
    values = np.random.default_rng(0).gamma(0.5, 8, (n, len(time)))
    return xr.DataArray(values, {"station": list("ABCDE")[:n], "time": time}, name="rain")


def test_monthly_maxima_agree_with_pandas():
    rain = records(pd.date_range("2001-01-01", "2006-12-31"))
    rain = rain.where(np.random.default_rng(1).random(rain.shape) > 0.07)
    months = rain.to_pandas().T.resample("MS")
    complete = months.count().div(months.size(), axis=0) >= 0.9
    expected = months.max().where(complete).T.to_numpy()
    maxima = gx.block_maxima(rain)
    not_february = maxima["time"].dt.month.values != 2
    np.testing.assert_array_equal(maxima.values[:, not_february], expected[:, not_february])
    assert 0.1 < maxima.isnull().mean() < 0.5
    assert maxima.attrs["blocks_per_year"] == 12


def test_a_winter_stays_in_one_year():
    rain = records(pd.date_range("2000-11-01", "2010-03-31"))
    winter = rain.where(rain["time"].dt.month.isin([11, 12, 1, 2, 3]))
    maxima = gx.block_maxima(winter, "year")
    assert maxima["year"].values.tolist() == list(range(2001, 2011))
    np.testing.assert_array_equal(
        maxima[:, 3], winter.sel(time=slice("2003-11", "2004-03")).max("time")
    )
    assert gx.block_maxima(winter).attrs["blocks_per_year"] == 5
    xr.testing.assert_identical(gx.block_maxima(winter), gx.block_maxima(winter.dropna("time")))


def test_days_absent_from_the_axis_count_as_gaps():
    time = pd.date_range("2001-01-01", "2008-12-31")
    maxima = gx.block_maxima(records(time[(time < "2003-05-10") | (time > "2003-05-25")]))
    assert maxima.sel(time="2003-05").isnull().all()
    assert maxima.isnull().sum() == 3


def test_a_season_that_starts_within_a_month_keeps_that_month():
    time = pd.date_range("2001-01-01", "2008-12-31")
    day = time.month * 100 + time.day
    maxima = gx.block_maxima(records(time[(day >= 415) & (day <= 1015) | (time == "2004-01-05")]))
    assert maxima.notnull().all()
    assert maxima.shape == (3, 7 * 8)


def test_annual_maxima_stay_as_they_are():
    rain = records(np.arange(1950, 2000))
    maxima = gx.block_maxima(rain)
    np.testing.assert_array_equal(maxima, rain)
    assert maxima.attrs["blocks_per_year"] == 1


def test_hours_and_other_calendars():
    time = xr.date_range(
        "0800-01-01", periods=3 * 360 * 4, freq="6h", calendar="360_day", use_cftime=True
    )
    rain = records(time)
    np.testing.assert_array_equal(
        gx.block_maxima(rain), rain.values.reshape(3, 36, 120).max(axis=2)
    )


@pytest.mark.parametrize("options", [{"block": "week"}, {"completeness": 90}])
def test_bad_arguments_are_named(options):
    with pytest.raises(gx.GeoextremesError, match=next(iter(options))):
        gx.block_maxima(records(np.arange(1950, 2000)), **options)
