"""The generalised Pareto distribution (GPD) of excesses over a threshold."""

import numpy as np

from geoextremes._types import Floats

Number = Floats | float


def fit_excesses(descending: Floats) -> tuple[Floats, Floats]:
    """Tail index and scale by unbiased probability-weighted moments, along the last axis."""
    k = descending.shape[-1]
    mean = descending.mean(axis=-1)
    weighted = np.einsum("...i,i->...", descending, np.arange(k) / (k * (k - 1)))
    with np.errstate(invalid="ignore", divide="ignore"):
        index = 2 - mean / (mean - 2 * weighted)
        return index, mean * (1 - index)


def excess_quantile(index: Number, scale: Number, log_rarity: Number) -> Floats:
    """The excess that one in ``exp(log_rarity)`` excesses passes."""
    index = off_zero(index)
    return np.asarray(np.expm1(index * log_rarity) * (scale / index))


def excess_log_rarity(index: Number, scale: Number, excess: Number) -> Floats:
    """Inverse of `excess_quantile`: infinite beyond the ends of the distribution."""
    index = off_zero(index)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.log1p(np.maximum(index * excess / scale, -1)) / index)


def off_zero(index: Number, least: float = 1e-30) -> Floats:
    """Step off the exponential limit. With expm1 and log1p, the smallest step is enough."""
    return np.where(np.abs(index) < least, least, index)
