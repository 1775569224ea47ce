"""Map axes centred on a network, with land, water, borders and labelled gridlines."""

import math
from collections.abc import Sequence
from typing import Any

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from geoextremes._errors import GeoextremesError
from geoextremes._types import Floats
from geoextremes.plot import _outlines
from geoextremes.plot._style import figure_of, given_axes
from geoextremes.stations._geometry import centre_of, great_circle_km, longitude_range

LON_LAT = ccrs.PlateCarree()
DATA_LAYER = 2  # zorder of fields: above the land, under the outlines
MARKER_LAYER = 5

_LAND, _WATER = "#F1EFEA", "#DDE6EE"
_LINES: dict[str, dict[str, Any]] = {
    "rivers": {"colors": "#5B8DB8", "linewidths": 0.5},
    "states": {"colors": "#555555", "linewidths": 0.4, "linestyles": "dashed"},
    "countries": {"colors": "#333333", "linewidths": 0.8},
}
_WORLD_RADIUS_KM = 6000  # beyond this an azimuthal map distorts too much


def map_axes(
    lon: ArrayLike, lat: ArrayLike, ax: Any = None, panels: int = 1, margin: float = 0.06
) -> list[GeoAxes]:
    """Base maps that show all the points: the caller's axes, or panels of a new figure."""
    lon, lat = (np.ravel(values) for values in np.broadcast_arrays(lon, lat))
    placed = np.isfinite(lon) & np.isfinite(lat)
    if not placed.any():
        raise GeoextremesError("A map needs positions, but lon and lat are all missing.")
    lon, lat = lon[placed], lat[placed]
    if ax is None:
        axes, columns = _new_axes(lon, lat, panels, margin)
    else:
        axes, columns = given_axes(ax, panels), 1
        if not all(isinstance(given, GeoAxes) for given in axes):
            raise GeoextremesError(
                "ax must be cartopy axes. Make it with subplot_kw={'projection': ...}, "
                "or leave it out."
            )
    for number, panel in enumerate(axes):
        west, east, south, north = _view(panel.projection, lon, lat, margin)
        panel.set(xlim=(west, east), ylim=(south, north))
        panel.set_autoscale_on(False)
        _draw_background(panel, label_left=number % columns == 0)
    return axes


def project(ax: GeoAxes, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
    """Positions in the axes' own coordinates, where nothing can wrap round the date line."""
    return _project(ax.projection, lon, lat)


def mark_stations(ax: GeoAxes, lon: ArrayLike, lat: ArrayLike, **style: Any) -> Any:
    """Small dots, smaller where there are many. ``style`` goes to ``scatter``."""
    size = float(np.clip(900 / np.size(lon), 0.3, 11))
    look = {"s": size, "c": "black", "edgecolors": "white", "linewidths": size / 25}
    return ax.scatter(*project(ax, lon, lat), zorder=MARKER_LAYER, **(look | style))


def add_colour_bar(mappable: Any, axes: Sequence[GeoAxes], label: str, **options: Any) -> Any:
    figure = figure_of(axes[0])
    return figure.colorbar(mappable, ax=list(axes), label=label, pad=0.02, aspect=25, **options)


def _project(projection: ccrs.Projection, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
    lon, lat = np.broadcast_arrays(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float))
    points = projection.transform_points(LON_LAT, lon.ravel(), lat.ravel())
    return points[:, 0].reshape(lon.shape), points[:, 1].reshape(lon.shape)


def _new_axes(lon: Floats, lat: Floats, panels: int, margin: float) -> tuple[list[GeoAxes], int]:
    centre = centre_of(lon, lat)
    if great_circle_km(lon, lat, *centre).max() < _WORLD_RADIUS_KM:
        projection = ccrs.LambertAzimuthalEqualArea(*centre)
    else:
        west, east = longitude_range(lon)
        projection = ccrs.EqualEarth(0 if east - west > 300 else (west + east) / 2)
    west, east, south, north = _view(projection, lon, lat, margin)
    aspect = (east - west) / (north - south)
    columns = min(panels, 2 if aspect > 1.6 else 3)
    if panels == 4:
        columns = 4 if aspect < 0.7 else 2
    rows = math.ceil(panels / columns)
    height = min((5.2 if panels == 1 else 3.9) / aspect**0.6, 5.6)
    figure = plt.figure(
        figsize=(columns * height * aspect + 1.7, rows * (height + 0.55) + 0.25),
        layout="compressed",
    )
    places = range(1, panels + 1)
    return [figure.add_subplot(rows, columns, n, projection=projection) for n in places], columns


def _view(
    projection: ccrs.Projection, lon: Floats, lat: Floats, margin: float
) -> tuple[float, float, float, float]:
    """Limits around the points, never a sliver and never less than about 10 km."""
    x, y = _project(projection, lon, lat)
    size = max(np.ptp(x), np.ptp(y), np.ptp(projection.x_limits) / 3000)
    limits: list[float] = []
    for values, world in ((x, projection.x_limits), (y, projection.y_limits)):
        middle = (values.min() + values.max()) / 2
        half = max(np.ptp(values), 0.4 * size) / 2 + margin * size
        limits += np.clip([middle - half, middle + half], *world).tolist()
    return limits[0], limits[1], limits[2], limits[3]


def _visible_box(ax: GeoAxes) -> _outlines.Box:
    """A box of lon and lat that holds the view, with its edges out of sight."""
    x, y = np.meshgrid(
        *(np.linspace(low, high, 41) for low, high in (ax.get_xlim(), ax.get_ylim()))
    )
    lon, lat, _ = LON_LAT.transform_points(ax.projection, x.ravel(), y.ravel()).T
    on_earth = np.isfinite(lon) & np.isfinite(lat)
    west, east = longitude_range(lon[on_earth])
    south, north = lat[on_earth].min(), lat[on_earth].max()
    pad = 0.1 * (north - south)
    if east - west + 2 * pad > 300:
        meridian = float(ax.projection.proj4_params.get("lon_0", 0))
        west, east = meridian - 179.999 + pad, meridian + 179.999 - pad
    return west - pad, max(south - pad, -90), east + pad, min(north + pad, 90)


def _draw_background(ax: GeoAxes, label_left: bool) -> None:
    box = _visible_box(ax)
    ax.set_facecolor(_WATER)
    shores = list(_outlines.shorelines(box))
    rings = [np.column_stack(project(ax, *ring.T)) for ring, _ in shores]
    fills = [_WATER if is_water else _LAND for _, is_water in shores]
    ax.add_collection(PolyCollection(rings, facecolors=fills, edgecolors="face", zorder=1))
    for outline, (ring, _) in zip(rings, shores, strict=True):
        # Continents are cut at the date line and at the box; those edges are no coast.
        cut = np.isin(ring[:, 0], [box[0], box[2], -180, 0, 180]) | (np.abs(ring[:, 1]) == 90)
        outline[cut] = np.nan
    ax.add_collection(LineCollection(rings, colors="#333333", linewidths=0.6, zorder=3))
    for layer, style in _LINES.items():
        if layer == "countries" or box[3] - box[1] < 40:
            paths = [np.column_stack(project(ax, *line.T)) for line in _outlines.lines(layer, box)]
            ax.add_collection(LineCollection(paths, zorder=3, **style))
    _draw_gridlines(ax, box, label_left)


def _draw_gridlines(ax: GeoAxes, box: _outlines.Box, label_left: bool) -> None:
    west, south, east, north = box
    locator = MaxNLocator(6, steps=[1, 2, 5, 10])
    all_round = east - west > 300
    meridians = np.arange(-180, 180, 60) if all_round else locator.tick_values(west, east)
    polar = bool(all_round and north - south < 80)
    gridlines = ax.gridlines(
        draw_labels=polar or {"bottom": "x", **({"left": "y"} if label_left else {})},
        xlocs=np.unique((np.asarray(meridians) + 180) % 360 - 180),
        ylocs=[lat for lat in locator.tick_values(south, north) if abs(lat) < 90],
        x_inline=False,
        y_inline=polar,
        rotate_labels=False,
        color="#777777",
        alpha=0.45,
        linewidth=0.4,
        xlabel_style={"size": 8.5},
        ylabel_style={"size": 8.5},
    )
    gridlines.set_zorder(4)
