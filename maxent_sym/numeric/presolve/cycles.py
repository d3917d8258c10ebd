"""Internal cycles that only a model's default bounds hold back."""

from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...core.linear import Constraint
from ...core.region import Region
from ..lp.system import Side, System
from .elimination import eliminate
from .held_bounds import held_bounds

# Modellers write 1000 or more for a flux that has no known limit.
_DEFAULT_BOUND = 1000


def default_bounded_cycles(region: Region, boundary: Collection[str]) -> list[str]:
    """The fluxes that could grow without end, with no exchange, if default bounds were lifted."""
    zero = Fraction(0)
    rows, lifted = [Constraint.bound(name, zero, zero) for name in boundary], False
    for row in region.rows:
        is_bound = len(row.terms) == 1 and not row.is_equality
        lower, upper = (
            None if end is None or (is_bound and end * sign >= _DEFAULT_BOUND) else zero
            for end, sign in ((row.lower, -1), (row.upper, +1))
        )
        lifted |= (lower is None, upper is None) != (row.lower is None, row.upper is None)
        rows.append(replace(row, lower=lower, upper=upper))
    if not lifted:
        return []
    cone = System.of(Region.of(region.names, rows))
    held = held_bounds(cone, cone.lower == 0, cone.upper == 0)
    sides = [Side(q, -1 if cone.lower[q] == 0 else +1) for q in np.flatnonzero(held).tolist()]
    solution = eliminate(cone.names, [cone.held_at(side) for side in sides])
    return [name for name in cone.names if solution.restate({name: 1})]
