"""Linear constraints on named variables: what a `Polytope` holds, and what the layers work on."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain
from math import inf

import sympy as sp

from ..errors import InputError, listing
from .assumed import SIGNS
from .constants import sign
from .convex_hull import hull_constraints
from .linear import Constraint, Meaning
from .scalars import Number, Scalar, to_limit, to_scalar, to_sympy
from .symbols import by_name, name_of, symbols_in, variables_in, with_plain_variables

OBJECTIVE = "objective"


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """`symbols` are the user's own for the variables, if there are any.

    With `points`, the region lies in their convex hull, whose facets depend on the parameters.
    `meanings` are by the name of a symbol, or by OBJECTIVE. `advice` goes with an error that may
    come from how the variables were chosen.
    """

    names: tuple[str, ...]
    rows: tuple[Constraint, ...]
    assumptions: tuple[sp.Basic, ...] = ()
    symbols: tuple[sp.Symbol, ...] = ()
    points: tuple[tuple[Scalar, ...], ...] = ()
    meanings: Mapping[str, Meaning] = field(default_factory=dict)
    advice: str = ""

    @classmethod
    def of(
        cls,
        names: Iterable[str],
        rows: Iterable[Constraint],
        assumptions: Iterable[sp.Basic] = (),
        symbols: Iterable[sp.Symbol] = (),
        points: Iterable[tuple[Scalar, ...]] = (),
    ) -> "Region":
        """A region with at least one variable, and without the rows that bound nothing."""
        names, points = tuple(names), tuple(points)
        if points and not symbols_in(points):
            rows, points = [*hull_constraints(names, points), *rows], ()
        bounding = (row for row in rows if row.lower is not None or row.upper is not None)
        region = cls(names, tuple(bounding), tuple(assumptions), tuple(symbols), points)
        if not region.names:
            raise InputError("The region has no variables; give at least one.")
        if repeated := [name for name, count in Counter(region.names).items() if count > 1]:
            raise InputError(f"Variables share a name: {listing(repeated)}. Rename them.")
        return region

    def checked(self) -> "Region":
        """The same region, unless a variable stands in a coefficient, a bound or a vertex."""
        for value in self.scalars:
            if held := variables_in(with_plain_variables(value, self.names), self.names):
                raise InputError(
                    f"{value} stands where a number or a parameter must, but {by_name(held)[0]} "
                    "is the name of a variable. Rename one of them."
                )
        return self

    def with_rows(self, *rows: Constraint) -> "Region":
        """The part of the region that also meets some constraints."""
        return replace(self, rows=(*self.rows, *rows))

    @cached_property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """A symbol for each of `names`."""
        return self.symbols or tuple(sp.Symbol(name) for name in self.names)

    @cached_property
    def scalars(self) -> list[sp.Expr]:
        """The coefficients, bounds and coordinates that are not rational."""
        stated = (v for row in self.rows for v in (*row.terms.values(), row.lower, row.upper))
        return [value for value in chain(stated, *self.points) if isinstance(value, sp.Expr)]

    @cached_property
    def has_rational_coefficients(self) -> bool:
        """Whether nothing but a rational number multiplies a variable."""
        coefficients = (a for row in self.rows for a in row.terms.values())
        return not self.points and not any(isinstance(a, sp.Expr) for a in coefficients)

    @property
    def is_rational(self) -> bool:
        """Whether it has neither symbols nor irrational numbers."""
        return not self.scalars and not self.assumptions

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The symbols other than the variables, sorted by name."""
        return tuple(by_name(symbols_in(*self.scalars, *self.assumptions)))

    @cached_property
    def bounds(self) -> dict[str, tuple[Fraction | None, Fraction | None]]:
        """The tightest numeric bounds that the rows put on each variable by itself."""
        bounds: dict[str, list] = {name: [None, None] for name in self.names}
        for row in self.rows:
            if not row.is_bound:
                continue
            ((name, factor),) = row.terms.items()
            ends = (row.lower, row.upper) if factor > 0 else (row.upper, row.lower)
            for side, (end, tighter) in enumerate(zip(ends, (max, min), strict=True)):
                if isinstance(end, Fraction):
                    known = bounds[name][side]
                    bounds[name][side] = (
                        end / factor if known is None else tighter(known, end / factor)
                    )
        return {name: (lower, upper) for name, (lower, upper) in bounds.items()}

    def subs(self, values: Mapping[sp.Symbol | str, Number]) -> "Region":
        """The region with values in place of some parameters, given by symbol or by name."""
        replacements = {}
        for key, given in values.items():
            value = to_sympy(to_scalar(given, f"The parameter {key}"))
            if variables_in(value, self.names):
                raise InputError(f"{key} = {value} holds a variable; give a number or parameters.")
            for symbol in self._parameters_called(key):
                if sp.check_assumptions(value, symbol) is False:
                    raise InputError(
                        f"{key} = {value} breaks the symbol's own assumptions; change it."
                    )
                replacements[symbol] = value

        def substituted(bound: Scalar | None, row: Constraint, absent: float) -> Scalar | None:
            if not isinstance(bound, sp.Expr):
                return bound
            what = f"With {values}, the bound in {row}"
            return to_limit(_value_or_limit(bound, replacements), what, absent)

        assumptions = [_relation_at(relation, replacements) for relation in self.assumptions]
        if sp.false in assumptions:
            broken = self.assumptions[assumptions.index(sp.false)]
            raise InputError(f"{values} breaks the assumption {broken}; choose other values.")

        def number(value: Scalar, place: object) -> Scalar:
            if not isinstance(value, sp.Expr):
                return value
            return to_scalar(value.xreplace(replacements), f"With {values}, {value} in {place}")

        rows = [
            replace(
                row,
                terms={n: a for n, given in row.terms.items() if (a := number(given, row)) != 0},
                lower=substituted(row.lower, row, -inf),
                upper=substituted(row.upper, row, inf),
            )
            for row in self.rows
        ]
        points = (tuple(number(x, "a vertex") for x in point) for point in self.points)
        kept = [relation for relation in assumptions if relation != sp.true]
        meanings = {n: m for n, m in self.meanings.items() if n not in map(name_of, replacements)}
        return replace(self.of(self.names, rows, kept, self.symbols, points), meanings=meanings)

    def _parameters_called(self, key: sp.Symbol | str) -> list[sp.Symbol]:
        if key in self.parameters:
            return [key]
        if name_of(key) in self.names:
            raise InputError(f"{key} is a variable, and not a parameter. {self.advice}".strip())
        if not (found := [s for s in self.parameters if name_of(s) == name_of(key)]):
            raise InputError.unknown("parameter", name_of(key), map(name_of, self.parameters))
        return found

    def without(self, closed: Collection[str]) -> "Region":
        """The region with some variables at zero. A row that this breaks stays, to be named."""
        rows = []
        for row in self.rows:
            terms = {name: a for name, a in row.terms.items() if name not in closed}
            if len(terms) == len(row.terms):
                rows.append(row)
            elif terms:
                rows.append(replace(row, terms=terms))
            elif not _allows_zero(row):
                rows.append(replace(row, terms={}, label=f"{row}, with its reactions closed"))
        names = [name for name in self.names if name not in closed]
        symbols = [symbol for symbol in self.symbols if name_of(symbol) not in closed]
        meanings = {name: m for name, m in self.meanings.items() if name not in closed}
        return replace(self.of(names, rows, self.assumptions, symbols), meanings=meanings)

    def __repr__(self) -> str:
        hull = [f"the hull of {listing(map(str, self.points), most=8)}"] * bool(self.points)
        rows = listing([*hull, *dict.fromkeys(map(str, self.rows))], "; ", most=12)
        assumed = f"; assuming {listing(map(str, self.assumptions))}" if self.assumptions else ""
        return f"<Polytope in {listing(self.names, most=8)}: {rows}{assumed}>"


def _relation_at(relation: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    if not isinstance(relation, sp.Rel):
        return relation
    gap = (relation.lhs - relation.rhs).xreplace(values)
    if gap.has(sp.nan, sp.zoo) or gap.is_extended_real is False:
        return sp.false
    if gap.is_number and not gap.is_infinite:
        return sp.S(sign(gap) in SIGNS[relation.rel_op])
    return relation.xreplace(values)


def _allows_zero(row: Constraint) -> bool:
    lower, upper = (Fraction(0) if end is None else end for end in (row.lower, row.upper))
    return isinstance(lower, Fraction) and isinstance(upper, Fraction) and lower <= 0 <= upper


def _value_or_limit(bound: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """c / xi at xi = 0 is infinite, if xi is declared non-negative."""
    value = bound.xreplace(values)
    zeros = [symbol for symbol, v in values.items() if v == 0 and symbol.is_nonnegative]
    if not value.has(sp.zoo) or not zeros:
        return value
    small = sp.Dummy(positive=True)
    return sp.limit(bound.xreplace({**values, **dict.fromkeys(zeros, small)}), small, 0)
