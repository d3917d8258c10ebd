"""Which symbols an expression holds, and which of them are variables."""

from collections.abc import Collection, Iterable

import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from ..errors import InputError
from .expansion import MOST_TERMS

ENTRIES = sp.Indexed, MatrixElement
SYMBOLS = sp.Symbol, *ENTRIES


def name_of(symbol: object) -> str:
    """The key of a variable or a parameter. No two Dummies share one."""
    if isinstance(symbol, sp.Dummy):
        return f"{symbol.name}_{symbol.dummy_index}"
    if isinstance(symbol, sp.Symbol):
        return symbol.name
    if isinstance(symbol, sp.Basic):
        symbol = symbol.xreplace({d: sp.Symbol(name_of(d)) for d in symbol.atoms(sp.Dummy)})
    return str(symbol)


def by_name(symbols: Iterable[sp.Basic]) -> list[sp.Basic]:
    """Symbols in the order of their names."""
    return sorted(symbols, key=name_of)


def symbols_in(*values: object) -> set[sp.Symbol]:
    """The free symbols of some expressions. An Indexed one counts, and its base does not."""
    found = set()
    for value in values:
        if isinstance(value, sp.Basic | sp.MatrixBase):
            entries = value.atoms(*ENTRIES)
            stand_ins = {entry: sp.Dummy() for entry in entries}
            found |= entries | (value.xreplace(stand_ins).free_symbols - {*stand_ins.values()})
        elif isinstance(value, list | tuple):
            found |= symbols_in(*value)
    return found


def variables_in(value: object, names: Collection[str]) -> set[sp.Symbol]:
    """Those of its symbols that have a variable's name, whatever their assumptions."""
    return {symbol for symbol in symbols_in(value) if name_of(symbol) in names}


def spelled_out(expression: sp.Basic) -> sp.Basic:
    """With finite sums and products, traces, determinants and matrix entries written in full."""

    def in_full(node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.Sum | sp.Product):
            return _term_by_term(node)
        matrices = (m for m in node.atoms(sp.MatrixSymbol) if all(n.is_Integer for n in m.shape))
        if isinstance(node, MatrixElement) and not (node.i.is_Integer and node.j.is_Integer):
            return node
        return node.xreplace({m: m.as_explicit() for m in matrices}).doit()

    kinds = sp.Sum, sp.Product, sp.Trace, sp.Determinant, MatrixElement, sp.UnevaluatedExpr
    while True:
        # An entry's index may be known only once the sum around it is written out.
        found = expression.atoms(*kinds, sp.Derivative, sp.Subs)
        changes = {n: new for n in found if not _is_entry(n) and (new := in_full(n)) != n}
        if not changes:
            return expression
        expression = expression.xreplace(changes)


def with_plain_variables(expression: sp.Basic, names: Collection[str]) -> sp.Basic:
    """With each variable as a symbol in plain sight, so that the rest provably holds none."""
    expression = spelled_out(expression)
    entries = {e: sp.Symbol(name_of(e)) for e in expression.atoms(*ENTRIES) if name_of(e) in names}
    expression = expression.xreplace(entries)
    others = expression.atoms(*ENTRIES)
    fixed = {entry: sp.Dummy() for entry in others if _is_entry(entry)}
    for part in (*(others - fixed.keys()), expression.xreplace(fixed)):
        for base in part.atoms(sp.IndexedBase, sp.MatrixSymbol):
            if any(name.startswith(f"{name_of(base)}[") for name in names):
                raise InputError(
                    f"{part if part in others else expression} may hold a variable, as an entry of "
                    f"{base}. Write it out entry by entry, with whole numbers for indices."
                )
        if part in others and any(name_of(s) in names for s in part.atoms(sp.Symbol)):
            raise InputError(f"{part} has a variable in its index. Give a whole number there.")
    if not all(symbol.is_commutative for symbol in expression.atoms(sp.Symbol)):
        raise InputError(f"{expression} has a symbol that does not commute. Use an ordinary one.")
    return expression


def _is_entry(node: sp.Basic) -> bool:
    """Whether it is one fixed entry of a named array."""
    if isinstance(node, sp.Indexed):
        return all(index.is_Integer for index in node.indices)
    return (
        isinstance(node, MatrixElement)
        and isinstance(node.parent, sp.MatrixSymbol)
        and all(index.is_Integer and index >= 0 for index in node.args[1:])
    )


def _term_by_term(series: sp.Sum | sp.Product) -> sp.Expr:
    *inner, (index, first, last) = series.limits
    if not (first.is_Integer and last.is_Integer and -1 <= last - first < MOST_TERMS):
        return series
    body = series.func(series.function, *inner) if inner else series.function
    terms = (body.subs(index, n) for n in range(first, last + 1))
    return sp.Add(*terms) if isinstance(series, sp.Sum) else sp.Mul(*terms)
