"""Tables in text files: find the separator and the header, then let pandas read the rest."""

import csv
import io
import itertools
import re
import warnings
from functools import partial

import numpy as np
import pandas as pd

from geoextremes._errors import GeoextremesError
from geoextremes.io._reading._encoding import to_utf8
from geoextremes.io._reading._sheet import SAMPLE_ROWS, Rows, Sheet, find_header, header_names
from geoextremes.io._reading._sources import File
from geoextremes.stations._parse._cells import text
from geoextremes.stations._parse._dates import looks_like_date
from geoextremes.stations._parse._names import ROLES, find_column, is_flag, is_summary, key
from geoextremes.stations._parse._numbers import is_number
from geoextremes.stations._parse._options import NoRecordsError, Options

_BLANKS = " "
_SEPARATORS = ("\t", ";", "|", ",", _BLANKS)
_LABELS = {label for role, labels in ROLES.items() if role != "value" for label in labels}
_COMMON_MISSING = ["", "NA", "NaN", "nan"]
# Before 3.1, pandas gets the last digit of long numbers wrong unless it is told to take care.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACT_FLOATS = {} if _IS_EXACT else {"float_precision": "round_trip"}


def text_sheet(file: File, options: Options) -> Sheet:
    content = to_utf8(file.read(), options.encoding)
    stream = io.BytesIO(content)
    lines = [line.decode() for _ in range(SAMPLE_ROWS) if (line := stream.readline())]
    if not any(line.strip() for line in lines):
        raise NoRecordsError("The file is empty. Export or download it again.")
    if re.match(r"\s*(<!doctype|<html|<\?xml|[\[{]\s*[\"\[{])", "".join(lines[:3]), re.IGNORECASE):
        raise NoRecordsError("The file is HTML, XML or JSON, not a table. Save the data as CSV.")
    separator, rows, header = _sniff(lines, options)
    names = header_names(rows, header)
    body = [row for row in rows[header + 1 :] if any(row)]
    names = _with_unnamed(names, body)
    start = sum(len(line.encode()) for line in lines[: header + 1])
    load = partial(_load, content, start, header + 2, separator, names, body, options)
    return Sheet(file.name, file.stem, names, "".join(lines[:header]), body, load)


def _split(lines: list[str], separator: str) -> list[list[str]]:
    """One row for each line, so that a stray quote in a title swallows nothing."""
    try:
        return [
            [
                cell.strip()
                for cell in next(
                    csv.reader(
                        [line.strip("\n") if separator != _BLANKS else " ".join(line.split())],
                        delimiter=separator,
                        skipinitialspace=True,
                    ),
                    [],
                )
            ]
            for line in lines
        ]
    except csv.Error:
        return []


def _sniff(lines: list[str], options: Options) -> tuple[str, Rows, int]:
    """The first separator that cuts both a header and most of the rows below it."""
    for separator in _SEPARATORS:
        if not any(separator in line for line in lines):
            continue
        rows = _split(lines, separator)
        if (header := find_header(rows, options.columns)) is None:
            continue
        below = [
            row for row in rows[header + 1 :] if any(row) and not row[0].startswith(("#", "`"))
        ]
        with_digits = [row for row in below if re.search(r"\d", "".join(row))]
        # Tabs and blanks also pad the cells between other separators.
        padding = separator in "\t " and all(
            cell.endswith((",", ";")) for cell in rows[header][:-1]
        )
        if (
            not padding
            and 2 * sum(len(row) > 1 for row in with_digits) >= len(with_digits)
            and (with_digits or not re.search("[;,]", "".join(rows[header])))
        ):
            return separator, [[text(cell) for cell in row] for row in rows], header
    raise NoRecordsError(
        f"No table found: the file starts with {''.join(lines).strip()[:40]!r}. It needs a header "
        "and columns parted by commas, semicolons, tabs or blanks."
    )


def _with_unnamed(names: list[str], body: Rows) -> list[str]:
    """Give a name, if an empty one, to each column that the rows have."""
    extra = max((len(row) for row in body), default=0) - len(names)
    if extra == 1 and all(len(row) > len(names) for row in body) and any(row[-1] for row in body):
        firsts = [row[0] for row in body]
        counted = firsts == [str(number + 1) for number in range(len(body))]
        dated = all(map(looks_like_date, firsts)) and key(names[0]) not in _LABELS
        if counted or dated:  # R writes no name above the row names
            return ["", *names]
    return names + [""] * extra


def _load(
    content: bytes,
    start: int,
    first_row: int,
    separator: str,
    names: list[str],
    body: Rows,
    options: Options,
    wanted: list[int] | None,
) -> pd.DataFrame:
    """Labels are read as text, which keeps leading zeros; pandas reads the plain numbers."""
    cells = {cell for row in body for cell in row[:200]}
    chosen = {find_column(names, name) for role, name in options.columns.items() if role != "value"}
    all_text = options.decimal == "," or any(re.fullmatch(r"-?[\d. ]+,\d+", cell) for cell in cells)
    labels = {
        place
        for place, name in enumerate(names)
        if all_text
        or not name
        or name in chosen
        or key(name) in _LABELS
        or _has_leading_zeros(body, place)
        or (place == 0 and key(name) not in ROLES["value"])
    }
    stream = io.BytesIO(content)
    stream.seek(start)
    long_numbers = any(len(cell) > 15 and is_number(cell) for cell in cells)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # cells of any type are read
            table = pd.read_csv(
                stream,
                sep=r"\s+" if separator == _BLANKS else separator,
                header=None,
                names=range(len(names)),
                usecols=wanted,
                dtype=dict.fromkeys(labels, object),
                keep_default_na=False,
                na_values={
                    place: [""] if place in labels else _COMMON_MISSING
                    for place in range(len(names))
                },
                skipinitialspace=True,
                skip_blank_lines=False,
                **(_EXACT_FLOATS if long_numbers else {}),
            )
    except pd.errors.EmptyDataError:
        table = pd.DataFrame(columns=wanted or range(len(names)))
    except (pd.errors.ParserError, OverflowError) as error:
        raise _uneven(error, first_row) from error
    table.index = pd.RangeIndex(first_row, first_row + len(table))
    table.columns = pd.Index([names[place] for place in table.columns], dtype=object)
    if wanted is None:
        _refuse_long_rows(table)
        _refuse_short_rows(table, separator, stream, start)
    return table


def _has_leading_zeros(body: Rows, place: int) -> bool:
    return any(place < len(row) and re.match(r"0\d", row[place]) for row in body[:20])


def _uneven(error: Exception, first_row: int) -> GeoextremesError:
    if match := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", str(error)):
        return _too_long(int(match[2]) + first_row - 1)
    return GeoextremesError(
        f"The table cannot be read ({' '.join(str(error).split())}). Look for a quote that is "
        "not closed, or save the file again as CSV."
    )


def _too_long(row: object) -> GeoextremesError:
    return GeoextremesError(
        f"Row {row} has a cell with no name in the header. Name its column or, if a cell holds "
        "the separator (a decimal comma, a blank), put it in quotes or use semicolons."
    )


def _refuse_long_rows(table: pd.DataFrame) -> None:
    """Cells beyond the header mean that a separator inside a cell has shifted the row."""
    for place in range(table.shape[1] - 1, 0, -1):
        if table.columns[place]:
            return
        filled = table.iloc[:, place].dropna()
        dated = len(filled) and all(map(looks_like_date, filled.head(20)))
        for row, cell in () if dated else filled.drop_duplicates().items():
            if is_number(cell):
                raise _too_long(row)


def _refuse_short_rows(table: pd.DataFrame, separator: str, stream: io.BytesIO, start: int) -> None:
    """A row with a cell left out has its other cells in the wrong columns.

    Rows may end early where that is the table's habit, as in months of fewer than 31 days.
    """
    named = [place for place, name in enumerate(table.columns) if name and not is_flag(name)]
    if not named or re.search(r"(?<!\d)31$", table.columns[named[-1]]):
        return
    unfinished = table.iloc[:, named[-1]].isna().to_numpy()
    if not unfinished.any():
        return
    stream.seek(start)
    lines = list(itertools.compress(stream, unfinished))
    mark = None if separator == _BLANKS else separator.encode()
    widths = np.array([len(line.split(mark)) for line in lines])
    if mark is not None and not (widths > named[-1]).any() and len(lines) > 1:
        return
    rows = table.index[unfinished]
    for short in np.flatnonzero((widths <= named[-1]) & (widths > 1)):
        cells = table.loc[rows[short]].dropna()
        values = [cell for name, cell in cells.items() if key(name) not in _LABELS]
        is_data = len(cells) < len(named) and any(map(is_number, values))
        if is_data and not is_summary(cells.iloc[0]) and not lines[short].startswith(b"#"):
            raise GeoextremesError(
                f"Row {rows[short]} has {widths[short]} cells, but the header has {named[-1] + 1}, "
                "so its values may stand in the wrong columns. Mark each missing value, as NA."
            )
