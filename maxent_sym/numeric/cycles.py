"""Internal cycles that only a model's default bounds hold back."""

from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..linear import Constraint
from ..polytope import Polytope
from .diagnosis import implied_equalities
from .elimination import eliminate
from .system import System

# Modellers write 1000 or more for a flux that has no known limit.
_DEFAULT_BOUND = 1000


def default_bounded_cycles(polytope: Polytope, boundary: Collection[str]) -> list[str]:
    """The fluxes that could grow without end, with no exchange, if default bounds were lifted."""
    zero = Fraction(0)
    rows, lifted = [Constraint.bound(name, zero, zero) for name in boundary], False
    for row in polytope._rows:
        is_bound = len(row.terms) == 1 and not row.is_equality
        lower, upper = (
            None if end is None or (is_bound and end * sign >= _DEFAULT_BOUND) else zero
            for end, sign in ((row.lower, -1), (row.upper, +1))
        )
        lifted |= (lower is None, upper is None) != (row.lower is None, row.upper is None)
        rows.append(replace(row, lower=lower, upper=upper))
    if not lifted:
        return []
    cone = System.of(Polytope._of(polytope.names, rows))
    flat = implied_equalities(cone, np.zeros(len(cone.names)), 0.0)
    solution = eliminate(cone.names, [cone.held_at(side) for side in flat])
    assert solution is not None
    return [name for name in cone.names if solution.restate({name: 1})]
