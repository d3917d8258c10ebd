"""The sign of a constant: nonzero is proved by balls, zero by algebra, and the rest is refused."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cmp_to_key, lru_cache, reduce
from operator import add, mul
from threading import RLock
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, ctx, fmpq
from sympy.functions.elementary.hyperbolic import HyperbolicFunction, InverseHyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from ..errors import InputError
from .expansion import MOST_TERMS, terms_when_expanded

precision_lock = RLock()
"""All threads share FLINT's precision, and the balls that are cached under it."""

_QUICK_BITS, _SLOW_BITS, _MOST_BITS = (64, 256), (1024, 4096, 16384), 2**19
_NAMED = {sp.pi: acb.pi, sp.E: lambda: acb(1).exp(), sp.I: lambda: acb(0, 1)}
_FUNCTIONS = {
    getattr(sp, name): getattr(acb, name)
    for names in (
        "exp log gamma erf erfc zeta sin cos tan cot sec csc asin acos atan",
        "sinh cosh tanh coth sech csch asinh acosh atanh",
    )
    for name in names.split()
} | {sp.Abs: lambda ball: acb(abs(ball)), sp.LambertW: acb.lambertw}


def sign(number: sp.Expr) -> int:
    """The sign of a real constant, which is refused if it cannot be proved."""
    return sign_and_bits(number)[0]


@lru_cache(maxsize=4096)
def sign_and_bits(number: sp.Expr) -> tuple[int, int]:
    """The sign, and the precision that it took to see."""
    if number.is_Rational:
        return (number.p > 0) - (number.p < 0), 0
    for bits in (*_QUICK_BITS, *_SLOW_BITS):
        ball = enclosure(number, bits)
        if ball.is_finite() and not ball.imag.contains(0):
            raise InputError(f"{number} is not real. Give a real value.")
        if ball.is_finite() and not ball.real.contains(0):
            return 1 if ball.real > 0 else -1, bits
        if ball.is_finite() and bits > _QUICK_BITS[0] and _is_zero(number):
            return 0, 0
    doubt = "is zero" if ball.is_finite() else "has a value"
    raise InputError(
        f"Neither its digits nor algebra tell whether {number} {doubt}. Write constants that are "
        "related in terms of the same ones, or put a symbol in the place of one."
    )


def in_order(values: Iterable[sp.Expr], sign: Callable[[sp.Expr], int] = sign) -> list[sp.Expr]:
    """From the least, by the signs of their differences."""

    def compare(first: sp.Expr, second: sp.Expr) -> int:
        return sign(first - second)

    return sorted(dict.fromkeys(values), key=cmp_to_key(compare))


def rounded(number: sp.Expr, digits: int) -> Fraction:
    """A real constant to so many significant digits."""
    side, bits = sign_and_bits(number)
    if not side:
        return Fraction(0)
    wanted = math.ceil(digits * math.log2(10)) + 4
    while (ball := enclosure(number, bits + wanted).real).rel_accuracy_bits() < wanted:
        bits = 2 * bits + _QUICK_BITS[0]
    mantissa, exponent = map(int, ball.mid().man_exp())
    excess = max(mantissa.bit_length() - wanted, 0)
    if abs(exponent) > _MOST_BITS + 2 * wanted:
        raise InputError(f"{number} is too large or too small. Give a number of ordinary size.")
    return (mantissa >> excess) * Fraction(2) ** (exponent + excess)


def enclosure(number: sp.Expr, bits: int) -> acb:
    """A ball that holds a constant, worked out at some precision."""
    with precision_lock, ctx.workprec(bits):
        return _ball(number)


def is_real(number: sp.Expr) -> bool:
    """False is proved."""
    return bool(enclosure(number, _QUICK_BITS[-1]).imag.contains(0))


def least_degree(numbers: Iterable[sp.Expr]) -> int:
    """About that of the field of some constants: from their angles and their roots of primes."""
    parts = (part for number in numbers for part in sp.preorder_traversal(number))
    heights = [height for part in parts if isinstance(part, sp.Expr) and (height := _height(part))]
    roots = {root for height in heights for root in height.roots if root[0].is_Integer}
    primes = ((prime, own) for base, own in roots for prime in sp.factorint(base, limit=10**5))
    return _degree(primes, math.lcm(*(height.order for height in heights)))


def is_algebraic(number: sp.Expr) -> bool:
    """Whether it is made of rationals, roots, and circular functions of fractions of pi."""
    return _height(number) is not None


def _ball(number: sp.Expr) -> acb:
    if number.is_Rational:
        return acb(fmpq(number.p, number.q))
    if number.is_Add or number.is_Mul:
        return reduce(add if number.is_Add else mul, map(_ball, number.args))
    if number.is_Pow and number.exp.is_Rational and number.exp.q < 2**30:
        return _ball(number.base).root(number.exp.q) ** number.exp.p
    if number.is_Pow:
        return _ball(number.base) ** _ball(number.exp)
    if number in _NAMED:
        return _NAMED[number]()
    if number.func in _FUNCTIONS and len(number.args) == 1:
        return _FUNCTIONS[number.func](_ball(number.args[0]))
    return _estimate(number)


def _estimate(number: sp.Expr) -> acb:
    """FLINT does not know this one, so sympy's digits must agree at two precisions."""
    digits = math.ceil(ctx.prec * math.log10(2))
    try:
        rough, fine = (number.evalf(n, strict=True) for n in (digits + 5, 2 * digits))
    except sp.PrecisionExhausted:
        return acb("nan")
    if not (rough.is_Number and rough.is_finite and fine.is_Number and fine.is_finite):
        raise InputError(f"{number} has no real value that is known. Give it as a symbol.")
    first, second = (_ball(sp.Rational(value)).real for value in (rough, fine))
    return acb(first.union(second) * arb(1, arb(2) ** -ctx.prec))


@lru_cache(maxsize=4096)
def _is_zero(number: sp.Expr) -> bool:
    """True only with a proof: as a sum of exponentials and logarithms, its terms cancel."""
    if height := _height(number):
        return _is_algebraic_zero(number, height)
    plain = number.replace(_has_other_form, _other_form)
    if terms_when_expanded(top := sp.numer(sp.together(plain))) > MOST_TERMS // 10:
        return False
    sums: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(sp.numer(sp.together(sp.expand(top))))):
        weight, rest = sp.sift(sp.Mul.make_args(term), is_algebraic, binary=True)
        sums[sp.Mul(*rest)] = sums.get(sp.Mul(*rest), 0) + sp.Mul(*weight)
    return all(map(_is_zero, sums.values()))


def _has_other_form(node: sp.Basic) -> bool:
    kinds = TrigonometricFunction | HyperbolicFunction | InverseHyperbolicFunction | sp.log | sp.Pow
    return isinstance(node, kinds) and not is_algebraic(node)


def _other_form(node: sp.Expr) -> sp.Expr:
    """In exponentials, and in logarithms of primes where that can be done."""
    if isinstance(node, sp.log) and node.args[0].is_Rational:
        primes = sp.factorrat(node.args[0], limit=10**5)
        return sp.Add(*(power * sp.log(prime) for prime, power in primes.items()))
    if isinstance(node, InverseHyperbolicFunction):
        return node.rewrite(sp.log, deep=False)
    if node.is_Pow and not node.exp.is_Rational:
        return sp.exp(node.exp * sp.log(node.base).replace(_has_other_form, _other_form))
    return node if node.is_Pow or isinstance(node, sp.log) else node.rewrite(sp.exp, deep=False)


class _Height(NamedTuple):
    """A quotient of algebraic integers, whose conjugates are below 2^top and 2^bottom.

    They lie in the field of some `roots`, each with its degree, and of the `order`-th roots of one.
    """

    top: int
    bottom: int
    roots: frozenset[tuple[sp.Expr, int]] = frozenset()
    order: int = 1


def _degree(roots: Iterable[tuple[sp.Expr, int]], order: int) -> int:
    degrees: dict[sp.Expr, int] = {}
    for base, own in roots:
        degrees[base] = math.lcm(degrees.get(base, 1), own)
    return int(sp.totient(order)) * math.prod(degrees.values())


def _is_algebraic_zero(number: sp.Expr, height: _Height) -> bool:
    """The norm of an algebraic integer is whole, which keeps a nonzero one away from zero.

    Burnikel, Funke, Mehlhorn, Schirra and Schmitt, Algorithmica 55:14, 2009.
    """
    degree = _degree(height.roots, height.order)
    gap, bits = (degree - 1) * height.top + height.bottom, _QUICK_BITS[-1]
    while bits < _MOST_BITS and (ball := enclosure(number, bits := 2 * bits)).contains(0):
        if ball.abs_upper() < arb(2) ** -gap:
            return True
    return False


@lru_cache(maxsize=4096)
def _height(number: sp.Expr) -> _Height | None:
    if number.is_Rational:
        return _Height(abs(number.p).bit_length(), (number.q - 1).bit_length())
    if number is sp.I:
        return _Height(0, 0, order=4)
    if number is sp.GoldenRatio:
        return _Height(1, 0, order=5)
    if isinstance(number, sp.CRootOf):
        size = sum(abs(int(c)) for c in number.poly.all_coeffs()).bit_length()
        return _Height(size, size, frozenset({(sp.Tuple(number), number.poly.degree())}))
    if isinstance(number, TrigonometricFunction | sp.exp):
        turn = number.args[0] / (sp.pi * sp.I if isinstance(number, sp.exp) else sp.pi)
        return _Height(1, 1, order=math.lcm(4, 2 * turn.q)) if turn.is_Rational else None
    if number.is_Pow and number.exp.is_Rational and (base := _height(number.base)):
        return _height_of_power(number, base)
    if not (number.is_Add or number.is_Mul):
        return None
    parts = [height for part in number.args if (height := _height(part))]
    if len(parts) < len(number.args):
        return None
    bottom, top = sum(part.bottom for part in parts), sum(part.top for part in parts)
    if number.is_Add:
        top = bottom + max(part.top - part.bottom for part in parts) + len(parts).bit_length()
    roots = frozenset().union(*(part.roots for part in parts))
    return _Height(top, bottom, roots, math.lcm(*(part.order for part in parts)))


def _height_of_power(power: sp.Pow, base: _Height) -> _Height:
    """The q-th root of a / b is that of a b^(q - 1), over b."""
    p, q = power.exp.p, power.exp.q
    top = -(-(base.top + (q - 1) * base.bottom) // q)
    sides = (abs(p) * top, abs(p) * base.bottom)[:: 1 if p > 0 else -1]
    return _Height(sides[0], sides[1], base.roots | {(power.base, q)}, base.order)
