"""`integrate`, `volume` and `probability`: exact integrals under the uniform density."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import sympy as sp
from flint import fmpz_mat

from ..analytic.conditions.logic import Logic
from ..analytic.conditions.where import Where
from ..analytic.forms.cases import Case, Cases, total
from ..analytic.geometry.budget import DEFAULT_MAX_WORK
from ..analytic.integrands.branches import to_indicator
from ..analytic.integrands.integrator import Integrator, dimension_of
from ..analytic.integrands.polygons import Triangles, triangulations
from ..analytic.integrands.polynomials import entrywise, to_expression
from ..analytic.request import new_logic, request
from ..analytic.symbolic.engines import formulas_of
from ..analytic.symbolic.exponential_sums import UNIT
from ..core.problem import Problem
from ..core.region import Region
from ..core.symbols import name_of
from ..errors import InputError
from ..polytope import to_problem
from ..reading.regions.shapes import is_convex, is_shape, read_shape, shape_axes
from ..reading.regions.vertices import read_vertices
from .solution import Solution

MEASURES = ("free", "euclidean", "lattice")


def integrate(region: object, integrand: object, *, max_work: float = DEFAULT_MAX_WORK) -> Any:
    """The exact integral over the free coordinates.

    With parameters it is Piecewise, and 0 wherever the region has less than its usual dimension.

    Args:
        region: A `Polytope`, a `cobra.Model`, or a sympy Interval or Polygon in x and y.
        integrand: Sums and products of polynomials, and of exp, sin, cos, Abs, Min, Max, Heaviside
            and Piecewise of linear forms. What holds no variable is a coefficient. A list or a
            Matrix is integrated entry by entry.
        max_work: The budget of the exact method, as for `maxent`.

    Raises:
        UnboundedError: The integral diverges at every value of the parameters.
    """
    domain = _Domain(region, integrand, max_work)
    with domain.request():
        is_flattened = domain.is_flattened()
    if is_flattened:
        warnings.warn(
            f"The inequalities leave a region of dimension {domain.dimension}, and it is measured "
            "in that dimension. For the chance of an event, which would be 0, use `probability`.",
            stacklevel=2,
        )

    def integral(entry: object) -> sp.Expr:
        with domain.request():
            return domain.integral(to_expression(entry, domain.names)).written()

    return entrywise(integral, integrand, len(domain.names))


def probability(event: object, region: object, *, max_work: float = DEFAULT_MAX_WORK) -> sp.Expr:
    """The exact chance of an event under the uniform density on a region.

    Args:
        event: Linear relations joined by And, Or and Not. One of lower dimension has chance 0.
        region, max_work: As for `integrate`.
    """
    domain = _Domain(region, event, max_work)
    if domain.region and domain.region.parameters:
        return Solution(Problem.untilted(domain.region), sp.S.Zero, max_work).probability(event)
    with domain.request():
        above = domain.integral(to_indicator(event, domain.names))
        return (above / domain.integral(sp.S.One)).shortened().written()


def volume(region: object, measure: str = "free", *, max_work: float = DEFAULT_MAX_WORK) -> sp.Expr:
    """The exact volume of a region, in its own dimension.

    Args:
        region, max_work: As for `integrate`.
        measure: "free" is that of the free coordinates, as in Z. "euclidean" is length, area and so
            on. With "lattice", a cell of the whole-number vectors along the region has volume 1.
            They differ only where there are equalities.
    """
    if measure not in MEASURES:
        raise InputError.unknown("measure", measure, MEASURES)
    domain = _Domain(region, None, max_work)
    with domain.request():
        if measure == "free" or not domain.region or domain.dimension == len(domain.names):
            return domain.integral(sp.S.One).written()
        return _stretched_volume(domain.region, domain.dimension, measure, domain.logic).written()


def _stretched_volume(region: Region, dimension: int, measure: str, logic: Logic) -> Cases:
    formulas = formulas_of(Problem.untilted(region), sp.S.One, logic)
    symbols = dict(zip(region.names, region.variables, strict=True))
    stretches: dict[int, sp.Expr] = {}
    for cell in (cell for cell in formulas.cells if cell.dimension == dimension):
        values = formulas.embedding(cell).values()
        slopes = sp.Matrix([[v.diff(symbols[name]) for name in cell.coordinates] for v in values])
        stretches |= dict.fromkeys(map(id, formulas.pieces(cell)), _stretch(slopes, measure))
    return formulas.assemble(
        lambda piece: stretches[id(piece)] * formulas.integral(piece, UNIT),
        sp.S.Zero,
        sp.oo,
        dimension,
    )


def _stretch(slopes: sp.Matrix, measure: str) -> sp.Expr:
    """The volume of a unit cube of the free coordinates, given each variable's slopes in them."""
    if not slopes.cols:
        return sp.S.One
    if measure == "euclidean":
        return sp.sqrt(sp.factor((slopes.T * slopes).det()))
    if not all(entry.is_Rational for entry in slopes):
        raise InputError(
            'The lattice measure needs equalities with rational coefficients. Use "euclidean".'
        )
    # The rows span the dual of the lattice of steps that keep every variable whole.
    common = sp.ilcm(1, *(entry.q for entry in slopes))
    basis = fmpz_mat([[int(a * common) for a in row] for row in slopes.tolist()]).hnf()
    return sp.Mul(*(sp.Rational(int(basis[j, j]), common) for j in range(slopes.cols)))


class _Domain:
    """A region; or a polygon that is not convex, which is a signed sum of triangles."""

    def __init__(self, source: Any, used: object, max_work: float) -> None:
        self._source = source
        self.region: Region | None = None
        if not is_shape(source):
            self.region = to_problem(source, {}).region
        elif (axes := shape_axes(source, used)) and (len(axes) == 1 or is_convex(source)):
            self.region = read_shape(source, axes)
        self.names: Sequence[str] = self.region.names if self.region else [*map(name_of, axes)]
        self.logic = new_logic(self.region.assumptions if self.region else (), max_work)

    def request(self) -> AbstractContextManager[None]:
        return request(self.logic, self.region.advice if self.region else "")

    @cached_property
    def dimension(self) -> int:
        return dimension_of(self.region, self.logic) if self.region else 2

    def is_flattened(self) -> bool:
        """Whether a region without parameters has fewer dimensions than its equalities leave."""
        region = self.region
        if not region or self.dimension == len(self.names) or region.parameters:
            return False
        stated = replace(region, rows=tuple(row for row in region.rows if row.is_equality))
        return self.dimension < dimension_of(stated, self.logic)

    def integral(self, integrand: sp.Expr) -> Cases:
        if self.region:
            return self._over(self.region, integrand)
        return Cases(self.logic, list(self._over_polygon(integrand)))

    def _over_polygon(self, integrand: sp.Expr) -> Iterator[Case]:
        @cache
        def signed(side: int, corners: tuple) -> Cases:
            return self._over(read_vertices(corners, self.names), side * integrand)

        for triangles, where in self._triangulations:
            if triangles is None:
                yield sp.nan, where
                continue
            terms = (Cases(self.logic, signed(*triangle).within(where)) for triangle in triangles)
            yield from total(terms, self.logic).shortened().within(where)

    @cached_property
    def _triangulations(self) -> list[tuple[Triangles | None, Where]]:
        return triangulations(self._source, self.logic)

    def _over(self, region: Region, integrand: sp.Expr) -> Cases:
        return Integrator(Problem.untilted(region), self.dimension, self.logic).integral(integrand)
