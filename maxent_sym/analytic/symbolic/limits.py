"""Means as beta grows without end: only the top level of the objective is left."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from ...core.linear import LinearForm
from ..conditions.where import both
from ..forms.cases import Case
from ..parametric.chambers import Cell
from ..parametric.conditions import Condition, is_possible, shortened
from .exponential_sums import UNIT, Integrand, leading_series

if TYPE_CHECKING:
    from .linear_formulas import LinearFormulas
from ..parametric.rational_functions import Ratio, linear_polynomial
from .objective_ties import Piece


@dataclass(frozen=True)
class _Case:
    """The coefficients of 1, 1/beta, ... in one cell, for some values of the objective's atoms."""

    cell: Cell
    objective_conditions: Sequence[Sequence[Condition]]
    series: list[Ratio]


def limit_cases(
    formulas: "LinearFormulas", cell: Cell, integrand: Integrand, correction: bool
) -> list[Case]:
    """The limit of a mean in a cell, with its first correction in 1/beta if that is asked for."""
    return [
        (
            formulas.power_series(case.series, 1 / formulas.beta),
            where,
        )
        for case in _cases(formulas, cell, integrand, correction)
        for conditions in case.objective_conditions
        if formulas.logic.allows(
            where := both(formulas.where(case.cell), formulas.where_all(conditions))
        )
    ]


def _cases(
    formulas: "LinearFormulas", cell: Cell, integrand: Integrand, correction: bool
) -> list[_Case]:
    """On a wall where the top vertices merge with others, the expansion may be another one."""
    found, slacks = [], []
    for piece in formulas.pieces(cell):
        above, below = formulas.sums(piece, integrand, UNIT)
        for level, choices, cones in _top_levels(formulas, piece):
            series = _expansion(above.coefficients[level], below.coefficients[level], correction)
            found.append(([[*piece.ties, *choice] for choice in choices], series))
            rows = cell.cones.tableaux[cones, cell.dimension :, cell.dimension : -1]
            slacks += rows.reshape(-1, cell.fixed + 1).tolist()
    inner, walls = formulas.parametric.split(cell, slacks)
    on_walls = [case for wall in walls for case in _cases(formulas, wall, integrand, correction)]
    if inner is None:
        return on_walls
    if (
        formulas.near is None
        and len(found) == 1
        and all(_continues(found[0][1], case) for case in on_walls)
    ):
        return [_Case(cell, *found[0])]
    return [*(_Case(inner, *case) for case in found), *on_walls]


def _top_levels(
    formulas: "LinearFormulas", piece: Piece
) -> Iterator[tuple[int, list[list[Condition]], list[int]]]:
    """Each level that can be the top one, when it is, and its cones."""
    space, work = formulas.space, formulas.parametric.work
    given = [
        *space.assumed(filter(None, formulas.objective)),
        *(t for t in piece.ties if t.relation == "=="),
    ]
    cases: dict[int, list[list[Condition]]] = {}
    for level, rates in zip(piece.level_of_cone, piece.rates, strict=True):
        if all(rate.terms or rate.constant >= 0 for rate in rates):
            falling = [Condition.of(rate, ">") for rate in rates if rate.terms]
            if formulas.near is not None:
                here = space.values(filter(None, formulas.objective), formulas.near)
                if not all(condition.holds(here) for condition in falling):
                    continue
            if not falling or is_possible([*given, *falling], work):
                cases.setdefault(level, []).append(shortened(falling, given, work))
    for level, conditions in cases.items():
        cones = [i for i, own in enumerate(piece.level_of_cone) if own == level]
        yield level, conditions, cones


def _expansion(top: Sequence[Ratio], bottom: Sequence[Ratio], correction: bool) -> list[Ratio]:
    lowest = next(p for p, coefficient in enumerate(bottom) if coefficient)
    return leading_series(top[lowest:], bottom[lowest:], correction)


def _continues(series: list[Ratio], wall: _Case) -> bool:
    """Whether the expansion of a cell, on one of its walls, is that wall's own."""
    hull, ring = wall.cell.hull, series[0].top.context()
    values = [
        linear_polynomial(
            hull.in_free_coordinates(hull.embedding[name])
            if name in hull.embedding
            else LinearForm({name: Fraction(1)}),
            ring,
        )
        for name in ring.names()
    ]
    parts = [(ratio.top.compose(*values), ratio.bottom.compose(*values)) for ratio in series]
    if len(series) != len(wall.series) or any(bottom.is_zero() for _, bottom in parts):
        return False
    return not any(Ratio.of(*part) - own for part, own in zip(parts, wall.series, strict=True))
