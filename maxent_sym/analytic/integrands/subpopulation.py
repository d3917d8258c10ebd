"""Where an event has a chance above zero, and the numbers of the subpopulation that meets it.

Geometry alone decides, since a formula that is zero need not look it. A convex part of the event
counts if it has the region's dimension, and the region lies in none of the planes it leaves out.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import mpmath
import sympy as sp

from ...core.assumed import ZERO
from ...core.constants import rounded
from ...core.linear import Constraint
from ...core.problem import Problem
from ...core.scalars import Number, Scalar, to_sympy
from ...core.symbols import symbols_in, variables_in
from ...errors import InfeasibleError, InputError, UnboundedError
from ..conditions.logic import Logic
from ..conditions.where import Where, both, outside
from ..forms.branches import merged
from ..forms.cases import Cases, total
from ..geometry.budget import Work
from ..symbolic.engines import formulas_of
from ..symbolic.exponential_sums import Integrand
from ..symbolic.formulas import Formulas
from ..symbolic.parts import Parts
from ..values.digits import KEPT_FAMILIES, Evaluator, Values, substituted, to_digits, to_tilt
from .branches import first_switch
from .expectations import in_chamber, slopes_and_offset
from .integrator import Integrator, dimension_of
from .polynomials import polynomial_expression
from .products import holding

# In tableau entries.
_SPLIT_COST = 10_000


class Convex(NamedTuple):
    """Closed constraints, and the planes that strict relations leave out."""

    rows: tuple[Constraint, ...] = ()
    planes: tuple[Constraint, ...] = ()

    def of(self, problem: Problem) -> Problem:
        """The problem on its closure."""
        return replace(problem, region=problem.region.with_rows(*self.rows))


def convex_parts(indicator: sp.Expr, names: Collection[str], work: Work) -> Iterator[Convex]:
    """They do not overlap, and make up an event."""
    work.spend(_SPLIT_COST)
    if not (switch := first_switch(indicator, names)):
        yield from [Convex()] * (indicator != 0)
        return
    (above, at, below), (rising, plane, falling) = switch.values, switch.rows
    sides = [(above, rising, at != above), (below, falling, at != below or at == above)]
    for value, row, is_strict in sides + [(at, plane, False)] * (at not in (above, below)):
        for rows, planes in convex_parts(value, names, work):
            yield Convex((row, *rows), (plane,) * is_strict + planes)


@dataclass(frozen=True)
class Reach:
    """The values of the parameters at which some cells meet an event, and those where none do."""

    met: Sequence[Where]
    unmet: Sequence[Where]

    @classmethod
    def of(cls, parts: Parts, indicator: sp.Expr) -> "Reach":
        """Where the region is empty or Z diverges, there are no cells."""
        whole, event = holding(parts, indicator)
        met, unmet, waiting = list[Where](), [*whole.nowhere], list[tuple[Any, Where]]()
        for cell in whole.cells:
            if not whole.rays(cell, ()):
                waiting.append((cell, whole.where(cell)))
                continue
            for piece in whole.pieces(cell):
                where = both(whole.where(cell), whole.within(piece))
                waiting += [(cell, where)] * whole.converges(piece)
                unmet += [where] * (not whole.converges(piece))
        for convex in convex_parts(event, whole.problem.region.names, whole.work):
            verdicts = list(_verdicts(whole, convex, waiting))
            met += [where for _, where, counts in verdicts if counts]
            waiting = [(cell, where) for cell, where, counts in verdicts if not counts]
        unmet += [where for _, where in waiting]
        cases = [*((sp.S.One, where) for where in met), *((sp.nan, where) for where in unmet)]
        pieces = parts.guarded(Cases(whole.logic, cases)).pieces
        return cls(*(merged([w for v, w in pieces if v is kind]) for kind in (sp.S.One, sp.nan)))

    def guarded(self, answer: Cases, elsewhere: sp.Expr) -> Cases:
        """An answer, with another value wherever no cell meets the event."""
        if not self.unmet:
            return answer
        kept = (case for where in self.met for case in answer.within(where))
        return replace(answer, pieces=[*kept, *((elsewhere, where) for where in self.unmet)])

    def covers(self, where: Where, logic: Logic) -> bool:
        """Whether the event is met throughout a condition."""
        return not logic.allows(where, among=self.unmet)


def unmet_error(when: str) -> InfeasibleError:
    """The error for an event of chance zero."""
    return InfeasibleError(
        f"No cell meets the event {when}: its chance is zero. Widen it; or, for the density on a "
        "face, put the equality among the region's constraints."
    )


def _verdicts(
    whole: Formulas, convex: Convex, places: Sequence[tuple[Any, Where]]
) -> Iterator[tuple[Any, Where, bool]]:
    """Places within the region's cells, split by whether a convex part counts there."""
    own: list[tuple[int, Where]] = [(-1, {})]
    with suppress(InfeasibleError, UnboundedError):
        problem, logic = in_chamber(whole, convex.of(whole.problem))
        part = formulas_of(problem, whole.beta, logic)
        if cells := [(cell.dimension, part.where(cell)) for cell in part.cells]:
            own = cells + [(-1, where) for where in part.nowhere]
    for cell, place in places:
        split = [(both(place, where), dimension == cell.dimension) for dimension, where in own]
        for plane in convex.planes:
            slopes, offset = slopes_and_offset(whole, cell, plane.terms)
            gaps = (*slopes, offset - to_sympy(plane.lower))
            flat = both(*(whole.logic.where(gap, ZERO) for gap in gaps))
            sides = [(flat, False), *((where, True) for where in outside(flat))]
            split = [
                (where, is_off and counts)
                for here, counts in split
                for side, is_off in (sides if counts else [({}, False)])
                if whole.logic.allows(where := both(here, side))
            ]
        yield from ((cell, where, counts) for where, counts in split if whole.logic.allows(where))


class EventEvaluator(Evaluator):
    """The numbers of a subpopulation. Several convex parts are added up in closed form."""

    def __init__(
        self, problem: Problem, max_work: float, is_polytope: bool, indicator: sp.Expr
    ) -> None:
        super().__init__(problem, max_work, is_polytope)
        self._indicator = indicator
        self._symbols = symbols_in(indicator) - variables_in(indicator, problem.region.names)
        self._counted = lru_cache(KEPT_FAMILIES)(self._count)

    def mean(self, integrand: Integrand, beta: Number, given: Values, digits: int) -> mpmath.mpf:
        values = self._read(given, self._symbols | symbols_in(*integrand.values()))
        weights = {monomial: substituted(weight, values) for monomial, weight in integrand.items()}
        return self._number(weights, beta, values, digits)

    def log_z(self, beta: Number, given: Values, digits: int) -> mpmath.mpf:
        return self._number(None, beta, self._read(given, self._symbols), digits)

    def _number(
        self, integrand: Integrand | None, beta: Number, values: Mapping[str, Scalar], digits: int
    ) -> mpmath.mpf:
        tilt, logic = to_tilt(beta), Logic((), Work(self._max_work))
        strength = sp.sign(tilt) if isinstance(tilt, float) else to_sympy(tilt)
        if not self._is_polytope:
            # The population must exist, though a part of it may converge without that.
            formulas_of(self._at(values), strength, logic)
        dimension, problems, first = self._counted(tuple(values.items()))
        if len(problems) == 1 and integrand is not None:
            return first.mean(integrand, beta, {}, digits)
        if len(problems) == 1:
            return first.log_z(beta, {}, digits)
        if isinstance(tilt, float):
            raise InputError(
                "At an infinite beta the event must be convex. Ask each of its parts by itself."
            )

        def integral(f: sp.Expr) -> sp.Expr:
            terms = (Integrator(part, dimension, logic, strength).integral(f) for part in problems)
            return total(terms, logic).written()

        z, digits = integral(sp.S.One), to_digits(digits)
        formula = sp.log(z) if integrand is None else integral(polynomial_expression(integrand)) / z
        with mpmath.workdps(digits + 3):
            return mpmath.mpmathify(rounded(formula, digits + 3))

    def _count(self, named: tuple[tuple[str, Scalar], ...]) -> tuple[int, list[Problem], Evaluator]:
        """The dimension at some values, the parts that count, and the first one's evaluator."""
        values, logic = dict(named), Logic((), Work(self._max_work))

        def dimension(*rows: Constraint) -> int:
            with suppress(InfeasibleError):
                return dimension_of(self._at(values, *rows).region, logic)
            return -1

        whole = dimension_of(self._at(values).region, logic)
        problems = [
            self._at(values, *rows)
            for rows, planes in convex_parts(
                self._indicator, self._problem.region.names, logic.work
            )
            if dimension(*rows) == whole and all(dimension(plane) < whole for plane in planes)
        ]
        if not problems:
            raise unmet_error("at these values")
        return whole, problems, Evaluator(problems[0], self._max_work, is_polytope=False)
