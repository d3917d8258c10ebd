"""Rationals that remember how much the rounding of the input could have moved them.

A coefficient such as 0.7 * 1e-5 = 7.000000000000001e-06 makes dependent balances independent, and
exact elimination would then flatten the region. So each coefficient with many digits is shaken at
random, and a result counts as zero if it is tiny beside how far the shaking moves it.
"""

import cmath
import random
from fractions import Fraction

from flint import fmpq

TRUSTED = 1e-12
"""The share of itself by which a rounded coefficient may be off."""


class Rounded:
    """A value, and its derivative along the shaking. Two shakings are a complex number."""

    __slots__ = ("drift", "near", "value")

    def __init__(self, value: fmpq, drift: complex) -> None:
        self.value, self.drift, self.near = value, drift, float(value)

    @classmethod
    def shaken(cls, value: Fraction, generator: random.Random) -> "Rounded":
        """A number that was rounded when it was written."""
        drift = cmath.rect(float(value), generator.uniform(0, 2 * cmath.pi))
        return cls(fmpq(*value.as_integer_ratio()), drift)

    def __add__(self, other: "Rounded | fmpq") -> "Rounded":
        value, drift, _ = _parts(other)
        return Rounded(self.value + value, self.drift + drift)

    def __mul__(self, other: "Rounded | fmpq") -> "Rounded":
        value, drift, near = _parts(other)
        return Rounded(self.value * value, self.drift * near + self.near * drift)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: "Rounded | fmpq") -> "Rounded":
        return self * (1 / other)

    def __rtruediv__(self, other: fmpq | int) -> "Rounded":
        return Rounded(1 / self.value, -self.drift / self.near / self.near) * other

    def __neg__(self) -> "Rounded":
        return Rounded(-self.value, -self.drift)

    def __abs__(self) -> fmpq:
        return abs(self.value)

    def __float__(self) -> float:
        return self.near

    def __bool__(self) -> bool:
        return abs(self.near) > TRUSTED * abs(self.drift)


def exact_value(number: Rounded | fmpq) -> fmpq:
    """A number without its drift."""
    return number.value if isinstance(number, Rounded) else number


def _parts(number: Rounded | fmpq) -> tuple[fmpq, complex, float]:
    if isinstance(number, Rounded):
        return number.value, number.drift, number.near
    return number, 0, float(number)
