from . import datasets, evt, multivariate, plot, simulate
from ._errors import GeoextremesError, GeoextremesWarning
from ._version import __version__
from .io._read import read_stations
from .io._write import write
from .stations._build import as_stations
from .stations._grid import make_grid

__all__ = [
    "GeoextremesError",
    "GeoextremesWarning",
    "__version__",
    "as_stations",
    "datasets",
    "evt",
    "make_grid",
    "multivariate",
    "plot",
    "read_stations",
    "simulate",
    "write",
]
