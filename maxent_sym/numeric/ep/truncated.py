"""The density proportional to exp(-precision y^2 / 2 + slope y) on an interval.

The closed forms of its moments cancel in far tails and on narrow intervals, and do not exist for a
zero precision. Gauss-Legendre quadrature about the mode, over the stretch in which the density is
above rounding, has one form for all cases and adds only positive terms.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from ...core.arrays import Array

_NODES, _WEIGHTS = (part / 2 for part in roots_legendre(56))
_NODES += 0.5
_DEPTH = 44.0


@dataclass(frozen=True)
class TruncatedNormal:
    """One density or an array of them. The precision may be zero, and a bound infinite.

    `support`, `pdf` and `cdf` are those of `origin + y`.
    """

    precision: Any
    slope: Any
    lower: Any
    upper: Any
    origin: float = 0.0

    @property
    def support(self) -> tuple[float, float]:
        """The interval."""
        return float(self.origin + self.lower), float(self.origin + self.upper)

    def moments(self) -> tuple[Array, Array]:
        """The mean and the variance."""
        (mode, _, start, end), (centre, second, *_) = self._window, self._node_moments
        return mode + (start + (end - start) * centre), (end - start) ** 2 * second

    def shape(self) -> tuple[Array, Array]:
        """The skewness and the excess kurtosis."""
        _, second, squares, offsets = self._node_moments
        cubes = squares * offsets
        third, fourth = cubes.sum(axis=-1), np.einsum("...i,...i", cubes, offsets)
        return third / second**1.5, fourth / second**2 - 3

    def entropy(self) -> Array:
        """The differential entropy."""
        *_, start, end = self._window
        logs = self._log_density(self._nodes(start, end))
        mass = np.exp(logs) @ _WEIGHTS
        return np.log(mass * (end - start)) - (np.exp(logs) * logs) @ _WEIGHTS / mass

    def pdf(self, t: ArrayLike) -> Any:
        """The density at t."""
        mode, _, _, end = self._window
        inside = np.clip(t, *self.support)
        density = np.exp(self._log_density((inside - self.origin - mode)[..., None]))[..., 0]
        return (density * (inside == t) / self._mass_below(end))[()]

    def cdf(self, t: ArrayLike) -> Any:
        """The probability of a value of at most t."""
        mode, _, start, end = self._window
        stop = np.clip(np.asarray(t) - self.origin - mode, start, end)
        return np.minimum(self._mass_below(stop) / self._mass_below(end), 1)[()]

    @cached_property
    def _window(self) -> tuple[Array, Array, Array, Array]:
        """The mode, the slope there, and the ends of the stretch, measured from the mode."""
        precision, slope = np.asarray(self.precision, float), np.asarray(self.slope, float)
        with np.errstate(divide="ignore", invalid="ignore"):
            peak = np.where(slope == 0, 0, slope / precision)
            mode = np.clip(peak, self.lower, self.upper)
            fall = np.where(mode == peak, 0, slope - precision * mode)
            reach = 2 * _DEPTH / (np.abs(fall) + np.sqrt(fall**2 + 2 * _DEPTH * precision))
            start, end = np.maximum(self.lower - mode, -reach), np.minimum(self.upper - mode, reach)
        return mode, fall, start, end

    @cached_property
    def _node_moments(self) -> tuple[Array, Array, Array, Array]:
        """On the stretch scaled to 1: the mean, the variance, its terms, and the nodes' offsets."""
        *_, start, end = self._window
        weights = np.exp(self._log_density(self._nodes(start, end)))
        weights *= _WEIGHTS
        weights /= weights.sum(axis=-1, keepdims=True)
        offsets = _NODES - (centre := weights @ _NODES)[..., None]
        weights *= offsets
        weights *= offsets
        return centre, weights.sum(axis=-1), weights, offsets

    def _log_density(self, offsets: Array) -> Array:
        half = np.asarray(self.precision)[..., None] / 2
        return offsets * (self._window[1][..., None] - half * offsets)

    def _mass_below(self, stop: Array) -> Array:
        start = self._window[2]
        return np.exp(self._log_density(self._nodes(start, stop))) @ _WEIGHTS * (stop - start)

    @staticmethod
    def _nodes(start: Array, end: Array) -> Array:
        return start[..., None] + (end - start)[..., None] * _NODES
