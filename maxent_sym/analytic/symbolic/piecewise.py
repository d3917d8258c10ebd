"""The piecewise structure of one parametric problem, and formulas assembled over it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import islice

import sympy as sp

from ...core.linear import LinearForm
from ..parametric.chambers import Cell, Parametric
from ..parametric.conditions import Condition, is_possible, shortened
from .exponential_sums import ExpSum, divide_series
from .objective_ties import UNIT, Integrand, Piece, split_objective, with_ties
from .rational_functions import BETA, Ratio, polynomial_ring

MOST_PIECES = 200
"""Past this, ties of a symbolic objective get no pieces, and the formula divides by zero there."""


class Formulas:
    """Finds cells and pieces when they are first needed, and keeps them."""

    def __init__(self, parametric: Parametric, objective: LinearForm, beta: sp.Expr) -> None:
        self.parametric, self.space, self.beta = parametric, parametric.space, beta
        self.linear_objective = objective
        self.objective = split_objective(objective, self.space)
        self._pieces: dict[tuple[Condition, ...], list[Piece]] = {}
        self._conditions: dict[tuple[Condition, ...], sp.Basic] = {}

    @property
    def symbols(self) -> Mapping[str, sp.Expr]:
        """What each generator of the polynomial rings stands for."""
        return {BETA: self.beta, **self.space.atoms}

    @cached_property
    def cells(self) -> list[Cell]:
        """The cells that can occur, those of full dimension first."""
        return self.in_order(self.parametric.cells(self.parametric.assumed))

    @cached_property
    def outer_walls(self) -> list[Condition]:
        """The region is empty unless all of these hold."""
        parametric = self.parametric
        whole = max(cell.hull.dimension for cell in self.cells)
        chambers = [cell for cell in self.cells if cell.hull.dimension == whole]
        stated = dict.fromkeys(c for cell in chambers for c in cell.conditions)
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

    def pieces(self, cell: Cell, among: int = 0) -> list[Piece]:
        """A cell's generic piece, then its ties. It is one `among` so many; by default `cells`."""
        if cell.conditions not in self._pieces:
            most = max(1, MOST_PIECES // (among or len(self.cells)))
            found = list(
                islice(with_ties(cell, self.objective, self.space, self.parametric.work), most + 1)
            )
            self._pieces[cell.conditions] = (
                found if len(found) <= most else [Piece(cell, self.objective)]
            )
        return self._pieces[cell.conditions]

    def sums(self, piece: Piece, *integrands: Integrand) -> list[ExpSum]:
        """Some integrals over a piece, in one ring."""
        weights = (self.space.linear(w) for integrand in integrands for w in integrand.values())
        atoms = [
            *self.parametric.atoms,
            *filter(None, self.objective),
            *(a for w in weights for a in w.terms),
        ]
        return [piece.integral(f, self.space, polynomial_ring(atoms)) for f in integrands]

    def integral(self, piece: Piece, integrand: Integrand = UNIT) -> sp.Expr:
        """The integral of a polynomial times exp(beta z)."""
        return self.sums(piece, integrand)[0].written(self.symbols)

    def mean(self, piece: Piece, integrand: Integrand) -> sp.Expr:
        """The mean of a polynomial."""
        above, below = self.sums(piece, integrand, UNIT)
        return above.written(self.symbols, over=below)

    def series(self, piece: Piece, integrand: Integrand | None, order: int) -> sp.Expr:
        """The Taylor polynomial in beta of a mean, or of Z."""
        above, below = (part.taylor(order) for part in self.sums(piece, integrand or {}, UNIT))
        return self.power_series(
            below if integrand is None else divide_series(above, below), self.beta
        )

    def power_series(self, coefficients: Sequence[Ratio], step: sp.Expr) -> sp.Expr:
        """The sum of coefficients[n] x step^n."""
        return sp.Add(*(c.written(self.symbols) * step**n for n, c in enumerate(coefficients)))

    def assemble(
        self, formula: Callable[[Piece], sp.Expr], where_empty: sp.Expr = sp.nan
    ) -> sp.Expr:
        """One expression from the formula of each piece."""
        return self.piecewise(
            (
                (formula(piece), self.condition(cell) & self.space.worded(piece.ties))
                for cell in self.cells
                for piece in self.pieces(cell)
            ),
            where_empty,
        )

    def piecewise(
        self, cases: Iterable[tuple[sp.Expr, sp.Basic]], where_empty: sp.Expr = sp.nan
    ) -> sp.Expr:
        """A Piecewise with the conditions as they are given, or the one case that there is."""
        possible = [case for case in (*cases, (where_empty, self.empty)) if case[1] is not sp.false]
        if len(possible) == 1:
            return possible[0][0]
        return sp.Piecewise(*possible, evaluate=False)


def _order(condition: sp.Basic) -> tuple:
    """For one parameter, the order along its axis."""
    relations = [r for r in condition.atoms(sp.Rel) if r.lhs.is_Symbol and r.rhs.is_number]
    floors = [float(r.rhs) for r in relations if r.rel_op in (">", ">=", "==")]
    return sorted(floors), str(condition)
