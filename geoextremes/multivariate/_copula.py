"""What every copula can do."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoextremes._arguments import check_count
from geoextremes._types import Floats
from geoextremes.multivariate._sample import check_points, check_probabilities

TINY = 1e-300
ALMOST_ONE = 1 - 2**-53


class Copula(ABC):
    """The dependence between ``dimension`` variables, each uniform between 0 and 1."""

    dimension: int

    @property
    @abstractmethod
    def name(self) -> str:
        """The family, as `fit_joint` names it."""

    @property
    @abstractmethod
    def admissible(self) -> bool:
        """Whether this is a proper distribution in its dimension."""

    def cdf(self, u: ArrayLike) -> Any:
        """The probability that no variable exceeds ``u``, shape ``(..., dimension)``."""
        points = check_probabilities("u", check_points("u", u, self.dimension), closed=True)
        known = np.nan_to_num(points, nan=0.5)
        return np.clip(self._cdf(np.maximum(known, TINY)), 0, points.min(axis=-1))[()]

    def kendall(self, level: ArrayLike) -> Any:
        """Kendall's function: the probability that `cdf` of a random row is at most ``level``."""
        levels = check_probabilities("level", level, closed=True)
        inside = (levels > 0) & (levels < 1)
        values = self._kendall(np.where(inside, levels, 0.5))
        return np.where(inside, np.clip(values, 0, 1), levels)[()]

    def sample(self, n: int, seed: int = 0) -> Floats:
        """Draw ``n`` rows."""
        rng = np.random.default_rng(check_count("seed", seed, minimum=0))
        return np.clip(self._sample(check_count("n", n), rng), TINY, ALMOST_ONE)

    @abstractmethod
    def _cdf(self, u: Floats) -> Floats: ...

    @abstractmethod
    def _kendall(self, level: Floats) -> Floats: ...

    @abstractmethod
    def _kendall_inverse(self, probability: Floats) -> Floats: ...

    @abstractmethod
    def _sample(self, n: int, rng: np.random.Generator) -> Floats: ...

    @abstractmethod
    def _layer(self, level: Floats, shares: Floats) -> Floats:
        """Points whose `cdf` is ``level``. The smaller a variable's share, the larger it is."""

    @abstractmethod
    def _log_density_on_layer(self, u: Floats) -> Floats:
        """Up to a term that is constant on each critical layer."""


def bisect(rising: Any, target: Floats, low: Any, high: Any, steps: int = 50) -> Floats:
    """Where a rising function reaches each target, between bounds."""
    for _ in range(steps):
        middle = (low + high) / 2 + np.zeros_like(target)
        below = rising(middle) < target
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray((low + high) / 2)
