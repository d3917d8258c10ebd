"""The ways to read a region whose bounds rounding may have blurred, and the equalities of each.

Two bounds that nearly meet may leave a thin region, or may have been meant to leave a flat one.
Only the numbers' digits hint at which: a bound with many of them was probably copied from a solver.
"""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...core.arrays import Array, Indices, Mask
from ...core.linear import Constraint
from ...core.linear_program import TOLERANCE
from ...core.scalars import is_rounded
from ..lp.diagnosis import FORGIVEN
from ..lp.system import Side, System
from .held_bounds import held_bounds
from .rounded_numbers import TRUSTED

_SOLVER_NOISE = 1e-11


@dataclass(frozen=True)
class Reading:
    """How near a bound counts as on it, and how thin counts as flat, relative to its size."""

    nearness: float
    thinness: float = 0.0

    @property
    def is_as_stated(self) -> bool:
        """Whether it forgives no rounding."""
        return not self.thinness


@dataclass(frozen=True)
class Equalities:
    """The bounds that every point meets. The last `doubtful` ones give way to those before."""

    rows: list[Constraint]
    doubtful: int = 0


_AS_STATED = [Reading(nearness) for nearness in (TOLERANCE, TRUSTED, 1e-15, 0.0)]
_AS_MEANT = [Reading(max(thin, TOLERANCE), thin) for thin in (1e-13, 1e-11, 1e-9, 1e-8, FORGIVEN)]


def likely_readings(system: System, vertex: Array, is_feasible: bool) -> list[Reading]:
    """The most likely first."""
    if not is_feasible:
        return _AS_MEANT
    plainest, *finer = _AS_STATED
    widths = (system.upper - system.lower) / system.sizes(vertex)
    nearly_fixed = np.flatnonzero((widths > 0) & (widths <= _SOLVER_NOISE)).tolist()
    if any(_has_copied_bound(system, quantity) for quantity in nearly_fixed):
        return [Reading(TOLERANCE, _SOLVER_NOISE), plainest, *_AS_MEANT, *finer]
    if has_copied_bounds(system):
        return [plainest, *_AS_MEANT, *finer]
    return [plainest, *finer, *_AS_MEANT]


def equalities_of(system: System, vertex: Array, reading: Reading) -> Equalities:
    """Of the bounds that a vertex meets, those that no direction leaves."""
    at_lower, at_upper = _bounds_met(system, vertex, reading)
    held = np.flatnonzero(held_bounds(system, at_lower, at_upper))
    # Of two bounds that count as one, the smaller is taken, since it may be an exact zero.
    is_lower = np.where(at_lower & at_upper, abs(system.lower) <= abs(system.upper), at_lower)
    rows = [system.held_at(Side(q, -1 if is_lower[q] else +1)) for q in held.tolist()]
    if reading.is_as_stated:
        return Equalities(rows)
    levels = np.where(is_lower, system.lower, system.upper)[held]
    return _surest_first(rows, np.abs(levels), _is_balance(system, held), reading.thinness)


def has_copied_bounds(system: System) -> bool:
    """Whether any bound has the many digits of a solver's output."""
    return any(_has_copied_bound(system, quantity) for quantity in range(len(system.lower)))


def _has_copied_bound(system: System, quantity: int) -> bool:
    rows = (sources.get(quantity) for sources in system.sources.values())
    soft = (row for row in rows if row and not row.is_firm)
    return any(is_rounded(row.lower) or is_rounded(row.upper) for row in soft)


def _bounds_met(system: System, vertex: Array, reading: Reading) -> tuple[Mask, Mask]:
    """The lower and the upper ones. A quantity is at both only if its range counts as flat."""
    values, sizes = system.quantities(vertex), system.sizes(vertex)
    below, above = values - system.lower, system.upper - values
    is_flat = system.upper - system.lower <= reading.thinness * sizes
    is_near = np.minimum(below, above) <= reading.nearness * sizes
    return is_flat | (is_near & (below <= above)), is_flat | (is_near & (above < below))


def _is_balance(system: System, quantities: Indices) -> Mask:
    return (quantities >= len(system.names)) & (system.lower == system.upper)[quantities]


def _surest_first(
    rows: list[Constraint], levels: Array, is_balance: Mask, noise: float
) -> Equalities:
    """Zeros hold exactly, and then balances. Of the rest, the largest have the most good digits."""
    is_zero, zero = levels <= noise, Fraction(0)
    order = np.lexsort([-levels, ~is_balance, ~is_zero])
    ranked = [replace(rows[i], lower=zero, upper=zero) if is_zero[i] else rows[i] for i in order]
    return Equalities(ranked, doubtful=int((~is_zero).sum()))
