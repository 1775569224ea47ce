"""Return levels at one place: against the return period, and against the duration."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from geoextremes._errors import GeoextremesError, name_some
from geoextremes.plot._style import (
    COLOURS,
    SEQUENTIAL,
    axis_label,
    chart_axes,
    figure_of,
    log_scale,
    plain,
    require,
)
from geoextremes.stations._geometry import great_circle_km


def return_level_curve(
    result: xr.Dataset, observed: xr.Dataset | None = None, *, ax: Any = None
) -> Figure:
    """Levels against the return period at one place, with their interval.

    Parameters
    ----------
    result
        From `return_levels`, with many periods, at one place: ``result.sel(station=...)``.
    observed
        From `tail_quantiles`. The values of the station nearest to the place are drawn.
    """
    require(result, "return_level", made_by="gx.return_levels")
    result = one_place(result, "return_level", "return_period").sortby("return_period")
    (ax,) = chart_axes(ax)
    periods = result["return_period"]
    ax.plot(periods, result["return_level"], color=COLOURS[0], label="fitted level")
    if "return_level_lower" in result:
        ax.fill_between(
            periods,
            result["return_level_lower"],
            result["return_level_upper"],
            color=COLOURS[0],
            alpha=0.18,
            linewidth=0,
            label=interval_label(result),
        )
    if observed is not None:
        require(observed, "observed", "empirical_period", made_by="gx.tail_quantiles")
        _draw_observations(ax, observed, result)
    log_scale(ax.xaxis)
    ax.set(
        xlabel="Return period (years)",
        ylabel=axis_label(result["return_level"]),
        title=place_name(result),
    )
    ax.legend(frameon=False, loc="upper left")
    return figure_of(ax)


def intensity_duration_frequency(result: xr.Dataset, *, ax: Any = None) -> Figure:
    """Mean intensity against duration, a curve for each return period.

    ``result`` is from ``return_levels(..., durations=...)``, at one place.
    """
    require(result, "return_level", "duration_hours", made_by="gx.return_levels with durations")
    result = one_place(result, "return_level", "duration", "return_period")
    (ax,) = chart_axes(ax)
    hours, periods = result["duration_hours"], np.sort(result["return_period"].values)[::-1]
    for period, colour in zip(
        periods, colormaps[SEQUENTIAL](np.linspace(1, 0.4, periods.size)), strict=True
    ):
        intensity = result.sel(return_period=period) / hours
        ax.plot(
            hours,
            intensity["return_level"],
            "o-",
            color=colour,
            markersize=4,
            label=f"{period:g} years",
        )
        if "return_level_lower" in intensity:
            limits = intensity["return_level_lower"], intensity["return_level_upper"]
            ax.fill_between(hours, *limits, color=colour, alpha=0.12, linewidth=0)
    ax.set_xscale("log")
    ax.set_xticks(hours.values, [plain(label) for label in result["duration"].values])
    ax.set_xticks([], minor=True)
    log_scale(ax.yaxis)
    units = result["return_level"].attrs.get("units")
    per_hour = plain(f"{units}/h" if units else "per hour")
    ax.set(xlabel="Duration", ylabel=f"Mean intensity ({per_hour})", title=place_name(result))
    shaded = f"\n(shaded: {interval_label(result)})" if "return_level_lower" in result else ""
    ax.legend(title="Return period" + shaded, frameon=False)
    return figure_of(ax)


def one_place(result: xr.Dataset, variable: str, *along: Hashable) -> xr.Dataset:
    """The result with only the dimensions ``along``, or an error that says what to select."""
    others = [dim for dim in result[variable].dims if dim not in along]
    if several := [dim for dim in others if result.sizes[dim] > 1]:
        raise GeoextremesError(
            f"This figure shows one place, but the result runs along {name_some(several)}. "
            f"Choose one, as in result.isel({several[0]}=0)."
        )
    return result.squeeze(others).expand_dims([dim for dim in along if dim not in result.dims])


def place_name(result: xr.Dataset) -> str:
    if names := [str(result[key].item()) for key in ("station", "name") if key in result.coords]:
        return plain(", ".join(dict.fromkeys(names)))
    lon, lat = (float(result["lon"]) + 180) % 360 - 180, float(result["lat"])
    return f"{abs(lat):.2f}°{'NS'[lat < 0]}, {abs(lon):.2f}°{'EW'[lon < 0]}"


def interval_label(result: xr.Dataset) -> str:
    return (
        f"{result.attrs['confidence']:.0%} interval" if "confidence" in result.attrs else "interval"
    )


def _draw_observations(ax: Any, observed: xr.Dataset, result: xr.Dataset) -> None:
    observed = observed if "station" in observed.dims else observed.expand_dims("station")
    km = great_circle_km(observed["lon"], observed["lat"], result["lon"], result["lat"]).ravel()
    if "station" in result.coords:  # another gauge may stand at the same spot
        km = np.where(observed["station"].values == result["station"].item(), -1, km)
    station = observed.isel(station=np.argmin(km))
    periods, per_year = station["empirical_period"], station.attrs["observations_per_year"]
    if result.attrs.get("definition") == "annual_maximum":
        periods = 1 / (1 - (1 - 1 / (periods * per_year)) ** per_year)
    away = f" at {station['station'].item()}, {km.min():.1f} km away" if km.min() > 0.05 else ""
    label = plain("observed" + away)
    ax.plot(periods, station["observed"], "o", color="black", markersize=3.5, label=label)
