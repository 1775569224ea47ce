"""Maxima of calendar blocks, which turn a record into nearly independent rows."""

from functools import partial

import numpy as np
import xarray as xr

from geoextremes._arguments import check_choice, check_positive
from geoextremes._errors import GeoextremesError
from geoextremes._results import result_attrs
from geoextremes._types import Floats, Ints
from geoextremes.stations._calendar import DAY_SECONDS, Calendar, read_calendar
from geoextremes.stations._chunks import reduce_stations
from geoextremes.stations._model import Stations, station_coords, station_records

BLOCKS = ("auto", "month", "year", "step")


def block_maxima(
    stations: Stations,
    block: str = "auto",
    *,
    completeness: float = 0.9,
    observations_per_year: float | None = None,
    variable: str | None = None,
) -> xr.DataArray:
    """Take each station's largest value in every calendar month or year.

    A block that a station measured too little of is NaN, since its largest value may be missing.
    A season across New Year is one year, and counts in the year in which it ends. Chunked
    stations are read a part at a time.

    Parameters
    ----------
    block
        ``"month"``, ``"year"``, or ``"step"`` to keep every step. ``"auto"`` takes months for
        daily or finer data, and the steps of coarser data such as annual maxima.
    completeness
        The share of a block's usual steps that must be measured.

    Returns
    -------
    xarray.DataArray
        Dimensions ``(station, time)``, with each block's first step as its time, a coordinate
        ``year``, and the attribute ``blocks_per_year``.

    Examples
    --------
    >>> from geoextremes import simulate
    >>> maxima = block_maxima(simulate.network(n_stations=3, years=2).stations)
    >>> maxima.shape, maxima.attrs["blocks_per_year"]
    ((3, 24), 12.0)
    """
    records = station_records(stations, variable, need_positions=False)
    check_choice("block", block, BLOCKS)
    if check_positive("completeness", completeness, or_zero=True) > 1:
        raise GeoextremesError(f"completeness={completeness!r} must be a share, from 0 to 1.")
    calendar = read_calendar(records, observations_per_year)
    if block == "auto":
        block = "month" if calendar.step_seconds <= DAY_SECONDS else "step"

    steps, starts, usual, per_year = _lay_out(calendar, block)
    if block == "month" and observations_per_year is not None:
        per_year *= observations_per_year / read_calendar(records).observations_per_year
    needed = np.maximum(np.ceil(completeness * usual - 1e-9), 1)
    reduce = partial(_maxima, steps=steps, starts=starts, needed=needed)
    described = {
        name: records.attrs[name] for name in ("long_name", "units") if name in records.attrs
    }
    settings = {"block": block, "blocks_per_year": per_year, "completeness": completeness}
    return xr.DataArray(
        reduce_stations(reduce, records, "Taking block maxima"),
        station_coords(records)
        | {
            "time": records["time"].variable[steps[starts]],
            "year": ("time", calendar.year[steps[starts]], {"long_name": "year of the season"}),
        },
        ("station", "time"),
        records.name,
        described | result_attrs("Block maxima", **settings),
    )


def _lay_out(calendar: Calendar, block: str) -> tuple[Ints, Ints, Floats, float]:
    """The steps in use, each block's start among them and usual size, and the blocks in a year."""
    steps = np.flatnonzero(calendar.measured)
    if block == "step":
        return steps, np.arange(steps.size), np.ones(1), calendar.observations_per_year
    if block == "year":
        starts = np.unique(calendar.year[steps], return_index=True)[1]
        return steps, starts, np.array([calendar.observations_per_year]), 1.0

    label = calendar.year * 12 + calendar.month
    months = (np.unique(label[steps]) - 1) % 12 + 1
    years_with = np.bincount(months, minlength=13)
    # A month outside the season, measured in a stray year, would count as a twelfth of every year.
    in_season = 2 * years_with >= np.median(years_with[months])
    steps = steps[in_season[calendar.month[steps]]]
    starts = np.flatnonzero(np.diff(label[steps], prepend=-1))
    sizes, months = np.diff(starts, append=steps.size), calendar.month[steps[starts]]
    usual = np.zeros(starts.size)
    for month in np.flatnonzero(in_season):
        usual[months == month] = np.quantile(sizes[months == month], 0.7, method="higher")
    return steps, starts, usual, float(in_season.sum())


def _maxima(values: Floats, steps: Ints, starts: Ints, needed: Floats) -> Floats:
    values = values[:, steps]
    valid = np.isfinite(values)
    largest = np.maximum.reduceat(np.where(valid, values, -np.inf), starts, axis=1)
    counts = np.add.reduceat(valid, starts, axis=1, dtype=np.int32)
    return np.where(counts >= needed, largest, np.nan).astype(float)
