"""Formulas on arrays, in floating point, with a bound on the error of every value.

A value whose bound is too wide is computed again with twice the digits, and then exactly: that
happens on the walls, and where a mean is nearly zero.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ...core.arrays import Array, Mask
from ...core.constants import rounded
from ...core.progress import track
from ...core.scalars import to_rational, to_scalar, to_sympy
from ...core.symbols import name_of, symbols_in
from ...errors import InfeasibleError, InputError, UnboundedError, listing
from ..symbolic.exponential_sums import UNIT, ExpSum, Integrand
from ..symbolic.formulas import Formulas, Wall
from .digits import Evaluator
from .error_bounds import (
    DOUBLED,
    PLAIN,
    Arithmetic,
    Numbers,
    Points,
    Rough,
    nearest,
    size,
    times_power,
)

TOLERANCE = 1e-12
_EXACT_DIGITS, _TERM_DIGITS = 17, 30
# The many passes over so few points stay within the processor's cache.
_POINTS_AT_ONCE = 8192


class VectorisedMean:
    """The mean of one polynomial as a function `f(beta, *parameters)`, which broadcasts.

    Without formulas, every value is computed exactly.
    """

    def __init__(
        self,
        formulas: Formulas | None,
        evaluator: Evaluator,
        integrand: Integrand,
        parameters: Sequence[sp.Symbol],
        assumptions: Sequence[sp.Basic],
        recipe: tuple[Callable[..., Any], tuple],
    ) -> None:
        """`recipe` is a call that makes it again, in another process."""
        self.parameters, self._recipe = tuple(parameters), recipe
        self._evaluator, self._integrand = evaluator, integrand
        self._assumptions = [
            (relation, _as_function(relation, self.parameters))
            for relation in (*assumptions, *_signs(self.parameters))
        ]
        self._atoms = formulas.space.atoms if formulas else {}
        self._outer_walls = formulas.walls_of_emptiness() if formulas else []
        self._pieces = list(_open_pieces(formulas, integrand)) if formulas else []

    def __reduce__(self) -> tuple[Callable[..., Any], tuple]:
        return self._recipe

    def __call__(self, beta: ArrayLike, *parameters: ArrayLike) -> Any:
        """The means, right to 1e-12 relative; nan where there is none."""
        if len(parameters) != len(self.parameters):
            raise InputError(
                f"Give these arguments: {listing(['beta', *map(str, self.parameters)])}."
            )
        arrays = np.broadcast_arrays(*(np.asarray(a, dtype=float) for a in (beta, *parameters)))
        points = np.array([array.ravel() for array in arrays])
        result = np.full(points.shape[1], np.nan)
        pending = np.flatnonzero(~np.isnan(points).any(axis=0))
        with np.errstate(all="ignore"):
            for assumption, holds in self._assumptions:
                if not np.all(holds(*points[1:, pending])):
                    raise InputError(
                        f"Some parameters break the assumption {assumption}; change them."
                    )
            for kind in (PLAIN, DOUBLED):
                is_settled = np.zeros(len(result), dtype=bool)
                for first in track(range(0, len(pending), _POINTS_AT_ONCE), "Evaluating the mean"):
                    part = pending[first : first + _POINTS_AT_ONCE]
                    result[part], is_settled[part] = self._estimate(points[:, part], kind)
                pending = pending[~is_settled[pending]]
        # In the order of the parameters, points that share a polytope follow each other.
        for index in track(pending[np.lexsort(points[:, pending])], "Evaluating the mean exactly"):
            result[index] = self._exactly(*points[:, index].tolist())
        return result.reshape(arrays[0].shape)[()]

    def _exactly(self, beta: float, *parameters: float) -> float:
        values = dict(zip(self.parameters, parameters, strict=True))
        try:
            return float(self._evaluator.mean(self._integrand, beta, values, _EXACT_DIGITS))
        except (InfeasibleError, UnboundedError):
            return math.nan

    def _estimate(self, columns: Array, kind: Arithmetic) -> tuple[Array, Mask]:
        """The means, and which of them are within tolerance."""
        beta, *values = map(kind.as_printed, columns)
        by_name = {name_of(s): v for s, v in zip(self.parameters, values, strict=True)}
        count = columns.shape[1]
        points = Points(kind, beta, lambda name: _atom(self._atoms[name], by_name, count, kind))

        def surely(wall: Wall) -> Mask:
            gap = points.polynomial(wall.polynomial)
            room = wall.side * nearest(gap.value) if wall.side else size(gap.value)
            return room > kind.unit * gap.error

        means, is_settled = np.full(count, np.nan), np.zeros(count, dtype=bool)
        for wall in self._outer_walls:
            is_settled |= surely(wall)
        for conditions, sums in self._pieces:
            inside = np.logical_and.reduce([np.isfinite(columns[0]), *map(surely, conditions)])
            if inside.any():
                above, below = points.among(inside).scaled_sums(sums)
                means[inside] = nearest(above.value) / nearest(below.value)
                error = above.error + size(above.value) * (2 + below.error / size(below.value))
                is_close = kind.unit * error <= TOLERANCE / 2 * size(above.value)
                is_settled[inside] = is_close & np.isfinite(means[inside])
        return means, is_settled


def _atom(atom: sp.Expr, values: Mapping[str, Numbers], count: int, kind: Arithmetic) -> Rough:
    value, roundings = kind.zeros((count,)) + 1, 0
    for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(atom)):
        if base.is_Symbol and power.is_Integer:
            value = times_power(value, values[name_of(base)], int(power))
            roundings += abs(int(power)) + 2
        else:
            value = times_power(value, _by_sympy(base**power, values, count, kind), 1)
            roundings += 2
    return Rough(value, roundings * size(value))


def _as_function(relation: sp.Basic, symbols: Sequence[sp.Symbol]) -> Callable[..., Any]:
    # With plain stand-ins, no name of the user's enters the generated code.
    plain = sp.symbols(f"p:{len(symbols)}")
    return sp.lambdify(plain, relation.xreplace(dict(zip(symbols, plain, strict=True))))


def _signs(symbols: Sequence[sp.Symbol]) -> Iterator[sp.Basic]:
    """The relations that the symbols' own assumptions state."""
    for symbol in symbols:
        for relation in (sp.Gt, sp.Ge, sp.Lt, sp.Le):
            if relation(symbol, 0) is sp.true:
                yield relation(symbol, 0, evaluate=False)


def _open_pieces(
    formulas: Formulas, integrand: Integrand
) -> Iterator[tuple[list[Wall], list[ExpSum]]]:
    for walls, piece in formulas.open_pieces():
        yield walls, formulas.sums(piece, integrand, UNIT)


def _by_sympy(
    expression: sp.Expr, values: Mapping[str, Numbers], count: int, kind: Arithmetic
) -> Numbers:
    """A function that floating point might get wrong, evaluated once for each distinct argument."""
    symbols = list(symbols_in(expression))
    columns = np.array([np.zeros(count), *(nearest(values[name_of(s)]) for s in symbols)])
    distinct, inverse = np.unique(columns, axis=1, return_inverse=True)
    results = []
    for _, *point in distinct.T:
        exact = {
            s: to_sympy(to_rational(v, name_of(s))) for s, v in zip(symbols, point, strict=True)
        }
        try:
            number = rounded(
                to_sympy(to_scalar(expression.xreplace(exact), "A term")), _TERM_DIGITS
            )
            results.append(str(to_sympy(number).evalf(_TERM_DIGITS)))
        except InputError:
            results.append("nan")
    return kind.of_decimals(map(Decimal, results))[inverse.ravel()]
