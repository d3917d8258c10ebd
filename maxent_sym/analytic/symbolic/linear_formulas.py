"""Formulas over chambers with linear walls: where only rational numbers multiply variables."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import islice

import sympy as sp

from ...core.assumed import ANY, SIGNS, ZERO, Assumed
from ...core.constants import rounded
from ...core.linear import Constraint, LinearForm
from ...core.problem import Problem
from ...core.scalars import plain_scalar, to_sympy, without_floats
from ...core.symbols import SYMBOLS, by_name, symbols_in
from ...errors import InfeasibleError
from ..conditions.logic import Logic
from ..conditions.where import Where, both, worded
from ..forms.cases import Case, Cases
from ..geometry.budget import Work
from ..geometry.simplex import open_direction
from ..parametric.chambers import Cell, Parametric
from ..parametric.conditions import Condition, Space, is_possible, shortened
from ..parametric.parameter_terms import map_coefficients
from ..parametric.rational_functions import linear_polynomial, polynomial_ring
from .at_tie import at_tie
from .exponential_sums import ExpSum, Integrand
from .formulas import Formulas, Near, Question, Vector, Wall
from .limits import limit_cases
from .objective_ties import Piece, split_objective, with_ties

MOST_PIECES = 200
"""Past this, the ties of a symbolic objective share one piece, which is derived when it is used."""


class LinearFormulas(Formulas):
    """`unlisted` gathers the conditions under which no tie without a piece occurs."""

    def __init__(
        self,
        problem: Problem,
        beta: sp.Expr,
        logic: Logic,
        near: Near = None,
        space: Space | None = None,
    ) -> None:
        region = problem.region
        super().__init__(problem, beta, space or Space(logic.assumptions), logic, near)
        self.parametric = Parametric(region.names, region.rows, self.space, self.work, near)
        self.objective = split_objective(problem.objective, self.space)
        self.unlisted: dict[Condition, None] = {}
        self._pieces: dict[tuple[Condition, ...], list[Piece]] = {}
        self._conditions: dict[tuple[Condition, ...], Where] = {}

    def cut(self, row: Constraint) -> "LinearFormulas":
        """The formulas of a part of the region, everywhere, in the same atoms."""
        part = replace(self.problem, region=self.problem.region.with_rows(row))
        formulas = LinearFormulas(part, self.beta, self.logic, space=self.space)
        formulas.unlisted = self.unlisted
        return formulas

    @cached_property
    def dimension(self) -> int:
        hull, fixed = self.parametric.whole_hull
        if self.has_free_atoms:
            return hull.dimension - fixed
        if not self.cells:
            raise InfeasibleError.conflict(self.problem.region.rows)
        return max(cell.dimension for cell in self.cells)

    @cached_property
    def has_free_atoms(self) -> bool:
        """Whether the atoms can have any values that `Space.assumed` leaves them."""
        atoms = [self.space.atoms[name] for name in self.parametric.atoms]
        powers = [factor.as_base_exp() for atom in atoms for factor in sp.Mul.make_args(atom)]
        if not all(
            isinstance(base, SYMBOLS) and (power == 1 or (power == -1 and base.is_nonnegative))
            for base, power in powers
        ):
            return False
        uses, assumed = Counter(base for base, _ in powers), Assumed(self.logic.assumptions)
        signs = {base: assumed.signs(base) for base in uses}
        signs |= {base: signs[base] - ZERO for base, power in powers if power == -1}

        def is_free(symbols: set[sp.Symbol]) -> bool:
            """The signs of k p and k q are tied, unless k has only one or p may have any."""
            own = [signs[symbol] for symbol in symbols if uses[symbol] == 1]
            shared = (signs[symbol] for symbol in symbols if uses[symbol] > 1)
            return bool(own) and (ANY in own or all(len(sides) == 1 for sides in shared))

        are_apart = ZERO not in signs.values() and all(is_free(symbols_in(a)) for a in atoms)
        return are_apart and all(
            isinstance(gap, SYMBOLS) and assumed.signs(gap) <= allowed
            for gap, allowed in self.logic.given.items()
        )

    def is_bounded(self) -> bool:
        """Whether the region has no ray, without which there are no cells."""
        hull, fixed = self.parametric.whole_hull
        normals = [facet[fixed:-1] for facet in hull.facets]
        return not open_direction(normals, hull.dimension - fixed, self.work)

    @cached_property
    def _all_cells(self) -> list[Cell]:
        return self.parametric.cells(self.parametric.assumed)

    @cached_property
    def cells(self) -> list[Cell]:
        """The cells that can occur, those of full dimension first."""
        return self.in_order(self._all_cells)

    @cached_property
    def outer_walls(self) -> list[Condition]:
        """The region is empty unless all of these hold."""
        if self.near is not None:
            return []
        parametric = self.parametric
        whole = max(cell.hull.dimension for cell in self._all_cells)
        chambers = [cell for cell in self._all_cells if cell.hull.dimension == whole]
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
    def nowhere(self) -> list[Where]:
        broken = (
            self.where_all([wall.flipped("!=") if wall.relation == "==" else wall.negations()[0]])
            for wall in self.outer_walls
        )
        return list(filter(self._can_hold, broken))

    def where(self, cell: Cell) -> Where:
        if cell.conditions not in self._conditions:
            short = shortened(cell.conditions, self.parametric.assumed, self.work)
            self._conditions[cell.conditions] = self.where_all(short)
        return self._conditions[cell.conditions]

    def where_all(self, conditions: Iterable[Condition]) -> Where:
        """Conditions on the atoms, as one on the parameters."""
        return both(*(self.logic.where(self.space.gap(c), SIGNS[c.relation]) for c in conditions))

    def _can_hold(self, where: Where) -> bool:
        return all(where.values()) and (self.has_free_atoms or self.logic.allows(where))

    def in_order(self, cells: Iterable[Cell]) -> list[Cell]:
        """Those of the cells whose condition can hold, in the order in which they are shown."""
        possible = (cell for cell in cells if self._can_hold(self.where(cell)))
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
            ties = with_ties(cell, self.objective, self.space, self.work, self._allows, self.near)
            if len(found := list(islice(ties, most + 1))) > most:
                self.unlisted |= dict.fromkeys(found[0].ties)
                found = [replace(found[0], ties=())]
            self._pieces[cell.conditions] = found
        return self._pieces[cell.conditions]

    def _allows(self, conditions: Iterable[Condition]) -> bool:
        return self.logic.allows(self.where_all(conditions))

    def within(self, piece: Piece) -> Where:
        return self.where_all(piece.ties)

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

    def answer(self, question: Question) -> Cases:
        generic = question(self)
        if not self.unlisted:
            return generic
        formula, objective = generic.written(), self.problem.objective
        # The stand-in for an infinite beta is no symbol of the user's.
        own = () if isinstance(self.beta, sp.Dummy) else self.beta
        tied = at_tie(
            partial(_derived_anew, self.problem, self.beta, self.work.limit, question),
            by_name(objective.without_constant().parameters),
            [formula, own, *self.problem.region.parameters, *objective.parameters],
        )
        untied = worded(self.where_all(self.unlisted))
        return Cases.of(sp.Piecewise((formula, untied), (tied, True), evaluate=False), self.logic)

    def sums(self, piece: Piece, *integrands: Integrand) -> list[ExpSum]:
        """Some integrals over a piece, in one ring."""
        weights = (self.space.linear(w) for integrand in integrands for w in integrand.values())
        atoms = [
            *self.parametric.atoms,
            *filter(None, self.objective),
            *(a for w in weights for a in w.terms),
        ]
        return [
            piece.integral(f, self.space, polynomial_ring(atoms), self.work) for f in integrands
        ]


def _derived_anew(
    problem: Problem,
    beta: sp.Expr,
    max_work: float,
    question: Question,
    values: Mapping[sp.Symbol, sp.Expr],
) -> sp.Expr:
    exact = {symbol: without_floats(value) for symbol, value in values.items()}
    objective = map_coefficients(
        problem.objective, lambda a: plain_scalar(to_sympy(a).xreplace(exact))
    )
    if sp.Tuple(*objective.terms.values(), objective.constant).has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        return sp.nan
    logic = Logic(problem.region.assumptions, Work(max_work))
    formulas = LinearFormulas(replace(problem, objective=objective), beta, logic)
    return formulas.answer(question).written()


def _wall(condition: Condition, side: int) -> Wall:
    form = LinearForm(
        {name: Fraction(w) for name, w in condition.terms}, Fraction(condition.constant)
    )
    return Wall(linear_polynomial(form, polynomial_ring(form.terms)), side)


def _order(condition: sp.Basic) -> tuple:
    """For one parameter, the order along its axis."""
    relations = [r for r in condition.atoms(sp.Rel) if r.lhs.is_Symbol and r.rhs.is_number]
    floors = [rounded(r.rhs, 30) for r in relations if r.rel_op in (">", ">=", "==")]
    return sorted(floors), str(condition)
