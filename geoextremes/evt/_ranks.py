"""Ranks, with ties sharing their average."""

import numpy as np
from numpy.typing import ArrayLike

from geoextremes._types import Floats


def average_ranks(values: ArrayLike, axis: int = 0) -> Floats:
    """Ranks from 1 for the smallest, along ``axis``. NaN stays NaN and is not counted.

    Examples
    --------
    >>> average_ranks([0.0, 7.5, np.nan, 0.0, 3.1]).tolist()
    [1.5, 4.0, nan, 1.5, 3.0]
    """
    from scipy.stats import rankdata

    return np.asarray(rankdata(np.asarray(values, dtype=float), axis=axis, nan_policy="omit"))
