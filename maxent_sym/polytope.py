"""The region that cells spread over."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any

import sympy as sp

from .builders.cobra_model import CobraReader
from .builders.matrices import read_matrices
from .builders.net_fluxes import in_net_fluxes
from .builders.relations import flatten_relations, read_relations
from .builders.vertices import read_vertices
from .errors import InputError, listing
from .linear import Constraint, symbols_in
from .scalars import Number, Scalar, to_limit, to_scalar, to_sympy


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Polytope:
    """Linear constraints on named variables, held exactly.

    Equalities, implied equalities, and redundant or repeated constraints are all welcome. An
    empty or unbounded region is reported when it is first solved.

    Args:
        constraints: sympy relations, linear in the variables. A strict inequality counts as its
            closure. Other symbols are parameters, and may stand in the right-hand sides.
        variables: The symbols to integrate over; by default all, sorted by name. Z is measured
            over the first independent ones. A symbol's own sign (`positive=True`) constrains it.
        assume: Relations that the parameters satisfy.
    """

    names: tuple[str, ...]
    _rows: tuple[Constraint, ...]
    _assumptions: tuple[sp.Basic, ...]
    _symbols: tuple[sp.Symbol, ...]

    def __init__(
        self,
        constraints: Iterable[sp.Basic],
        variables: Iterable[sp.Symbol] | None = None,
        assume: Iterable[sp.Basic] = (),
    ) -> None:
        relations = flatten_relations(constraints, "constraints")
        assumptions = flatten_relations(assume, "assumptions")
        if variables is None:
            variables = sorted(symbols_in(*relations) - symbols_in(*assumptions), key=str)
        symbols = tuple(variables) if isinstance(variables, Iterable) else (variables,)
        if not all(isinstance(symbol, sp.Symbol) for symbol in symbols):
            raise InputError(f"The variables must be sympy symbols, not {variables!r}.")
        names = [symbol.name for symbol in symbols]
        if misplaced := {symbol.name for symbol in symbols_in(*assumptions)} & set(names):
            raise InputError(
                f"`assume` is for parameters, but mentions the variables "
                f"{listing(sorted(misplaced))}. Move those relations to the constraints."
            )
        self._fill(names, read_relations(relations, symbols), assumptions, symbols)

    @classmethod
    def from_matrices(
        cls,
        A_ub: Any = None,
        b_ub: Any = None,
        A_eq: Any = None,
        b_eq: Any = None,
        bounds: Any = None,
        names: Sequence[str] | None = None,
    ) -> "Polytope":
        """The region `A_ub x <= b_ub`, `A_eq x = b_eq`, from dense or sparse matrices.

        `bounds` is one (lower, upper) pair, or a pair for each variable, with None for no bound.
        Without it the variables are free. The default names are x0, x1, ...
        """
        return cls._of(*read_matrices(A_ub, b_ub, A_eq, b_eq, bounds, names))

    @classmethod
    def from_vertices(cls, points: Any, names: Sequence[str] | None = None) -> "Polytope":
        """The convex hull of some points, one in each row."""
        return cls._of(*read_vertices(points, names))

    @classmethod
    def from_cobra(cls, model: Any) -> "Polytope":
        """The flux space of a `cobra.Model`, with the user's extra constraints and variables."""
        return cls._of(*in_net_fluxes(*CobraReader(model).system()))

    @cached_property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """A symbol for each of `names`."""
        return self._symbols or tuple(sp.Symbol(name) for name in self.names)

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The symbols in the right-hand sides and assumptions, sorted by name."""
        bounds = [bound for row in self._rows for bound in (row.lower, row.upper)]
        return tuple(sorted(symbols_in(*bounds, *self._assumptions), key=str))

    def subs(self, values: Mapping[sp.Symbol | str, Number]) -> "Polytope":
        """The region with values in place of some parameters, given by symbol or by name."""
        known = {symbol.name: symbol for symbol in self.parameters}
        replacements = {}
        for key, given in values.items():
            if str(key) not in known:
                raise InputError.unknown("parameter", str(key), known)
            symbol, value = known[str(key)], to_sympy(to_scalar(given, f"The parameter {key}"))
            if any(s.name in self.names for s in value.free_symbols):
                raise InputError(f"{key} = {value} holds a variable; give a number or parameters.")
            if sp.check_assumptions(value, symbol) is False:
                raise InputError(f"{key} = {value} breaks the symbol's own assumptions; change it.")
            replacements[symbol] = value

        def substituted(bound: Scalar | None, row: Constraint, absent: float) -> Scalar | None:
            if not isinstance(bound, sp.Expr):
                return bound
            what = f"With {values}, the bound in {row}"
            return to_limit(_value_or_limit(bound, replacements), what, absent)

        assumptions = [relation.xreplace(replacements) for relation in self._assumptions]
        if sp.false in assumptions:
            broken = self._assumptions[assumptions.index(sp.false)]
            raise InputError(f"{values} breaks the assumption {broken}; choose other values.")
        rows = [
            replace(
                row, lower=substituted(row.lower, row, -inf), upper=substituted(row.upper, row, inf)
            )
            for row in self._rows
        ]
        return self._of(self.names, rows, [a for a in assumptions if a != sp.true], self._symbols)

    def __repr__(self) -> str:
        rows = listing(dict.fromkeys(map(str, self._rows)), "; ", most=12)
        assumed = f"; assuming {listing(map(str, self._assumptions))}" if self._assumptions else ""
        return f"<Polytope in {listing(self.names, most=8)}: {rows}{assumed}>"

    @classmethod
    def _of(
        cls,
        names: Iterable[str],
        rows: Iterable[Constraint],
        assumptions: Iterable[sp.Basic] = (),
        symbols: Iterable[sp.Symbol] = (),
    ) -> "Polytope":
        """A polytope from constraints that are already read."""
        polytope = cls.__new__(cls)
        polytope._fill(names, rows, assumptions, symbols)
        return polytope

    def _fill(
        self,
        names: Iterable[str],
        rows: Iterable[Constraint],
        assumptions: Iterable[sp.Basic],
        symbols: Iterable[sp.Symbol],
    ) -> None:
        vars(self).update(
            names=tuple(names),
            _rows=tuple(row for row in rows if row.lower is not None or row.upper is not None),
            _assumptions=tuple(assumptions),
            _symbols=tuple(symbols),
        )
        if not self.names:
            raise InputError("The region has no variables; give at least one.")
        if repeated := [name for name, count in Counter(self.names).items() if count > 1]:
            raise InputError(f"Variables share a name: {listing(repeated)}. Rename them.")


def _value_or_limit(bound: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """c / xi at xi = 0 is infinite, if xi is declared non-negative."""
    value = bound.xreplace(values)
    zeros = [symbol for symbol, v in values.items() if v == 0 and symbol.is_nonnegative]
    if not value.has(sp.zoo) or not zeros:
        return value
    small = sp.Dummy(positive=True)
    return sp.limit(bound.xreplace({**values, **dict.fromkeys(zeros, small)}), small, 0)
