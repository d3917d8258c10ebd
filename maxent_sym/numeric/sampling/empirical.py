"""The distribution of one quantity among the draws, with error bars."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array, Mask
from ...core.marginals import Marginal, to_points, to_shares
from .mixing import mixing


def share_error(hits: Mask) -> float:
    """The standard error of the share of [chain, draw] that are hits.

    A hit and a miss are added, so that what was never seen does not count as impossible.
    """
    ((size,), _) = mixing(hits[..., None].astype(float))
    # Without a hit nothing shows how well the chains mix. They take a few draws for each worth one.
    size = hits.size / 4 if math.isnan(size) else size
    share = (hits.mean() * size + 1) / (size + 2)
    return math.sqrt(share * (1 - share) / size)


@dataclass(frozen=True)
class Empirical(Marginal):
    """`values` are by [chain, draw]. The density is a histogram in Freedman-Diaconis bins."""

    values: Array

    @property
    def support(self) -> tuple[float, float]:
        """The least and the largest value that was drawn."""
        return float(self._sorted[0]), float(self._sorted[-1])

    def pdf(self, t: ArrayLike) -> Any:
        start, end = self._bin(t := to_points(t))
        count = np.searchsorted(self._sorted, end, "right") - np.searchsorted(self._sorted, start)
        is_inside = np.clip(t, *self.support) == t
        return np.where(np.isnan(t), np.nan, count * is_inside / self.values.size / self._width)[()]

    def cdf(self, t: ArrayLike) -> Any:
        share = np.searchsorted(self._sorted, t := to_points(t), "right") / self.values.size
        return np.where(np.isnan(t), np.nan, share)[()]

    def ppf(self, q: ArrayLike) -> Any:
        return np.quantile(self._sorted, to_shares(q))[()]

    def pdf_error(self, t: ArrayLike) -> Any:
        """The standard error of `pdf`, as the mean density over its bin."""
        return self._error(*self._bin(to_points(t))) / self._width

    def cdf_error(self, t: ArrayLike) -> Any:
        """The standard error of `cdf`."""
        return self._error(-np.inf, to_points(t))

    def ppf_error(self, q: ArrayLike) -> Any:
        """The standard error of `ppf`. It is infinite where too few draws lie beyond."""
        shares = to_shares(q)
        reach = 2 * self.cdf_error(self.ppf(shares))
        lower, upper = self.ppf(np.clip([shares - reach, shares + reach], 0, 1))
        return np.where((reach < shares) & (reach < 1 - shares), (upper - lower) / 4, np.inf)[()]

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.values, axis=None)

    @cached_property
    def _width(self) -> float:
        """It divides the support."""
        span, spread = np.ptp(self._sorted), np.ptp(self.ppf([0.25, 0.75]))
        return span / math.ceil(span / (2 * (spread or span)) * self.values.size ** (1 / 3))

    def _bin(self, t: ArrayLike) -> tuple[Array, Array]:
        lower, upper = self.support
        inside = np.clip(t, lower, upper - self._width / 2)
        start = lower + (inside - lower) // self._width * self._width
        return start, start + self._width

    def _error(self, start: ArrayLike, end: ArrayLike) -> Any:
        def between(lower: float, upper: float) -> float:
            hits = (lower <= self.values) & (self.values <= upper)
            return math.nan if math.isnan(upper) else share_error(hits)

        return np.vectorize(between, otypes=[float])(start, end)[()]
