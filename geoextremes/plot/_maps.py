"""Maps of any result."""

import io
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from geoextremes._errors import GeoextremesError, name_some
from geoextremes._types import Floats
from geoextremes.plot._basemap import (
    DATA_LAYER,
    LON_LAT,
    add_colour_bar,
    map_axes,
    mark_stations,
    project,
)
from geoextremes.plot._style import (
    DIVERGING,
    SEQUENTIAL,
    axis_label,
    figure_of,
    plain,
    save_and_close,
)
from geoextremes.stations._geometry import longitude_range, wrap_longitude

_MAIN_VARIABLES = (
    "return_level",
    "change",
    "return_period",
    "tail_index",
    "design_event",
    "altitude",
)
_MOST_PANELS = 12
_LEAST_INDEX_RANGE = 0.1
_MOST_CELLS_ACROSS = 1200
_PERIOD_CLASSES = np.array([0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000])


def map(
    result: xr.Dataset | xr.DataArray,
    variable: str | None = None,
    *,
    stations: xr.Dataset | xr.DataArray | None = None,
    levels: Any = None,
    cmap: Any = None,
    ax: Any = None,
) -> Figure:
    """Map a result on a grid or at points, with a panel for each return period.

    Parameters
    ----------
    variable
        By default the result's main one, such as ``return_level``.
    stations
        Marked as dots.
    levels, cmap
        The limits of the colour classes, and a matplotlib colour map. Panels share one scale.
    ax
        Cartopy axes, one for each panel.

    Examples
    --------
    >>> import geoextremes as gx
    >>> stations = gx.simulate.network(n_stations=12, years=15).stations
    >>> levels = gx.return_levels(stations, gx.make_grid(stations, shape=(30, 40)))
    >>> figure = gx.plot.map(levels, stations=stations)
    """
    field = _the_field(result, variable)
    place_dims = list(dict.fromkeys(field["lat"].dims + field["lon"].dims))
    field = field.transpose(..., *place_dims)
    gridded = len(place_dims) == 2 and min(field.shape[-2:]) > 1
    if gridded:
        field = _ready_to_draw(field)
    panels = _panels(field.compute(), place_dims)
    lat, lon = (position.values for position in xr.broadcast(field["lat"], field["lon"]))

    drawn = np.any([panel.notnull().values for panel in panels], axis=0)
    if not drawn.any():
        raise GeoextremesError(f"{field.name} has no value to map. See the result's 'status'.")
    axes = map_axes(lon[drawn], lat[drawn], ax, len(panels), margin=0.015 if gridded else 0.06)
    colours, extend = _colour_scale(field, levels, cmap)
    for panel_ax, panel in zip(axes, panels, strict=True):
        values = np.minimum(panel.values, np.finfo(np.float32).max)  # keeps infinite periods
        if gridded:
            mappable = _draw_cells(panel_ax, field, lon, lat, values, colours)
        else:
            size = float(np.clip(5000 / values.size, 2, 60))
            look = {"s": size, "edgecolors": "#333333", "linewidths": size / 120}
            mappable = mark_stations(
                panel_ax, lon.ravel(), lat.ravel(), c=values.ravel(), **look, **colours
            )
        if stations is not None and gridded:
            mark_stations(panel_ax, stations["lon"].values, stations["lat"].values)
        panel_ax.set_title(_title(panel), fontsize=11)
    bar = add_colour_bar(mappable, axes, axis_label(field), extend=extend, format="{x:g}")
    bar.minorticks_off()
    bar.set_ticks(colours["norm"].boundaries[:: 1 + (colours["norm"].boundaries.size > 13)])
    return figure_of(axes[0])


def _the_field(result: Any, variable: str | None) -> xr.DataArray:
    if isinstance(result, xr.Dataset):
        main = [name for name in (*_MAIN_VARIABLES, *result.data_vars) if name in result.data_vars]
        if (variable or next(iter(main), None)) not in result.variables:
            raise GeoextremesError(
                f"variable={variable!r} is not in the result. Use one of {name_some(result, 20)}."
            )
        result = result[variable or main[0]]
    if not isinstance(result, xr.DataArray) or not {"lon", "lat"} <= set(result.coords):
        raise GeoextremesError(
            "A map needs a result with lon and lat, such as gx.return_levels gives."
        )
    return result


def _ready_to_draw(field: xr.DataArray) -> xr.DataArray:
    """Longitudes in one rising run, and no more cells than a figure can show."""
    if field["lon"].ndim == 1:
        lon = wrap_longitude(field["lon"], sum(longitude_range(field["lon"])) / 2)
        field = field.assign_coords(lon=(field["lon"].dims, lon)).sortby("lon")
    step = -(-max(field.shape[-2:]) // _MOST_CELLS_ACROSS)
    return field[..., ::step, ::step]


def _panels(field: xr.DataArray, place_dims: list[Any]) -> list[xr.DataArray]:
    shape = field.shape[: field.ndim - len(place_dims)]
    if np.prod(shape) > _MOST_PANELS:
        raise GeoextremesError(
            f"{field.name} would need {np.prod(shape)} panels along "
            f"{name_some(field.dims[: len(shape)])}. Choose at most {_MOST_PANELS} with .sel."
        )
    return [field[index] for index in np.ndindex(shape)]


def _title(panel: xr.DataArray) -> str:
    words = []
    for name, coord in panel.coords.items():
        if coord.ndim or name in ("lon", "lat", "altitude", "duration_hours", "crs", "spatial_ref"):
            continue
        value = coord.dt.strftime("%Y-%m-%d").item() if name == "time" else coord.item()
        if name == "return_period":
            words.append(f"{value:g}-year return period")
        else:
            text = f"{value:g}" if isinstance(value, float) else value
            words.append(f"{text} {coord.attrs.get('units', '')}".strip())
    return plain(", ".join(words))


def colour_limits(field: xr.DataArray) -> Floats:
    """Round limits of about a dozen classes, which a few odd cells do not stretch."""
    values = field.values[np.isfinite(field.values)]
    low, high = np.quantile(values, [0.002, 0.998]) if values.size else (0, 1)
    if str(field.name).startswith("return_period"):
        first, last = np.clip(np.searchsorted(_PERIOD_CLASSES, [low, high]), [1, 2], [11, 12])
        return _PERIOD_CLASSES[first - 1 : max(last, first + 1) + 1]
    if _is_change(field):
        low, high = -max(-low, high), max(-low, high)
    if str(field.name).startswith("tail_index"):  # a fine scale would make a pattern of noise
        spare = max(_LEAST_INDEX_RANGE - (high - low), 0) / 2
        low, high = low - spare, high + spare
    locator = MaxNLocator(14, steps=[1, 2, 2.5, 5, 10], symmetric=_is_change(field))
    return np.asarray(locator.tick_values(*locator.nonsingular(low, high))).round(12)


def picture_and_positions(figure: Figure, places: list[xr.Dataset]) -> tuple[bytes, list[Floats]]:
    """A map as PNG, and where places lie in it: as shares of its size, from the top left."""
    picture, ax = io.BytesIO(), figure.axes[0]
    save_and_close(figure, picture, dpi=170)
    to_shares = ax.transData - figure.transFigure
    positions = []
    for place in places:
        x, y = to_shares.transform(np.column_stack(project(ax, place["lon"], place["lat"]))).T
        positions.append(np.array([x, 1 - y]))
    return picture.getvalue(), positions


def _is_change(field: xr.DataArray) -> bool:
    return str(field.name).startswith("change")


def _colour_scale(field: xr.DataArray, levels: Any, cmap: Any) -> tuple[dict[str, Any], str]:
    limits = colour_limits(field) if levels is None else np.asarray(levels, dtype=float)
    if limits.ndim != 1 or limits.size < 2 or not np.all(np.diff(limits) > 0):
        raise GeoextremesError(
            f"levels={levels!r} must be rising limits, such as range(40, 121, 10)."
        )
    under, over = bool(field.min() < limits[0]), bool(field.max() > limits[-1])
    extend = ("neither", "min", "max", "both")[under + 2 * over]
    ramp = colormaps.get_cmap(cmap or (DIVERGING if _is_change(field) else SEQUENTIAL))
    shades = ramp(np.linspace(0, 1, limits.size + 1))
    palette = ListedColormap(shades[1:-1]).with_extremes(under=shades[0], over=shades[-1])
    return {"cmap": palette, "norm": BoundaryNorm(limits, palette.N)}, extend


def _draw_cells(
    ax: Any, field: xr.DataArray, lon: Floats, lat: Floats, values: Floats, colours: dict[str, Any]
) -> Any:
    style = {"zorder": DATA_LAYER, "rasterized": True, **colours}
    if field["lon"].ndim == 1:
        lon, lat = np.meshgrid(_edges(lon[0]), np.clip(_edges(lat[:, 0]), -90, 90))
    if ax.projection.proj4_params.get("proj") == "laea":
        return ax.pcolormesh(*project(ax, lon, lat), values, **style)
    # Other projections have a seam, at which cartopy cuts the cells.
    return ax.pcolormesh(lon, lat, values, transform=LON_LAT, **style)


def _edges(centres: Floats) -> Floats:
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)
