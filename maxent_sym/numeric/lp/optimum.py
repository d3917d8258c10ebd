"""Lexicographic optima of one system whose bounds change, on a kept linear program."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array, Mask
from ...core.linear import LinearForm
from ...core.linear_program import TOLERANCE, LinearProgram, Outcome
from ...core.region import Region
from ...core.result import FaceLimit, Result
from ...core.scalars import Extended
from ..point_statistics import PointStatistics
from .diagnosis import maximise_forgiving, require_maximum
from .system import Side, System

_LEAST_PRICE = TOLERANCE / 10


class Optimiser:
    """Maximises each objective in turn among the optima of those before it.

    Each objective has a program of its own, whose basis stays nearly optimal as bounds change.
    """

    def __init__(self, objectives: Sequence[LinearForm]) -> None:
        self.objectives = objectives
        self._system: System | None = None
        self._stages: list[tuple[LinearProgram, Array]] = []

    def solve(self, region: Region) -> Array:
        """An optimal point. An objective after the first is passed over if it has no maximum."""
        system, solved = self._first_stage(region)
        for program, costs in self._stages[1:]:
            at_lower, at_upper = _priced_bounds(solved)
            program.rebound(
                np.where(at_upper, solved.upper, solved.lower),
                np.where(at_lower, solved.lower, solved.upper),
            )
            if (outcome := program.maximise(costs)) is Outcome.INFEASIBLE:
                program.optimum(costs)
            if outcome is not Outcome.UNBOUNDED:
                solved = program
        return system.unscaled(solved.point)

    @property
    def units(self) -> Array:
        """After a solve, the scale of each variable."""
        assert self._system is not None
        return self._system.units[: len(self._system.names)]

    def resolutions(self, forms: Sequence[LinearForm]) -> Array:
        """After a solve, the least value of each form that is not within the solver's tolerance."""
        assert self._system is not None
        units = dict(zip(self._system.names, self._system.units, strict=False))
        sizes = ([abs(float(a)) * units[name] for name, a in form.terms.items()] for form in forms)
        return TOLERANCE * np.array([max(terms, default=0) for terms in sizes])

    def face(self, region: Region) -> Region:
        """The part of the polytope on which the first objective is largest."""
        system, program = self._first_stage(region)
        held = [
            system.held_at(Side(quantity, sign))
            for sign, is_priced in zip((-1, +1), _priced_bounds(program), strict=True)
            for quantity in np.flatnonzero(is_priced).tolist()
        ]
        return region.with_rows(*held)

    def _first_stage(self, region: Region) -> tuple[System, LinearProgram]:
        kept = self._system
        self._system = system = kept.moved(region) if kept else System.of(region)
        if not kept or system.matrix is not kept.matrix:
            self._stages = [
                (LinearProgram(system.matrix, system.lower, system.upper), system.costs(form))
                for form in self.objectives
            ]
        program, costs = self._stages[0]
        program.rebound(system.lower, system.upper)
        _, outcome = maximise_forgiving(system, program, costs)
        if outcome is Outcome.UNBOUNDED:
            require_maximum(system, costs)
            program.optimum(costs)
        return system, program


def _priced_bounds(program: LinearProgram) -> tuple[Mask, Mask]:
    """The lower and upper bounds that every optimum meets, by complementary slackness."""
    prices = program.prices
    return (
        (prices < -_LEAST_PRICE) & np.isfinite(program.lower),
        (prices > _LEAST_PRICE) & np.isfinite(program.upper),
    )


@dataclass(frozen=True)
class OptimumFamily:
    """A lexicographic optimum in the role of the distribution at an infinite beta."""

    region: Region
    optimiser: Optimiser

    def at(self, beta: Extended = math.inf) -> Result:
        """All weight on the optimum."""
        names = self.region.names
        point = PointStatistics(
            names, self.optimiser.solve(self.region), 0.0, units=self.optimiser.units
        )
        (optimum,) = point.means(self.optimiser.objectives[:1])
        return Result(math.inf, "fba", {}, names, FaceLimit(point, optimum, is_whole=False))

    def moved(self, region: Region, *, slightly: bool = False) -> "OptimumFamily":
        """The optimum under other bounds, from the same basis."""
        return replace(self, region=region)

    def tilted(self, objective: LinearForm) -> "OptimumFamily":
        """The optimum of another first objective."""
        return replace(self, optimiser=Optimiser([objective, *self.optimiser.objectives[1:]]))
