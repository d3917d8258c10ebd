"""Formulas over chambers with linear walls: where only rational numbers multiply variables."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import islice

import sympy as sp

from ...core.linear import Constraint, LinearForm
from ...core.problem import Problem
from ...core.scalars import to_scalar, to_sympy
from ..parametric.chambers import Cell, Parametric
from ..parametric.conditions import Condition, is_possible, shortened
from ..parametric.parameter_terms import map_coefficients
from ..parametric.rational_functions import linear_polynomial, polynomial_ring
from .at_tie import at_tie
from .exponential_sums import ExpSum, Integrand
from .limits import limit_cases
from .objective_ties import Piece, split_objective, with_ties
from .piecewise import Case, Formulas, Vector, Wall

MOST_PIECES = 200
"""Past this, the ties of a symbolic objective share one piece, which is derived when it is used."""


class LinearFormulas(Formulas):
    """`unlisted` gathers the conditions under which no tie without a piece occurs."""

    def __init__(self, problem: Problem, parametric: Parametric, beta: sp.Expr) -> None:
        super().__init__(problem, beta, parametric.space, parametric.work, parametric.near)
        self.parametric, self.objective = parametric, split_objective(problem.objective, self.space)
        self.unlisted: dict[Condition, None] = {}
        self._pieces: dict[tuple[Condition, ...], list[Piece]] = {}
        self._conditions: dict[tuple[Condition, ...], sp.Basic] = {}

    def cut(self, row: Constraint) -> "LinearFormulas":
        """The formulas of a part of the region, everywhere, in the same atoms."""
        whole = self.parametric
        part = Parametric(whole.names, [*whole.stated, row], self.space, self.work)
        formulas = LinearFormulas(self.problem, part, self.beta)
        formulas.unlisted = self.unlisted
        return formulas

    @property
    def dimension(self) -> int:
        hull, fixed = self.parametric.whole_hull
        return hull.dimension - fixed

    @cached_property
    def cells(self) -> list[Cell]:
        """The cells that can occur, those of full dimension first."""
        return self.in_order(self.parametric.cells(self.parametric.assumed))

    @cached_property
    def outer_walls(self) -> list[Condition]:
        """The region is empty unless all of these hold."""
        if self.near is not None:
            return []
        parametric = self.parametric
        whole = max(cell.hull.dimension for cell in self.cells)
        chambers = [cell for cell in self.cells if cell.hull.dimension == whole]
        stated = dict.fromkeys(
            c for cell in chambers for c in cell.conditions if c.relation != "!="
        )
        closed = [c if c.relation == "==" else c.flipped(">").negations()[0] for c in stated]
        outer = [
            wall
            for wall in closed
            if wall.relation == "=="
            or not any(
                is_possible([*cell.conditions, *wall.negations()], parametric.work)
                for cell in chambers
            )
        ]
        return shortened(outer, parametric.assumed, parametric.work)

    @cached_property
    def empty(self) -> sp.Basic:
        """Where the region is empty."""
        return sp.Or(*(sp.Not(self.space.worded([wall])) for wall in self.outer_walls))

    def condition(self, cell: Cell) -> sp.Basic:
        """A cell's condition, less what the assumptions imply."""
        if cell.conditions not in self._conditions:
            short = shortened(cell.conditions, self.parametric.assumed, self.parametric.work)
            self._conditions[cell.conditions] = self.space.worded(short)
        return self._conditions[cell.conditions]

    def in_order(self, cells: Iterable[Cell]) -> list[Cell]:
        """Those of the cells whose condition can hold, in the order in which they are shown."""
        possible = (cell for cell in cells if self.condition(cell) is not sp.false)
        return sorted(
            possible, key=lambda cell: (-cell.hull.dimension, _order(self.condition(cell)))
        )

    def vertices(self, cell: Cell, names: Sequence[str]) -> list[tuple[sp.Expr, ...]]:
        """The values of some variables at each vertex."""
        rows = [cell.hull.embedding[name] for name in names]
        return [
            tuple(self.space.expression(cell.form(cell.at(row, vertex))) for row in rows)
            for vertex in cell.vertices
        ]

    def cones(self, cell: Cell) -> list[tuple[Vector, list[Vector]]]:
        size, steps, found = cell.dimension, cell.hull.steps[cell.fixed :], []
        for table, scale in zip(cell.cones.tableaux, cell.cones.scales.tolist(), strict=True):
            pairs = zip(table[:size].tolist(), steps, strict=True)
            rows = [[entry * step / scale for entry in row] for row, step in pairs]
            vertex = tuple(self.space.expression(cell.form(row[size:-1])) for row in rows)
            found.append((vertex, [tuple(to_sympy(row[j]) for row in rows) for j in range(size)]))
        return found

    def embedding(self, cell: Cell) -> dict[str, sp.Expr]:
        region, hull = self.problem.region, cell.hull
        symbols = self.space.atoms | dict(zip(region.names, region.variables, strict=True))
        forms = {name: hull.in_free_coordinates(hull.embedding[name]) for name in region.names}
        return {
            name: sp.Add(to_sympy(f.constant), *(a * symbols[n] for n, a in f.terms.items()))
            for name, f in forms.items()
        }

    def pieces(self, cell: Cell, among: int = 0) -> list[Piece]:
        """The cell is one `among` so many, by default `cells`, which share `MOST_PIECES`."""
        if cell.conditions not in self._pieces:
            most = max(1, MOST_PIECES // (among or len(self.cells)))
            ties = with_ties(cell, self.objective, self.space, self.work, self.near)
            if len(found := list(islice(ties, most + 1))) > most:
                self.unlisted |= dict.fromkeys(found[0].ties)
                found = [Piece(cell, self.objective)]
            self._pieces[cell.conditions] = found
        return self._pieces[cell.conditions]

    def ties(self, piece: Piece) -> sp.Basic:
        return self.space.worded(piece.ties)

    def limit_cases(self, cell: Cell, integrand: Integrand, correction: bool) -> list[Case]:
        return limit_cases(self, cell, integrand, correction)

    def open_pieces(self) -> Iterator[tuple[list[Wall], Piece]]:
        for cell in self.cells:
            generic = self.pieces(cell)[0]
            stated = (*cell.conditions, *generic.ties, *self.unlisted)
            conditions = [c for c in stated if c not in self.parametric.assumed]
            if all(condition.relation != "==" for condition in conditions):
                yield [_wall(c, int(c.relation != "!=")) for c in conditions], generic

    def walls_of_emptiness(self) -> list[Wall]:
        return [_wall(wall, -int(wall.relation != "==")) for wall in self.outer_walls]

    def complete(self, build: Callable[[Formulas], sp.Expr]) -> sp.Expr:
        generic, objective = build(self), self.problem.objective
        if not self.unlisted:
            return generic

        def derive(values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
            given = map_coefficients(
                objective, lambda a: to_scalar(to_sympy(a).xreplace(values), "A coefficient")
            )
            self.work.spent = 0
            return build(
                LinearFormulas(replace(self.problem, objective=given), self.parametric, self.beta)
            )

        tied = at_tie(derive, sorted(objective.without_constant().parameters, key=str), generic)
        return sp.Piecewise(
            (generic, self.space.worded(self.unlisted)), (tied, True), evaluate=False
        )

    def sums(self, piece: Piece, *integrands: Integrand) -> list[ExpSum]:
        """Some integrals over a piece, in one ring."""
        weights = (self.space.linear(w) for integrand in integrands for w in integrand.values())
        atoms = [
            *self.parametric.atoms,
            *filter(None, self.objective),
            *(a for w in weights for a in w.terms),
        ]
        return [piece.integral(f, self.space, polynomial_ring(atoms)) for f in integrands]


def _wall(condition: Condition, side: int) -> Wall:
    form = LinearForm(
        {name: Fraction(w) for name, w in condition.terms}, Fraction(condition.constant)
    )
    return Wall(linear_polynomial(form, polynomial_ring(form.terms)), side)


def _order(condition: sp.Basic) -> tuple:
    """For one parameter, the order along its axis."""
    relations = [r for r in condition.atoms(sp.Rel) if r.lhs.is_Symbol and r.rhs.is_number]
    floors = [float(r.rhs) for r in relations if r.rel_op in (">", ">=", "==")]
    return sorted(floors), str(condition)
