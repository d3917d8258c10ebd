"""Constraints from sympy relations."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np
import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from ...core.assumed import Assumed
from ...core.expansion import MOST_TERMS
from ...core.linear import Constraint, NotLinearError, to_linear_form
from ...core.region import Region
from ...core.scalars import Scalar, without_floats
from ...core.symbols import (
    SYMBOLS,
    by_name,
    name_of,
    spelled_out,
    symbols_in,
    variables_in,
    with_plain_variables,
)
from ...errors import InputError, TooLargeError, listing

_WITHOUT_VARIABLES = (
    "Without variables=, every symbol counts as a variable: if some are parameters, list the "
    "others there."
)


def read_region(constraints: object, variables: object, assume: object) -> Region:
    """The region of some relations; see `Polytope`."""
    relations = _flatten_relations(constraints, "constraints")
    assumptions = _flatten_relations(assume, "assumptions")
    advice = _WITHOUT_VARIABLES if variables is None else ""
    if variables is None:
        variables = by_name(symbols_in(*relations) - symbols_in(*assumptions))
    if isinstance(variables, sp.MatrixExpr):
        variables = variables.as_explicit()
    given = tuple(variables) if np.iterable(variables) else (variables,)
    symbols = tuple(
        s for v in given for s in (v.as_explicit() if isinstance(v, sp.MatrixExpr) else [v])
    )
    if not all(isinstance(symbol, SYMBOLS) for symbol in symbols):
        raise InputError(f"The variables must be sympy symbols, not {variables!r}.")
    names = [name_of(symbol) for symbol in symbols]
    if entries := [
        s
        for s in symbols_in(*relations)
        if isinstance(s, MatrixElement) and name_of(s) not in names
    ]:
        raise InputError(f"{entries[0]} cannot be a parameter. Use a Matrix of symbols for it.")
    if misplaced := {
        *map(name_of, variables_in([with_plain_variables(r, names) for r in assumptions], names))
    }:
        raise InputError(
            f"`assume` is for parameters, but mentions the variables "
            f"{listing(sorted(misplaced))}. Move those relations to the constraints."
        )
    try:
        rows = read_constraints(relations, names, assumptions)
    except NotLinearError as error:
        raise InputError(f"{error} {advice}".strip()) from None
    rows += [row for symbol in symbols for row in _own_constraints(symbol)]
    return replace(Region.of(names, rows, assumptions, symbols), advice=advice)


def read_constraints(
    given: object, names: Collection[str], assumptions: Sequence[sp.Basic] = ()
) -> list[Constraint]:
    """The rows that some relations state."""
    relations, assumed = _flatten_relations(given, "constraints"), Assumed(assumptions)
    return [row for relation in relations for row in _read_relation(relation, names, assumed)]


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
    if (
        isinstance(given, sp.Rel)
        and (plain := spelled_out(without_floats(given) if what == "assumptions" else given))
        != given
    ):
        return _flatten_relations(plain, what)
    if isinstance(given, sp.Rel) and {sp.oo, -sp.oo} & {*given.args}:
        sides = (side if side.is_infinite else sp.S.Zero for side in given.args)
        return _flatten_relations(given.func(*sides), what)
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


def _own_constraints(variable: sp.Symbol) -> Iterator[Constraint]:
    """sympy turns `x >= 0` into True for a positive x, so the bound is read off the symbol."""
    if variable.is_integer:
        raise InputError(
            f"The variable {variable} is declared an integer. Only continuous variables are in "
            "scope: declare it real."
        )
    if variable.is_extended_nonnegative:
        yield Constraint.bound(name_of(variable), Fraction(0), None)
    if variable.is_extended_nonpositive:
        yield Constraint.bound(name_of(variable), None, Fraction(0))


def _read_relation(
    relation: sp.Basic, names: Collection[str], assumed: Assumed
) -> Iterator[Constraint]:
    if relation is sp.false:
        label = "a relation that sympy found false from its symbols' assumptions"
        yield Constraint({}, upper=Fraction(-1), label=label)
        return
    if isinstance(relation, sp.Eq):
        label = f"{relation.lhs} = {relation.rhs}"
        terms, bound = _terms_and_bound(relation.lhs - relation.rhs, names, label)
        yield Constraint(terms, bound, bound, label)
    else:
        gap = with_plain_variables(relation.lts - relation.gts, names)
        pieces = list(islice(_convex_pieces(gap, names, assumed), MOST_TERMS + 1))
        if len(pieces) > MOST_TERMS:
            raise TooLargeError(
                f"{relation} stands for more than {MOST_TERMS:,} linear constraints. State it "
                "with fewer terms."
            )
        for piece in pieces:
            terms, bound = _terms_and_bound(piece, names, str(relation))
            yield Constraint(terms, None, bound, str(relation))


def _convex_pieces(gap: sp.Expr, names: Collection[str], assumed: Assumed) -> Iterator[sp.Expr]:
    """Expressions whose maximum is the given one: `x - Min(a, b)` gives `x - a` and `x - b`."""
    kinks, doubt = sorted(gap.atoms(sp.Min, sp.Max, sp.Abs), key=sp.default_sort_key), None
    stand_ins = {k: sp.Dummy() for k in kinks if not any(o != k and o.has(k) for o in kinks)}
    hidden = sp.expand_mul(gap.xreplace(stand_ins)) if kinks else gap
    shown = {stand_in: kink for kink, stand_in in stand_ins.items()}
    for kink, stand_in in stand_ins.items():
        rest, part = hidden.as_independent(stand_in, as_Add=True)
        if (weight := sp.expand_mul(part / stand_in)).has(stand_in):
            continue
        if variables_in(weight := without_floats(weight.xreplace(shown)), names):
            continue
        side = -1 if isinstance(kink, sp.Min) else 1
        if -side not in assumed.signs(weight):
            first = kink.args[0]
            for choice in (first, -first) if isinstance(kink, sp.Abs) else kink.args:
                yield from _convex_pieces(rest.xreplace(shown) + weight * choice, names, assumed)
            return
        if variables_in(kink, names) and not weight.is_number:
            doubt = f"{gap} <= 0 is convex only if {side * weight} >= 0. Say so with assume=."
    if doubt:
        raise NotLinearError(doubt)
    yield gap


def _terms_and_bound(
    expression: sp.Expr, names: Collection[str], label: str
) -> tuple[dict[str, Scalar], Scalar]:
    form = to_linear_form(expression, names, f"The constraint {label}")
    return dict(form.terms), -form.constant
