"""Four kinds of return level for the stations of each cluster."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geoextremes._arguments import (
    check_choice,
    check_count,
    check_probability,
    check_return_periods,
)
from geoextremes._errors import GeoextremesError
from geoextremes._progress import progress
from geoextremes._results import RETURN_PERIOD_ATTRS, result_attrs, status_attrs, warn_about_status
from geoextremes._types import Floats, Ints
from geoextremes.clusters._fit import (
    ClusterFit,
    ClusterStatus,
    fit_cluster,
    gravest,
    is_usable,
    screen,
)
from geoextremes.clusters._network import ClusteredNetwork, clustered_network
from geoextremes.evt._resample import resample_rows
from geoextremes.multivariate._assumptions import Broken, flag_codes
from geoextremes.multivariate._fit_copula import COPULAS
from geoextremes.multivariate._layer_quantile import estimate_layer_quantile
from geoextremes.multivariate._sample import empirical_cdf
from geoextremes.multivariate._tail_expectation import estimate_tail_expectation
from geoextremes.stations._model import Stations, station_records

LEVELS = {
    "univariate": "return level of the station alone",
    "conditional": "quantile on the critical layer",
    "tail_expectation": "mean in the worst joint events",
    "design_event": "most likely design event",
}
# Name: the value where there is none, and the long name.
_DIAGNOSTICS: dict[str, tuple[Any, str]] = {
    "rows": (np.int32(0), "blocks measured at all stations of the cluster"),
    "tail_index": (np.nan, "tail index"),
    "tail_dependence": (np.nan, "mean tail dependence with the cluster's other stations"),
    "copula": (np.array("none", dtype=object), "copula of the cluster"),
    "admissible": (False, "the cluster's model is a proper distribution"),
    "fit_error": (np.nan, "mean absolute error of the cluster's joint distribution"),
    "heavy_tail": (False, "the assumption of a heavy tail holds"),
    "tail_dependent": (False, "the assumption of tail dependence holds"),
}


@dataclass(frozen=True, eq=False)
class _Question:
    periods: Floats
    blocks_per_year: float
    alpha: float
    copula: str

    @property
    def p(self) -> Floats:
        return 1 / (self.periods * self.blocks_per_year)


def cluster_return_levels(
    stations: Stations,
    clusters: Any = None,
    *,
    return_periods: ArrayLike = (10, 50, 100),
    alpha: float = 0.9,
    block: str = "auto",
    confidence: float | None = None,
    seed: int = 0,
    copula: str = "transformed",
    n_resamples: int = 100,
    observations_per_year: float | None = None,
    variable: str | None = None,
) -> xr.Dataset:
    """Estimate how bad it can be at the stations of each cluster together.

    The rows are block maxima, so "together" means in the same block, and a period of T years is
    a probability of one in T times the blocks in a year. Each station's tail comes from all its
    blocks, with a tail index drawn towards its cluster's. The dependence comes from the blocks
    that all of the cluster's stations measured. The climate is taken to be stationary.

    Parameters
    ----------
    clusters
        A label for each station: the result of `cluster_stations`, a mapping from ids, or a list.
        By default ``cluster_stations(stations, max_size=5)``.
    alpha
        The level of the critical layer on which ``conditional`` lies.
    block
        As in `block_maxima`.
    confidence
        Adds ``_lower`` and ``_upper`` bounds to each level, from ``n_resamples`` resamples of
        whole years. The clusters are held fixed.
    copula
        As in `geoextremes.multivariate.fit_joint`.

    Returns
    -------
    xarray.Dataset
        Along ``return_period`` and ``station``:

        - ``univariate``: exceeded at this station once in T years, whatever happens elsewhere.
        - ``design_event``: the likeliest amounts at all stations on the critical layer that the
          cluster passes once in T years, whose level is ``critical_level``.
        - ``tail_expectation``: this station's mean amount when that layer is passed.
        - ``conditional``: the same quantile as ``univariate``, among blocks on the layer ``alpha``.

        Along ``station``: ``cluster``, ``rows``, ``copula``, ``admissible``, ``fit_error``,
        ``tail_index``, ``tail_dependence``, the checks ``heavy_tail`` and ``tail_dependent``, and
        ``status``. A broken assumption sets the status, but the levels are still given.

    Examples
    --------
    >>> from geoextremes import simulate
    >>> result = cluster_return_levels(simulate.network(n_stations=8).stations)
    >>> bool((result["design_event"] < result["univariate"]).all())
    True
    """
    periods, alpha = check_return_periods(return_periods), check_probability("alpha", alpha)
    check_choice("copula", copula, COPULAS)
    check_count("n_resamples", n_resamples, minimum=20)
    if confidence is not None:
        confidence = check_probability("confidence", confidence)
    records = station_records(stations, variable, need_positions=False)
    network = clustered_network(records, clusters, block, observations_per_year)
    question = _Question(periods, network.blocks_per_year, alpha, copula)
    if question.p.max() >= 1:
        raise GeoextremesError(
            f"return_periods={return_periods!r} must be longer than one block, which is "
            f"{1 / network.blocks_per_year:.3g} years."
        )
    resamples = resample_rows(network.maxima["year"].values, n_resamples, seed)

    values = _blank(network.labels.size, periods.size, bounds=confidence is not None)
    for members, sample in network.clusters():
        kept, values["status"][members] = screen(sample)
        if kept.size:
            fit = fit_cluster(sample[:, kept], network.blocks_per_year, copula)
            levels, flags = _estimate(fit, question)
            found = levels | _diagnose(fit, flags)
            found["status"] = gravest(values["status"][members[kept]], fit.status(copula, flags))
            if confidence is not None:
                found |= _bounds(sample[:, kept], resamples, question, levels, confidence)
            for name, value in found.items():
                values[name][..., members[kept]] = value
    warn_about_status(values["status"], ClusterStatus, "stations")

    settings = {"alpha": alpha, "copula": copula, "seed": seed, "confidence": confidence}
    settings["n_resamples"] = n_resamples if confidence else None
    return xr.Dataset(
        {name: _variable(name, value, network) for name, value in values.items()},
        network.coords | {"return_period": ("return_period", periods, RETURN_PERIOD_ATTRS)},
        result_attrs("Joint return levels of clusters", **network.settings, **settings),
    )


def _estimate(fit: ClusterFit, question: _Question) -> tuple[dict[str, Floats], Ints | None]:
    """Levels, shape ``(period, station)``, and the assumptions that each station breaks."""
    p, together = question.p, fit.together
    levels = {"univariate": fit.margins.ppf(1 - p[:, None])}
    if together is None:
        return levels, None
    rows, dependence = together.rows, together.dependence
    expectation = estimate_tail_expectation(rows, empirical_cdf(rows), p, fit.tails, dependence)
    on_layer = estimate_layer_quantile(
        rows, together.uniforms, p, question.alpha, fit.tails, dependence
    )
    levels["conditional"] = on_layer.estimate
    levels["tail_expectation"] = expectation.estimate
    levels["design_event"] = together.model.design_event(question.periods)
    levels["critical_level"] = together.model.critical_level(question.periods)[:, None]
    return levels, flag_codes(expectation.flags)


def _diagnose(fit: ClusterFit, flags: Ints | None) -> dict[str, Any]:
    own = {"rows": fit.n_rows, "tail_index": fit.tails.index, "heavy_tail": fit.tails.heavy}
    if fit.together is None or flags is None:
        return own
    rows, model = fit.together.rows, fit.together.model
    return own | {
        "tail_dependence": np.clip(fit.together.dependence.by_column, 0, 1),
        "copula": model.copula.name,
        "admissible": model.admissible,
        "fit_error": np.abs(model.cdf(rows) - empirical_cdf(rows)).mean(),
        "tail_dependent": flags & Broken.ASYMPTOTIC_INDEPENDENCE == 0,
    }


def _bounds(
    sample: Floats,
    resamples: list[Ints],
    question: _Question,
    levels: dict[str, Floats],
    confidence: float,
) -> dict[str, Floats]:
    draws = [
        _estimate(fit_cluster(sample[rows], question.blocks_per_year, question.copula), question)[0]
        for rows in progress(resamples, "Resampling years")
        if is_usable(sample[rows]).all()
    ]
    bounds = {}
    for name in LEVELS.keys() & levels.keys():
        values = np.array([draw[name] for draw in draws if name in draw])
        if 2 * len(values) >= len(resamples):
            low, high = np.quantile(values, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
            bounds[f"{name}_lower"], bounds[f"{name}_upper"] = low, high
    return bounds


def _blank(n_stations: int, n_periods: int, bounds: bool) -> dict[str, np.ndarray]:
    ends = ("", "_lower", "_upper") if bounds else ("",)
    names = [name + end for name in LEVELS for end in ends] + ["critical_level"]
    return (
        {name: np.full((n_periods, n_stations), np.nan) for name in names}
        | {name: np.full(n_stations, fill) for name, (fill, _) in _DIAGNOSTICS.items()}
        | {"status": np.zeros(n_stations, dtype=np.int8)}
    )


def _variable(name: str, values: np.ndarray, network: ClusteredNetwork) -> xr.Variable:
    level, _, end = name.rpartition("_")
    if name == "status":
        attrs = status_attrs(ClusterStatus)
    elif name in LEVELS:
        attrs = {"long_name": LEVELS[name]} | network.units
    elif level in LEVELS:
        attrs = {"long_name": f"{end} bound of the {LEVELS[level]}"} | network.units
    elif name == "critical_level":
        attrs = {"long_name": "level of the cluster's critical layer", "units": "1"}
    else:
        numeric = values.dtype.kind in "if"
        attrs = {"long_name": _DIAGNOSTICS[name][1]} | ({"units": "1"} if numeric else {})
    return xr.Variable(("return_period", "station")[-values.ndim :], values, attrs)
