"""A table whose header has been found, be it in a text file or in a spreadsheet."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from geoextremes._errors import GeoextremesError
from geoextremes.stations._parse._dates import looks_like_date
from geoextremes.stations._parse._names import find_roles, key
from geoextremes.stations._parse._numbers import is_number
from geoextremes.stations._parse._table_times import TIME_ROLES

SAMPLE_ROWS = 150
_KEY_ROLES = {*TIME_ROLES[:5], "station", "lon", "lat", "x", "y"}
_SAMPLE_CELLS = 40

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Sheet:
    """``load`` reads the columns at the given places, or all. Its index counts rows from 1."""

    name: str
    stem: str
    columns: list[str]
    preamble: str
    sample: Rows
    load: Callable[[list[int] | None], pd.DataFrame]

    def place(self, column: str) -> int | None:
        """Where a column stands, whatever its letter case."""
        lowered = [name.lower() for name in self.columns]
        return lowered.index(column.lower()) if column.lower() in lowered else None

    def has(self, *columns: str) -> bool:
        return all(self.place(column) is not None for column in columns)


def find_header(rows: Rows, chosen: Mapping[str, str]) -> int | None:
    """The row that names the columns. Titles, notes and group names may stand above it."""
    filled = [[cell for cell in row if cell] for row in rows]
    widths = sorted(len(cells) for cells in filled if len(cells) > 1)
    if not widths:
        return None
    candidates = []
    for place, cells in enumerate(filled):
        ends = _ends(cells)
        n_data = sum(is_number(cell) or looks_like_date(cell) for cell in ends)
        roles = find_roles([cell for cell in ends if not is_number(cell)], chosen).keys()
        if len(cells) > 1 and roles & _KEY_ROLES:
            wide_enough = 2 * len(cells) > widths[len(widths) // 2]
            is_comment = cells[0].startswith("#")
            timed = bool(roles & set(TIME_ROLES[:2]))
            candidates.append((wide_enough, not is_comment, len(roles), timed, -n_data, -place))
    above_data = _row_above_dates(rows)
    if candidates and (
        above_data is None or (max(candidates)[0] and -max(candidates)[-1] <= above_data)
    ):
        return -max(candidates)[-1]
    if above_data is not None and above_data >= 0:
        return above_data
    if candidates:
        return -max(candidates)[-1]
    return next(
        place for place, cells in enumerate(filled) if len(cells) >= widths[len(widths) // 2]
    )


def header_names(rows: Rows, header: int) -> list[str]:
    """The names in the header, completed from a second row as pandas and spreadsheets write it."""
    names = list(rows[header])
    if (
        any(map(looks_like_date, names[:3]))
        and not find_roles(names, {}).keys() & _KEY_ROLES
        and sum(map(looks_like_date, names)) == 1
    ):
        raise GeoextremesError(
            "The table has no header. Add a first row that names its columns, such as "
            "station,date,rain."
        )
    below = rows[header + 1] if header + 1 < len(rows) else []
    if below and not any(below[1:]) and find_roles(below[:1], {}).keys() & {"time", "year"}:
        names[0] = below[0]
    names[0] = names[0].lstrip("#").strip() if key(names[0]) else names[0]
    return names


def _ends(cells: Sequence[str]) -> list[str]:
    """In a table of thousands of stations, the other columns stand first or last."""
    if len(cells) <= 2 * _SAMPLE_CELLS:
        return list(cells)
    return [*cells[:_SAMPLE_CELLS], *cells[-_SAMPLE_CELLS:]]


def _row_above_dates(rows: Rows) -> int | None:
    """The last full row before the dates begin; -1 if there is none, and None without dates."""

    def is_dated(row: Sequence[str]) -> bool:
        ends = _ends(row)
        return (
            any(map(looks_like_date, ends))
            and sum(map(bool, ends)) > 1
            and not find_roles(ends[:1], {})
            and not ends[0].startswith("#")
            and not ends[0].endswith(":")
        )

    first = next((place for place, row in enumerate(rows) if is_dated(row)), None)
    if first is None:
        return None
    variety = [len({cell for cell in row if cell}) for row in rows[:first]]
    full = [place for place, count in enumerate(variety) if count >= max(1, max(variety) - 1)]
    return full[-1] if full else -1
