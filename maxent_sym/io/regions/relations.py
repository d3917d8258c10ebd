"""Constraints from sympy relations."""

from collections.abc import Collection, Iterable, Iterator
from fractions import Fraction

import numpy as np
import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from ...core.linear import Constraint, symbols_in, to_linear_form
from ...core.region import Region
from ...core.scalars import Scalar
from ...errors import InputError, listing


def read_region(constraints: object, variables: object, assume: object) -> Region:
    """The region of some relations; see `Polytope`."""
    relations = _flatten_relations(constraints, "constraints")
    assumptions = _flatten_relations(assume, "assumptions")
    if variables is None:
        variables = sorted(symbols_in(*relations) - symbols_in(*assumptions), key=str)
    if isinstance(variables, sp.MatrixExpr):
        variables = variables.as_explicit()
    given = tuple(variables) if np.iterable(variables) else (variables,)
    symbols = tuple(
        s for v in given for s in (v.as_explicit() if isinstance(v, sp.MatrixExpr) else [v])
    )
    if not all(isinstance(symbol, sp.Symbol | sp.Indexed | MatrixElement) for symbol in symbols):
        raise InputError(f"The variables must be sympy symbols, not {variables!r}.")
    names = [_name(symbol) for symbol in symbols]
    if entries := [
        s for s in symbols_in(*relations) if isinstance(s, MatrixElement) and str(s) not in names
    ]:
        raise InputError(f"{entries[0]} cannot be a parameter. Use a Matrix of symbols for it.")
    if misplaced := {*map(str, symbols_in(*assumptions))} & set(names):
        raise InputError(
            f"`assume` is for parameters, but mentions the variables "
            f"{listing(sorted(misplaced))}. Move those relations to the constraints."
        )
    return Region.of(names, _read_relations(relations, symbols), assumptions, symbols)


def read_constraints(given: object, names: Collection[str]) -> list[Constraint]:
    """The rows that some relations state."""
    relations = _flatten_relations(given, "constraints")
    return [row for relation in relations for row in _read_relation(relation, names)]


def _flatten_relations(given: object, what: str) -> list[sp.Basic]:
    """The relations in one relation, a list of them or an `And`, less those that always hold."""
    if given is True or given is sp.true:
        return []
    if given is False:
        raise InputError(
            f"One of the {what} is Python's False, which is what `a == b` gives for sympy "
            "expressions. Write an equality as sympy.Eq(a, b)."
        )
    if isinstance(given, sp.Contains) and isinstance(given.args[1], sp.Interval):
        return _flatten_relations(given.args[1].as_relational(given.args[0]), what)
    if isinstance(given, sp.Rel) and any(getattr(side, "is_Matrix", False) for side in given.args):
        return _flatten_relations(_by_entry(given), what)
    is_allowed = what == "assumptions" or not isinstance(given, sp.Ne)
    if given is sp.false or (isinstance(given, sp.Rel) and is_allowed):
        return [given]
    parts = given.args if isinstance(given, sp.And) else given
    if isinstance(parts, Iterable) and not isinstance(parts, str):
        return [relation for part in parts for relation in _flatten_relations(part, what)]
    raise InputError(
        f"{given!r} cannot be one of the {what}: give sympy relations such as x + y <= 1 or "
        "sympy.Eq(x, y). Text and `Or` are not accepted, and `Ne` only as an assumption."
    )


def _by_entry(relation: sp.Rel) -> list[sp.Basic]:
    """A relation between matrices, or between a matrix and one number, for each entry."""
    shapes = {side.shape for side in relation.args if side.is_Matrix}
    if len(shapes) > 1:
        raise InputError(f"The two sides of {relation} differ in shape. Make them agree.")
    sides = (sp.Matrix(s) if s.is_Matrix else s * sp.ones(*min(shapes)) for s in relation.args)
    return list(map(relation.func, *sides))


def _read_relations(
    relations: Iterable[sp.Basic], variables: Collection[sp.Symbol]
) -> list[Constraint]:
    """The constraints that the relations and the variables' own assumptions state."""
    names = {_name(variable) for variable in variables}
    own = [row for variable in variables for row in _own_constraints(variable)]
    return read_constraints(relations, names) + own


def _name(variable: sp.Expr) -> str:
    return variable.name if isinstance(variable, sp.Symbol) else str(variable)


def _own_constraints(variable: sp.Symbol) -> Iterator[Constraint]:
    """sympy turns `x >= 0` into True for a positive x, so the bound is read off the symbol."""
    if variable.is_integer:
        raise InputError(
            f"The variable {variable} is declared an integer. Only continuous variables are in "
            "scope: declare it real."
        )
    if variable.is_extended_nonnegative:
        yield Constraint.bound(_name(variable), Fraction(0), None)
    if variable.is_extended_nonpositive:
        yield Constraint.bound(_name(variable), None, Fraction(0))


def _read_relation(relation: sp.Basic, names: Collection[str]) -> Iterator[Constraint]:
    if relation is sp.false:
        label = "a relation that sympy found false from its symbols' assumptions"
        yield Constraint({}, upper=Fraction(-1), label=label)
        return
    if isinstance(relation, sp.Eq):
        label = f"{relation.lhs} = {relation.rhs}"
        terms, bound = _terms_and_bound(relation.lhs - relation.rhs, names, label)
        yield Constraint(terms, bound, bound, label)
    elif relation.gts is not sp.oo and relation.lts is not -sp.oo:
        for piece in _convex_pieces(relation.lts - relation.gts):
            terms, bound = _terms_and_bound(piece, names, str(relation))
            yield Constraint(terms, None, bound, str(relation))


def _convex_pieces(expression: sp.Expr) -> Iterator[sp.Expr]:
    """Expressions whose maximum is the given one: `x - Min(a, b)` gives `x - a` and `x - b`."""
    for term in sp.Add.make_args(expression):
        for factor in sp.Mul.make_args(term):
            if not isinstance(factor, sp.Min | sp.Max | sp.Abs):
                continue
            weight = term / factor
            if weight.is_nonpositive if isinstance(factor, sp.Min) else weight.is_nonnegative:
                first = factor.args[0]
                for choice in (first, -first) if isinstance(factor, sp.Abs) else factor.args:
                    yield from _convex_pieces(expression - term + weight * choice)
                return
    yield expression


def _terms_and_bound(
    expression: sp.Expr, names: Collection[str], label: str
) -> tuple[dict[str, Scalar], Scalar]:
    form = to_linear_form(expression, names, f"The constraint {label}")
    return dict(form.terms), -form.constant
