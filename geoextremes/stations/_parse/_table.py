"""Records from a table: wide, long, a column for each day, or a column for each date."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from geoextremes._errors import GeoextremesError, name_some
from geoextremes._types import Bools, Floats, Ints
from geoextremes.stations._parse import _names as names
from geoextremes.stations._parse._cells import MISSING_WORDS, distinct_text, text
from geoextremes.stations._parse._layout import Layout, find_layout
from geoextremes.stations._parse._metadata import with_places
from geoextremes.stations._parse._numbers import Numbers, declared_codes, find_codes, is_number
from geoextremes.stations._parse._options import NoRecordsError, Options
from geoextremes.stations._parse._positions import PLACE_ROLES, read_places
from geoextremes.stations._parse._rows import as_records, latest_cells, rising, tabulate
from geoextremes.stations._parse._table_times import (
    TIME_ROLES,
    column_times,
    row_times,
    spread_times,
)
from geoextremes.stations._parse._units import is_unit, rain_unit

_MAX_NOTES = 10_000
_HEADS = {"station", *PLACE_ROLES}  # rows that may stand below the header of a wide table


def table_records(table: pd.DataFrame, options: Options, default_id: str) -> xr.DataArray:
    """``default_id`` names the station of a table that has a single series and no ids."""
    table = _with_distinct_columns(table)
    layout = find_layout(table, options)
    if "variable" in layout.roles:
        table = _rows_of_variable(table, layout.roles["variable"], options)
    codes, times = _times_of_rows(table, layout, options)
    notes = table.iloc[:0]
    if (undated := pd.isna(times)).any():
        is_note = undated[codes]
        notes, table, codes = table[is_note], table[~is_note], codes[~is_note]
        _check_notes(notes, layout, options)
    if table.empty:
        raise NoRecordsError("The table has no rows of data. Check the file.")

    if layout.across == "station":
        records = _wide(table, notes, layout, times[codes], options)
    else:
        records = _long(table, layout, codes, times, options, default_id)
    units = _stated_units(table, notes, layout)
    return records.rename(_variable_name(table, layout, options)).assign_attrs(
        {"units": units} if units else {}
    )


def _times_of_rows(
    table: pd.DataFrame, layout: Layout, options: Options
) -> tuple[Ints, np.ndarray]:
    if layout.across != "time":
        return row_times(table, layout.roles, options)
    # The times are in the header, so any will do for a row that names a station.
    labels = table[layout.roles.get("station", table.columns[0])].map(text)
    is_data = [bool(label) and not names.is_summary(label) for label in labels]
    return np.array(is_data, dtype=int), np.array(["NaT", "1970"], dtype="datetime64[s]")


def _with_distinct_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns without a name that hold nothing, or only the numbers of the rows."""
    labels = list(table.columns)
    spare = [
        label == "" and table.iloc[:, place].isna().all() for place, label in enumerate(labels)
    ]
    table = table.loc[:, ~np.array(spare, dtype=bool)] if any(spare) else table
    if table.columns.has_duplicates:
        raise GeoextremesError(
            f"Duplicate column {name_some(table.columns[table.columns.duplicated()].unique())}. "
            "Give each station its own id and each column its own name."
        )
    return table


def _rows_of_variable(table: pd.DataFrame, column: str, options: Options) -> pd.DataFrame:
    codes, labels = distinct_text(table[column])
    present = [label for label in labels if label and label != column]
    if options.variable:
        wanted = [
            label for label in present if label == names.find_column(present, options.variable)
        ]
    else:
        wanted = present if len(present) == 1 else list(filter(names.is_rain, present))
    if len(wanted) != 1:
        raise GeoextremesError(
            f"Column {column!r} lists {name_some(present, 20)}. "
            "Choose one of them with variable= (--variable)."
        )
    return table[codes == labels.get_loc(wanted[0])]


def _check_notes(notes: pd.DataFrame, layout: Layout, options: Options) -> None:
    """Rows without a time may be titles, units or totals. None that holds data may be lost."""
    time_columns = [layout.roles[role] for role in TIME_ROLES if role in layout.roles]
    filled = notes[notes[layout.values].notna().any(axis=1)]
    for row, cells in filled.head(_MAX_NOTES).astype(object).map(text).iterrows():
        if _is_note(cells, layout, options):
            continue
        if layout.across == "time":
            raise GeoextremesError(f"Row {row} has values but no station id. Fill it in.")
        time = " ".join(cells[time_columns]).strip()[:40]
        fault = f"{time!r} is not a date" if time else "no date"
        remedy = "delete the row" if options.dayfirst is None else "check dayfirst="
        raise GeoextremesError(
            f"Row {row} has values, but {fault}. Write it as YYYY-MM-DD, or {remedy}."
        )
    if len(filled) > _MAX_NOTES:
        raise GeoextremesError(f"{len(filled):,} rows have no date. Write dates as YYYY-MM-DD.")


def _is_note(cells: pd.Series, layout: Layout, options: Options) -> bool:
    if all(cell.lstrip("0") == str(name).lstrip("0") for name, cell in cells.items()):
        return True  # the header again, where files were joined
    for label in cells.drop(layout.values):
        is_comment = label.startswith("#") and label.lower() not in MISSING_WORDS
        is_place = layout.across == "station" and names.find_roles([label], {}).keys() & _HEADS
        if is_comment or is_place or names.is_summary(label):
            return True
    numbers = [cell.replace(",", ".") for cell in cells[layout.values] if is_number(cell)]
    values = pd.to_numeric(np.array(numbers, dtype=object), errors="coerce").astype(float)
    return bool(np.isin(values, [*declared_codes(options), *find_codes(values)[0]]).all())


def _wide(
    table: pd.DataFrame, notes: pd.DataFrame, layout: Layout, times: np.ndarray, options: Options
) -> xr.DataArray:
    split = [names.split_unit(name) for name in layout.values]
    # A unit in brackets is no part of an id; an ending such as _mm only where all columns have it.
    all_have_one = all(unit for _, unit in split) and len(split) > 1
    ids = pd.Index(
        [
            bare if all_have_one or name.endswith((")", "]")) else name
            for name, (bare, _) in zip(layout.values, split, strict=True)
        ]
    )
    values = _read_values(table, layout, options)
    step, axis = rising(times)
    if len(axis) < len(table):
        station = np.repeat(np.arange(len(ids)), len(table))
        records = tabulate(ids, station, axis, np.tile(step, len(ids)), values.ravel())
    else:
        records = as_records(
            ids, axis, values if np.all(np.diff(step) > 0) else values[:, np.argsort(step)]
        )
    if options.absent == "zero":
        # Where no cell says 0, the empty cells must be the dry ones.
        records.coords["listed"] = records.notnull() | bool((values == 0).any())
    if "time" not in layout.roles or notes.empty:
        return records
    heads = notes[layout.values].set_axis([text(cell) for cell in notes[layout.roles["time"]]]).T
    heads = heads.loc[:, ~heads.columns.duplicated()]
    return with_places(
        records, read_places(heads, names.find_roles(heads, options.columns), options)
    )


def _long(
    table: pd.DataFrame,
    layout: Layout,
    codes: Ints,
    times: np.ndarray,
    options: Options,
    default_id: str,
) -> xr.DataArray:
    """Any layout in which each row belongs to one station."""
    station, ids = _row_stations(table, layout, default_id)
    values = _read_values(table, layout, options)
    if layout.across:
        step, axis, exists = _spread_steps(table, layout, times[codes], values, options)
        records = tabulate(
            ids, np.broadcast_to(station, values.shape)[exists], axis, step, values[exists]
        )
        row_step = rising(times[codes])[0]
    else:
        step, axis = rising(times)
        row_step = codes if np.array_equal(step, np.arange(len(step))) else step[codes]
        records = tabulate(ids, station, axis, row_step, values[0])
    if "station" not in layout.roles and ids[0] == default_id:
        records.attrs["id_is_file_name"] = True
    columns = [layout.roles[role] for role in PLACE_ROLES if role in layout.roles]
    if not columns:
        return records
    places = latest_cells(table[columns], station, row_step, len(ids))
    return with_places(records, read_places(places, layout.roles, options))


def _row_stations(table: pd.DataFrame, layout: Layout, default_id: str) -> tuple[Ints, pd.Index]:
    roles = layout.roles
    if "station" in roles:
        station, ids = distinct_text(table[roles["station"]])
        if "" in ids:
            raise GeoextremesError(
                f"Row {table.index[np.argmax(station == ids.get_loc(''))]} has no station id. "
                "Fill it in on every row."
            )
        if all(re.fullmatch(r"\d+[.,]0", label) for label in ids):  # ids that were saved as floats
            ids = ids.str[:-2]
        return station, ids
    if axes := [roles[role] for role in ("lat", "lon", "y", "x") if role in roles][:2]:
        (first, firsts), (second, seconds) = (distinct_text(table[name]) for name in axes)
        station, pairs = pd.factorize(first.astype(np.int64) * len(seconds) + second)
        if len(pairs) > 1:
            return station, firsts[pairs // len(seconds)] + "_" + seconds[pairs % len(seconds)]
    return np.zeros(len(table), dtype=int), pd.Index([default_id])


def _spread_steps(
    table: pd.DataFrame, layout: Layout, starts: np.ndarray, values: Floats, options: Options
) -> tuple[Ints, pd.Index, Bools]:
    """The step of each cell that stands for a real time, the time axis, and which cells do."""
    if layout.across == "time":
        codes, dates = column_times(pd.Series(layout.values, dtype=object), options)
        times = np.broadcast_to(dates[codes][:, None], values.shape)
    else:
        times = spread_times(starts, layout.across, layout.numbers).T
    exists = ~pd.isna(times)
    padding = values[~exists]
    fillers = [0, *declared_codes(options), *np.concatenate(find_codes(padding))]
    stray = ~exists & (values > 0) & ~np.isin(values, fillers)
    if stray.any() or not exists.any():
        column, row = np.argwhere(stray if stray.any() else ~exists)[0]
        raise GeoextremesError(
            f"Row {table.index[row]}, column {layout.values[column]!r}: {values[column, row]:g} "
            "stands on a day that does not exist. Check whether the row has slipped."
        )
    return *rising(times[exists]), exists


def _read_values(table: pd.DataFrame, layout: Layout, options: Options) -> Floats:
    """Shape ``(column, row)``."""
    numbers = Numbers(table, options)
    columns = [numbers.read(name) for name in layout.values]
    return columns[0][None] if layout.across == "" else np.array(columns)


def _stated_units(table: pd.DataFrame, notes: pd.DataFrame, layout: Layout) -> str | None:
    """The unit in the header, in a row below it, or in a column."""
    stated = {names.split_unit(name)[1] for name in layout.values}
    below = notes[layout.values].head(5).to_numpy(dtype=object).ravel()
    stated |= {
        cell
        for cell in (text(cell).strip("()[]") for cell in below)
        if is_unit(cell) and cell != "M"
    }
    if "units" in layout.roles:
        stated |= set(distinct_text(table[layout.roles["units"]])[1])
    units = {rain_unit(unit) or unit: unit for unit in sorted(filter(None, stated))}
    if len(units) > 1:
        raise GeoextremesError(
            f"The table mixes the units {name_some(units.values())}. Convert the values to one "
            "unit, or put each unit in a file of its own."
        )
    return next(iter(units.values()), None)


def _variable_name(table: pd.DataFrame, layout: Layout, options: Options) -> str | None:
    """None where the table does not say what it holds."""
    if options.variable:
        return options.variable
    if "variable" in layout.roles:
        label = text(table[layout.roles["variable"]].iloc[0])
    elif not layout.across:
        label = names.split_unit(layout.values[0])[0]
    else:
        return "value" if all(map(names.is_weather, layout.values)) else None
    if names.is_rain(label):
        return "rain"
    generic = names.key(label) in (*names.ROLES["value"], "data")
    return None if generic else names.words(label).replace(" ", "_") or None
