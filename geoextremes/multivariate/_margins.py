"""The distribution of each column. Every method takes arrays with the columns last."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.special import expit, log_expit, logit

from geoextremes._errors import GeoextremesError
from geoextremes._types import Bools, Floats
from geoextremes.evt._gpd import excess_log_rarity, excess_quantile
from geoextremes.multivariate._hyperbola import Conversion
from geoextremes.multivariate._tails import Tails

_ROUNDING = -6.0  # eta of the hyperbolas
_TAIL_KNOTS = np.array([0.5, 1.2, 2.5, 5.0, 40.0])[:, None]  # log rarity beyond the threshold
_FARTHEST = 1e4


class Margins(Protocol):
    def cdf(self, x: Floats) -> Floats: ...

    def ppf(self, u: Floats) -> Floats: ...

    def logpdf(self, x: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class TransformedMargins:
    """Composite hyperbolas through quantiles of the data, and further up of the fitted tails.

    The hyperbolas act on a score that above the threshold is the tail's log rarity, so that they
    end as a straight line. Below, the score is logarithmic for positive data, else linear.
    """

    tails: Tails
    positive: Bools
    floor: Floats  # 0 where nothing negative was measured
    conversion: Conversion

    def cdf(self, x: Floats) -> Floats:
        return np.where(x < self.floor, 0.0, expit(self.conversion(self._score(x))))

    def ppf(self, u: Floats) -> Floats:
        score = self.conversion.inverse()(np.clip(logit(u), -700, 700))
        tails, below = self.tails, np.minimum(score, 0)
        lower = excess_quantile(self._lower_index, tails.scale, below)
        upper = excess_quantile(tails.index, tails.scale, score - below)
        return np.maximum(tails.threshold + lower + upper, self.floor)

    def logpdf(self, x: Floats) -> Floats:
        score = self._score(x)
        logits, slope = self.conversion.with_slope(score)
        index = np.where(score > 0, self.tails.index, self._lower_index)
        stretch = np.log(slope / self.tails.scale) - index * score
        return np.asarray(log_expit(logits) + log_expit(-logits) + stretch)

    @property
    def _lower_index(self) -> Floats:
        """A generalised Pareto curve with this index ends at 0; with index 0 it is linear."""
        return self.positive * self.tails.scale / np.where(self.positive, self.tails.threshold, 1)

    def _score(self, x: Floats) -> Floats:
        excess = np.clip(x - self.tails.threshold, -1e300, 1e300)
        index = np.where(excess > 0, self.tails.index, self._lower_index)
        with np.errstate(over="ignore"):
            score = excess_log_rarity(index, self.tails.scale, excess)
        return np.asarray(np.clip(score, -_FARTHEST, _FARTHEST))


def fit_transformed_margins(sample: Floats, tails: Tails) -> TransformedMargins:
    lowest = np.nanmin(sample, axis=0)
    start = TransformedMargins(
        tails, lowest > 0, np.where(lowest >= 0, 0.0, -np.inf), Conversion(())
    )
    n_knots = int(np.clip(np.sqrt(len(sample)) / 2, 3, 10))
    bulk = [
        _bulk_knots(column[~np.isnan(column)], threshold, 1 - share, n_knots)
        for column, threshold, share in zip(sample.T, tails.threshold, tails.share, strict=True)
    ]
    values, levels = np.transpose(bulk, (1, 2, 0))
    scores = np.vstack([start._score(values), _TAIL_KNOTS + np.zeros_like(lowest)])
    logits = np.vstack([logit(levels), -logit(tails.share * np.exp(-_TAIL_KNOTS))])
    conversion = Conversion.through(scores, logits, _ROUNDING)
    return TransformedMargins(tails, start.positive, start.floor, conversion)


def _bulk_knots(column: Floats, threshold: float, level: float, count: int) -> Floats:
    """Rising values and their levels, from the smallest value to the threshold."""
    values, ties = np.unique(column, return_counts=True)
    reached = np.cumsum(ties) / (column.size + 1)
    below = (values < threshold) & (reached < level)
    values, known = values[below], np.r_[reached[below], level]
    levels = known[0] + (level - known[0]) * np.linspace(0, 1, count) ** 2
    return np.array([np.interp(levels, known, np.r_[values, threshold]), levels])


def fit_classical_margins(sample: Floats, family: str) -> Any:
    """Gamma or log-normal margins by maximum likelihood on the positive values."""
    from scipy import stats

    if np.nanmin(sample) < 0:
        raise GeoextremesError(f"margins={family!r} cannot hold the negative values in X.")
    distribution = {"gamma": stats.gamma, "lognormal": stats.lognorm}[family]
    fits = [distribution.fit(column[column > 0], floc=0) for column in sample.T]
    return distribution(*np.transpose(fits))
