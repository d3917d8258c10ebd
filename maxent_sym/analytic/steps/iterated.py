"""The iterated integrals that one would write by hand, and their values.

For the innermost variable, each choice of which lower and which upper limit is in force marks out
a region of the other variables; and so on outwards (Fourier-Motzkin elimination, by cases).
"""

import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product

import sympy as sp

from ...core.linear import LinearForm
from ..geometry.budget import Work
from ..parametric.chambers import Cell
from ..parametric.conditions import Condition, is_possible, shortened

Limits = tuple[tuple[str, LinearForm, LinearForm], ...]
"""For each variable, innermost first, its name and its lower and upper limit."""


def split_region(cell: Cell, work: Work) -> tuple[list[Limits], bool]:
    """The regions at a generic point of the cell, and whether they are the same all over it.

    Where they are not, limits cross; the signed integrals still have the right sum, since it is an
    analytic function of the parameters.
    """
    hull, generator = cell.hull, random.Random(1)
    forms = [hull.in_free_coordinates(f) for f in hull.facets if any(f[cell.fixed : -1])]
    point = {
        name: t * step + Fraction(generator.randint(1, 999), 10**30)
        for name, t, step in zip(hull.free, cell.point, hull.steps, strict=False)
    }
    here = [
        Condition.of(LinearForm({name: Fraction(1)}, -value), "==") for name, value in point.items()
    ]
    regions = list(_regions(forms, hull.free[cell.fixed :], here, work))
    needs = [Condition.of(form, ">=") for _, forms in regions for form in forms]
    regions.sort(key=lambda region: _position(region[0], point))
    return [limits for limits, _ in regions], not shortened(needs, cell.conditions, work)


def _regions(
    forms: Sequence[LinearForm], names: Sequence[str], here: list[Condition], work: Work
) -> Iterator[tuple[Limits, Sequence[LinearForm]]]:
    """Limits for the region where all forms are positive, and what they need of the parameters."""
    if not is_possible([*here, *(Condition.of(form, ">") for form in forms)], work):
        return
    if not names:
        yield (), forms
        return
    *outer, name = names
    ends: dict[bool, dict[str, LinearForm]] = {True: {}, False: {}}
    for form in forms:
        if slope := form.terms.get(name):
            end = form.affine(-1 / slope) + LinearForm({name: Fraction(1)})
            ends[slope > 0][str((sorted(end.terms.items()), end.constant))] = end
    rest = [form for form in forms if name not in form.terms]
    lowers, uppers = ends[True].values(), ends[False].values()
    for lower, upper in product(lowers, uppers):
        gaps = [upper + lower.affine(-1)]
        gaps += [lower + other.affine(-1) for other in lowers if other is not lower]
        gaps += [other + upper.affine(-1) for other in uppers if other is not upper]
        for limits, needs in _regions([*rest, *gaps], outer, here, work):
            yield ((name, lower, upper), *limits), needs


def _position(limits: Limits, parameters: Mapping[str, Fraction]) -> list[float]:
    point = {name: float(value) for name, value in parameters.items()}
    for name, lower, upper in reversed(limits):
        point[name] = (lower.at(point) + upper.at(point)) / 2
    return list(point.values())


def work_out(integral: sp.Integral) -> list[sp.Expr]:
    """The integral of exp(linear) after each integration in turn. The last entry is its value."""
    terms = {integral.function.exp if integral.function.func is sp.exp else sp.S.Zero: sp.S.One}
    stages = []
    for done, (variable, lower, upper) in enumerate(integral.limits, 1):
        terms = _integrate(terms, variable, lower, upper)
        inner = sp.Add(*(sp.factor(c) * sp.exp(sp.together(e)) for e, c in terms.items()))
        stages.append(
            sp.Integral(inner, *integral.limits[done:]) if integral.limits[done:] else inner
        )
    return stages


def _integrate(
    terms: Mapping[sp.Expr, sp.Expr], variable: sp.Symbol, lower: sp.Expr, upper: sp.Expr
) -> dict[sp.Expr, sp.Expr]:
    """A sum of polynomial x exp(exponent), given as {exponent: polynomial}, by parts."""
    result: dict[sp.Expr, sp.Expr] = defaultdict(int)
    for exponent, polynomial in terms.items():
        if (rate := sp.factor(exponent.diff(variable))) == 0:
            primitive = sp.Poly(polynomial, variable).integrate().as_expr()
        else:
            primitive, derivative = 0, polynomial / rate
            while derivative != 0:
                primitive, derivative = primitive + derivative, -derivative.diff(variable) / rate
        for end, sign in ((upper, 1), (lower, -1)):
            result[sp.expand(exponent.subs(variable, end))] += sign * primitive.subs(variable, end)
    return {
        exponent: value for exponent, total in result.items() if (value := sp.cancel(total)) != 0
    }
