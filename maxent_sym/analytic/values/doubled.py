"""Arrays with twice the digits of a double, each entry the sum of two (Dekker, 1971).

numpy's long double will not do: on Windows and Apple silicon it is a plain double.

A product or quotient is right to about 2^-102 of its size, and a sum to that share of its larger
term. What comes near overflow or underflow is nan, since the low part would lose digits.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import cache
from typing import Any

import numpy as np

from ...core.arrays import Array

DECIMALS = Context(prec=40, traps=[])

_SPLITTER, _SMALLEST = 2.0**27 + 1, 1e-280
# exp(-u) is taken from tables of whole numbers and of such steps, and a series for what is left.
_DEEPEST, _STEPS, _TERMS = 300, 256, 9


@dataclass(frozen=True)
class Doubled:
    """high + low, where `high` is the nearest double. The other operand may be plain doubles."""

    high: Array
    low: Array

    __array_ufunc__ = None  # So that numpy leaves mixed arithmetic to this class.

    @classmethod
    def of(cls, values: Iterable[Decimal]) -> "Doubled":
        """A vector of some decimals."""
        highs, lows = [], []
        for value in values:
            high = float(value)
            highs.append(math.nan if value and abs(high) < _SMALLEST else high)
            lows.append(float(DECIMALS.subtract(value, Decimal.from_float(high))))
        return cls(np.array(highs), np.array(lows))

    @classmethod
    def zeros(cls, shape: tuple[int, ...]) -> "Doubled":
        """An array to be filled."""
        return cls(np.zeros(shape), np.zeros(shape))

    def __getitem__(self, index: Any) -> "Doubled":
        return Doubled(self.high[index], self.low[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.high[index], self.low[index] = _parts(value)

    def __neg__(self) -> "Doubled":
        return Doubled(-self.high, -self.low)

    def __abs__(self) -> "Doubled":
        return Doubled(abs(self.high), self.low * np.sign(self.high))

    def __add__(self, other: Any) -> "Doubled":
        high, low = _parts(other)
        total = self.high + high
        taken = total - self.high
        return _normalised(total, (self.high - (total - taken)) + (high - taken) + (self.low + low))

    def __sub__(self, other: Any) -> "Doubled":
        return self + -other

    def __rsub__(self, other: Any) -> "Doubled":
        return -self + other

    def __mul__(self, other: Any) -> "Doubled":
        high, low = _parts(other)
        product, (a, b), (c, d) = self.high * high, _halves(self.high), _halves(high)
        lost = a * c - product + a * d + b * c + b * d + (self.high * low + self.low * high)
        if (is_small := abs(product) < _SMALLEST).any():
            lost[is_small & (self.high != 0) & (high != 0)] = np.nan
        return _normalised(product, lost)

    def __truediv__(self, other: "Doubled") -> "Doubled":
        first = self.high / other.high
        first[(abs(first) < _SMALLEST) & (self.high != 0)] = np.nan
        return _normalised(first, (self - other * first).high / other.high)

    def __pow__(self, power: int) -> "Doubled":
        if power > 0:
            return math.prod([self] * (power - 1), start=self)
        one = Doubled(np.ones_like(self.high), np.zeros_like(self.high))
        return one / self**-power if power else one

    __radd__, __rmul__ = __add__, __mul__

    def decay(self) -> "Doubled":
        """exp(-u) for u >= 0. Below about 1e-130 it is zero, which keeps products off underflow."""
        wholes, steps, taylor = _tables()
        is_kept = self.high < _DEEPEST
        count = np.rint(self.high[is_kept] * _STEPS).astype(int)
        rest, series = count / _STEPS - self[is_kept], taylor[-1:]
        for n in reversed(range(_TERMS - 1)):
            series = series * rest + taylor[n]
        result = Doubled.zeros(self.high.shape)
        result[is_kept] = series * wholes[count // _STEPS] * steps[count % _STEPS]
        result[np.isnan(self.high)] = np.nan
        return result


@cache
def _tables() -> tuple[Doubled, Doubled, Doubled]:
    return (
        Doubled.of(DECIMALS.exp(-n) for n in range(_DEEPEST + 1)),
        Doubled.of(DECIMALS.exp(DECIMALS.divide(-n, _STEPS)) for n in range(_STEPS)),
        Doubled.of(DECIMALS.divide(1, math.factorial(n)) for n in range(_TERMS)),
    )


def _parts(value: Any) -> tuple[Any, Any]:
    return (value.high, value.low) if isinstance(value, Doubled) else (value, 0.0)


def _halves(value: Array) -> tuple[Array, Array]:
    """Two parts of 26 bits, whose products are exact."""
    scaled = value * _SPLITTER
    upper = scaled - (scaled - value)
    return upper, value - upper


def _normalised(large: Array, small: Array) -> Doubled:
    high = large + small
    return Doubled(high, small - (high - large))
