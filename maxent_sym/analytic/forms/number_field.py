"""Algebraic numbers as rational combinations of a few products of themselves.

Each product of a member of the basis and a number is sought among the combinations of the basis
so far, by lattice reduction. A relation counts only once it is proved; otherwise the basis grows.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from operator import mul

import sympy as sp
from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpz_mat

from ...core.constants import rounded, sign
from ...errors import InputError
from ..conditions.field import Field
from ..parametric.rational_functions import Ratio

_HIGHEST_DEGREE = 24
_SPARE_DIGITS, _DIGITS_EACH = 30, 6

_Powers = tuple[int, ...]


class NumberField:
    """Reduces the polynomials of a `Field` by the relations among some of its generators."""

    def __init__(self, over: Field, names: Sequence[str]) -> None:
        self._field = over
        self._names = sorted(names, key=lambda name: sp.count_ops(over.generators[name]))
        basis, self._tables = _multiplication_tables(tuple(over.generators[n] for n in self._names))
        generators = [over.generator(name) for name in self._names]
        self._basis = [reduce(mul, map(pow, generators, powers), over.one) for powers in basis]
        self._places = [over.ring.variable_to_index(name) for name in self._names]
        self._matrices: dict[_Powers, fmpq_mat] = {}

    def reduced(self, ratio: Ratio) -> Ratio:
        """The same value in the basis, with no irrational number as a factor of its denominator."""
        if not self._tables:
            return ratio
        top, bottom = ratio.top, self._times(ratio.bottom)
        if bottom == 0:
            raise ZeroDivisionError
        # A number in only a part of the denominator is more readable where it is.
        shared = reduce(
            fmpq_mpoly.gcd, (w for _, w in self._field.coefficients(bottom, self._names))
        )
        if not (divisor := self._matrix(shared)).det():
            return ratio
        return Ratio.of(self._times(top, divisor.inv()), bottom / shared)

    def _times(self, polynomial: fmpq_mpoly, factor: fmpq_mat | int = 1) -> fmpq_mpoly:
        total = 0 * self._field.one
        for monomial, weight in self._field.coefficients(polynomial, self._names):
            row = (self._matrix(weight) * factor).tolist()[0]
            whole = sum(map(mul, self._basis, row), 0 * self._field.one)
            total += monomial * min([whole, *self._alone(row)], key=len)
        return total

    def _alone(self, row: Sequence[fmpq]) -> Iterator[fmpq_mpoly]:
        """The number with these weights in one generator, if that can be done."""
        for name, table in zip(self._names, self._tables, strict=True):
            constant, *own = table.tolist()[0]
            factor = next((a / b for a, b in zip(row[1:], own, strict=True) if b), 0)
            if [factor * b for b in own] == row[1:]:
                yield row[0] + factor * (self._field.generator(name) - constant)

    def _matrix(self, number: fmpq_mpoly) -> fmpq_mat:
        """Row k is the number times member k of the basis, the first of which is one."""
        total = self._tables[0] * 0
        for powers, weight in number.terms():
            if (own := tuple(int(powers[place]) for place in self._places)) not in self._matrices:
                self._matrices[own] = reduce(mul, map(pow, self._tables, own))
            total += self._matrices[own] * weight
        return total


@lru_cache(maxsize=32)
def _multiplication_tables(numbers: tuple[sp.Expr, ...]) -> tuple[list[_Powers], list[fmpq_mat]]:
    """The powers in each member of the basis, and each number's matrix; none if it is too large."""
    basis, values = [(0,) * len(numbers)], [sp.S.One]
    products: dict[_Powers, list[fmpq]] = {}
    rows: list[list[list[fmpq]]] = [[] for _ in numbers]
    for member, value in zip(basis, values, strict=True):
        for k, number in enumerate(numbers):
            powers = tuple(n + (j == k) for j, n in enumerate(member))
            if powers not in products:
                if (found := _combination(value * number, values)) is None:
                    found = [fmpq(0)] * len(basis) + [fmpq(1)]
                    basis.append(powers)
                    values.append(value * number)
                if len(basis) > _HIGHEST_DEGREE:
                    return [], []
                products[powers] = found
            rows[k].append(products[powers])
    padded = ([row + [fmpq(0)] * (len(basis) - len(row)) for row in table] for table in rows)
    return basis, list(map(fmpq_mat, padded))


def _combination(target: sp.Expr, basis: Sequence[sp.Expr]) -> list[fmpq] | None:
    values, size = [*basis, target], len(basis) + 1
    digits = _SPARE_DIGITS + _DIGITS_EACH * size
    lattice = [
        [*(int(i == j) for j in range(size)), round(rounded(value, 2 * digits) * 10**digits)]
        for i, value in enumerate(values)
    ]
    *weights, own, _ = map(int, fmpz_mat(lattice).lll().tolist()[0])
    try:
        if own and not sign(sp.Add(*map(mul, values, [*weights, own]))):
            return [fmpq(-weight, own) for weight in weights]
    except InputError:
        pass
    return None
