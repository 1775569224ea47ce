"""The data of the report's interactive map: a picture for each period, and the numbers under it."""

from base64 import b64encode
from typing import Any

import numpy as np
import xarray as xr

from geoextremes.plot._maps import colour_limits, map, picture_and_positions

_MOST_CELLS = 60_000
_LEVELS = ("return_level", "return_level_lower", "return_level_upper")
_COLUMNS = ("lon", "lat", "altitude", "nearest_km", *_LEVELS)


def explorer(on_grid: xr.Dataset, at_stations: xr.Dataset) -> dict[str, Any]:
    """``pictures`` as base64 PNG, and ``data`` for the page's script."""
    on_grid, at_stations = on_grid.sortby("return_period"), at_stations.sortby("return_period")
    step = int(np.ceil(np.sqrt(on_grid["status"].size / _MOST_CELLS)))
    cells = on_grid.thin(lat=step, lon=step).stack(place=("lat", "lon"))
    places = {"cells": cells, "stations": at_stations}
    limits = colour_limits(on_grid["return_level"])
    pictures, positions = {}, []
    for period in on_grid["return_period"].values:
        figure = map(on_grid.sel(return_period=period), stations=at_stations, levels=limits)
        picture, where = picture_and_positions(figure, list(places.values()))
        pictures[f"{period:g}"] = b64encode(picture).decode()
        positions.append(where)

    data: dict[str, Any] = {
        "periods": on_grid["return_period"].values.tolist(),
        "units": on_grid["return_level"].attrs.get("units", ""),
        "ids": at_stations["station"].values.tolist(),
        "names": [str(name) for name in at_stations["name"].values]
        if "name" in at_stations
        else None,
    }
    for (kind, result), by_period in zip(places.items(), zip(*positions, strict=True), strict=True):
        columns = {name: result[name].values for name in _COLUMNS if name in result.variables}
        columns["x"], columns["y"] = np.swapaxes(by_period, 0, 1)
        data[kind] = {name: _packed(values) for name, values in columns.items()}
    return {"pictures": pictures, "confidence": on_grid.attrs.get("confidence"), "data": data}


def _packed(values: np.ndarray) -> str:
    return b64encode(values.astype("<f4").tobytes()).decode()
