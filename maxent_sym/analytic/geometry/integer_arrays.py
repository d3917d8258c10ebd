"""Arrays of integers of any size: 64-bit while that is safe, Python's own beyond."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

Integers: TypeAlias = NDArray[Any]

_SAFE_RESULT = 2**61


def to_fmpq(value: Fraction | int) -> fmpq:
    """A rational as python-flint's own type, which is many times faster."""
    return fmpq(value.numerator, value.denominator)


def to_fraction(value: fmpq) -> Fraction:
    """The inverse of `to_fmpq`."""
    return Fraction(int(value.p), int(value.q))


def clear_denominators(values: Iterable[Fraction | int]) -> tuple[list[int], int]:
    """Integers, and the one denominator that turns them back into the values."""
    every = list(values)
    scale = math.lcm(*(value.denominator for value in every))
    return [value.numerator * (scale // value.denominator) for value in every], scale


def primitive(values: Iterable[Fraction | int]) -> tuple[tuple[int, ...], Fraction]:
    """Coprime integers, and the positive factor that turns them back into the values."""
    integers, scale = clear_denominators(values)
    divisor = math.gcd(*integers) or 1
    return tuple(n // divisor for n in integers), Fraction(divisor, scale)


def as_matrix(rows: Sequence[Sequence[int]] | Integers, width: int) -> Integers:
    """A new matrix of integers, of 64 bits if they all fit."""
    try:
        return compact(np.array(rows, dtype=np.int64).reshape(len(rows), width))
    except OverflowError:
        return np.array(rows, dtype=object).reshape(len(rows), width)


def as_vector(values: Sequence[Any]) -> Integers:
    """numpy would unpack a polynomial that is handed to it in a list."""
    vector = np.empty(len(values), dtype=object)
    for i, value in enumerate(values):
        vector[i] = value
    return vector


def for_products(array: Integers) -> Integers:
    """The array in a type that holds any difference of two products of its entries."""
    if array.dtype == object or _largest(array) ** 2 < _SAFE_RESULT:
        return array
    return array.astype(object)


def compact(array: Integers) -> Integers:
    """The array as 64-bit integers if they all fit."""
    try:
        narrow = array.astype(np.int64, copy=False)
    except OverflowError:
        return array
    return narrow if _largest(narrow) < 2 * _SAFE_RESULT else array.astype(object)


def dot(weights: Sequence[int], stack: Integers) -> Integers:
    """The weighted sum of the rows of each matrix in a stack, without overflow."""
    used = [i for i, weight in enumerate(weights) if weight != 0]
    if not used:
        return np.zeros((len(stack), stack.shape[2]), dtype=np.int64)
    rows, factors = stack[:, used], as_vector([weights[i] for i in used])
    if rows.dtype == object:
        return factors @ rows
    if _largest(rows) * sum(map(abs, weights)) < _SAFE_RESULT:
        return factors.astype(np.int64) @ rows
    return restated(factors[None], rows)[:, 0]


def restated(weights: Integers, stack: Integers) -> Integers:
    """`dot` for each row of a matrix of weights."""
    rows, narrow = stack[:, : weights.shape[1]], compact(weights)
    if rows.dtype != object and narrow.dtype != object:
        if _largest(rows) * np.abs(narrow).sum(axis=1, dtype=float).max(initial=0) < _SAFE_RESULT:
            return narrow @ rows
        # Sums that overflow on the way wrap around consistently, so only the result has to fit.
        sizes = np.abs(narrow).astype(float) @ np.abs(rows).astype(float)
        estimates = np.abs(narrow.astype(float) @ rows.astype(float)) + 1e-12 * sizes
        if estimates.max(initial=0) < _SAFE_RESULT:
            return narrow @ rows
    return weights @ rows.astype(object)


def pivot(tableaux: Integers, scales: Integers, rows: Integers, columns: Integers) -> Integers:
    """Swap a row's variable with a column's in each of a stack of tableaux, without fractions.

    Row i stands for the variable (tableau[i] . columns) / scale. The new scale is the absolute
    value of the pivot, and every division is exact (Edmonds, 1967).
    """
    each = np.arange(len(tableaux))
    row, column = tableaux[each, rows], tableaux[each, :, columns]
    sign = np.sign(row[each, columns])[:, None]
    row = row * sign
    result = _eliminate(
        tableaux,
        row[each, columns][:, None, None],
        column[:, :, None],
        row[:, None, :],
        scales[:, None, None],
    )
    result[each, rows] = -row
    result[each, :, columns] = column * sign
    result[each, rows, columns] = scales * sign[:, 0]
    return compact(result)


def exchanged(rows: Integers, row: int, column: int) -> Integers:
    """`pivot` for one tableau whose rows each end in their own scale, and are in lowest terms."""
    rows = for_products(rows)
    solved = -rows[row] if rows[row, column] > 0 else rows[row].copy()
    size = abs(solved[column])
    solved[column], solved[-1] = -solved[-1], 0
    result = rows * size
    result[:, column] = 0
    used = np.flatnonzero(solved)
    result[:, used] += np.multiply.outer(rows[:, column], solved[used])
    result[row], result[row, -1] = solved, size
    if result.dtype != object:
        return result // np.gcd.reduce(result, axis=1, keepdims=True)
    return compact(result // as_vector([math.gcd(*own) for own in result.tolist()])[:, None])


def _eliminate(a: Integers, b: Integers, c: Integers, d: Integers, divisor: Integers) -> Integers:
    """(a b - c d) / divisor, which is known to be whole."""
    if a.dtype != object and divisor.dtype != object:
        products = _largest(a) * _largest(b) + _largest(c) * _largest(d)
        if products < _SAFE_RESULT:
            result = a * b
            result -= c * d
            result //= divisor
            return result
        # The products overflow, but wrap around consistently: the remainder left by a close
        # estimate of the quotient is small, and so comes out right.
        estimate = (a * b.astype(float) - c * d.astype(float)) / divisor
        if products < _SAFE_RESULT * 2**48 and np.abs(estimate).max() < _SAFE_RESULT:
            rounded = estimate.astype(np.int64)
            return rounded + (a * b - c * d - rounded * divisor) // divisor
    return (a.astype(object) * b - c.astype(object) * d) // divisor


def _largest(array: Integers) -> int:
    return max(int(array.max(initial=1)), -int(array.min(initial=0)))
