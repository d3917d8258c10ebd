"""Which of the 2^n linear pieces of a limit on n absolute fluxes cut a region: branch and bound."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy import sparse

from ...errors import ConvergenceError
from ..arrays import Array
from ..linear import Constraint, LinearForm
from ..linear_program import TOLERANCE, LinearProgram, Outcome

MOST_PIECES = 256
_MOST_PROGRAMS = 5000


class _Term(NamedTuple):
    """The larger of two forms of one flux: `below` up to the kink, and `above` from there on."""

    flux: str
    below: LinearForm
    above: LinearForm
    lower: float
    upper: float

    @property
    def kink(self) -> float:
        gap = self.above + self.below.affine(-1)
        return float(-gap.constant / gap.terms[self.flux])

    def chord(self) -> tuple[float, float]:
        """The slope and intercept of the least line above the term, over its range."""
        left, right = self.below.at({self.flux: self.lower}), self.above.at({self.flux: self.upper})
        slope = (right - left) / (self.upper - self.lower)
        return slope, left - slope * self.lower

    def gap(self) -> float:
        """How far the chord is above the term at the kink."""
        if math.isinf(self.upper - self.lower):
            return math.inf
        slope, intercept = self.chord()
        return slope * self.kink + intercept - self.above.at({self.flux: self.kink})


class Orthants:
    """The function `rest` + the sum over fluxes of the largest of its `pieces`, over a region.

    Attributes:
        decided: `rest`, and the piece of each flux that the region keeps on one side of its kink.
        undecided: The other fluxes.
    """

    def __init__(
        self,
        names: Sequence[str],
        rows: Sequence[Constraint],
        rest: LinearForm,
        pieces: Mapping[str, Sequence[LinearForm]],
    ) -> None:
        self._columns = {name: j for j, name in enumerate(names)}
        self._program, self._solves = _program(self._columns, rows), 0
        self.decided, terms = rest, []
        for flux, forms in pieces.items():
            if len(forms) == 1:
                self.decided += forms[0]
                continue
            unit = self._costs(LinearForm({flux: 1}))
            term = _Term(flux, forms[0], forms[1], -self._largest(-unit), self._largest(unit))
            below, above = term.kink - term.lower, term.upper - term.kink
            if min(below, above) > TOLERANCE * np.nan_to_num(max(below, above), posinf=0):
                terms.append(term)
            else:
                self.decided += term.above if above > below else term.below
        self._terms = sorted(terms, key=_Term.gap, reverse=True)
        self.undecided = {term.flux for term in terms}

    def cutting(self, limit: float) -> list[LinearForm] | None:
        """The linear pieces that pass the limit somewhere. None if they are too many to find."""
        self._solves, found = 0, list[LinearForm]()
        for form in self._search(self.decided, self._terms, limit - TOLERANCE * abs(limit)):
            if form is None or len(found) == MOST_PIECES:
                return None
            found.append(form)
        return found

    def _search(
        self, chosen: LinearForm, terms: Sequence[_Term], limit: float
    ) -> Iterator[LinearForm | None]:
        if self._solves > _MOST_PROGRAMS:
            yield None
        if self._ceiling(chosen, terms) <= limit:
            return
        if not terms:
            yield chosen
            return
        term, program = terms[0], self._program
        column = self._columns[term.flux]
        lower, upper = program.lower[column], program.upper[column]
        for form, ends in ((term.below, (lower, term.kink)), (term.above, (term.kink, upper))):
            program.bound(column, *ends)
            yield from self._search(chosen + form, terms[1:], limit)
        program.bound(column, lower, upper)

    def _ceiling(self, chosen: LinearForm, terms: Sequence[_Term]) -> float:
        """A bound on the function, with chords in place of the terms that are still open."""
        costs, constant = self._costs(chosen), float(chosen.constant)
        for term in terms:
            if math.isinf(term.upper - term.lower):
                self._solves += 1
                return math.inf
            slope, intercept = term.chord()
            costs[self._columns[term.flux]] += slope
            constant += intercept
        return constant + self._largest(costs, if_empty=-math.inf)

    def _costs(self, form: LinearForm) -> Array:
        costs = np.zeros(len(self._columns))
        costs[[self._columns[name] for name in form.terms]] = [*map(float, form.terms.values())]
        return costs

    def _largest(self, costs: Array, if_empty: float = math.inf) -> float:
        self._solves += 1
        try:
            outcome = self._program.maximise(costs, from_feasible=if_empty > 0)
        except ConvergenceError:
            return math.inf
        if outcome is Outcome.OPTIMAL:
            return self._program.value
        return if_empty if outcome is Outcome.INFEASIBLE else math.inf


def _program(columns: Mapping[str, int], rows: Sequence[Constraint]) -> LinearProgram:
    """Constraints with symbols are left out, which can only make the region larger."""
    numeric = [r for r in rows if not any(isinstance(e, sp.Expr) for e in (r.lower, r.upper))]
    wide = [row for row in numeric if len(row.terms) > 1]
    ends = np.array([(-math.inf, math.inf)] * len(columns) + [row.interval for row in wide])
    for row in numeric:
        if len(row.terms) == 1:
            j = columns[min(row.terms)]
            ends[j] = max(ends[j, 0], row.interval[0]), min(ends[j, 1], row.interval[1])
    matrix = sparse.dok_array((len(wide), len(columns)))
    for i, row in enumerate(wide):
        for name, value in row.terms.items():
            matrix[i, columns[name]] = float(value)
    return LinearProgram(matrix, ends[:, 0].copy(), ends[:, 1].copy())
