"""The affine hull of a region in floating point, where rounding may have blurred its bounds.

Bounds that every point meets are found at a vertex, and solved exactly. If they then agree, that
proves the hull. If not, the region is either thin, or was meant to be flat and has bounds that were
copied from a solver. Each reading is tried, the more likely first.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Mask
from ...core.linear import Constraint, LinearForm
from ...core.linear_program import TOLERANCE, LinearProgram, Outcome
from ...core.region import Region
from ...core.scalars import is_rounded
from ..lp.diagnosis import FORGIVEN, feasible_point
from ..lp.system import Side, System
from .directions import Directions
from .elimination import CONSTANT, eliminate
from .held_bounds import held_bounds
from .rounded_numbers import TRUSTED, exact_value

# Widening the bounds widens other quantities more. None that is flattened may be wider than this.
_STILL_THIN = 1e-4
_NOISE = 1e-11


class _Reading(NamedTuple):
    """How near a bound counts as on it; and, if rounding is forgiven, how thin counts as flat."""

    nearness: float
    thinness: float | None = None


_AS_STATED = [_Reading(nearness) for nearness in (TOLERANCE, TRUSTED, 1e-15, 0.0)]
_AS_MEANT = [_Reading(max(thin, TOLERANCE), thin) for thin in (1e-13, 1e-11, 1e-9, 1e-8, FORGIVEN)]


@dataclass(frozen=True)
class Hull:
    """The equalities of a region, the directions within them, and a point that meets them.

    `rounding` is by how much the hull breaks a stated bound, relative to the sizes in it.
    """

    system: System
    equalities: list[Constraint]
    directions: Directions
    vertex: Array
    rounding: float

    @property
    def is_as_stated(self) -> bool:
        """Whether exact arithmetic on the stated numbers has the same hull."""
        return not self.rounding and not self.directions.elimination.numbers.dropped_noise

    @property
    def diagnostics(self) -> dict[str, float]:
        """The conflict between bounds that is forgiven, and the one that there was."""
        return {"tolerance": FORGIVEN, "rounding": self.rounding}

    def moved(self, region: Region) -> "Hull | None":
        """The same equalities under other bounds, if none of those that imply them has changed.

        The new bounds may imply more, which is for the caller to rule out.
        """
        old, new = self.system, self.system.moved(region)
        if new.matrix is not old.matrix:
            return None
        values = self.directions.offset[:-1] / old.units
        margins = FORGIVEN * (1 + np.abs(values))
        for sign, before, after in ((-1, old.lower, new.lower), (1, old.upper, new.upper)):
            is_slack = np.minimum(sign * (before - values), sign * (after - values)) > margins
            if ((before != after) & _is_fixed(self.directions) & ~is_slack).any():
                return None
        return replace(self, system=new)

    def constraints(self) -> list[Constraint]:
        """The region that was meant, in a form that is consistent in exact arithmetic."""
        system, directions, rows = self.system, self.directions, []
        for column, row in directions.elimination.solved.items():
            exact = {j: Fraction(int((v := exact_value(a)).p), int(v.q)) for j, a in row.items()}
            level = -exact.pop(CONSTANT, Fraction(0))
            terms = {system.names[j]: a for j, a in (exact | {column: Fraction(-1)}).items()}
            rows.append(Constraint(terms, level, level))
        for side in directions.tightest(system):
            rows.append(system.bounded_at(side))
        return rows


def candidate_hulls(system: System, objective: LinearForm, previous: Hull | None) -> Iterator[Hull]:
    """Each reading of the region that holds up, the most likely first.

    A `previous` hull of the same objective lends its elimination, if that still holds.
    """
    feasible, vertex = feasible_point(system)
    tried: list[tuple[list[Constraint], float | None]] = []
    for reading in _readings(system, vertex, is_feasible=feasible is system):
        equalities, doubtful = _equalities(system, vertex, reading)
        if (attempt := (equalities, reading.thinness)) in tried:
            continue
        tried.append(attempt)
        if previous and (previous.equalities, previous.system.rows) == (equalities, system.rows):
            directions = previous.directions
        else:
            elimination = eliminate(system.names, equalities, doubtful)
            if not elimination.consistent and reading.thinness is None:
                continue
            directions = Directions.of(system, elimination, objective)
        point = _projected(system, directions, vertex)
        hull = Hull(system, equalities, directions, vertex, _rounding(system, directions, point))
        if not _is_resolved(hull):
            continue
        if reading.thinness is None:
            if directions.elimination.consistent and hull.rounding <= TRUSTED:
                yield hull
        elif hull.rounding <= FORGIVEN:
            # A trace nutrient's range may look like noise, though it holds growth in proportion.
            moves = _flattened_width(hull, feasible, point)
            if feasible is system and moves <= FORGIVEN:
                yield replace(hull, rounding=max(hull.rounding, moves))
            elif moves <= _STILL_THIN and reading.thinness >= TOLERANCE:
                yield hull


def _readings(system: System, vertex: Array, is_feasible: bool) -> list[_Reading]:
    if not is_feasible:
        return _AS_MEANT

    def is_copied(quantity: int) -> bool:
        rows = (sources.get(quantity) for sources in system.sources.values())
        return any(is_rounded(e) for r in rows if r and not r.is_firm for e in (r.lower, r.upper))

    widths = (system.upper - system.lower) / system.sizes(vertex)
    if any(map(is_copied, np.flatnonzero((widths > 0) & (widths <= _NOISE)).tolist())):
        return [_Reading(TOLERANCE, _NOISE), _AS_STATED[0], *_AS_MEANT, *_AS_STATED[1:]]
    return (
        [_AS_STATED[0], *_AS_MEANT, *_AS_STATED[1:]]
        if any(map(is_copied, range(len(widths))))
        else [*_AS_STATED, *_AS_MEANT]
    )


def _equalities(system: System, vertex: Array, reading: _Reading) -> tuple[list[Constraint], int]:
    """The bounds that every point meets, and how many at the end of the list may give way."""
    values, sizes = system.quantities(vertex), system.sizes(vertex)
    below, above = values - system.lower, system.upper - values
    is_fixed = system.upper - system.lower <= (reading.thinness or 0) * sizes
    at_lower = is_fixed | ((below <= reading.nearness * sizes) & (below <= above))
    at_upper = is_fixed | ((above <= reading.nearness * sizes) & (above < below))
    held = np.flatnonzero(held_bounds(system, at_lower, at_upper))
    is_lower = np.where(is_fixed, abs(system.lower) <= abs(system.upper), at_lower)
    rows = [system.held_at(Side(q, -1 if is_lower[q] else +1)) for q in held.tolist()]
    if reading.thinness is None:
        return rows, 0
    # Balances and zeros hold exactly. Of the rest, the largest have the most good digits.
    levels = np.abs(np.where(is_lower, system.lower, system.upper))[held]
    is_noise = levels <= reading.thinness
    is_balance = (held >= len(system.names)) & (system.lower == system.upper)[held]
    zero = Fraction(0)
    rows = [
        replace(row, lower=zero, upper=zero) if noise else row
        for row, noise in zip(rows, is_noise, strict=True)
    ]
    order = np.lexsort([-levels, ~is_balance, ~is_noise])
    return [rows[i] for i in order], int((~is_noise).sum())


def _projected(system: System, directions: Directions, vertex: Array) -> Array:
    """The point of the hull whose free variables are the vertex's, in the system's units."""
    units = system.units[: len(vertex)]
    free = (vertex * units)[directions.elimination.free]
    return directions.values(directions.matrix @ free)[: len(vertex)] / units


def _is_fixed(directions: Directions) -> Mask:
    return directions.factor[:-1] == 0


def _rounding(system: System, directions: Directions, point: Array) -> float:
    values = directions.offset[:-1] / system.units
    breach = np.maximum(system.lower - values, values - system.upper)
    return float(np.max(breach / system.sizes(point), where=_is_fixed(directions), initial=0))


def _is_resolved(hull: Hull) -> bool:
    """Whether floating point can tell the two bounds of every direction apart."""
    lower, upper = hull.directions.bounds(hull.system)
    return bool(np.all(np.isinf(upper - lower) | (upper - lower > TRUSTED / 10 * np.abs(lower))))


def _flattened_width(hull: Hull, feasible: System, point: Array) -> float:
    """How far the variables that the hull fixes can move without it, relative to their size."""
    count = len(point)
    fixed, sizes = _is_fixed(hull.directions)[:count], hull.system.sizes(point)[:count]
    costs = np.random.default_rng(0).uniform(0.5, 1, count) * fixed / sizes
    program = LinearProgram(feasible.matrix, feasible.lower, feasible.upper)
    moves = (
        np.abs(program.point - point) / sizes
        for sign in (1, -1)
        if program.maximise(sign * costs) is Outcome.OPTIMAL
    )
    return max((float(move.max(where=fixed, initial=0)) for move in moves), default=0.0)
