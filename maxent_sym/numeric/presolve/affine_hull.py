"""The affine hull of a region, found in floating point and solved exactly.

The invariant: every point of the region meets a hull's equalities, and what they fix is within its
bounds, up to the hull's `rounding`. A hull is made in four steps:

1. Find a vertex. A bound that every point meets is among those that it meets.
2. Take a reading, which says how near counts as met. Keep the bounds that no direction leaves.
3. Solve those as equalities, in exact arithmetic.
4. Accept the hull if they agree, which proves it. If the reading forgives rounding, accept it if
   it breaks no bound, and flattens nothing, by more than is forgiven.

If a step fails, the region is thinner or more blurred than that, and the next reading is tried.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...core.arrays import Array, Mask
from ...core.linear import Constraint, LinearForm
from ...core.linear_program import TOLERANCE, LinearProgram, Outcome
from ...core.region import Region
from ..lp.diagnosis import FORGIVEN, feasible_point
from ..lp.system import System
from .directions import Directions
from .elimination import CONSTANT, Row, eliminate
from .readings import Equalities, Reading, equalities_of, has_copied_bounds, likely_readings
from .rounded_numbers import TRUSTED, exact_value

# Widening the bounds widens other quantities more. None that is flattened may be wider than this.
_STILL_THIN = 1e-4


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
    def is_guessed(self) -> bool:
        """Whether it flattens what may be a thin region, though no number looks rounded."""
        is_rounded = self.directions.elimination.numbers.has_rounded
        return 0 < self.rounding < TOLERANCE / 100 and not (
            is_rounded or has_copied_bounds(self.system)
        )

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
        system, solved = self.system, self.directions.elimination.solved
        equalities = [_equality(system.names, column, row) for column, row in solved.items()]
        return equalities + [system.bounded_at(side) for side in self.directions.tightest(system)]


def candidate_hulls(system: System, objective: LinearForm, previous: Hull | None) -> Iterator[Hull]:
    """The hull of each reading that holds up, the most likely first.

    A `previous` hull of the same objective lends its elimination, if that still holds.
    """
    feasible, vertex = feasible_point(system)
    for reading, equalities in _distinct_readings(system, feasible, vertex):
        if not (directions := _solved(system, equalities, reading, objective, previous)):
            continue
        hull = Hull(
            system, equalities.rows, directions, vertex, _breach(system, directions, vertex)
        )
        if not _is_resolved(hull):
            continue
        if (
            accepted := _proved(hull)
            if reading.is_as_stated
            else _forgiven(hull, reading, feasible)
        ):
            yield accepted


def _distinct_readings(
    system: System, feasible: System, vertex: Array
) -> Iterator[tuple[Reading, Equalities]]:
    """Readings that are as forgiving and have the same equalities would end alike."""
    tried = []
    for reading in likely_readings(system, vertex, is_feasible=feasible is system):
        equalities = equalities_of(system, vertex, reading)
        if (attempt := (equalities, reading.thinness)) not in tried:
            tried.append(attempt)
            yield reading, equalities


def _solved(
    system: System,
    equalities: Equalities,
    reading: Reading,
    objective: LinearForm,
    previous: Hull | None,
) -> Directions | None:
    """The directions within the equalities; None if they conflict, and that is not forgiven."""
    if previous and previous.equalities == equalities.rows and previous.system.rows == system.rows:
        return previous.directions
    elimination = eliminate(system.names, equalities.rows, equalities.doubtful)
    if reading.is_as_stated and not elimination.consistent:
        return None
    return Directions.of(system, elimination, objective)


def _proved(hull: Hull) -> Hull | None:
    """The hull, if it is that of the stated numbers."""
    return hull if hull.directions.elimination.consistent and hull.rounding <= TRUSTED else None


def _forgiven(hull: Hull, reading: Reading, feasible: System) -> Hull | None:
    """The hull, if rounding accounts for all that it breaks and flattens.

    A trace nutrient's range may look like noise, though it holds growth in proportion.
    """
    if hull.rounding > FORGIVEN:
        return None
    flattened = _flattened_width(hull, feasible)
    if feasible is hull.system and flattened <= FORGIVEN:
        return replace(hull, rounding=max(hull.rounding, flattened))
    return hull if flattened <= _STILL_THIN and reading.thinness >= TOLERANCE else None


def _breach(system: System, directions: Directions, vertex: Array) -> float:
    """By how much the quantities that are fixed break their bounds, relative to their size."""
    values = directions.offset[:-1] / system.units
    breaches = np.maximum(system.lower - values, values - system.upper)
    sizes = system.sizes(_projected(system, directions, vertex))
    return float(np.max(breaches / sizes, where=_is_fixed(directions), initial=0))


def _is_resolved(hull: Hull) -> bool:
    """Whether floating point can tell the two bounds of every direction apart."""
    lower, upper = hull.directions.bounds(hull.system)
    return bool(np.all(np.isinf(upper - lower) | (upper - lower > TRUSTED / 10 * np.abs(lower))))


def _flattened_width(hull: Hull, feasible: System) -> float:
    """How far the variables that the hull fixes can move without it, relative to their size."""
    point = _projected(hull.system, hull.directions, hull.vertex)
    count = len(point)
    fixed, sizes = _is_fixed(hull.directions)[:count], hull.system.sizes(point)[:count]
    # A generic objective over them moves each that can move.
    costs = np.random.default_rng(0).uniform(0.5, 1, count) * fixed / sizes
    program = LinearProgram(feasible.matrix, feasible.lower, feasible.upper)
    moves = (
        np.abs(program.point - point) / sizes
        for sign in (1, -1)
        if program.maximise(sign * costs) is Outcome.OPTIMAL
    )
    return max((float(move.max(where=fixed, initial=0)) for move in moves), default=0.0)


def _projected(system: System, directions: Directions, vertex: Array) -> Array:
    """The point of the hull whose free variables are the vertex's, in the system's units."""
    units = system.units[: len(vertex)]
    free = (vertex * units)[directions.elimination.free]
    return directions.values(directions.matrix @ free)[: len(vertex)] / units


def _is_fixed(directions: Directions) -> Mask:
    return directions.factor[:-1] == 0


def _equality(names: tuple[str, ...], column: int, solution: Row) -> Constraint:
    """That a variable equals its solution."""
    values = {j: exact_value(a) for j, a in solution.items()}
    terms = {j: Fraction(int(a.p), int(a.q)) for j, a in values.items()} | {column: Fraction(-1)}
    level = -terms.pop(CONSTANT, Fraction(0))
    return Constraint({names[j]: a for j, a in terms.items()}, level, level)
