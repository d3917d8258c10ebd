"""Where an event has a chance above zero.

Geometry alone decides, since a formula that is zero need not look it. A convex part of the event
counts if it has the region's dimension, and the region lies in none of the planes it leaves out.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import sympy as sp

from ...core.assumed import ZERO
from ...core.linear import Constraint
from ...core.problem import Problem
from ...core.scalars import to_sympy
from ...errors import InfeasibleError, UnboundedError
from ..conditions.logic import Logic
from ..conditions.where import Where, both, outside
from ..forms.branches import merged
from ..forms.cases import Cases
from ..geometry.budget import Work
from ..symbolic.engines import formulas_of
from ..symbolic.formulas import Formulas
from ..symbolic.parts import Parts
from .branches import first_switch
from .expectations import in_chamber, slopes_and_offset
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
    chanceless: Sequence[Where] = ()
    divergent: Sequence[Where] = ()

    @property
    def unmet(self) -> list[Where]:
        """Where no cell meets the event. If the region is empty or Z diverges, there are none."""
        return [*self.chanceless, *self.divergent]

    @classmethod
    def of(cls, parts: Parts, indicator: sp.Expr) -> "Reach":
        """Of an event, by its indicator."""
        whole, event = holding(parts, indicator)
        met, divergent, waiting = list[Where](), list[Where](), list[tuple[Any, Where]]()
        for cell in whole.cells:
            if not whole.rays(cell, ()):
                waiting.append((cell, whole.where(cell)))
                continue
            for piece in whole.pieces(cell):
                where = both(whole.where(cell), whole.within(piece))
                waiting += [(cell, where)] * whole.converges(piece)
                divergent += [where] * (not whole.converges(piece))
        for convex in convex_parts(event, whole.problem.region.names, whole.work):
            verdicts = list(_verdicts(whole, convex, waiting))
            met += [where for _, where, counts in verdicts if counts]
            waiting = [(cell, where) for cell, where, counts in verdicts if not counts]
        unmet = [*whole.nowhere, *(where for _, where in waiting)]
        cases = [*((sp.S.One, where) for where in met), *((sp.nan, where) for where in unmet)]
        pieces = parts.guarded(Cases(whole.logic, cases)).pieces
        met, unmet = (merged([w for v, w in pieces if v is kind]) for kind in (sp.S.One, sp.nan))
        return cls(met, unmet, merged(divergent))

    def guarded(self, answer: Cases, elsewhere: sp.Expr) -> Cases:
        """An answer, with another value where the event has no chance, and nan if Z diverges."""
        if not self.unmet:
            return answer
        kept = (case for where in self.met for case in answer.within(where))
        others = [(elsewhere, w) for w in self.chanceless] + [(sp.nan, w) for w in self.divergent]
        return replace(answer, pieces=[*kept, *others])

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
