import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geoextremes as gx
from geoextremes.stations._calendar import read_calendar
from geoextremes.stations._model import station_records


def calendar_of(time, missing_share=0.0, **options):
    values = np.where(np.random.default_rng(0).random((1, len(time))) < missing_share, np.nan, 1)
    stations = xr.DataArray(values, {"time": time}, ("station", "time"))
    return read_calendar(station_records(stations, need_positions=False), **options)


DAYS = pd.date_range("1991-06-15", "2010-03-10")


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (DAYS, 365),
        (DAYS[(DAYS.month >= 4) & (DAYS.month <= 10)], 214),
        (DAYS[DAYS.month.isin([12, 1, 2])], 90),
        (DAYS[DAYS.month.isin([6, 7, 8]) | (DAYS.year == 2000)], 92),
        (DAYS[:500], 365),
        (pd.date_range("2001-01-01", "2004-12-31", freq="h"), 8760),
        (pd.date_range("2001-01-01", "2003-12-31", freq="15min"), 35040),
        (pd.date_range("1990", "2020", freq="MS"), 12),
        (pd.date_range("1990", "2020", freq="7D"), 52),
        (np.arange(1950, 2000), 1),
        (xr.date_range("0001", periods=3600, calendar="360_day"), 360),
    ],
)
@pytest.mark.filterwarnings("ignore:A usual year")
def test_observations_per_year(time, expected):
    assert calendar_of(time).observations_per_year == expected


def test_gaps_do_not_shorten_the_year():
    assert calendar_of(DAYS, missing_share=0.25).observations_per_year == pytest.approx(365, abs=3)


def test_a_winter_stays_in_one_year():
    winters = DAYS[DAYS.month.isin([11, 12, 1, 2])]
    year = pd.Series(calendar_of(winters).year, winters)
    assert set(year["2000-11-01":"2001-02-28"]) == {2001}


def test_part_of_a_year_is_warned_of_unless_its_length_is_given():
    with pytest.warns(gx.GeoextremesWarning, match="observations_per_year"):
        calendar_of(DAYS[:30])
    assert calendar_of(DAYS[:30], observations_per_year=365).observations_per_year == 365
