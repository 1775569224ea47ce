"""The upper tail dependence coefficient λ, averaged over pairs of columns."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import linkage

from geoextremes._types import Floats
from geoextremes.evt._plateau import Plateau, Region, check_region, find_plateau


@dataclass(frozen=True, eq=False)
class TailDependence:
    plateau: Plateau
    by_column: Floats  # with the other columns; 0 under independence at every k
    weakest_link: float  # between the two groups of columns that depend least on each other
    n_rows: int
    fades: bool  # clearly weaker for rarer rows, as under asymptotic independence

    @property
    def coefficient(self) -> float:
        return float(np.clip(self.plateau.mean, 0, 1))

    @property
    def exponent(self) -> float:
        """``1/ρ``, where ρ is the index of regular variation of an Archimedean generator."""
        return float(np.log2(2 - self.coefficient))


def fit_tail_dependence(
    uniforms: Floats, k_dependence: Region = None, *, reduce_bias: bool = True
) -> TailDependence:
    """The share of one column's top k rows that are in another's too (Schmidt and Stadtmüller).

    Independent columns have k/n of them in common. ``reduce_bias`` therefore takes
    ``2 − log C(u, u) / log u`` at ``u = 1 − k/n``, which has the same limit and is free of k for
    every extreme-value copula.
    """
    n = len(uniforms)
    either, top = _top_shares(uniforms)
    with np.errstate(divide="ignore", invalid="ignore"):
        plain = 2 - either / top
        unbiased = 2 - np.log1p(-np.minimum(either, 1 - 0.5 / n)) / np.log1p(-top)
    plain, unbiased = (np.nan_to_num(path, nan=0.0) for path in (plain, unbiased))
    path = (unbiased if reduce_bias else plain).mean(axis=1)
    fades = _fades(unbiased.mean(axis=1), uniforms.shape[1])
    if k_dependence is None:
        highest = 2 * np.sqrt(n) if fades else 2 * n ** (2 / 3)
        k = find_plateau(path, np.sqrt(n), min(n / 2, highest))
    else:
        k = check_region("k_dependence", k_dependence, n - 1)
    weakest = _weakest_link(uniforms, min(k.max(), n // 2))
    return TailDependence(Plateau(path, k), Plateau(unbiased, k).mean, weakest, n, fades)


def coefficient_variance(coefficient: float) -> float:
    """k times the variance of one pair's λ, whose tail copula has the slopes λ/2 by symmetry."""
    return coefficient * (1 - coefficient) * (1 - coefficient / 2)


def _fades(path: Floats, d: int) -> bool:
    """Whether λ among the rarest rows is below that among common ones, by much and beyond noise."""
    n = path.size + 1
    few = max(2, int(min(np.sqrt(n), n / 16)))
    rare, common = path[few - 1 : 2 * few].mean(), path[n // 6 : n // 3].mean()
    noise = np.sqrt(coefficient_variance(np.clip(common, 0.1, 1)) / (1.5 * few * np.sqrt(d - 1)))
    return bool(common - rare > max(2 * noise, common / 4))


def _weakest_link(uniforms: Floats, k: int) -> float:
    """The mean λ across the last join, when columns are joined by their mean λ."""
    n, d = uniforms.shape
    is_top = 1.0 * (uniforms > (n - k + 0.25) / (n + 1))
    both, (a, b) = is_top.T @ is_top / n, np.triu_indices(d, 1)
    top = np.clip((both[a, a] + both[b, b]) / 2, 0.5 / n, 1 - 1 / n)
    either = np.minimum(2 * top - both[a, b], 1 - 0.5 / n)
    by_pair = 2 - np.log1p(-either) / np.log1p(-top)
    return float(1 - linkage(np.maximum(1 - by_pair, 0), "average")[-1, 2])


def _top_shares(uniforms: Floats) -> tuple[Floats, Floats]:
    """Shares of rows in the top k of either column of a pair, and in the top k of one.

    Both have shape ``(n − 1, d)``: k from 1, and the mean over the pairs that hold a column.
    """
    n, d = uniforms.shape
    depth = np.clip(np.floor((1 - uniforms) * (n + 1) + 0.75), 1, n).astype(int)

    def share_within(depths: np.ndarray) -> Floats:
        return np.cumsum(np.bincount(depths.ravel(), minlength=n + 1))[1:n] / depths.size

    either, top = [], []
    for column in range(d):
        own, others = depth[:, [column]], np.delete(depth, column, axis=1)
        either.append(share_within(np.minimum(own, others)))
        top.append((share_within(own) + share_within(others)) / 2)
    return np.transpose(either), np.transpose(top)
