"""How often both stations of a pair exceed given levels at the same time."""

from collections.abc import Mapping
from enum import IntEnum
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import ndtri

from geoextremes._arguments import check_return_periods
from geoextremes._errors import GeoextremesError, name_some
from geoextremes._results import RETURN_PERIOD_ATTRS, result_attrs, status_attrs, warn_about_status
from geoextremes._types import Floats
from geoextremes.evt._gpd import excess_log_rarity
from geoextremes.evt._pair_inference import chi_variance
from geoextremes.evt._tail_index import fit_tail
from geoextremes.pairs._resampling import relative_error
from geoextremes.pairs._selection import check_pairs, station_positions
from geoextremes.stations._calendar import read_calendar
from geoextremes.stations._chunks import reduce_stations
from geoextremes.stations._model import Stations, station_records

_EVENTS_PER_YEAR = 3
_SMALLEST_TAIL = 10


class JointStatus(IntEnum):
    OK = 0
    NO_DEPENDENCE_ESTIMATE = 1
    LEVEL_BELOW_THRESHOLD = 2
    LEVEL_BEYOND_FITTED_TAIL = 3


def joint_exceedance(
    stations: Stations,
    pairs: xr.Dataset,
    *,
    levels: Any = None,
    return_periods: ArrayLike | None = None,
    observations_per_year: float | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Estimate how often both stations of each pair exceed their levels in the same time step.

    Both stations exceed the threshold of η, of probability ``t`` at each, in a share ``s`` of the
    steps. For levels of probabilities ``p_a`` and ``p_b``, the joint probability is
    ``s (√(p_a p_b) / t)^(1/η)`` (the Ledford-Tawn model), and at most the smaller of the two.

    Because η is biased low near 1, this understates dependence that lasts into the rarest events.
    Unless the data reject such dependence, the upper bound therefore reaches the probability that
    χ implies. **For a safe design, use that bound.** The levels' own probabilities count as known.

    Parameters
    ----------
    pairs
        The result of `residual_dependence` for these stations. Its confidence level carries over.
    levels
        An amount for all stations, a mapping from station id to amount, or a DataArray of
        amounts, such as return levels. Beyond its top 3 values a year, a station's probability
        comes from a generalised Pareto tail.
    return_periods
        Instead of ``levels``, each station's own level of these periods. Default: 10, 50 and 100.

    Returns
    -------
    xarray.Dataset
        ``probability`` for one step and ``joint_return_period`` in years, with bounds; ``status``.

    Examples
    --------
    >>> import geoextremes as gx
    >>> stations = gx.simulate.network(n_stations=3, years=20).stations
    >>> joint = joint_exceedance(stations, gx.residual_dependence(stations), return_periods=[10])
    >>> bool((joint["joint_return_period"] >= 10).all())
    True
    """
    if levels is not None and return_periods is not None:
        raise GeoextremesError("Both levels= and return_periods= were given. Give one of them.")
    pairs = check_pairs(pairs, "pairs")
    records = station_records(stations, variable, need_positions=False)
    ends = station_positions(records, [pairs["station_a"].values, pairs["station_b"].values])
    per_year = read_calendar(records, observations_per_year).observations_per_year
    if levels is None:
        periods = check_return_periods((10, 50, 100) if return_periods is None else return_periods)
        coords = {"return_period": ("return_period", periods, RETURN_PERIOD_ATTRS)}
        p_a = p_b = xr.DataArray(1 / (periods * per_year), coords)
    else:
        used, ends = np.unique(ends, return_inverse=True)
        single = _probabilities(records.isel(station=used), levels, per_year)
        p_a, p_b = (single.isel(station=xr.Variable("pair", end)) for end in ends.reshape(2, -1))

    status = xr.where(
        p_a * p_b > 0, JointStatus.OK.value, JointStatus.LEVEL_BEYOND_FITTED_TAIL.value
    )
    too_low = np.sqrt(p_a * p_b) > pairs["single_share"]
    status = xr.where(too_low, JointStatus.LEVEL_BELOW_THRESHOLD.value, status)
    status = xr.where(pairs["eta"].isnull(), JointStatus.NO_DEPENDENCE_ESTIMATE.value, status)
    warn_about_status(status.values, JointStatus, "joint exceedances")

    confidence = pairs.attrs.get("confidence", 0.9)
    estimates = _joint(pairs, p_a.where(status == 0), p_b.where(status == 0), confidence)
    result = _labelled(*estimates, per_year)
    result["status"] = (
        status.astype(np.int8).drop_attrs(deep=False).assign_attrs(status_attrs(JointStatus))
    )
    result = result.assign_coords(pairs.coords).assign_coords(p_a.coords)
    result.attrs = result_attrs(
        "Joint exceedance at station pairs", confidence=confidence, observations_per_year=per_year
    )
    return result.transpose("pair", ...)


def _joint(pairs: xr.Dataset, p_a: Any, p_b: Any, confidence: float) -> list[xr.DataArray]:
    """The joint probability, then its lower and upper bounds."""
    z = ndtri((1 + confidence) / 2)
    eta, error = pairs["eta"], relative_error(pairs)
    extrapolation = np.log(pairs["single_share"] / np.sqrt(p_a * p_b))
    estimate = pairs["joint_share"] * np.exp(-extrapolation / np.minimum(eta, 1))
    # 1/η and the count at the threshold have independent errors of the same relative size.
    factor = np.exp(z * error * np.hypot(1, extrapolation / eta))

    chi, share = pairs["chi"], pairs["chi_share"]
    high_chi = np.minimum(chi + z * np.sqrt(chi_variance(chi, pairs["n"] * share, share)), 0.999)
    lasting = _logistic(p_a, p_b, high_chi).where(pairs["p_dependence"] > (1 - confidence) / 2)
    upper = np.fmax(estimate * factor, lasting)
    capped = np.minimum(estimate, np.minimum(p_a, p_b))
    return [capped, capped / factor, np.minimum(upper, np.minimum(p_a, p_b))]


def _logistic(p_a: Any, p_b: Any, chi: Any) -> Any:
    """The joint probability under the Gumbel copula with this χ."""
    theta = np.log(2) / np.log(2 - chi)
    larger, smaller = (-np.log1p(-pick(p_a, p_b)) for pick in (np.maximum, np.minimum))
    return p_a + p_b + np.expm1(-larger * (1 + (smaller / larger) ** theta) ** (1 / theta))


def _labelled(estimate: Any, lower: Any, upper: Any, per_year: float) -> xr.Dataset:
    result = xr.Dataset()
    for suffix, prefix, probability, for_period in (
        ("", "", estimate, estimate),
        ("_lower", "lower bound of the ", lower, upper),
        ("_upper", "upper bound of the ", upper, lower),
    ):
        chance, period = f"probability{suffix}", f"joint_return_period{suffix}"
        result[chance], result[period] = probability, 1 / (for_period * per_year)
        result[chance].attrs = {"long_name": f"{prefix}joint probability in a step", "units": "1"}
        result[period].attrs = {"long_name": f"{prefix}joint return period", "units": "year"}
    return result


def _probabilities(records: xr.DataArray, levels: Any, per_year: float) -> xr.DataArray:
    """Each station's probability of exceeding its level: counted, or from its fitted tail."""
    levels = _check_levels(levels, records.indexes["station"])
    records = records.drop_vars(list(records.coords))
    tails = reduce_stations(partial(_fit_tails, per_year=per_year), records, "Fitting tails")
    n, k, index, threshold, scale = (xr.DataArray(column, dims="station") for column in tails.T)
    counted = (records > levels.astype(records.dtype)).sum("time").compute()
    rarity = xr.apply_ufunc(excess_log_rarity, index, scale, (levels - threshold).clip(min=0))
    return xr.where(levels > threshold, k * np.exp(-rarity), counted) / n


def _fit_tails(block: Floats, per_year: float) -> Floats:
    """For each station: its count of values, the count in its tail, and the tail's parameters."""
    tails = np.full((len(block), 5), np.nan)
    for row, record in zip(tails, block, strict=True):
        ordered = np.sort(record[np.isfinite(record)]).astype(float)[::-1]
        row[0] = ordered.size or np.nan
        wet = np.count_nonzero(ordered > ordered.min(initial=np.inf))
        k = min(max(int(_EVENTS_PER_YEAR * ordered.size / per_year), 2 * _SMALLEST_TAIL), wet // 2)
        if k >= _SMALLEST_TAIL:
            row[1:] = k, *fit_tail(ordered[: k + 1], "gpd")
    return tails


def _check_levels(levels: Any, ids: pd.Index) -> xr.DataArray:
    """Amounts for these stations, without coordinates along ``station``."""
    if isinstance(levels, Mapping | pd.Series) and not isinstance(levels, xr.Dataset):
        table = pd.Series(levels)
        levels = xr.DataArray(table.to_numpy(), {"station": table.index.to_numpy()})
    if np.isscalar(levels):
        levels = xr.DataArray(levels)
    if (
        not isinstance(levels, xr.DataArray)
        or levels.dtype.kind not in "fiu"
        or "time" in levels.dims
    ):
        raise GeoextremesError(
            "levels must be a number, a mapping from station id to number, or a DataArray of "
            "numbers along 'station', such as gx.return_levels(stations)['return_level']."
        )
    if "station" in levels.dims:
        positions = pd.Index(levels["station"].values.astype(str)).get_indexer(ids)
        if (positions < 0).any():
            raise GeoextremesError(
                f"levels has no amount for station {name_some(ids[positions < 0])}. "
                "Add it, or select the pairs without it."
            )
        levels = levels.isel(station=positions)
    return levels.drop_vars([name for name in levels.coords if "station" in levels[name].dims])
