"""Large-sample standard errors of a fitted tail, for independent observations."""

from functools import cache

import numpy as np
from scipy.special import gamma

from geoextremes._types import Floats
from geoextremes.evt._asymptotics import asymptotic_variance
from geoextremes.evt._gev import index_from_doublings, location_and_scale
from geoextremes.evt._gpd import excess_quantile, off_zero
from geoextremes.evt._tail_index import Estimator

_STEP = 1e-5  # of numerical derivatives
_BLOCKS = np.array([1.0, 2.0, 4.0])
_TABLE_INDICES = np.linspace(-2, 0.49, 250)


def unit_variances(estimator: Estimator, index: Floats, rarity: Floats) -> tuple[Floats, Floats]:
    """Variances of the level and of the tail index, for a tail of scale 1 and k = 1.

    The level is the one passed by one in ``exp(rarity)`` tail values. Moment fits have no finite
    variance from an index of 1/2, and get NaN.
    """
    if estimator in ("gpd", "gev"):
        index = np.where(index < 0.49, off_zero(index, 1e-4), np.nan)
        return (_gpd_variances if estimator == "gpd" else _gev_variances)(index, rarity)
    # Theorems 1 and 2 of Gardes and Girard; the level is exp(index * rarity) / index.
    factor = asymptotic_variance(estimator)
    return factor * (rarity * np.exp(index * rarity)) ** 2, factor * index**2


def _gpd_variances(index: Floats, rarity: Floats) -> tuple[Floats, Floats]:
    """The delta method, with the covariance of the probability-weighted-moment estimates."""
    divisor = (1 - 2 * index) * (3 - 2 * index)
    of_scale = (7 - 18 * index + 11 * index**2 - 2 * index**3) / divisor
    of_index = (1 - index) * (2 - index) ** 2 * (1 - index + 2 * index**2) / divisor
    covariance = -(2 - index) * (2 - 6 * index + 7 * index**2 - 2 * index**3) / divisor
    by_scale = excess_quantile(index, 1.0, rarity)
    by_index = (excess_quantile(index + _STEP, 1.0, rarity) - by_scale) / _STEP
    of_fit = of_scale * by_scale**2 + 2 * covariance * by_scale * by_index + of_index * by_index**2
    return of_fit + np.exp(2 * index * rarity), of_index


def _gev_variances(index: Floats, rarity: Floats) -> tuple[Floats, Floats]:
    """The delta method, from the mean maxima of one, two and four blocks."""

    def level_and_index(one: Floats, two: Floats, four: Floats) -> Floats:
        fitted = index_from_doublings(two - one, four - two)
        location, scale = location_and_scale(fitted, two, two - one)
        return np.vstack([location + excess_quantile(fitted, scale, rarity), fitted])

    maxima = (_BLOCKS[:, None] ** index * gamma(1 - index) - 1) / index
    nudged = np.array([level_and_index(*(maxima + _STEP * unit[:, None])) for unit in np.eye(3)])
    slopes = (nudged - level_and_index(*maxima)) / _STEP
    table = _maxima_covariance().reshape(9, -1)
    covariance = np.array([np.interp(index, _TABLE_INDICES, row) for row in table])
    variances = np.einsum("asc,abc,bsc->sc", slopes, covariance.reshape(3, 3, -1), slopes)
    return variances[:-1], variances[-1]


@cache
def _maxima_covariance() -> Floats:
    """Covariance of the mean maxima for block sizes a and b, at each tabulated index ξ.

    For a Poisson process it is ``a b Γ(1 − 2ξ)`` times the integral over w from 0 to 1 of
    ``min(w, 1 − w) (w (1 − w))^(−ξ − 1) (a w + b (1 − w))^(2ξ − 1)``.
    """
    nodes, weights = np.polynomial.legendre.leggauss(40)
    root = (nodes + 1) / 2
    w, dw = root**4 / 2, root**3 * weights  # crowds the nodes at the singular end
    index, a, b = _TABLE_INDICES[:, None], _BLOCKS[:, None, None, None], _BLOCKS[:, None, None]
    lower_half = w**-index * (1 - w) ** (-index - 1) * (a * w + b * (1 - w)) ** (2 * index - 1)
    half = (a * b * gamma(1 - 2 * index) * lower_half) @ dw
    return np.asarray(half + half.transpose(1, 0, 2))
