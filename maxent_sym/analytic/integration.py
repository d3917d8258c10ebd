"""`integrate`, `volume` and `probability`: exact integrals under the uniform density."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import fmpz_mat

from ..core.problem import Problem
from ..core.region import Region
from ..errors import InputError
from ..io.regions.vertices import (
    is_convex,
    is_shape,
    read_shape,
    read_vertices,
    shape_variables,
    turn,
)
from ..polytope import to_problem
from .geometry.budget import DEFAULT_MAX_WORK, Work
from .integrands.branches import to_indicator
from .integrands.expectations import divided
from .integrands.integrator import Integrator
from .integrands.polynomials import entrywise, to_expression
from .symbolic.engines import dimension_of, formulas_of
from .symbolic.exponential_sums import UNIT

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
    if domain.is_flattened():
        warnings.warn(
            f"The inequalities leave a region of dimension {domain.dimension}, and it is measured "
            "in that dimension. For the chance of an event, which would be 0, use `probability`.",
            stacklevel=2,
        )
    names = domain.names
    return entrywise(lambda f: domain.integral(to_expression(f, names)), integrand, len(names))


def probability(event: object, region: object, *, max_work: float = DEFAULT_MAX_WORK) -> sp.Expr:
    """The exact chance of an event under the uniform density on a region.

    Args:
        event: Linear relations joined by And, Or and Not. One of lower dimension has chance 0.
        region, max_work: As for `integrate`.
    """
    domain = _Domain(region, event, max_work)
    indicator = to_indicator(event, domain.names)
    if domain.region and domain.region.parameters:
        from .solution import derive

        return derive(region, beta=0, max_work=max_work).probability(event)
    return divided(domain.integral(indicator), domain.integral(sp.S.One))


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
    if measure == "free" or not domain.region or domain.dimension == len(domain.names):
        return domain.integral(sp.S.One)
    formulas = formulas_of(Problem.untilted(domain.region), sp.S.One, Work(max_work))
    symbols = dict(zip(domain.names, domain.region.variables, strict=True))
    stretches: dict[int, sp.Expr] = {}
    for cell in (cell for cell in formulas.cells if cell.dimension == domain.dimension):
        values = formulas.embedding(cell).values()
        slopes = sp.Matrix([[v.diff(symbols[name]) for name in cell.coordinates] for v in values])
        stretches |= dict.fromkeys(map(id, formulas.pieces(cell)), _stretch(slopes, measure))
    return formulas.assemble(
        lambda piece: stretches[id(piece)] * formulas.integral(piece, UNIT),
        sp.S.Zero,
        sp.oo,
        domain.dimension,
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
        self._source, self._max_work = source, max_work
        self.region: Region | None = None
        if not is_shape(source):
            self.region = to_problem(source, {}).region
        names = self.region.names if self.region else shape_variables(source, used)
        if isinstance(source, sp.Interval) or (is_shape(source) and is_convex(source)):
            self.region = read_shape(source, names)
        self.names: Sequence[str] = names
        self.dimension = dimension_of(self.region, Work(max_work)) if self.region else 2

    def is_flattened(self) -> bool:
        """Whether a region without parameters has fewer dimensions than its equalities leave."""
        region = self.region
        if not region or region.parameters or self.dimension == len(self.names):
            return False
        stated = replace(region, rows=tuple(row for row in region.rows if row.is_equality))
        return self.dimension < dimension_of(stated, Work(self._max_work))

    def integral(self, integrand: sp.Expr) -> sp.Expr:
        if self.region:
            return self._over(self.region, integrand)
        first, *others = self._source.vertices
        triangles = [(first, *pair) for pair in pairwise(others)]
        total = sum(
            sp.sign(area) * self._over(read_vertices(corners, self.names), integrand)
            for corners in triangles
            if (area := turn(*corners)) != 0
        )
        return sp.sign(sp.factor(sum(turn(*corners) for corners in triangles))) * total

    def _over(self, region: Region, integrand: sp.Expr) -> sp.Expr:
        return Integrator(Problem.untilted(region), self.dimension, self._max_work).integral(
            integrand
        )
