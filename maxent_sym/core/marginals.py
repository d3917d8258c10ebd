"""The distribution of one quantity, whichever method gave it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .arrays import Array
from .linear import LinearForm


class Marginal(ABC):
    """The distribution of one quantity. Each function takes a number or an array."""

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the largest value. Those of a ratio may be infinite."""

    @abstractmethod
    def pdf(self, t: ArrayLike) -> Any:
        """The density at t."""

    @abstractmethod
    def cdf(self, t: ArrayLike) -> Any:
        """The share of cells with a value of at most t."""

    def ppf(self, q: ArrayLike) -> Any:
        """The quantile: the value that the share q of the cells stay below."""
        return np.vectorize(self._quantile, otypes=[float])(to_shares(q))[()]

    def _bulk(self) -> tuple[float, float]:
        """A typical value and a typical distance from it, where the search for quantiles starts."""
        lower, upper = self.support
        return (lower + upper) / 2, (upper - lower) / 2

    def _quantile(self, share: float) -> float:
        from scipy.optimize import brentq  # slow to import

        if share in (0, 1):
            return self.support[int(share)]
        excess = cache(lambda t: float(self.cdf(t)) - share)
        near, step = self._bulk()
        side = -1 if excess(near) > 0 else 1
        while side * excess(far := float(np.clip(near + side * step, *self.support))) < 0:
            if far == near and far in self.support:
                return far
            near, step = far, 4 * step or math.ulp(near)
        return brentq(excess, near, far, xtol=1e-300, rtol=1e-15, maxiter=2000)


def to_points(given: ArrayLike) -> Array:
    """Read a number, or an array of them."""
    with suppress(TypeError, ValueError):
        if given is not None:
            return np.asarray(given, dtype=float)
    raise InputError(f"A marginal is asked at {given!r}; give a number, or an array of them.")


def to_shares(given: ArrayLike) -> Array:
    """Read probabilities."""
    shares = to_points(given)
    if not np.all((shares >= 0) & (shares <= 1)):
        raise InputError(
            f"A quantile is asked at {shares}; give a share from 0 to 1, such as 0.95."
        )
    return shares


@dataclass(frozen=True)
class PointMass(Marginal):
    """The marginal of a quantity that has one value."""

    value: float

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def pdf(self, t: ArrayLike) -> Any:
        return np.select([np.isnan(at := to_points(t)), at == self.value], [np.nan, np.inf])[()]

    def cdf(self, t: ArrayLike) -> Any:
        return np.select([np.isnan(at := to_points(t)), at >= self.value], [np.nan, 1.0])[()]

    def _quantile(self, share: float) -> float:
        return self.value


@dataclass(frozen=True)
class Blend(Marginal):
    """The marginal over several subpopulations, whose weights sum to one."""

    weights: Array
    parts: Sequence[Marginal]

    @property
    def support(self) -> tuple[float, float]:
        return min(p.support[0] for p in self.parts), max(p.support[1] for p in self.parts)

    def pdf(self, t: ArrayLike) -> Any:
        return sum(w * part.pdf(t) for w, part in zip(self.weights, self.parts, strict=True))

    def cdf(self, t: ArrayLike) -> Any:
        below = sum(w * part.cdf(t) for w, part in zip(self.weights, self.parts, strict=True))
        return below / sum(self.weights)

    def _quantile(self, share: float) -> float:
        """In a gap between the parts, the least value that has the share."""
        found, supports = super()._quantile(share), [part.support for part in self.parts]
        return max(
            min(found, upper)
            for lower, upper in supports
            if lower < found or lower == self.support[0]
        )

    def _bulk(self) -> tuple[float, float]:
        return self.parts[int(self.weights.argmax())]._bulk()  # noqa: SLF001


def ratio_range(
    top: LinearForm, bottom: LinearForm, inner: Any, at_best: Callable[[LinearForm], Sequence[Any]]
) -> tuple[Any, Any]:
    """The ends of top / bottom, from an inner value. The bottom is nowhere negative.

    `at_best` gives the top and the bottom at a vertex that maximises a form. A ratio above t exists
    only if top - t bottom can be positive (Dinkelbach, Manage Sci 13:492, 1967).
    """

    def end(side: int, level: Any) -> Any:
        while True:
            above, below = at_best((top + bottom.affine(-level)).affine(side))
            if not below > 0:
                return side * math.inf if side * above > 0 else level
            if side * (above / below - level) <= 0:
                return level
            level = above / below

    return end(-1, inner), end(1, inner)
