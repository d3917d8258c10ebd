"""Expectation propagation as a method of `maxent`: continuation in beta, and the results."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from ...core.arrays import Array
from ...core.linear import LinearForm
from ...core.problem import Problem
from ...core.region import Region
from ...core.result import Result, face_limit
from ...core.scalars import Extended
from ...errors import ConvergenceError, InfeasibleError
from ..gaussian import Frame
from ..lp.optimum import Optimiser
from ..point_statistics import PointStatistics
from ..presolve.presolved import Presolved, presolve
from ..threads import blas_threads
from .propagation import Approximation, Sites, propagate
from .starts import Solved, Starts
from .statistics import EpStatistics

TOLERANCE = 1e-8

_ROUGH, _ON_THE_WAY = 1e-2, 0.1
_MOST_SWEEPS = 150
_MOST_SETBACKS = 6
_LONGEST_STRIDE = math.log(10)
_CROWDED = 10


class EpFamily:
    """EP on one presolved region. Each beta starts from the nearest that are solved."""

    def __init__(
        self,
        problem: Problem,
        presolved: Presolved | None = None,
        frame: Frame | None = None,
        solved: Mapping[float, Solved] | None = None,
        twin: "Callable[[float], tuple[Solved | None, Frame | None]] | None" = None,
    ) -> None:
        """`twin` gives the fixed point of a nearly equal region at a beta, if it has one."""
        self._twin = twin
        self.problem, self.presolved = problem, presolved or presolve(problem)
        centre = self.presolved.centre
        self._frame, self._solved = frame or (centre.frame if centre else None), dict(solved or {})

    def at(self, beta: Extended) -> Result:
        """The distribution at beta."""
        if not isinstance(beta, Fraction):
            face = EpFamily(self.optimal_face(beta)).at(Fraction(0))
            optimum = face.mean(self.problem.objective)
            return face_limit(face, beta, optimum, self.presolved.directions.dimension)
        return self._result(beta, TOLERANCE)

    def roughly(self, beta: Fraction) -> Result:
        """The same to about a hundredth of a standard deviation, at a third of the work."""
        return self._result(beta, _ROUGH)

    def _result(self, beta: Fraction, tolerance: float) -> Result:
        directions, names = self.presolved.directions, self.problem.region.names
        presolved, found, sweeps = self.presolved, None, 0
        if directions.dimension:
            presolved, found, sweeps = self.approximate(float(beta), tolerance)
        if found and len(found.bounded) > _CROWDED * directions.dimension:
            warnings.warn(
                f"EP counts each bound as evidence of its own, and {len(found.bounded)} bounds in "
                f'{directions.dimension} dimensions make it overconfident. Use method="sample".',
                stacklevel=3,
            )
        values = directions.values(found.means if found else np.zeros(1))
        diagnostics: dict[str, Any] = {
            "dimension": directions.dimension,
            "sites": len(found.bounded) if found else 0,
            "sweeps": sweeps,
            "residual": found.residual if found else 0.0,
            "converged": True,
            **self.presolved.hull.diagnostics,
        }
        system, means = presolved.system, values[: len(names)]
        units = system.units[: len(names)]
        means = system.unscaled(means / units) if found else system.balanced(means)
        point = {name: float(means[j]) for name, j in self._objective_columns.items()}
        exponent = float(beta) * self.problem.objective.at(point)
        statistics = PointStatistics(names, means, exponent, units=units)
        if found:
            diagnostics["linear_response"] = "not yet needed"
            solve = partial(_statistics_of, beta=beta, dimension=directions.dimension)
            solved = self.problem, float(beta), presolved, found, diagnostics
            statistics = EpStatistics(names, means, exponent, *solved, solve)
        return Result(float(beta), "ep", diagnostics, names, statistics)

    def moved(self, region: Region, *, slightly: bool = False) -> "EpFamily":
        """The family of a polytope with other bounds."""
        problem = replace(self.problem, region=region)
        if slightly and (presolved := self.presolved.shifted(region)):
            return EpFamily(problem, presolved, self._frame, self._solved, self._lend)
        return EpFamily(problem, presolve(problem, self.presolved))

    def tilted(self, objective: LinearForm) -> "EpFamily":
        """The family of another objective, which starts from the latest solution of this one."""
        problem, latest = replace(self.problem, objective=objective), [*self._solved.items()][-1:]
        return EpFamily(problem, self.presolved, self._frame, dict(latest))

    @cached_property
    def tilt(self) -> Array:
        """The objective's coefficient on each direction."""
        return self.presolved.directions.tilt(self.problem.objective)

    @cached_property
    def _objective_columns(self) -> dict[str, int]:
        terms = self.problem.objective.terms
        return {name: j for j, name in enumerate(self.problem.region.names) if name in terms}

    def optimal_face(self, sign: float) -> Problem:
        """The problem on the face where `sign * objective` is largest."""
        optimiser = Optimiser([self.problem.objective.affine(1 if sign > 0 else -1)])
        return replace(self.problem, region=optimiser.face(self.problem.region))

    def approximate(
        self, beta: float, tolerance: float = TOLERANCE
    ) -> tuple[Presolved, Approximation, int]:
        """The region that counts at beta, the fixed point there, and the sweeps that it took."""
        found, sweeps = self._step_to(beta, tolerance)
        if tighter := self.presolved.tightened_near(found.means):
            return EpFamily(self.problem, tighter).approximate(beta, tolerance)
        lower, upper = self.presolved.stated_bounds
        if np.any((found.means < lower) | (found.means > upper)):
            raise ConvergenceError(
                f"At beta = {beta:g} the distribution is narrower than floating point can resolve "
                "in this region. Use a smaller beta, or inf for the limit."
            )
        return self.presolved, found, sweeps

    def _lend(self, beta: float) -> tuple[Solved | None, Frame | None]:
        return self._solved.get(beta), self._frame

    def _step_to(self, beta: float, wanted: float) -> tuple[Approximation, int]:
        solved, frame = self._twin(beta) if self._twin else (None, None)
        if solved:
            self._solved[beta], self._frame = solved, frame
        with blas_threads(self.presolved.directions.dimension):
            stride, setbacks, sweeps = _LONGEST_STRIDE, 0, 0
            while True:
                target, sites = self._next_stop(beta, stride, setbacks)
                tolerance = wanted if target == beta else _ON_THE_WAY
                found = self._attempt(target, sites, tolerance, caution=setbacks)
                sweeps += found.sweeps if found else 0
                if found and found.residual <= tolerance:
                    self._starts.keep(target, found)
                    self._frame = found.gaussian.frame
                    if target == beta:
                        return found, sweeps
                    continue
                stride, setbacks = stride / 2, setbacks + 1
                if setbacks > _MOST_SETBACKS:
                    raise ConvergenceError(
                        f"EP did not converge at beta = {target:g}. Use a smaller beta, or inf for "
                        "the limit."
                    )
                if setbacks == _MOST_SETBACKS // 2:
                    self._solved.clear()

    def _next_stop(self, beta: float, stride: float, setbacks: int) -> tuple[float, Sites]:
        assert self.presolved.centre is not None
        assert self._frame is not None
        starts = self._starts
        if not self._solved:
            first = beta if abs(beta) * starts.spread < stride else 0.0
            return first, Sites.about(self.presolved.centre)
        start, goal = starts.place(starts.nearest(beta)[0]), starts.place(beta)
        if abs(goal - start) > 1.01 * stride:
            beta = math.sinh(start + math.copysign(stride, goal - start)) / starts.spread
        return beta, starts.guess(beta, self._frame, is_cautious=setbacks > 0)

    def _attempt(
        self, beta: float, sites: Sites, tolerance: float, caution: int
    ) -> Approximation | None:
        assert self._frame is not None
        interval, tilt = (
            (self.presolved.lower, self.presolved.upper),
            self.tilt,
        )
        try:
            with np.errstate(all="ignore"):
                return propagate(
                    self._frame, sites, interval, beta * tilt, tolerance, _MOST_SWEEPS, caution
                )
        except np.linalg.LinAlgError:
            return None

    @cached_property
    def _starts(self) -> Starts:
        assert self.presolved.centre is not None
        variance = self.tilt @ self.presolved.centre.gaussian.mean(self.tilt)
        return Starts(math.sqrt(abs(variance)), self._solved)


def _statistics_of(part: Problem, beta: Fraction, dimension: int) -> EpStatistics | None:
    try:
        family = EpFamily(part)
    except InfeasibleError:
        return None
    is_full = family.presolved.directions.dimension == dimension
    return cast(EpStatistics, family.at(beta).statistics) if is_full else None
