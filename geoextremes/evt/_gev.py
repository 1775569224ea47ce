"""The generalised extreme value (GEV) distribution, fitted through expected block maxima.

The mean maximum of every possible block of ``b`` values is an unbiased, smooth statistic of a
sample: a probability-weighted moment. Three block sizes fix the three parameters.
"""

import numpy as np
from scipy.special import gamma

from geoextremes._types import Floats, Ints
from geoextremes.evt._gpd import excess_quantile, off_zero

# A block misses the top DEPTH * n / b values with probability exp(-DEPTH), so the rest is ignored.
DEPTH = 7
INDEX_LIMITS = (-2.0, 0.95)  # the mean maximum is infinite from 1


def expected_maximum(descending: Floats, n_valid: Ints, block: int) -> Floats:
    """Mean maximum of ``block`` values drawn without replacement, for each row.

    Rows hold the largest of ``n_valid`` values, padded with ``-inf``. NaN where too few are valid.
    """
    depth = np.minimum(DEPTH * n_valid // block + 1, n_valid)[:, None]
    top = descending[:, : max(depth.max(), 1)].astype(float)
    above = np.arange(top.shape[1] - 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        gaps = top[:, :-1] - top[:, 1:]
        all_missed = np.cumprod(np.maximum(1 - block / (n_valid[:, None] - above), 0), axis=1)
        shortfall = np.where((above + 1 < depth) & np.isfinite(gaps), gaps * all_missed, 0)
    return np.where(n_valid >= block, top[:, 0] - shortfall.sum(axis=1), np.nan)


def index_from_doublings(first_gain: Floats, second_gain: Floats) -> Floats:
    """The tail index, from what the mean maximum gains as the block doubles, and doubles again."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.clip(np.log2(second_gain / first_gain), *INDEX_LIMITS)


def location_and_scale(index: Floats, doubled: Floats, gain: Floats) -> tuple[Floats, Floats]:
    """GEV parameters of one block, whose mean maximum is ``doubled - gain``."""
    index = off_zero(index, 1e-7)
    mean_factor = gamma(1 - index)
    scale = gain / (mean_factor * excess_quantile(index, 1.0, np.log(2)))
    return doubled - gain - scale * (mean_factor - 1) / index, scale


def l_moment_fit(descending: Floats, n_valid: Ints) -> tuple[Floats, Floats, Floats]:
    """Index, location and scale for rows of annual maxima, by Hosking's L-moment formulas."""
    one, two, three = (expected_maximum(descending, n_valid, block) for block in (1, 2, 3))
    with np.errstate(divide="ignore", invalid="ignore"):
        skew = (two - one) / (three - one) - np.log(2) / np.log(3)
    index = np.clip(-7.8590 * skew - 2.9554 * skew**2, *INDEX_LIMITS)
    return index, *location_and_scale(index, two, two - one)
