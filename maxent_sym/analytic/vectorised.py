"""Formulas on arrays, in floating point, with a bound on the error of every value.

Each exponential is used without its first Taylor terms, which cancel in the sum, so small beta is
as safe as large. A value whose bound is too wide is computed again in long doubles, and then
exactly: that happens on the walls, and where a mean is nearly zero.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mpoly
from numpy.typing import ArrayLike, NDArray

from ..errors import InfeasibleError, InputError, listing
from ..scalars import to_rational, to_sympy
from .evaluation import Evaluator
from .formulas import Formulas
from .pieces import UNIT, Integrand
from .space import Condition
from .sums import ExpSum

_Floats = NDArray[Any]

TOLERANCE = 1e-12
_EXACT_DIGITS = 17


class _Rough(NamedTuple):
    """A value, and a first-order bound on its error in units of the rounding error."""

    value: _Floats
    error: _Floats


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
    ) -> None:
        self.parameters = tuple(parameters)
        self._evaluator, self._integrand = evaluator, integrand
        self._assumptions = [
            (relation, _as_function(relation, self.parameters))
            for relation in (*assumptions, *_signs(self.parameters))
        ]
        self._atoms = formulas.space.atoms if formulas else {}
        self._outer_walls = formulas.outer_walls if formulas else []
        self._pieces = list(_open_pieces(formulas, integrand)) if formulas else []

    def __call__(self, beta: ArrayLike, *parameters: ArrayLike) -> Any:
        """The means, right to 1e-12 relative; nan where the region is empty."""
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
            for kind in (np.float64, np.longdouble):
                if len(pending):
                    result[pending], is_settled = self._estimate(points[:, pending], kind)
                    pending = pending[~is_settled]
        # In the order of the parameters, points that share a polytope follow each other.
        for index in pending[np.lexsort(points[:, pending])]:
            result[index] = self._exactly(*points[:, index].tolist())
        return result.reshape(arrays[0].shape)[()]

    def _exactly(self, beta: float, *parameters: float) -> float:
        values = dict(zip(self.parameters, parameters, strict=True))
        try:
            return float(self._evaluator.mean(self._integrand, beta, values, _EXACT_DIGITS))
        except InfeasibleError:
            return math.nan

    def _estimate(self, points: _Floats, kind: type) -> tuple[_Floats, _Floats]:
        """The means, and which of them are within tolerance."""
        unit = np.finfo(kind).eps / 2
        # A float stands for its decimal, which a long double holds more closely.
        beta, *values = points if kind is np.float64 else points.astype(str).astype(kind)
        atom = cache(lambda name: self._atom(self._atoms[name], values, beta))

        def atom_at(chosen: _Floats, name: str) -> _Rough:
            return _Rough(atom(name).value[chosen], atom(name).error[chosen])

        def surely(condition: Condition, sign: int) -> _Floats:
            terms = [(fmpq(w), [(atom(name), 1)]) for name, w in condition.terms]
            gap = _sum_of_products([*terms, (fmpq(condition.constant), [])], beta)
            return (
                abs(gap.value) if condition.relation in ("==", "!=") else sign * gap.value
            ) > unit * gap.error

        means, is_settled = np.full(len(beta), np.nan), np.zeros(len(beta), dtype=bool)
        for wall in self._outer_walls:
            is_settled |= surely(wall, -1)
        for conditions, sums in self._pieces:
            inside = np.logical_and.reduce(
                [np.isfinite(beta), *(surely(c, +1) for c in conditions)]
            )
            if inside.any():
                above, below = _values(sums, beta[inside], partial(atom_at, inside))
                means[inside] = above.value / below.value
                error = above.error + abs(above.value) * (2 + below.error / abs(below.value))
                is_settled[inside] = (
                    unit * error <= TOLERANCE / 2 * abs(above.value)
                ) & np.isfinite(means[inside])
        return means, is_settled

    def _atom(self, atom: sp.Expr, values: Sequence[_Floats], like: _Floats) -> _Rough:
        by_symbol = {s.name: v for s, v in zip(self.parameters, values, strict=True)}
        value, roundings = np.ones_like(like), 0
        for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(atom)):
            if base.is_Symbol and power.is_Integer:
                value = value * by_symbol[base.name] ** int(power)
                roundings += abs(int(power)) + 2
            else:
                value, roundings = value * _by_sympy(base**power, by_symbol, like), roundings + 2
        return _Rough(value, roundings * abs(value))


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
) -> Iterator[tuple[list[Condition], list[ExpSum]]]:
    """The conditions and sums of the pieces that need no equality, which floats cannot test."""
    for cell in formulas.cells:
        conditions = [c for c in cell.conditions if c not in formulas.parametric.assumed]
        if all(condition.relation != "==" for condition in conditions):
            generic = formulas.pieces(cell)[0]
            yield [*conditions, *generic.ties], formulas.sums(generic, integrand, UNIT)


def _by_sympy(expression: sp.Expr, values: Mapping[str, _Floats], like: _Floats) -> _Floats:
    """A function that floating point might get wrong, evaluated once for each distinct argument."""
    symbols = list(expression.free_symbols)
    columns = np.array([np.zeros(len(like)), *(values[s.name] for s in symbols)], dtype=float)
    distinct, inverse = np.unique(columns, axis=1, return_inverse=True)
    results = []
    for _, *point in distinct.T:
        exact = {s: to_sympy(to_rational(v, s.name)) for s, v in zip(symbols, point, strict=True)}
        number = expression.xreplace(exact).evalf(25)
        results.append(str(number) if number.is_real else "nan")
    return np.array(results).astype(like.dtype)[inverse.ravel()]


def _sum_of_products(
    terms: Sequence[tuple[fmpq, Sequence[tuple[_Rough, int]]]], like: _Floats
) -> _Rough:
    total, error = np.zeros_like(like), np.zeros_like(like)
    for weight, factors in terms:
        term = like.dtype.type(str(weight.p)) / like.dtype.type(str(weight.q))
        roundings: Any = 3
        for (value, its_error), power in factors:
            term = term * value**power
            roundings = roundings + 2 + power * np.where(value == 0, 0, its_error / abs(value))
        total = total + term
        error += abs(term) * roundings + abs(total)
    return _Rough(total, error)


def _values(sums: Sequence[ExpSum], beta: _Floats, atom: Callable[[str], _Rough]) -> list[_Rough]:
    """Sums with the same levels, all divided by the exponential of the top one."""
    atom = cache(atom)

    def polynomial(given: fmpq_mpoly) -> _Rough:
        names = given.context().names()
        terms = [
            (weight, [(atom(name), int(n)) for name, n in zip(names, powers, strict=True) if n])
            for powers, weight in given.terms()
        ]
        return _sum_of_products(terms, beta)

    levels, sign = sums[0].levels, np.where(beta < 0, -1, 1)
    heights, errors = np.array([polynomial(level - levels[0]) for level in levels]).swapaxes(0, 1)
    heights *= sign
    unit = np.finfo(beta.dtype).eps
    (gaps, gap_errors), (depths, depth_errors) = (
        _distances(heights, errors, choose(heights, axis=0)) for choose in (np.argmin, np.argmax)
    )
    count = max(len(part.coefficients[0]) for part in sums)
    shapes = _damped_remainders(abs(beta) * gaps, count)
    weights = np.exp(-abs(beta) * depths)
    drift = abs(beta) * (depth_errors + 3 * depths)
    drift = np.where(unit * drift < 1e-3, drift, np.inf) + 4 * count + 8
    results = []
    for part in sums:
        total, error = np.zeros_like(beta), np.zeros_like(beta)
        for k, row in enumerate(part.coefficients):
            for p, coefficient in enumerate(row):
                if coefficient:
                    top, bottom = polynomial(coefficient.top), polynomial(coefficient.bottom)
                    scale = weights[k] * shapes[p][k] * sign**p / bottom.value
                    term = top.value * scale * gaps[k] ** p
                    total = total + term
                    error += abs(term) * (drift[k] + bottom.error / abs(bottom.value)) + abs(total)
                    error += top.error * abs(scale) * gaps[k] ** p
                    if p:
                        reach = gaps[k] + unit * gap_errors[k]
                        error += abs(top.value * scale) * p * reach ** (p - 1) * gap_errors[k]
        results.append(_Rough(total, error))
    return results


def _distances(heights: _Floats, errors: _Floats, origin: _Floats) -> _Rough:
    """Each level's distance from a chosen one, whose own distance is exactly zero."""
    each = np.arange(heights.shape[1])
    distances = abs(heights - heights[origin, each])
    spread = errors + errors[origin, each] + distances
    spread[origin, each] = 0
    return _Rough(distances, spread)


def _damped_remainders(u: _Floats, count: int) -> list[_Floats]:
    """exp(-u) (exp(u) less its first p Taylor terms) / u^p for p below `count`, and u >= 0."""
    last, decay = count - 1, np.exp(-u)
    is_small = u <= last
    small, large = u[is_small], u[~is_small]
    series = np.ones_like(small)
    for n in range(3 * last + 22, last, -1):
        series = 1 + series * small / n
    head = np.zeros_like(large)
    for n in range(last, 0, -1):
        head = 1 + head * large / n
    highest = np.empty_like(u)
    highest[is_small] = decay[is_small] * series / math.factorial(last)
    highest[~is_small] = (1 - decay[~is_small] * head) / large**last
    values = [highest]
    for p in range(last - 1, -1, -1):
        values.append(u * values[-1] + decay / math.factorial(p))
    return values[::-1]
