"""Build stations from tables and xarray objects."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geoextremes.stations._model import station_records


def as_stations(values: Any, metadata: Any = None, *, crs: Any = None) -> xr.Dataset:
    """Build stations from a wide or long table, an xarray object or a gridded cube."""
    if isinstance(values, pd.DataFrame):
        if "station" in values:
            values = values.pivot(index=values.columns[1], columns="station").droplevel(0, axis=1)
        values = xr.DataArray(
            values.to_numpy(float).T.copy(),
            {"station": np.array(values.columns, dtype=object), "time": values.index.to_numpy()},
            name="rain",
        )
    elif "station" not in values.dims:
        places = [dim for dim in values.dims if dim != "time"]
        values = values.stack(station=places).reset_index("station")
    records = station_records(values, need_positions=False)
    if metadata is not None:
        table = metadata.set_index("station").reindex(records["station"].values)
        if crs is not None:
            from pyproj import Transformer

            project = Transformer.from_crs(crs, 4326, always_xy=True)
            table["lon"], table["lat"] = project.transform(table.pop("x"), table.pop("y"))
        coords = {name: ("station", table[name].to_numpy()) for name in table}
        records = station_records(records.assign_coords(coords), need_positions=False)
    return records.to_dataset(name=records.name or "rain")
