"""Composite hyperbolas: smooth rising maps with an exact inverse."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geoextremes._types import Floats


class Hyperbola(NamedTuple):
    """Slopes ``exp(rho1)`` and ``exp(rho2)`` that meet at ``(m + h, m − h)``, rounded by ``eta``.

    Di Bernardino and Rullière (2015), Definition 3.2. The parameters may be arrays.
    """

    m: Any
    h: Any
    rho1: Any
    rho2: Any
    eta: Any

    def __call__(self, x: Any) -> Any:
        low, high, half, root = self._parts(x)
        return self.m - self.h + (low + high) * half - (low - high) * root

    def slope(self, x: Floats) -> Floats:
        low, high, half, root = self._parts(x)
        return np.asarray((low + high - (low - high) * half / root) / 2)

    def inverse(self) -> "Hyperbola":
        return Hyperbola(self.m, -self.h, -self.rho1, -self.rho2, self.eta)

    def _parts(self, x: Any) -> tuple[Any, Any, Any, Any]:
        half = (x - (self.m + self.h)) / 2
        root = np.sqrt(half * half + np.exp(self.eta - (self.rho1 + self.rho2) / 2))
        return np.exp(self.rho1), np.exp(self.rho2), half, root


@dataclass(frozen=True)
class Conversion:
    """Hyperbolas applied one after another, on the logit scale."""

    hyperbolas: tuple[Hyperbola, ...]

    @classmethod
    def through(cls, x: Floats, y: Floats, eta: Any) -> "Conversion":
        """The rounded broken line through three or more rising points (Definition 3.4)."""
        rho = np.log(np.diff(y, axis=0) / np.diff(x, axis=0))
        first = Hyperbola((x[1] + y[1]) / 2, (x[1] - y[1]) / 2, rho[0], rho[1], eta)
        bends = [Hyperbola(y[i], 0.0, 0.0, rho[i] - rho[i - 1], eta) for i in range(2, len(rho))]
        return cls((first, *bends))

    def __call__(self, x: Any) -> Any:
        for hyperbola in self.hyperbolas:
            x = hyperbola(x)
        return x

    def with_slope(self, x: Floats) -> tuple[Floats, Floats]:
        slope = np.ones(())
        for hyperbola in self.hyperbolas:
            x, slope = hyperbola(x), slope * hyperbola.slope(x)
        return x, slope

    def inverse(self) -> "Conversion":
        return Conversion(tuple(hyperbola.inverse() for hyperbola in self.hyperbolas[::-1]))

    @property
    def upper_slope(self) -> float:
        return float(np.exp(sum(hyperbola.rho2 for hyperbola in self.hyperbolas)))
