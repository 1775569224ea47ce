from . import datasets, evt, multivariate, plot, simulate
from ._errors import GeoextremesError, GeoextremesWarning
from ._version import __version__
from .clusters import cluster_event_return_period, cluster_return_levels, cluster_stations
from .io import read_stations, to_geodataframe, write
from .maps import (
    BlendedTail,
    PooledTail,
    ScaledTail,
    cross_validate,
    event_return_period,
    exceedance_trend,
    model_from_json,
    return_level_change,
    return_levels,
    tail_index,
    tail_index_path,
    tail_quantiles,
    tune,
)
from .maps._sklearn import NearestNeighborTail
from .pairs import (
    dependence_by_distance,
    joint_exceedance,
    residual_dependence,
    residual_dependence_path,
)
from .stations._build import as_stations
from .stations._check import check_stations
from .stations._grid import make_grid

__all__ = [
    "BlendedTail",
    "GeoextremesError",
    "GeoextremesWarning",
    "NearestNeighborTail",
    "PooledTail",
    "ScaledTail",
    "__version__",
    "as_stations",
    "check_stations",
    "cluster_event_return_period",
    "cluster_return_levels",
    "cluster_stations",
    "cross_validate",
    "datasets",
    "dependence_by_distance",
    "event_return_period",
    "evt",
    "exceedance_trend",
    "joint_exceedance",
    "make_grid",
    "model_from_json",
    "multivariate",
    "plot",
    "read_stations",
    "residual_dependence",
    "residual_dependence_path",
    "return_level_change",
    "return_levels",
    "simulate",
    "tail_index",
    "tail_index_path",
    "tail_quantiles",
    "to_geodataframe",
    "tune",
    "write",
]
