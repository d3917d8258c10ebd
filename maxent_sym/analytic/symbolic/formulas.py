"""Formulas assembled over the cells of parameter space, however those were found."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq_mpoly

from ...core.problem import Problem
from ..conditions.logic import Logic
from ..conditions.where import Where, both, worded
from ..forms.cases import Case, Cases
from ..parametric.conditions import Space
from ..parametric.rational_functions import BETA, Ratio
from .exponential_sums import UNIT, ExpSum, Integrand, divide_series, ratio_written

Near = Mapping[sp.Symbol, sp.Expr] | None
"""Values of all parameters, to have only the formula that holds there."""

Question = Callable[["Formulas"], Cases]
"""It may be asked again after pickling, so it is a plain function, or a `partial` of one."""

Vector = tuple[sp.Expr, ...]


class Wall(NamedTuple):
    """A polynomial in the atoms, and the side of zero that it is on; 0 for either."""

    polynomial: fmpq_mpoly
    side: int


class Formulas(ABC):
    """Finds cells when first needed, and in each its pieces: the cases of the objective."""

    def __init__(
        self, problem: Problem, beta: sp.Expr, space: Space, logic: Logic, near: Near
    ) -> None:
        self.problem, self.beta, self.space, self.near = problem, beta, space, near
        self.logic, self.work = logic, logic.work

    @property
    def symbols(self) -> Mapping[str, sp.Expr]:
        """What each generator of the polynomial rings stands for."""
        return {BETA: self.beta, **self.space.atoms}

    @property
    @abstractmethod
    def cells(self) -> Sequence[Any]:
        """The cells in which the region has points, the generic ones first.

        Each has `coordinates`, the names of its free variables, and their number, `dimension`.
        """

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The dimension of the region away from walls."""

    @property
    @abstractmethod
    def nowhere(self) -> Sequence[Where]:
        """Where the region is empty. With `near`, only that chamber counts, so it is nowhere."""

    @abstractmethod
    def where(self, cell: Any) -> Where:
        """A cell's condition, less what the assumptions imply."""

    def condition(self, cell: Any) -> sp.Basic:
        """`where`, as sympy."""
        return worded(self.where(cell))

    @property
    def empty(self) -> sp.Basic:
        """`nowhere`, as sympy."""
        return sp.Or(*map(worded, self.nowhere))

    @abstractmethod
    def embedding(self, cell: Any) -> dict[str, sp.Expr]:
        """Each variable, in the symbols of the free ones and the parameters."""

    @abstractmethod
    def vertices(self, cell: Any, names: Sequence[str]) -> list[tuple[sp.Expr, ...]]:
        """The values of some variables at each vertex."""

    @abstractmethod
    def cones(self, cell: Any) -> list[tuple[Vector, list[Vector]]]:
        """Each cone's vertex and edges, in the free coordinates."""

    def hull_slacks(self, cell: Any) -> list[sp.Expr]:
        """For a region that is given by its vertices, what each facet keeps at zero or more."""
        return []

    def rays(self, cell: Any, names: Sequence[str]) -> list[tuple[sp.Expr, ...]]:
        """The directions in which the region is open."""
        return []

    @abstractmethod
    def pieces(self, cell: Any) -> Sequence[Any]:
        """A cell's generic piece, then those where the objective is constant along an edge."""

    @abstractmethod
    def within(self, piece: Any) -> Where:
        """A piece's condition within its cell."""

    def ties(self, piece: Any) -> sp.Basic:
        """`within`, as sympy."""
        return worded(self.within(piece))

    def converges(self, piece: Any) -> bool:
        """Whether the piece has integrals."""
        return True

    @abstractmethod
    def sums(self, piece: Any, *integrands: Integrand) -> list[ExpSum]:
        """Some integrals over a piece, in one ring."""

    @abstractmethod
    def limit_cases(self, cell: Any, integrand: Integrand, correction: bool) -> list[Case]:
        """The limit of a mean in a cell, with its first correction in 1/beta if asked for."""

    @abstractmethod
    def open_pieces(self) -> Iterator[tuple[list[Wall], Any]]:
        """The pieces of bounded regions that need no equality, which floats cannot test."""

    def walls_of_emptiness(self) -> list[Wall]:
        """Some conditions, each of which makes the region empty."""
        return []

    def answer(self, question: Question) -> Cases:
        """What a question makes of these formulas, with a value at any tie that has no piece."""
        return question(self)

    def tidy(self, piece: Any, formula: sp.Expr) -> sp.Expr:
        """A piece's formula as it is shown."""
        return formula

    def integral(self, piece: Any, integrand: Integrand = UNIT) -> sp.Expr:
        """The integral of a polynomial times exp(beta z)."""
        return self.tidy(piece, self.sums(piece, integrand)[0].written(self.symbols, self.work))

    def mean(self, piece: Any, integrand: Integrand) -> sp.Expr:
        """The mean of a polynomial."""
        above, below = self.sums(piece, integrand, UNIT)
        return self.tidy(piece, above.written(self.symbols, self.work, over=below))

    def series(self, piece: Any, integrand: Integrand | None, order: int) -> sp.Expr:
        """The Taylor polynomial in beta of a mean, or of Z."""
        above, below = (
            part.taylor(order, self.work) for part in self.sums(piece, integrand or {}, UNIT)
        )
        coefficients = below if integrand is None else divide_series(above, below)
        return self.tidy(piece, self.power_series(coefficients, self.beta))

    def power_series(self, coefficients: Sequence[Ratio], step: sp.Expr) -> sp.Expr:
        """The sum of coefficients[n] x step^n."""
        return sp.Add(
            *(
                ratio_written(c, self.symbols, self.work) * step**n
                for n, c in enumerate(coefficients)
            )
        )

    def assemble(
        self,
        formula: Callable[[Any], sp.Expr],
        where_empty: sp.Expr = sp.nan,
        where_divergent: sp.Expr = sp.nan,
        dimension: int | None = None,
    ) -> Cases:
        """The formula of each piece.

        Given a `dimension`, a cell with fewer counts as empty, and one with more as divergent.
        """
        cases = []
        for cell in self.cells:
            where = self.where(cell)
            if dimension not in (None, cell.dimension):
                cases.append(
                    (where_empty if cell.dimension < dimension else where_divergent, where)
                )
                continue
            cases += [
                (formula(piece) if self.converges(piece) else where_divergent, here)
                for piece in self.pieces(cell)
                if all((here := both(where, self.within(piece))).values())
            ]
        return self.completed(cases, where_empty)

    def completed(self, cases: Iterable[Case], where_empty: sp.Expr = sp.nan) -> Cases:
        """Some pieces, and those in which the region is empty."""
        pieces = [*cases, *((where_empty, where) for where in self.nowhere)]
        return Cases(self.logic, pieces, None if self.near is None else sp.nan)
