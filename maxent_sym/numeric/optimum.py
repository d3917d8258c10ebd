"""Lexicographic optima of one system whose bounds change, on a kept linear program."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Mask
from ..distribution import Distribution, FaceLimit
from ..linear import LinearForm
from ..lp import TOLERANCE, LinearProgram, Outcome
from ..polytope import Polytope
from ..scalars import Extended
from .diagnosis import maximise_forgiving, require_maximum
from .statistics import PointStatistics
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

    def solve(self, polytope: Polytope) -> Array:
        """An optimal point. An objective after the first is passed over if it has no maximum."""
        system, solved = self._first_stage(polytope)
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

    def resolutions(self, forms: Sequence[LinearForm]) -> Array:
        """After a solve, the least value of each form that is not within the solver's tolerance."""
        assert self._system is not None
        units = dict(zip(self._system.names, self._system.units, strict=False))
        sizes = ([abs(float(a)) * units[name] for name, a in form.terms.items()] for form in forms)
        return TOLERANCE * np.array([max(terms, default=0) for terms in sizes])

    def face(self, polytope: Polytope) -> Polytope:
        """The part of the polytope on which the first objective is largest."""
        system, program = self._first_stage(polytope)
        held = [
            system.held_at(Side(quantity, sign))
            for sign, is_priced in zip((-1, +1), _priced_bounds(program), strict=True)
            for quantity in np.flatnonzero(is_priced).tolist()
        ]
        return Polytope._of(polytope.names, [*polytope._rows, *held])

    def _first_stage(self, polytope: Polytope) -> tuple[System, LinearProgram]:
        kept = self._system
        self._system = system = kept.moved(polytope) if kept else System.of(polytope)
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

    polytope: Polytope
    optimiser: Optimiser

    def at(self, beta: Extended = math.inf) -> Distribution:
        """All weight on the optimum."""
        names = self.polytope.names
        point = PointStatistics(names, self.optimiser.solve(self.polytope), 0.0)
        (optimum,) = point.means(self.optimiser.objectives[:1])
        return Distribution(math.inf, "fba", {}, names, FaceLimit(point, optimum, is_whole=False))

    def moved(self, polytope: Polytope, *, slightly: bool = False) -> "OptimumFamily":
        """The optimum under other bounds, from the same basis."""
        return replace(self, polytope=polytope)
