"""The checks of a map's assumptions, as figures and remarks."""

from typing import Any

import numpy as np
import xarray as xr

from geoextremes import plot
from geoextremes._errors import GeoextremesError
from geoextremes.maps._diagnostics import tail_index_path, tail_quantiles
from geoextremes.maps._levels import return_levels, tail_index
from geoextremes.maps._models import Model, PooledTail
from geoextremes.maps._trend import exceedance_trend
from geoextremes.report._section import Section

_PATH_PLACES = 60


def add_checks(
    section: Section,
    records: xr.DataArray,
    at_stations: xr.Dataset,
    station: str,
    model: Model | None,
    settings: dict[str, Any],
) -> None:
    """The checks are of the records' own time step, whatever durations were mapped."""
    quantiles = tail_quantiles(records, model=model, decluster=settings.get("decluster"))
    section.add_file("tail_quantiles.csv", quantiles)
    periods = np.geomspace(1.5, max(200, float(at_stations["return_period"].max())), 25)
    curve = return_levels(records, return_periods=periods, model=model, **settings).sel(
        station=station
    )
    section.add_figure(
        "return_level_curve.png",
        plot.return_level_curve(curve, quantiles),
        f"Levels against the return period at {station}, with its largest observations.",
    )
    section.add_figure(
        "tail_quantiles.png",
        plot.tail_quantiles(quantiles),
        "All stations' largest values against the fitted ones. A good fit follows the diagonal, "
        "with more scatter at the top.",
    )
    places = at_stations.isel(station=slice(None, None, records.shape[0] // _PATH_PLACES + 1))
    path = tail_index_path(records, places)
    if path["tail_index"].notnull().any():
        section.add_figure(
            "tail_index_path.png",
            plot.tail_index_path(path),
            "The tail index of plain pooling. Hill, Zipf and π assume a power law, and lie too "
            "high where they rise with k.",
        )
    shared = {name: value for name, value in settings.items() if name != "definition"}
    local = tail_index(records, model=PooledTail(estimator="gpd"), **shared)
    if (local["altitude"].notnull() & local["tail_index"].notnull()).any():
        section.add_figure(
            "tail_index_altitude.png",
            plot.tail_index_by_altitude(local),
            "The tail index of plain pooling (a GPD, from up to 8 stations) against altitude. It "
            "is noisier than the map's, but shows any pattern that the map smooths away.",
        )
    _add_trend(section, records, settings)


def _add_trend(section: Section, records: xr.DataArray, settings: dict[str, Any]) -> None:
    confidence = settings.get("confidence", 0.9)
    try:
        trend = exceedance_trend(
            records, confidence=confidence, decluster=settings.get("decluster")
        )
    except GeoextremesError as error:
        section.remarks.append(
            f"The levels assume an unchanging climate, which is untested. {error}"
        )
        return
    change, lower, upper = (float(trend[f"trend{end}"]) for end in ("", "_lower", "_upper"))
    verdict = (
        "but extremes show a trend"
        if trend["p_value"] < 1 - confidence
        else "and extremes show no clear trend"
    )
    section.remarks.append(
        f"The levels assume an unchanging climate, {verdict}: their number changes by "
        f"{change:+z.0f}% a decade ({confidence:.0%} interval {lower:+z.0f}% to {upper:+z.0f}%)."
    )
    section.add_file("trend.nc", trend)
    section.add_figure(
        "trend.png", plot.exceedance_trend(trend), "Extremes in each year, across the network."
    )
