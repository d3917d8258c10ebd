"""Round values of the parameters, for pictures and sliders."""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, pairwise

import sympy as sp

Values = dict[sp.Symbol, sp.Expr]

_MOST_TRIES = 1500
_SIMPLE = tuple(map(sp.Rational, ("1", "2", "1/2", "10", "-1", "0")))
_MANTISSAS = (10, 12, 15, 20, 25, 30, 40, 50, 60, 80)


def sample_values(
    start: Values, condition: sp.Basic, cherished: Sequence[sp.Symbol] = ()
) -> Values | None:
    """Round values that meet a condition off its walls, with few changed from a start.

    The search moves one symbol at a time, and the `cherished` ones last.
    """
    strict = condition.replace(sp.Ge, sp.Gt).replace(sp.Le, sp.Lt)
    demands, order, seen = sp.And.make_args(strict), count(), set[tuple]()
    movable = sorted(start, key=cherished.__contains__)
    queue = [(0, 0, next(order), start)]
    while queue and len(seen) < _MOST_TRIES:
        _, moves, _, point = heapq.heappop(queue)
        if not (broken := [demand for demand in demands if not holds(demand, point)]):
            return point
        for symbol in (s for s in movable if any(demand.has(s) for demand in broken)):
            for value in _candidates(walls_along(symbol, condition, point)):
                trial = {**point, symbol: value}
                key = tuple(trial.values())
                if key not in seen and sp.check_assumptions(value, symbol) is not False:
                    seen.add(key)
                    failures = sum(not holds(demand, trial) for demand in demands)
                    heapq.heappush(queue, (failures, moves + 1, next(order), trial))
    return None


def holds(condition: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Whether a condition is true at some numbers."""
    try:
        return condition.xreplace(values) == sp.true
    except TypeError:  # sympy refuses to compare after a division by zero
        return False


def walls_along(symbol: sp.Symbol, condition: sp.Basic, values: Values) -> list[sp.Expr]:
    """Where the relations of a condition can change, as one symbol moves and the others stay."""
    others, roots = {s: v for s, v in values.items() if s != symbol}, set()
    for relation in condition.atoms(sp.Rel):
        for part in sp.fraction(sp.together((relation.lhs - relation.rhs).xreplace(others))):
            if part.has(symbol) and part.is_polynomial(symbol) and not part.has(sp.zoo, sp.nan):
                entries = sp.Poly(part, symbol).all_coeffs()
                rational = sp.Poly([_rational(entry) for entry in entries], sp.Dummy())
                roots |= set(map(_rational, rational.real_roots()))
    return sorted(roots)


def round_between(low: float, high: float) -> sp.Expr:
    """A number with few digits in the middle half of an interval."""
    middle = math.sqrt(low * high) if 0 < low < high / 4 else (low + high) / 2
    for digits in range(17):
        value = sp.Rational(f"{middle:.{digits}e}")
        if (low + middle) / 2 <= value <= (middle + high) / 2:
            break
    return value


def logarithmic_grid(low: float, high: float) -> list[sp.Expr]:
    """Round values from about `low` to about `high`, ten to a decade."""
    powers = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)))
    grid = (mantissa * sp.Integer(10) ** power for power in powers for mantissa in _MANTISSAS)
    return [value for value in grid if low / 1.1 <= value <= high * 1.1]


def linear_grid(low: float, high: float, most: int) -> list[sp.Expr]:
    """At most so many round values between two ends, evenly spaced."""
    unit = sp.Integer(10) ** math.floor(math.log10((high - low) / most))
    step = next(k * unit for k in (1, 2, 5, 10, 20) if (high - low) / (k * unit) < most)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [k * step for k in range(first, last + 1)]


def _candidates(walls: Sequence[sp.Expr]) -> Iterator[sp.Expr]:
    if walls:
        first, last = float(walls[0]), float(walls[-1])
        ends = [first - (abs(first) or 2), *map(float, walls), last + (2 * abs(last) or 2)]
        yield from (round_between(low, high) for low, high in pairwise(ends))
    yield from (*_SIMPLE, *walls)


def _rational(number: sp.Expr) -> sp.Expr:
    return number if number.is_Rational else sp.Rational(str(number.evalf(15)))
