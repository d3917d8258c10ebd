"""Users' numbers as exact values. A float means the decimal that it prints as."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import TypeAlias, TypeGuard

import sympy as sp

from ..errors import InputError
from .constants import sign
from .symbols import spelled_out

Number: TypeAlias = int | float | Fraction | Decimal | str | sp.Expr
"""What a user may give as a number."""

Scalar: TypeAlias = Fraction | sp.Expr
"""An exact value: a Fraction if it is rational, else an expression such as `pi` or `c / xi`."""

Extended: TypeAlias = Fraction | float
"""A rational number, or plus or minus `math.inf`."""

# "1e999999999" is a short text and an enormous integer, and no double holds it.
_LARGEST_EXPONENT = 300
_DOUBLE_BITS = 53
_MANY_DIGITS = 13


def to_scalar(value: object, what: str) -> Scalar:
    """A finite number or a symbolic expression; `what` names it in an error."""
    if isinstance(value, sp.AlgebraicNumber):
        value = value.as_expr()
    if not isinstance(value, sp.Expr) or value.is_Number:
        return to_rational(value, what)
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) or value.is_extended_real is False:
        raise InputError(f"{what} is {value}; give a finite real value.")
    expression = spelled_out(without_floats(value))
    if expression.is_number and not sign(expression):
        return Fraction(0)
    return to_rational(expression, what) if expression.is_Rational else expression


def plain_scalar(value: sp.Expr) -> Scalar:
    """A value of our own, which may be complex."""
    return Fraction(int(value.p), int(value.q)) if value.is_Rational else value


def to_limit(value: object, what: str, absent: float) -> Scalar | None:
    """A bound, or None where there is none: for None itself and for the infinity `absent`."""
    if value is None:
        return None
    if isinstance(value, sp.Expr) and not value.is_Number:
        return to_scalar(value, what)
    number = to_extended(value, what)
    if isinstance(number, Fraction):
        return number
    if number != absent:
        raise InputError(f"{what} is {number}, which nothing can meet; give a number or {absent}.")
    return None


def to_rational(value: object, what: str) -> Fraction:
    """A finite rational number."""
    number = to_extended(value, what)
    if not isinstance(number, Fraction):
        raise InputError(f"{what} is {number}; give a finite number.")
    return number


def to_extended(value: object, what: str) -> Extended:
    """A rational number or an infinity."""
    if isinstance(value, Fraction):
        # A Fraction of numpy's integers would overflow, and FLINT refuses it.
        is_plain = type(value.numerator) is type(value.denominator) is int
        return value if is_plain else Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**_DOUBLE_BITS:
        return Fraction(int(value))
    if isinstance(value, Integral) and not isinstance(value, bool):
        return Fraction(int(value))
    if isinstance(value, sp.Rational):
        return Fraction(int(value.p), int(value.q))
    if isinstance(value, sp.Number):
        # sympy prints a double with 15 digits, fewer than the user may have typed.
        is_long = value.is_Float and value._prec > _DOUBLE_BITS  # noqa: SLF001  (no other way)
        return _read(str(value if is_long else float(value)), what)
    if isinstance(value, str | Decimal | Real) and not isinstance(value, bool):
        return _read(str(value), what)
    raise InputError(f"{what} is {value!r}; give an int, a float, a Fraction or a decimal string.")


def is_whole(value: object) -> TypeGuard[int]:
    """Whether this is an integer, Python's or numpy's."""
    return isinstance(value, Integral)


def is_rounded(value: object) -> TypeGuard[Fraction]:
    """Whether this is a decimal so long that floating point probably made it."""
    if (
        not isinstance(value, Fraction)
        or value.numerator.bit_length() + value.denominator.bit_length() < 32
    ):
        return False
    text = repr(float(value)) if abs(value) < 10**_LARGEST_EXPONENT else "0"
    return (
        len(Decimal(text).normalize().as_tuple().digits) >= _MANY_DIGITS and Fraction(text) == value
    )


def _read(text: str, what: str) -> Extended:
    try:
        if "/" in text:
            return Fraction(text)
        decimal = Decimal(text)
    except (ArithmeticError, ValueError):
        decimal = Decimal("nan")
    if decimal.is_nan():
        raise InputError(f"{what} is {text!r}, which is not a number; give one such as 0.45.")
    if decimal.is_infinite():
        return math.copysign(math.inf, decimal)
    if decimal and not -2 * _LARGEST_EXPONENT <= decimal.adjusted() <= _LARGEST_EXPONENT:
        raise InputError(f"{what} is {text}; give a number with an exponent of ordinary size.")
    return Fraction(decimal)


def without_floats(expression: sp.Basic) -> sp.Basic:
    """The expression with each float replaced by the decimal that it prints as."""
    floats = expression.atoms(sp.Float)
    return expression.xreplace({f: to_sympy(to_rational(f, "A coefficient")) for f in floats})


def to_sympy(value: Scalar) -> sp.Expr:
    """A scalar as a sympy expression."""
    return sp.Rational(value.numerator, value.denominator) if isinstance(value, Fraction) else value


def show(value: Scalar) -> str:
    """A scalar as short text: a decimal where that is exact."""
    if not isinstance(value, Fraction) or value.denominator == 1 or abs(value) > 10**300:
        return str(value)
    decimal = repr(float(value))
    return decimal if Fraction(decimal) == value else str(value)
