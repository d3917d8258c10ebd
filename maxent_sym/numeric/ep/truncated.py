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
from ...core.compiling import compiler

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
        flat = summary.reshape(8, -1)
        logs = np.empty((flat.shape[1], len(_NODES)))
        _place_nodes(flat, logs)
        # numpy's exp takes several values at once, and numba's does not.
        _sum_nodes(flat, np.exp(logs, out=logs))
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


@compiler()
def _place_nodes(summary: Array, logs: Array) -> None:
    """Replace each density's parameters by its window, and give the log density at its nodes."""
    for i in range(len(logs)):
        precision, slope, lower, upper = summary[0, i], summary[1, i], summary[2, i], summary[3, i]
        peak = slope / precision if slope else 0.0
        mode = lower if peak < lower else upper if peak > upper else peak
        fall = 0.0 if mode == peak else slope - precision * mode
        reach = 2 * _DEPTH / (abs(fall) + np.sqrt(fall * fall + 2 * _DEPTH * precision))
        start = lower - mode if lower - mode > -reach else -reach
        end = upper - mode if upper - mode < reach else reach
        summary[0, i], summary[1, i], summary[2, i], summary[3, i] = mode, fall, start, end
        for k in range(logs.shape[1]):
            offset = start + (end - start) * _NODES[k]
            logs[i, k] = offset * (fall - precision / 2 * offset)


@compiler(fastmath={"reassoc", "contract"})
def _sum_nodes(summary: Array, densities: Array) -> None:
    """Add the moments, which are summed on the stretch scaled to 1."""
    for i in range(len(densities)):
        mass = first = second = third = fourth = 0.0
        for k in range(len(_NODES)):
            weight = densities[i, k] * _WEIGHTS[k]
            mass += weight
            first += weight * _NODES[k]
        centre = first / mass
        for k in range(len(_NODES)):
            offset = _NODES[k] - centre
            term = densities[i, k] * _WEIGHTS[k] * offset * offset
            second += term
            third += term * offset
            fourth += term * offset * offset
        second, length = second / mass, summary[3, i] - summary[2, i]
        summary[4, i], summary[5, i] = summary[2, i] + length * centre, length * length * second
        summary[6, i] = third / (mass * second * np.sqrt(second))
        summary[7, i] = fourth / (mass * second * second) - 3
