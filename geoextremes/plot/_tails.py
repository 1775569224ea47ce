"""Figures that check a map: its tail, its trend and its skill."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from geoextremes._errors import GeoextremesError
from geoextremes.plot._levels import interval_label, one_place, place_name
from geoextremes.plot._style import (
    COLOURS,
    GREY,
    axis_label,
    chart_axes,
    figure_of,
    log_scale,
    require,
)

_ESTIMATOR_NAMES = {"hill": "Hill", "zipf": "Zipf", "pi": "π", "gpd": "GPD"}
_LINE_STYLES = ("-", "--", "-.", ":")
_MOST_POINTS = 20_000


def tail_index_path(result: xr.Dataset, *, ax: Any = None) -> Figure:
    """The tail index against k, from `tail_index_path`. Of several places: median and quartiles."""
    require(result, "tail_index", "estimator", made_by="gx.tail_index_path")
    (ax,) = chart_axes(ax)
    paths = result["tail_index"].transpose("estimator", "k", ...)
    n_places = paths[0, 0].size
    for path, colour, style in zip(paths, COLOURS, _LINE_STYLES, strict=False):
        values = path.values.reshape(len(path), n_places)
        known = np.isfinite(values).any(axis=1)
        low, middle, high = np.nanquantile(values[known], [0.25, 0.5, 0.75], axis=1).reshape(3, -1)
        k, name = result["k"][known], _ESTIMATOR_NAMES[path["estimator"].item()]
        ax.plot(k, middle, style, color=colour, label=name)
        ax.fill_between(k, low, high, color=colour, alpha=0.13, linewidth=0)
    log_scale(ax.xaxis)
    where = (
        f"Median and quartiles of {n_places} places"
        if n_places > 1
        else place_name(one_place(result, "tail_index", "estimator", "k"))
    )
    pool = f", from {result.attrs['n_neighbors']} stations" if "n_neighbors" in result.attrs else ""
    ax.set(xlabel=f"Values in the tail, k{pool}", ylabel="Tail index", title=where)
    ax.legend(frameon=False, ncols=4, loc="lower right")
    return figure_of(ax)


def tail_index_by_altitude(result: xr.Dataset, *, ax: Any = None) -> Figure:
    """The tail index against altitude, from `tail_index` or `return_levels`."""
    require(result, "tail_index", "altitude", made_by="gx.tail_index at places with an altitude")
    names = [
        name for name in ("tail_index", "tail_index_lower", "tail_index_upper") if name in result
    ]
    result = one_place(result, "tail_index", *result["altitude"].dims)
    altitude, index, *limits = (
        array.values.ravel() for array in xr.broadcast(*(result[n] for n in ("altitude", *names)))
    )
    known = np.flatnonzero(np.isfinite(altitude) & np.isfinite(index))
    if not known.size:
        raise GeoextremesError("No place has both an altitude and a tail index. Add altitudes.")
    known = known[:: known.size // _MOST_POINTS + 1]
    (ax,) = chart_axes(ax)
    few = known.size <= 300
    if limits and few:
        spans = [limit[known] for limit in limits]
        ax.vlines(
            altitude[known], *spans, color=COLOURS[5], linewidth=0.7, label=interval_label(result)
        )
        ax.legend(frameon=False, loc="upper right")
        ax.margins(y=0.12)
    ax.scatter(
        altitude[known],
        index[known],
        s=16 if few else 2,
        color=COLOURS[0],
        alpha=1 if few else 0.25,
        linewidths=0,
        zorder=3,
    )
    ax.set(xlabel="Altitude (m)", ylabel="Tail index")
    return figure_of(ax)


def tail_quantiles(result: xr.Dataset, *, ax: Any = None) -> Figure:
    """Observed against fitted quantiles, from `tail_quantiles`. A good fit follows the diagonal."""
    require(result, "observed", "fitted", made_by="gx.tail_quantiles")
    (ax,) = chart_axes(ax, size=(5.2, 4.8))
    fitted, observed = result["fitted"], result["observed"]
    size = float(np.clip(15_000 / observed.size, 1, 16))
    for ranks, colour, label in (
        (slice(1, None), COLOURS[0], "other large values, about one a year"),
        (0, COLOURS[1], "each station's largest"),
    ):
        points = (values.isel(rank=ranks).values.ravel() for values in (fitted, observed))
        ax.scatter(
            *points, s=size, color=colour, alpha=0.6, linewidths=0, label=label, rasterized=True
        )
    ends = [float(min(fitted.min(), observed.min())), float(max(fitted.max(), observed.max()))]
    ax.plot(ends, ends, color="black", linewidth=0.8)
    if 0 < 3 * ends[0] < ends[1]:
        log_scale(ax.xaxis)
        log_scale(ax.yaxis)
    ax.set(xlabel=axis_label(fitted), ylabel=axis_label(observed), aspect="equal")
    ax.legend(frameon=False, loc="upper left", markerscale=(20 / size) ** 0.5)
    return figure_of(ax)


def exceedance_trend(result: xr.Dataset, *, ax: Any = None) -> Figure:
    """Yearly exceedances across the network with their trend, from `exceedance_trend`."""
    require(result, "trend", "observed", made_by="gx.exceedance_trend")
    (ax,) = chart_axes(ax, size=(6.8, 3.8))
    year, expected = result["year"], result["expected"].where(result["expected"] > 0)
    ax.bar(year, result["observed"] / expected, color=COLOURS[5], width=0.8)
    ax.axhline(1, color=GREY, linewidth=0.8)
    trend, lower, upper = (float(result[f"trend{end}"]) for end in ("", "_lower", "_upper"))
    label = (
        f"{trend:+z.1f}% a decade ({interval_label(result)} {lower:+z.1f} to {upper:+z.1f}), "
        f"p = {float(result['p_value']):.2g}"
    )
    ax.plot(year, result["fitted"] / expected, color=COLOURS[1], linewidth=2, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.set(xlabel="Year", ylabel="Exceedances, observed / expected")
    ax.margins(y=0.15)
    ax.legend(frameon=False, loc="upper left")
    return figure_of(ax)


def cross_validation(result: xr.Dataset, *, ax: Any = None) -> Figure:
    """Held-out skill beside the baseline's, from `cross_validate`. ``ax`` takes two axes."""
    require(result, "score", "baseline_score", made_by="gx.cross_validate")
    skill_ax, ratio_ax = chart_axes(ax, panels=2, size=(4.8, 3.9))
    position = np.arange(result.sizes["return_period"])
    ratios = result["station_score"] / result["baseline_station_score"]
    by_station = ratios.transpose("return_period", "station").dropna("station").values
    if by_station.size:
        skill_ax.vlines(
            position,
            *np.quantile(by_station, [0.25, 0.75], axis=1),
            color=COLOURS[5],
            linewidth=8,
            label="middle half of the stations",
        )
    overall = result["score"] / result["baseline_score"]
    skill_ax.plot(position, overall, "o", color=COLOURS[0], label="all stations")
    skill_ax.set(
        ylabel="Pinball score, model / baseline", title="Error: under 1 beats the baseline"
    )

    ratio_ax.plot(position, result["exceedance_ratio"], "o-", color=COLOURS[0], label="model")
    ratio_ax.plot(
        position,
        result["baseline_exceedance_ratio"],
        "s--",
        color=COLOURS[1],
        label="baseline: station GEVs, interpolated",
    )
    ratio_ax.set(ylabel="Exceedances, observed / expected", title="Calibration: 1 is right")
    for panel in (skill_ax, ratio_ax):
        panel.axhline(1, color=GREY, linewidth=0.8)
        panel.set_xticks(position, [f"{period:g}" for period in result["return_period"].values])
        panel.set_xlabel("Return period (years)")
        panel.margins(x=0.12, y=0.3)
        panel.legend(frameon=False, loc="upper left")
    return figure_of(skill_ax)
