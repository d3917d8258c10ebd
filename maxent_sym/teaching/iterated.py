"""The iterated integrals that one would write by hand, and their values.

For the innermost variable, each choice of which lower and which upper limit is in force marks out
a region of the other variables; and so on outwards (Fourier-Motzkin elimination, by cases).
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product

import sympy as sp

from ..analytic.geometry.budget import Work
from ..analytic.geometry.integer_arrays import primitive
from ..analytic.geometry.simplex import find_point
from ..analytic.parametric.parameter_terms import approximate
from ..core.constants import sign
from ..core.scalars import to_scalar
from .notation import factored

Limits = tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...]
"""For each variable, innermost first, its symbol and its lower and upper limit."""

_Row = tuple[sp.Expr, ...]
"""A coefficient for each variable, and a constant."""

_DIGITS = 60


def split_region(
    slacks: Sequence[sp.Expr],
    variables: Sequence[sp.Symbol],
    point: Mapping[sp.Symbol, sp.Expr],
    work: Work,
) -> list[Limits]:
    """The parts of the region where all slacks are positive, at a generic point of a chamber.

    Elsewhere in the chamber limits may cross. The signed integrals then still have the right sum,
    since it is an analytic function of the parameters.
    """
    zeros = dict.fromkeys(variables, sp.S.Zero)
    rows = [(*(slack.diff(x) for x in variables), slack.xreplace(zeros)) for slack in slacks]

    def number(entry: sp.Expr) -> Fraction:
        return approximate(to_scalar(entry.xreplace(point), "A coefficient"), _DIGITS)

    def parts(rows: Sequence[_Row], axes: Sequence[sp.Symbol]) -> Iterator[Limits]:
        rows = [row for row in rows if any(entry != 0 for entry in row)]
        whole = [primitive(map(number, row))[0] for row in rows]
        if find_point(whole, [True] * len(rows), len(axes), work) is None:
            return
        if not axes:
            yield ()
            return
        ends: dict[bool, dict[_Row, None]] = {True: {}, False: {}}
        for *others, slope, constant in rows:
            if slope != 0:
                end = tuple(sp.cancel(-entry / slope) for entry in (*others, constant))
                ends[number(slope) > 0][end] = None
        rest = [(*row[:-2], row[-1]) for row in rows if row[-2] == 0]
        for lower, upper in product(ends[True], ends[False]):
            gaps = [_gap(upper, lower), *(_gap(lower, other) for other in ends[True])]
            gaps += [_gap(other, upper) for other in ends[False]]
            own = (axes[-1], *(_written(end, axes[:-1]) for end in (lower, upper)))
            if lower != upper:
                yield from ((own, *outer) for outer in parts([*rest, *gaps], axes[:-1]))

    return sorted(parts(rows, variables), key=lambda limits: _position(limits, point))


def _gap(high: _Row, low: _Row) -> _Row:
    return tuple(sp.cancel(a - b) for a, b in zip(high, low, strict=True))


def _written(row: _Row, variables: Sequence[sp.Symbol]) -> sp.Expr:
    return sp.Add(
        *(sp.factor(a) * x for a, x in zip(row, variables, strict=False)), sp.expand(row[-1])
    )


def _position(limits: Limits, parameters: Mapping[sp.Symbol, sp.Expr]) -> list[float]:
    point = dict(parameters)
    for variable, lower, upper in reversed(limits):
        point[variable] = ((lower + upper) / 2).xreplace(point)
    return [float(point[variable]) for variable, *_ in reversed(limits)]


def work_out(integral: sp.Integral) -> list[sp.Expr]:
    """The integral of exp(linear) after each integration in turn. The last entry is its value."""
    terms = {integral.function.exp if integral.function.func is sp.exp else sp.S.Zero: sp.S.One}
    stages = []
    for done, (variable, lower, upper) in enumerate(integral.limits, 1):
        terms = _integrate(terms, variable, lower, upper)
        inner = sp.Add(*(factored(c) * sp.exp(sp.together(e)) for e, c in terms.items()))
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
        if (rate := sp.factor(exponent.diff(variable))).is_number and not sign(rate):
            primitive = sp.Poly(polynomial, variable).integrate().as_expr()
        else:
            primitive, derivative = 0, polynomial / rate
            while derivative != 0:
                primitive, derivative = primitive + derivative, -derivative.diff(variable) / rate
        for end, side in ((upper, 1), (lower, -1)):
            result[sp.expand(exponent.subs(variable, end))] += side * primitive.subs(variable, end)
    return {
        exponent: value for exponent, total in result.items() if (value := sp.cancel(total)) != 0
    }
