"""Internal cycles, and those that only a model's default bounds hold back."""

from collections.abc import Callable, Collection
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...core.linear import Constraint
from ...core.region import Region
from ...core.scalars import Scalar
from ..lp.system import Side, System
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
    may_be_open = any(None in region.bounds[name] for name in names)
    return [] if may_be_open and cycle_space(region, boundary, lambda *_: False).free else names


def cycle_space(
    region: Region, fixed: Collection[str], is_lifted: Callable[[Constraint, Scalar], bool]
) -> Elimination:
    """The span of the changes that keep some variables fixed, and head only for lifted bounds.

    `is_lifted` gets an inequality, and how far one of its bounds reaches outward from zero.
    """
    zero = Fraction(0)
    rows = [Constraint.bound(name, zero, zero) for name in fixed]
    for row in region.rows:
        lower, upper = (
            None if end is None or (not row.is_equality and is_lifted(row, sign * end)) else zero
            for end, sign in ((row.lower, -1), (row.upper, +1))
        )
        rows.append(replace(row, lower=lower, upper=upper))
    cone = System.of(Region.of(region.names, rows))
    held = held_bounds(cone, cone.lower == 0, cone.upper == 0)
    sides = [Side(q, -1 if cone.lower[q] == 0 else +1) for q in np.flatnonzero(held).tolist()]
    return eliminate(cone.names, [cone.held_at(side) for side in sides])
