"""What the layers above ask of a formula: a short form, its real part, and whether it is zero."""

from collections.abc import Mapping, Sequence

import sympy as sp

from ..geometry.budget import Work
from ..parametric.rational_functions import BETA, Ratio
from .algebra import Algebra, Quotient, Term, Terms, TooLongError
from .writer import Writer

Levels = Sequence[tuple[Ratio, Ratio]]
"""The sum of weight x exp(beta level), as pairs of a level and a weight."""


def written(
    above: Levels, below: Levels | None, symbols: Mapping[str, sp.Expr], work: Work
) -> sp.Expr:
    """A sum, or a quotient of two, given what the generators of their ring stand for."""
    if not above:
        return sp.S.Zero
    atoms = {name: symbols[name] for name in above[0][0].top.context().names()}
    algebra = Algebra((), work, atoms.values())
    values = {name: algebra.field.ratio(atom) for name, atom in atoms.items()}

    def terms(levels: Levels) -> Terms:
        return algebra.collected(
            Term(algebra.restated(level, values) * values[BETA], algebra.restated(weight, values))
            for level, weight in levels
        )

    quotient = algebra.quotient(terms(above), algebra.unit if below is None else terms(below))
    return Writer(algebra).written(quotient)


def short(formula: sp.Expr, work: Work) -> sp.Expr:
    """The same function, in fewer operations if that can be done within reason."""
    if formula.is_Atom or not _is_plain(formula):
        return formula
    try:
        algebra = Algebra([formula], work)
        found = Writer(algebra).written(algebra.read(formula))
    except (TooLongError, ZeroDivisionError):
        return formula
    return min(found, formula, key=sp.count_ops)


def cancels(formula: sp.Expr, work: Work) -> bool | None:
    """Whether the terms of a formula cancel; None if it is too long to tell, or divides by zero."""
    if not _is_plain(formula):
        return None
    try:
        algebra = Algebra([formula], work)
        return not algebra.reduced(algebra.read(formula)).top
    except (TooLongError, ZeroDivisionError):
        return None


def real_part(formula: sp.Expr, work: Work) -> sp.Expr | None:
    """Half the sum of a formula and the same with -i for i, in sines and cosines.

    None if it is too long, or if i is not in plain sight.
    """
    if not _is_plain(formula):
        return formula if formula is sp.nan else None
    try:
        algebra = Algebra([formula, sp.I], work)
        top, bottom = algebra.read(formula)
    except TooLongError:
        return None
    field, divisor = algebra.field, Writer(algebra).written(Quotient(bottom, algebra.unit))
    if divisor.has(sp.I) or any(g is not sp.I and g.has(sp.I) for g in field.generators.values()):
        return None

    def parts(ratio: Ratio) -> tuple[sp.Expr, ...]:
        (a, b), (c, d) = map(field.real_and_imaginary, (ratio.top, ratio.bottom))
        sides = (Ratio.of(top, c * c + d * d) for top in (a * c + b * d, b * c - a * d))
        return tuple(
            Writer(algebra).written(Quotient([Term(algebra.zero, r)] * bool(r), algebra.unit))
            for r in sides
        )

    pairs = ((parts(exponent), parts(weight)) for exponent, weight in top)
    return (
        sp.Add(*(sp.exp(x) * (a * sp.cos(y) - b * sp.sin(y)) for (x, y), (a, b) in pairs)) / divisor
    )


def _is_plain(formula: sp.Expr) -> bool:
    return not formula.has(sp.nan, sp.oo, -sp.oo, sp.zoo, sp.Piecewise)
