"""Whether a condition with equalities holds on more than a wall, as |k| = k does."""

import random
from collections.abc import Mapping

import sympy as sp

from ...core.assumed import own_signs
from ...core.constants import is_real, sign
from ...core.symbols import SYMBOLS, by_name, symbols_in
from ...errors import TooLargeError
from .field import generators_of
from .logic import Logic
from .where import Where, both, equalities

_STEP, _SAMPLES = sp.Rational(1, 10**18), 24


def is_thick(where: Where, logic: Logic) -> bool:
    """In n symbols, no point lies in a wall and in n copies of it that were shifted at random.

    The solver knows no function such as exp. An identity of those holds at a random point.
    """
    gaps, generator = equalities(where), random.Random(0)
    functions = {g for gap in gaps for g in generators_of(gap) if not isinstance(g, SYMBOLS)}
    if all(function.is_number for function in functions):
        return not gaps
    symbols = by_name(symbols_in([*where, *logic.given]))
    where = both(logic.given, where, {symbol: own_signs(symbol) for symbol in symbols})

    def draw() -> sp.Expr:
        return sp.Rational(generator.randint(1, 10**6), 999_983)

    calls = sp.Tuple(*functions).atoms(sp.Function, sp.Pow)
    if all(f.is_number or isinstance(f, sp.Abs) or (f.is_Pow and f.exp.is_Rational) for f in calls):
        shifts = ({s: s + _STEP * draw() for s in symbols} for _ in symbols)
        copies = (
            logic.where(g.xreplace(shift), signs) for shift in shifts for g, signs in where.items()
        )
        if (is_allowed := logic.allows(both(where, *copies))) and logic.left_open:
            raise TooLargeError(
                f"The solver gave no answer about where {gaps[0]} is zero, on which the region's "
                "dimension depends. Assume more of the parameters, or give some of them values."
            )
        return is_allowed
    sizes = [sp.Integer(10) ** n * side for n in (-1, 0, 1, 2) for side in (1, -1)]
    points = ({s: draw() * generator.choice(sizes) for s in symbols} for _ in range(_SAMPLES))
    return any(_holds(where, point) for point in points)


def _holds(where: Where, point: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """A point at which a gap is not real is outside. One that may be zero is refused."""
    numbers = ((gap.xreplace(point), allowed) for gap, allowed in where.items())
    return all(is_real(number) and sign(number) in allowed for number, allowed in numbers)
