"""Internal cycles, and those that only a model's default bounds hold back."""

from collections.abc import Callable, Collection
from fractions import Fraction
from itertools import compress

import numpy as np

from ...core.linear import Constraint
from ...core.region import Region
from ...core.scalars import Scalar
from ..lp.system import System
from .elimination import Elimination, eliminate
from .held_bounds import held_bounds

# Modellers write 1000 or more for a flux that has no known limit.
_DEFAULT_BOUND = 1000


def default_bounded_cycles(region: Region, boundary: Collection[str]) -> list[str]:
    """The fluxes that could grow without end, with no exchange, if default bounds were lifted.

    None are given if some cycle has no bounds at all, for that is an error of its own.
    """

    def is_default(row: Constraint, reach: Scalar) -> bool:
        return len(row.terms) == 1 and reach >= _DEFAULT_BOUND

    if not any(
        end is not None and is_default(row, abs(end))
        for row in region.rows
        for end in (row.lower, row.upper)
    ):
        return []
    cycles = cycle_space(region, boundary, is_default)
    names = [name for name in region.names if cycles.restate({name: Fraction(1)})]
    system = System.of(region)
    is_open = dict(zip(region.names, np.isinf(system.upper - system.lower), strict=False))
    may_be_open = any(is_open[name] for name in names)
    return [] if may_be_open and cycle_space(region, boundary, lambda *_: False).free else names


def cycle_space(
    region: Region, fixed: Collection[str], is_lifted: Callable[[Constraint, Scalar], bool]
) -> Elimination:
    """The span of the changes that keep some variables fixed, and head only for lifted bounds.

    `is_lifted` gets an inequality, and how far one of its bounds reaches outward from zero.
    """
    system, zero = System.of(region), Fraction(0)
    column = {name: j for j, name in enumerate(region.names)}
    singles = [(column[next(iter(r.terms))], r) for r in region.rows if len(r.terms) == 1]
    stops = {sign: np.zeros(len(system.lower), dtype=bool) for sign in (-1, +1)}
    for quantity, row in (*singles, *enumerate(system.rows, len(column))):
        way = -1 if quantity < len(column) and next(iter(row.terms.values())) < 0 else 1
        for sign, end in ((-1, row.lower), (+1, row.upper)):
            if end is not None and (
                row.is_equality or not is_lifted(row, end if sign > 0 else -end)
            ):
                stops[sign * way][quantity] = True
    for marks in stops.values():
        marks[[column[name] for name in fixed]] = True
    held = held_bounds(system, stops[-1], stops[+1])
    still = dict.fromkeys(compress(region.names, held))
    sums = [{name: Fraction(1)} for name in still] + [
        {name: a for name, a in row.terms.items() if name not in still}
        for row in compress(system.rows, held[len(column) :])
    ]
    return eliminate(region.names, [Constraint(terms, zero, zero) for terms in sums if terms])
