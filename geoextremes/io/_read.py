"""Read stations from files."""

from typing import Any

import pandas as pd
import xarray as xr

from geoextremes.stations._build import as_stations


def read_stations(
    source: Any, metadata: Any = None, *, crs: Any = None, units: str | None = None, **options: Any
) -> xr.Dataset:
    """Read a wide or long CSV file, or a NetCDF file."""
    source = source[0] if isinstance(source, list | tuple) else source
    if metadata is not None and not isinstance(metadata, pd.DataFrame):
        metadata = pd.read_csv(metadata, dtype={"station": str})
    if str(source).endswith(".nc"):
        return as_stations(xr.load_dataset(source), metadata, crs=crs)
    table = pd.read_csv(source, dtype={"station": str})
    when = next(name for name in ("date", "time", "year") if name in table)
    time = table.pop(when) if when == "year" else pd.to_datetime(table.pop(when))
    if "station" in table:
        table = table.set_index([time, "station"]).iloc[:, 0].unstack()
    else:
        table.index = time
    stations = as_stations(table, metadata, crs=crs)
    if units:
        stations["rain"].attrs["units"] = units
    return stations
