"""Integrals of polynomials times exp(beta z) over one polytope with rational data.

The sum over the levels of z has no pole at beta = 0, and the lowest level's term is all pole. So
that term is minus the poles of the others, and its cones are never listed. In a metabolic network
they are most of them: the vertices at which nothing grows.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_poly, fmpz_mat

from ...core.linear import LinearForm
from ..geometry.budget import Work
from ..geometry.cones import Cones, find_cones
from ..geometry.hull import Affine, Hull
from ..geometry.integer_arrays import primitive, to_fmpq
from ..geometry.simplex import value_range
from ..geometry.sparsity import spread
from .certified import remainders
from .cone_group import Factor, Ring
from .cone_sum import BrionSum, LevelTable
from .volume import pairwise_sum

Monomial = tuple[Factor, ...]
Polynomial = Mapping[Monomial, Fraction]

ONE: Polynomial = {(): Fraction(1)}

_CACHED_BALLS = 4096


def product(factors: Iterable[tuple[Affine, int]], weight: Fraction = Fraction(1)) -> Polynomial:
    """A product of powers of functions of t, in the spelling that shares the most integrals."""
    powers: dict[tuple[int, ...], int] = defaultdict(int)
    for row, power in factors:
        integers, factor = primitive(row)
        sign = -1 if next((a for a in integers if a), 0) < 0 else 1
        if any(integers[:-1]):
            powers[tuple(sign * a for a in integers)] += power
            weight *= (sign * factor) ** power
        else:
            weight *= row[-1] ** power
    monomial = tuple(sorted((row, power) for row, power in powers.items() if power))
    if len(monomial) != 1 or monomial[0][1] != 1:
        return {monomial: weight} if weight else {}
    # Every mean follows from the means of the coordinates.
    *normal, constant = monomial[0][0]
    terms = [(((spread({j: 1}, len(normal) + 1), 1),), a) for j, a in enumerate(normal) if a]
    return {unit: weight * a for unit, a in [*terms, ((), constant)] if weight * a}


def total(polynomials: Iterable[Polynomial]) -> Polynomial:
    """The sum of some polynomials."""
    sums: dict[Monomial, Fraction] = defaultdict(Fraction)
    for polynomial in polynomials:
        for monomial, weight in polynomial.items():
            sums[monomial] += weight
    return {monomial: weight for monomial, weight in sums.items() if weight}


class Integrals:
    """The cones are listed once, and each integrand is expanded once, for every beta."""

    def __init__(self, hull: Hull, objective: LinearForm, work: Work) -> None:
        self.hull, self.objective, self.work = hull, hull.restate(objective), work
        self._normal, self._factor = primitive(self.objective[:-1])
        if not any(self._normal):
            # Any slope serves at beta = 0, and a generic one has no flat edges.
            generator = random.Random(0)
            self._normal = tuple(generator.randint(1, 1000) for _ in self._normal)
            self._factor = Fraction(0)
        self._floor, self._ceiling, self._summit = value_range(hull.matrix, self._normal, work)
        self._tables: dict[Monomial, LevelTable] = {}
        self._balls: dict[tuple[Monomial, fmpq, int], arb] = {}
        self._bases: dict[int, tuple[tuple[fmpq, int], arb_mat]] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_balls": {}, "_bases": {}}

    @property
    def extremes(self) -> tuple[Fraction, Fraction]:
        """The least and the largest value of z."""
        constant = self.objective[-1]
        return constant + self._factor * self._floor, constant + self._factor * self._ceiling

    @property
    def heights(self) -> tuple[tuple[int, ...], Fraction, Fraction]:
        """The normal that orders the levels, the slope of z along it, and its least value."""
        return self._normal, self._factor, self._floor

    @property
    def levels(self) -> tuple[list[fmpq], LevelTable]:
        """How far each level lies above that least value, and its terms of Z."""
        return self._sum[1], self._table(())

    @cached_property
    def cones(self) -> Cones:
        """The cones above the lowest level. A single point is its own cone."""
        # A walk that is interrupted must leave the whole budget to the next one.
        start = replace(self._summit, work=replace(self.work))
        return find_cones(start, lambda cones: np.array(self._gaps(cones)) > 0)

    def prepare(self, integrands: Iterable[Polynomial]) -> None:
        """Expand the first and second powers in some integrands together, which is quicker."""
        wanted = dict.fromkeys(
            m for f in integrands for m in f if len(m) == 1 and m not in self._tables
        )
        for degree in (1, 2):
            if monomials := [m for m in wanted if m[0][1] == degree]:
                forms = np.array([m[0][0] for m in monomials], dtype=object)
                tables = self._sum[0].powers(forms, degree)
                self._tables.update(zip(monomials, tables, strict=True))

    def ball(self, integrand: Polynomial, beta: Fraction) -> arb:
        """The integral in the free coordinates, at the working precision."""
        rate = to_fmpq(beta * self._factor)
        value = sum((self._scaled(m, rate) * to_fmpq(w) for m, w in integrand.items()), arb(0))
        return value * self._jacobian * arb(to_fmpq(beta * self.extremes[0])).exp()

    def exact(self, integrand: Polynomial, beta: Fraction) -> dict[fmpq, fmpq]:
        """The integral as {x: q} for the sum of q exp(x). It is zero only if this is empty."""
        rate, shift = to_fmpq(beta * self._factor), to_fmpq(beta * self.extremes[0])
        sums: dict[fmpq, list[fmpq]] = defaultdict(list)
        for monomial, weight in integrand.items():
            for exponent, value in self._exact_terms(self._table(monomial), rate):
                sums[exponent].append(value * to_fmpq(weight))
        totals = {x + shift: pairwise_sum(values) * self._jacobian for x, values in sums.items()}
        return {exponent: value for exponent, value in totals.items() if value}

    def _exact_terms(self, table: LevelTable, rate: fmpq) -> Iterable[tuple[fmpq, fmpq]]:
        _, gaps = self._sum
        zero, count = fmpq(0), table.numerators.shape[1]
        for gap, row, bottom in zip(
            gaps, table.numerators.tolist(), table.denominators, strict=True
        ):
            if not rate:
                taylor = [a * math.perm(count, count - p) for p, a in enumerate(row)]
                yield zero, fmpq_poly(taylor)(gap) / (bottom * math.factorial(count))
                continue
            yield rate * gap, fmpq_poly(row)(1 / rate) / bottom
            for n in range(count - 1):
                pole = fmpq_poly([0, *row[n + 1 :]])(1 / rate) * gap**n / math.factorial(n)
                yield zero, -pole / bottom

    @cached_property
    def _jacobian(self) -> fmpq:
        return to_fmpq(math.prod(self.hull.steps))

    def _gaps(self, cones: Cones) -> list[fmpq]:
        floor, values = to_fmpq(self._floor), cones.restate(self._normal)[:, -1].tolist()
        return [fmpq(v, s) - floor for v, s in zip(values, cones.scales.tolist(), strict=True)]

    @cached_property
    def _sum(self) -> tuple[BrionSum, list[fmpq]]:
        index: dict[tuple, int] = {}
        levels = [index.setdefault((gap.p, gap.q), len(index)) for gap in self._gaps(self.cones)]
        rates = -self.cones.restate(self._normal)[:, :-1]
        return BrionSum(self.cones, rates, levels, Ring()), [fmpq(*gap) for gap in index]

    def _table(self, monomial: Monomial) -> LevelTable:
        if monomial not in self._tables:
            self._tables[monomial] = self._sum[0].integral(monomial)
        return self._tables[monomial]

    def _scaled(self, monomial: Monomial, rate: fmpq) -> arb:
        """The integral in dt, with z measured from its lowest level."""
        if len(self._balls) > _CACHED_BALLS:
            self._balls.clear()
        key = monomial, rate, ctx.prec
        if key not in self._balls:
            table = self._table(monomial)
            numerators = fmpz_mat(1, table.numerators.size, table.numerators.ravel().tolist())
            self._balls[key] = (arb_mat(numerators) * self._basis(table, rate))[0, 0]
        return self._balls[key]

    def _basis(self, table: LevelTable, rate: fmpq) -> arb_mat:
        count = table.numerators.shape[1]
        if count not in self._bases or self._bases[count][0] != (rate, ctx.prec):
            entries = []
            for gap, bottom in zip(self._sum[1], table.denominators, strict=True):
                scale = 1 / arb(bottom)
                entries += [value * scale for value in remainders(gap, rate, count)]
            self._bases[count] = (rate, ctx.prec), arb_mat(len(entries), 1, entries)
        return self._bases[count][1]
