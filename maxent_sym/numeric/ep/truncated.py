"""The density proportional to exp(-precision y^2 / 2 + slope y) on an interval.

The closed forms of its moments cancel in far tails and on narrow intervals, and do not exist for a
zero precision. Gauss-Legendre quadrature about the mode, over the stretch in which the density is
above rounding, has one form for all cases and adds only positive terms.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from ...core.arrays import Array
from ...core.compiling import compiler

_NODES, _WEIGHTS = (part / 2 for part in roots_legendre(56))
_NODES += 0.5
_DEPTH = 44.0
_TAYLOR = np.array([1 / math.factorial(n) for n in range(13, -1, -1)])
# In two parts. The first is short, so its multiples are exact.
_LOG_2 = 0.693359375, -2.1219444005469057e-4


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
        return self._summary[0] + self._summary[4], self._summary[5]

    def shape(self) -> tuple[Array, Array]:
        """The skewness and the excess kurtosis."""
        return self._summary[6], self._summary[7]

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

    @property
    def _window(self) -> Array:
        """The mode, the slope there, and the ends of the stretch, measured from the mode."""
        return self._summary[:4]

    @cached_property
    def _summary(self) -> Array:
        """The window, then the mean from the mode, the variance, skewness and excess kurtosis."""
        shape = np.broadcast(self.precision, self.slope, self.lower, self.upper).shape
        summary = np.empty((8, *shape))
        summary[0], summary[1] = self.precision, self.slope
        summary[2], summary[3] = self.lower, self.upper
        _summarise(summary.reshape(8, -1), np.empty(len(_NODES)))
        return summary

    def _log_density(self, offsets: Array) -> Array:
        half = np.asarray(self.precision)[..., None] / 2
        return offsets * (self._window[1][..., None] - half * offsets)

    def _mass_below(self, stop: Array) -> Array:
        start = self._window[2]
        return np.exp(self._log_density(self._nodes(start, stop))) @ _WEIGHTS * (stop - start)

    @staticmethod
    def _nodes(start: Array, end: Array) -> Array:
        return start[..., None] + (end - start)[..., None] * _NODES


@compiler(fastmath={"contract"})
def _exp(x: float) -> float:
    """For x from -700 to 0, to the last place or two. A loop can take several of these at once."""
    halvings = np.floor(x * (1 / math.log(2)) + 0.5)
    rest, series = x - halvings * _LOG_2[0] - halvings * _LOG_2[1], 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    return series * np.int64((np.int32(halvings) + 1023) << 52).view(np.float64)


@compiler(fastmath={"contract"})
def _summarise(summary: Array, weights: Array) -> None:
    """Replace each density's parameters by its window, and add its moments."""
    for i in range(summary.shape[1]):
        precision, slope, lower, upper = summary[0, i], summary[1, i], summary[2, i], summary[3, i]
        peak = slope / precision if slope else 0.0
        mode = lower if peak < lower else upper if peak > upper else peak
        fall = 0.0 if mode == peak else slope - precision * mode
        reach = 2 * _DEPTH / (abs(fall) + np.sqrt(fall * fall + 2 * _DEPTH * precision))
        start = lower - mode if lower - mode > -reach else -reach
        end = upper - mode if upper - mode < reach else reach
        summary[0, i], summary[1, i], summary[2, i], summary[3, i] = mode, fall, start, end
        for k in range(len(weights)):
            offset = start + (end - start) * _NODES[k]
            weights[k] = _WEIGHTS[k] * _exp(offset * (fall - precision / 2 * offset))
        centre, second, third, fourth = _node_moments(weights)
        summary[4, i], summary[5, i] = start + (end - start) * centre, (end - start) ** 2 * second
        summary[6, i], summary[7, i] = third / (second * np.sqrt(second)), fourth / second**2 - 3


@compiler(fastmath={"reassoc", "contract"})
def _node_moments(weights: Array) -> tuple[float, float, float, float]:
    """On the stretch scaled to 1: the mean, and three moments about it."""
    mass = first = second = third = fourth = 0.0
    for k in range(len(_NODES)):
        mass += weights[k]
        first += weights[k] * _NODES[k]
    centre = first / mass
    for k in range(len(_NODES)):
        offset = _NODES[k] - centre
        term = weights[k] * offset * offset
        second += term
        third += term * offset
        fourth += term * offset * offset
    return centre, second / mass, third / mass, fourth / mass
