"""Sums of exponentials in floating point, each with a first-order bound on its error.

An integral is the sum over levels z_k and powers p of c_kp exp(beta z_k) / beta^p. It has no pole
at beta = 0, so with gap_k = z_k - z_lowest the poles may be taken out of every term:

    exp(beta z_lowest) sum_kp c_kp gap_k^p R_p(beta gap_k),
    R_p(u) = (e^u - sum_(n<p) u^n / n!) / u^p.

R_p is positive and of ordinary size near zero, so small beta cancels no more than large.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import fmpq_mpoly

from ...core.arrays import Array
from ..parametric.rational_functions import Ratio
from ..symbolic.exponential_sums import ExpSum
from .doubled import DECIMALS, Doubled

Numbers: TypeAlias = Any
"""An array of doubles, or a `Doubled`. Bounds on errors are always doubles."""

# What a factor may lose by falling below the smallest double.
_UNDERFLOW = 1e-320


class Arithmetic(NamedTuple):
    """One kind of `Numbers`. `unit` bounds the relative error of an operation."""

    unit: float
    zeros: Callable[[tuple[int, ...]], Numbers]
    of_decimals: Callable[[Iterable[Decimal]], Numbers]
    as_printed: Callable[[Array], Numbers]
    decay: Callable[[Numbers], Numbers]

    def ratio(self, top: int, bottom: int) -> Numbers:
        """A rational, which broadcasts."""
        return self.of_decimals([DECIMALS.divide(top, bottom)])


def _doubled_as_printed(values: Array) -> Doubled:
    """A float stands for its decimal, which two doubles hold more closely."""
    distinct, places = np.unique(values, return_inverse=True)
    return Doubled.of(Decimal(repr(value)) for value in distinct.tolist())[places]


PLAIN = Arithmetic(
    2.0**-53, np.zeros, lambda values: Doubled.of(values).high, np.asarray, lambda u: np.exp(-u)
)
# Claiming fewer bits than there are leaves room for powers and exp, and keeps the series short.
DOUBLED = Arithmetic(2.0**-80, Doubled.zeros, Doubled.of, _doubled_as_printed, Doubled.decay)


class Rough(NamedTuple):
    """A value, and a first-order bound on its error in units of the rounding error."""

    value: Numbers
    error: Array

    def at(self, index: Any) -> "Rough":
        """Some of the entries."""
        return Rough(self.value[index], self.error[index])


def nearest(values: Numbers) -> Array:
    """As doubles."""
    return values.high if isinstance(values, Doubled) else values


def size(values: Numbers) -> Array:
    """The absolute values, as doubles."""
    return abs(nearest(values))


def times_power(term: Numbers, base: Numbers, power: int) -> Numbers:
    """term x base^power, or nan where underflow took digits, which a later factor may magnify."""
    factor = base**power
    product = term * factor
    if (is_small := np.minimum(size(factor), size(product)) < np.finfo(float).tiny).any():
        product[is_small & (nearest(term) != 0) & (nearest(base) != 0)] = np.nan
    return product


class Points:
    """Values of beta and of the atoms, at which formulas are evaluated in one arithmetic."""

    def __init__(self, kind: Arithmetic, beta: Numbers, atom: Callable[[str], Rough]) -> None:
        self.kind, self.beta, self._atom = kind, beta, cache(atom)
        self._shape = nearest(beta).shape

    def among(self, chosen: Array) -> "Points":
        """Some of the points."""
        return Points(self.kind, self.beta[chosen], lambda name: self._atom(name).at(chosen))

    def polynomial(self, given: fmpq_mpoly) -> Rough:
        """A polynomial in the atoms. Relative errors add in a product."""
        total, error = self.kind.zeros(self._shape), np.zeros(self._shape)
        for powers, weight in given.terms():
            term = self.kind.ratio(int(weight.p), int(weight.q))
            roundings: Any = 3
            for name, power in zip(given.context().names(), map(int, powers), strict=True):
                if power:
                    value, its_error = self._atom(name)
                    term = times_power(term, value, power)
                    relative = np.where(nearest(value) == 0, 0, its_error / size(value))
                    roundings = roundings + 2 + power * relative
            total = total + term
            error += size(term) * roundings + size(total)
        return Rough(total, error)

    def quotient(self, given: Ratio) -> Rough:
        """A rational function of the atoms."""
        if given.bottom.is_one():
            return self.polynomial(given.top)
        top, bottom = self.polynomial(given.top), self.polynomial(given.bottom)
        value = top.value / bottom.value
        error = (top.error + size(value) * bottom.error) / size(bottom.value) + size(value)
        return Rough(value, error)

    def scaled_sums(self, sums: Sequence[ExpSum]) -> list[Rough]:
        """Sums with the same levels, all divided by the exponential of the top one.

        With depth_k = z_top - z_k, a term is c_kp gap_k^p x exp(-u) R_p(u) x exp(-beta depth_k) at
        u = beta gap_k, in which nothing overflows. A negative beta turns the levels over.
        """
        heights = self._heights(sums[0].levels)
        gaps, depths = _distances(heights, np.argmin), _distances(heights, np.argmax)
        count = max(len(part.coefficients[0]) for part in sums)
        remainders = _damped_remainders(abs(self.beta) * gaps.value, count, self.kind)
        decays, results = self._decays(depths), []
        for part in sums:
            total, error = self.kind.zeros(self._shape), np.zeros(self._shape)
            for k, row in enumerate(part.coefficients):
                level = self._level(row, gaps.at(k), [remainder[k] for remainder in remainders])
                decay = decays.at(k)
                total = total + level.value * decay.value
                largest_decay = nearest(decay.value) + self.kind.unit * decay.error
                error += size(level.value) * decay.error + level.error * largest_decay + size(total)
            results.append(Rough(total, error))
        return results

    def _heights(self, levels: Sequence[Ratio]) -> Rough:
        """By level and point, its height over the first, times the sign of beta."""
        shape = len(levels), *self._shape
        heights, errors = self.kind.zeros(shape), np.zeros(shape)
        for k, level in enumerate(levels):
            heights[k], errors[k] = self.quotient(level - levels[0])
        return Rough(heights * self._sign(), errors)

    def _sign(self) -> Array:
        return np.where(nearest(self.beta) < 0, -1.0, 1.0)

    def _decays(self, depths: Rough) -> Rough:
        """An error in an exponent is a relative error of the exponential, while it is small."""
        exponents, unit = abs(self.beta) * depths.value, self.kind.unit
        relative = size(self.beta) * (depths.error + 3 * nearest(depths.value)) + 4
        relative[~(2 * unit * relative < 1e-3)] = np.inf
        decays = self.kind.decay(exponents)
        # All of a decay that was taken as zero is error.
        dropped = np.where(nearest(decays) == 0, np.exp(-nearest(exponents)) / unit, 0)
        return Rough(decays, nearest(decays) * relative + dropped)

    def _level(self, row: Sequence[Ratio], gap: Rough, remainders: Sequence[Numbers]) -> Rough:
        """The sum over p of c_p gap^p exp(-u) R_p(u), with the sign of beta^p."""
        total, error = self.kind.zeros(self._shape), np.zeros(self._shape)
        largest_gap = nearest(gap.value) + 2 * self.kind.unit * gap.error
        for p, coefficient in enumerate(row):
            if not coefficient:
                continue
            weight, scale = self.quotient(coefficient), remainders[p] * gap.value**p
            term = weight.value * (scale * self._sign() if p % 2 else scale)
            total = total + term
            error += size(term) * (4 * len(remainders) + 8) + size(total)
            error += weight.error * size(scale)
            error += (size(weight.value) + size(scale) + 1) * (_UNDERFLOW / self.kind.unit)
            if p:
                slope_in_gap = size(weight.value) * size(remainders[p]) * p * largest_gap ** (p - 1)
                error += slope_in_gap * gap.error
        return Rough(total, error)


def _distances(heights: Rough, choose: Callable[..., Any]) -> Rough:
    """Each level's distance from the lowest or the highest, whose own distance is exactly zero."""
    values, errors = heights
    each = np.arange(errors.shape[1])
    # Levels that round to one double are told apart by their differences.
    origin = choose(nearest(values - values[choose(nearest(values), axis=0), each]), axis=0)
    distances = abs(values - values[origin, each])
    spread = errors + errors[origin, each] + nearest(distances)
    spread[origin, each] = 0
    return Rough(distances, spread)


def _damped_remainders(u: Numbers, count: int, kind: Arithmetic) -> list[Numbers]:
    """exp(-u) R_p(u) for p below `count`, and u >= 0.

    The highest comes from its own series where u is small, and from its definition elsewhere. The
    rest follow from R_p = u R_(p+1) + 1 / p!, which only adds positive terms.
    """
    last, decay = count - 1, kind.decay(u)
    is_small = nearest(u) <= last
    small, large = u[is_small], u[~is_small]
    series = _exponential_terms(small, range(last, _end_of_series(last, kind.unit)), kind)
    head = _exponential_terms(large, range(last), kind)
    highest = kind.zeros(is_small.shape)
    highest[is_small] = decay[is_small] * series * kind.ratio(1, math.factorial(last))
    highest[~is_small] = (1 - decay[~is_small] * head) / large**last
    highest[nearest(highest) < np.finfo(float).tiny] = np.nan
    values = [highest]
    for p in reversed(range(last)):
        values.append(u * values[-1] + decay * kind.ratio(1, math.factorial(p)))
    return values[::-1]


def _exponential_terms(u: Numbers, orders: range, kind: Arithmetic) -> Numbers:
    """The sum of u^n / n! over some orders, divided by the first term."""
    total = kind.zeros(nearest(u).shape)
    for n in reversed(orders):
        total = total * u + kind.ratio(1, math.perm(n, n - orders.start))
    return total


def _end_of_series(p: int, unit: float) -> int:
    """The order from which the terms of exp(u) are lost in R_p(u), for u up to p."""
    order, share = p, 1.0
    while share > unit / 8:
        order += 1
        share *= p / order
    return order
