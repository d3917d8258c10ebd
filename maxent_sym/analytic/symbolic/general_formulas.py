"""Formulas over cells with polynomial walls: for symbolic and irrational coefficients, and rays."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import NamedTuple

import sympy as sp

from ...core.assumed import SIGNS, ZERO
from ...core.problem import Problem
from ...core.symbols import symbols_in
from ...errors import InfeasibleError, InputError, UnboundedError
from ..conditions.field import Field, is_root
from ..conditions.logic import Logic
from ..conditions.thickness import is_thick
from ..conditions.where import Where, both, outside
from ..forms import walls
from ..forms.cases import Case, Cases
from ..nonlinear.cover import Part, cover
from ..nonlinear.decider import Decider
from ..nonlinear.shape import Shape, shape_at
from ..nonlinear.signs import Point, Signs
from ..nonlinear.tableau import Row
from ..parametric.conditions import Space
from ..parametric.rational_functions import Ratio, polynomial_ring
from .exponential_sums import UNIT, ExpSum, Integrand, leading_series, ratio_written
from .formulas import Formulas, Near, Vector, Wall
from .general_pieces import GeneralPiece, Slopes


@dataclass(frozen=True, eq=False)
class GeneralCell:
    """A shape, where it holds, and a generic point there."""

    shape: Shape
    signs: Signs
    point: Point

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The free variables."""
        return self.shape.coordinates

    @property
    def dimension(self) -> int:
        """Their number."""
        return len(self.coordinates)


class PlacedPiece(NamedTuple):
    """A piece, its cell, and where in that it holds."""

    piece: GeneralPiece
    cell: GeneralCell
    signs: Signs


class _Limit(NamedTuple):
    """The coefficients of 1, 1/beta, ...; None where the integrals diverge."""

    series: list[Ratio] | None

    @property
    def key(self) -> str:
        return str(self.series)


class GeneralFormulas(Formulas):
    """Covers parameter space with shapes, and each shape's cell with the cases of the objective."""

    def __init__(self, problem: Problem, beta: sp.Expr, logic: Logic, near: Near = None) -> None:
        region, objective = problem.region, problem.objective
        super().__init__(problem, beta, Space(logic.assumptions), logic, near)
        stated = [*region.scalars, *objective.terms.values(), objective.constant]
        self.field = Field([*stated, beta], self.space)
        divisors = [
            self.field.ratio(value).bottom for value in stated if isinstance(value, sp.Expr)
        ]
        self.decider = Decider(self.field, logic, [*divisors, self.field.ratio(beta).bottom])
        self._pieces: dict[GeneralCell, list[PlacedPiece]] = {}
        self._point = None
        if near is not None or not symbols_in(stated):
            # No sign that this point decides depends on the symbols that only beta has.
            values = dict.fromkeys(symbols_in(beta), sp.S.One) | dict(near or {})
            self._point = Point.exactly(self.field, values)
            if not all(map(self._point.sign, divisors)):
                raise InputError("The values in near= divide by zero. Choose others.")

    @cached_property
    def _parts(self) -> list[Part[Shape]]:
        compute = partial(shape_at, self.problem.region, work=self.work)
        return cover(self.decider, {}, compute, self._point)

    @cached_property
    def cells(self) -> list[GeneralCell]:
        return [GeneralCell(shape, signs, at) for signs, at, shape in self._parts if shape.cones]

    @cached_property
    def dimension(self) -> int:
        filled = [part for part in self._parts if part.answer.cones]
        if not filled:
            raise InfeasibleError.conflict(self.problem.region.rows)
        fewest = filled[0].equalities
        usual = max(len(part.answer.coordinates) for part in filled if part.equalities == fewest)
        larger = (part for part in filled if len(part.answer.coordinates) > usual)
        return max(
            [
                usual,
                *(
                    len(p.answer.coordinates)
                    for p in larger
                    if is_thick(self._where(p.signs), self.logic)
                ),
            ]
        )

    @cached_property
    def nowhere(self) -> list[Where]:
        return [self._where(part.signs) for part in self._parts if not part.answer.cones]

    def _where(self, signs: Signs) -> Where:
        gaps = ((self.field.expression(f.polynomial), allowed) for f, allowed in signs.items())
        return both(self._real, *(self.logic.where(gap, allowed) for gap, allowed in gaps))

    @cached_property
    def _real(self) -> Where:
        """The search for cells takes every root to be real."""
        roots = filter(is_root, self.field.generators.values())
        return both(*(self.logic.where(root.base, SIGNS[">="]) for root in roots))

    def completed(self, cases: Iterable[Case], where_empty: sp.Expr = sp.nan) -> Cases:
        unreal = ((sp.nan, where) for where in outside(self._real))
        return super().completed([*cases, *unreal], where_empty)

    def require_convergence(self, dimension: int | None = None) -> None:
        """Refuse a region over which the integral diverges at every value of the parameters."""
        cells = [cell for cell in self.cells if dimension in (None, cell.dimension)]
        if cells and not any(
            not c.shape.rays or any(map(self.converges, self.pieces(c))) for c in cells
        ):
            names = self.problem.region.names
            raise UnboundedError.along(dict(zip(names, self.rays(cells[0], names)[0], strict=True)))

    def where(self, cell: GeneralCell) -> Where:
        return self._where(cell.signs)

    def embedding(self, cell: GeneralCell) -> dict[str, sp.Expr]:
        region, shape = self.problem.region, cell.shape
        symbols = dict(zip(region.names, region.variables, strict=True))
        axes = [*(symbols[name] for name in cell.coordinates), 1]
        return {
            name: sp.Add(
                *(
                    self._quotient(cell, a, shape.denominator) * x
                    for a, x in zip(row, axes, strict=True)
                )
            )
            for name, row in shape.embedding.items()
        }

    def vertices(self, cell: GeneralCell, names: Sequence[str]) -> list[tuple[sp.Expr, ...]]:
        corners = (self._column(cell, k, -1, names) for k in range(len(cell.shape.cones)))
        return list(dict.fromkeys(corners))

    def cones(self, cell: GeneralCell) -> list[tuple[Vector, list[Vector]]]:
        column = partial(self._column, cell, names=cell.coordinates)
        return [
            (column(k, -1), [column(k, j) for j in range(cell.dimension)])
            for k in range(len(cell.shape.cones))
        ]

    def hull_slacks(self, cell: GeneralCell) -> list[sp.Expr]:
        embedding, one = self.embedding(cell), self.field.one
        axes = [*(embedding[name] for name in cell.coordinates), 1]
        return [
            sp.Add(*(self._quotient(cell, a, one) * x for a, x in zip(row, axes, strict=True)))
            for row, source in cell.shape.facets
            if source is None
        ]

    def rays(self, cell: GeneralCell, names: Sequence[str]) -> list[tuple[sp.Expr, ...]]:
        return list(dict.fromkeys(self._column(cell, *ray, names) for ray in cell.shape.rays))

    def pieces(self, cell: GeneralCell) -> list[PlacedPiece]:
        if cell not in self._pieces:
            slopes = Slopes.of(cell.shape, self.problem.objective, self.field)
            compute = partial(GeneralPiece.at, slopes, self.field.ratio(self.beta))
            # Where the region is open, the sign of beta matters, and `near` does not give it.
            is_open = cell.shape.rays and not self.beta.is_number
            parts = cover(self.decider, cell.signs, compute, None if is_open else self._point)
            placed = (PlacedPiece(part.answer, cell, part.signs) for part in parts)
            self._pieces[cell] = sorted(placed, key=lambda piece: not self.converges(piece))
        return self._pieces[cell]

    def within(self, piece: PlacedPiece) -> Where:
        return self._where(piece.signs)

    def converges(self, piece: PlacedPiece) -> bool:
        return piece.piece.flat is not None

    def sums(self, piece: PlacedPiece, *integrands: Integrand) -> list[ExpSum]:
        return self._sums(piece.piece, integrands)

    def series(self, piece: PlacedPiece, integrand: Integrand | None, order: int) -> sp.Expr:
        if piece.cell.shape.rays:
            return sp.oo if integrand is None else sp.nan
        return super().series(piece, integrand, order)

    def limit_cases(self, cell: GeneralCell, integrand: Integrand, correction: bool) -> list[Case]:
        slopes = Slopes.of(cell.shape, self.problem.objective, self.field)
        known: dict[object, list[ExpSum]] = {}

        def limit_at(point: Point) -> _Limit:
            if (piece := GeneralPiece.at(slopes, self.field.ratio(sp.S.One), point)).flat is None:
                return _Limit(None)
            if piece.key not in known:
                known[piece.key] = self._sums(piece, [integrand, UNIT])
            top = _top_levels(piece.expansion.levels, point)
            above, below = (
                [
                    reduce(Ratio.__add__, column)
                    for column in zip(*(s.coefficients[k] for k in top), strict=True)
                ]
                for s in known[piece.key]
            )
            own = (c.top.project_to_context(self.field.ring) for c in below)
            lowest = next(p for p, c in enumerate(own) if point.keep_zero_or_not(c))
            return _Limit(leading_series(above[lowest:], below[lowest:], correction))

        cases = []
        for signs, _, (series,) in cover(self.decider, cell.signs, limit_at, self._point):
            value = self.power_series(series, 1 / self.beta) if series else sp.nan
            cases.append((self._tidy(here := both(cell.signs, signs), value), self._where(here)))
        return cases

    def open_pieces(self) -> Iterator[tuple[list[Wall], PlacedPiece]]:
        for cell in (cell for cell in self.cells if not cell.shape.rays):
            for piece in self.pieces(cell):
                if ZERO not in (signs := both(cell.signs, piece.signs)).values():
                    yield [Wall(f.polynomial, sum(allowed)) for f, allowed in signs.items()], piece

    def tidy(self, piece: PlacedPiece, formula: sp.Expr) -> sp.Expr:
        return self._tidy(both(piece.cell.signs, piece.signs), formula)

    def _tidy(self, signs: Signs, formula: sp.Expr) -> sp.Expr:
        if ZERO not in signs.values():
            return formula
        return walls.Wall(self._where(signs), self.logic).tidy(formula)

    def _sums(self, piece: GeneralPiece, integrands: Sequence[Integrand]) -> list[ExpSum]:
        weights = (self.space.linear(w) for integrand in integrands for w in integrand.values())
        ring = polynomial_ring([*self.field.generators, *(a for w in weights for a in w.terms)])
        return [piece.expansion.integral(f, self.space, ring, self.work) for f in integrands]

    def _column(
        self, cell: GeneralCell, k: int, column: int, names: Sequence[str]
    ) -> tuple[sp.Expr, ...]:
        """Some variables at a cone's vertex (the last column), or along one of its edges."""
        shape, cone = cell.shape, cell.shape.cones[k]
        lifted: Row = [
            *(row[column] for row in shape.cone_rows(cone)),
            cone.scale * int(column < 0),
        ]
        values = (
            sum(a * t for a, t in zip(shape.embedding[n], lifted, strict=True)) for n in names
        )
        return tuple(
            self._quotient(cell, value, shape.denominator * cone.scale) for value in values
        )

    def _quotient(self, cell: GeneralCell, top: object, bottom: object) -> sp.Expr:
        return self._tidy(cell.signs, ratio_written(Ratio.of(top, bottom), self.symbols, self.work))


def _top_levels(levels: Sequence[Ratio], point: Point) -> list[int]:
    """Those that are highest at a point, which records that they stay so."""

    def gap(first: Ratio, second: Ratio) -> object:
        difference = first - second
        return difference.top * difference.bottom

    highest = reduce(lambda a, b: a if point.sign(gap(a, b)) >= 0 else b, levels)
    return [k for k, level in enumerate(levels) if not point.keep_sign(gap(highest, level))]
