"""Brion's sum over vertex cones, for a product of linear forms times exp(beta z).

In one cone the slacks y_j are independent and exponential, with rates beta a_j, where -a_j is the
slope of z along edge j. So the cone adds exp(beta z_vertex) / (det x product of beta a_j) times a
moment of those variables. Where a_j is zero the term has a pole that the other cones of its level
cancel: z is tilted to z + eps g, with g generic, and the constant term in eps is kept.

Everything is done without division, over the integers or over polynomials in the parameters, and
for all cones with the same number of flat edges at once.
"""

import itertools
import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..geometry.cones import Cones
from ..geometry.integer_arrays import Integers

Factor = tuple[tuple[int, ...], int]
"""A linear form, with a coefficient for each coordinate and right-hand side, and its power."""

_Powers = tuple[int, ...]


class LevelTable(NamedTuple):
    """The sum of exp(beta z_k) beta^-p numerators[k, p] / denominators[k] over levels k and p."""

    numerators: Integers
    denominators: Integers


@dataclass(frozen=True)
class Ring:
    """Where the sum is computed: the integers by default.

    `right_sides` holds the value of each right-hand column of the tableaux.
    """

    right_sides: Sequence[Any] = (1,)
    gcd: Callable[[Any, Any], Any] = math.gcd
    one: Any = 1

    def lcm(self, values: Iterable[Any]) -> Any:
        """The least common multiple."""
        if self.gcd is math.gcd:
            return math.lcm(*values)
        return reduce(lambda a, b: a * (b // self.gcd(a, b)), values, self.one)

    def at_vertices(self, rows: Integers) -> Integers:
        """The value, times the cone's scale, of the right-hand part of some rows."""
        count = len(self.right_sides)
        return rows[..., :count].astype(object) @ as_vector(self.right_sides)


class BrionSum:
    """The integrals over one polytope with one objective, in the measure dt."""

    def __init__(self, cones: Cones, rates: Integers, levels: Sequence[int], ring: Ring) -> None:
        """`rates` holds each cone's a_j, and `levels` the index of its value of z, from 0."""
        flat = np.array([[a == 0 for a in row] for row in rates.tolist()], dtype=bool)
        flat = flat.reshape(rates.shape)
        tilt, counts, level_of = _generic_tilt(cones, flat), flat.sum(axis=1), np.array(levels)
        self._groups = []
        for count in np.unique(counts):
            chosen = np.flatnonzero(counts == count)
            group = _Group(cones[chosen], rates[chosen], flat[chosen], tilt, level_of[chosen], ring)
            self._groups.append(group)
        self._ring, self._dimension, self._level_count = ring, cones.dimension, max(levels) + 1
        self._weights: dict[int, tuple[list[Integers], Integers]] = {}

    def integral(self, factors: Sequence[Factor]) -> LevelTable:
        """The integral of a product of powers of linear forms times exp(beta z)."""
        degree = sum(power for _, power in factors)
        if degree not in self._weights:
            self._weights[degree] = self._over_common_denominators(degree)
        weights, denominators = self._weights[degree]
        numerators = np.zeros((self._level_count, self._dimension + degree + 1), dtype=object)
        for group, weight in zip(self._groups, weights, strict=True):
            np.add.at(numerators, group.levels, group.terms(factors, weight))
        return LevelTable(numerators, denominators)

    def _over_common_denominators(self, degree: int) -> tuple[list[Integers], Integers]:
        fractions = [group.weights(degree) for group in self._groups]
        by_level: list[list[Any]] = [[] for _ in range(self._level_count)]
        for group, (_, bottoms) in zip(self._groups, fractions, strict=True):
            for level, bottom in zip(group.levels.tolist(), bottoms, strict=True):
                by_level[level].append(bottom)
        common = as_vector([self._ring.lcm(bottoms) for bottoms in by_level])
        weights = [
            tops * (common[group.levels] // bottoms)[:, None]
            for group, (tops, bottoms) in zip(self._groups, fractions, strict=True)
        ]
        return weights, common


class _Group:
    """Cones with the same number k of flat edges.

    Let s be a cone's scale, v its vertex, and a_j / s and g_j / s the rates at which z and g fall
    along edge j. Under the tilted objective z + eps g, the cone's integral is

        exp(beta z(v)) exp(beta eps g(v)) s^(d - 1) / (beta^d prod_j (a_j + eps g_j)).

    Put eps = L eta, with L the lcm of the a_j that are not zero. Then, with whole r_j,

        1 / (a_j + eps g_j) = 1 / (a_j (1 - r_j eta)),  r_j = -g_j L / a_j,  on a sloped edge,
                            = 1 / (g_j L eta)                                on a flat one.

    So the constant term in eps is the coefficient of eta^k in a product of power series.
    """

    def __init__(
        self,
        cones: Cones,
        rates: Integers,
        flat: Integers,
        tilt: Sequence[int],
        levels: Integers,
        ring: Ring,
    ) -> None:
        self.levels, self._cones, self._ring, self._flat = levels, cones, ring, flat
        self._poles = int(flat[0].sum())
        # Each 1 / rate in a moment can raise the order of the pole by one, if there is a pole.
        self._shift = min(self._poles, 1)
        self._scales = cones.scales.astype(object)
        self._one = one = as_vector([ring.one])
        tilt_rows, rates = cones.restate(tilt).astype(object), rates.astype(object)
        tilts = -tilt_rows[:, : cones.dimension]
        sloped_rates, flat_tilts = np.where(flat, one, rates), np.where(flat, tilts, 1)
        rate_lcm = as_vector([ring.lcm(row) for row in sloped_rates.tolist()])
        tilt_lcm = as_vector([math.lcm(*row) for row in flat_tilts.tolist()])
        # prod_j (a_j + eps g_j) is this, times eta^k, times the product of the (1 - r_j eta).
        self._rate_product = (
            one * np.prod(sloped_rates * flat_tilts, axis=1) * rate_lcm**self._poles
        )
        # eps g(v) is this, times eta / s.
        self._tilt_at_vertex = rate_lcm * ring.at_vertices(tilt_rows[:, cones.dimension :])
        # 1 / (a_j + eps g_j) is leading_j / unit, times 1 / (1 - r_j eta), or 1 / eta if flat.
        quotients = rate_lcm[:, None] // sloped_rates
        self._unit = rate_lcm * tilt_lcm
        self._leading = np.where(flat, 1, quotients) * (tilt_lcm[:, None] // flat_tilts)
        self._ratios = np.where(flat, 0, -tilts * quotients) if self._poles else tilts
        self._series: dict[tuple[int, int], Integers] = {}

    def weights(self, degree: int) -> tuple[Integers, Integers]:
        """Numerators by n, and a denominator, for each cone's

            s^(d - 1 - degree) / (rate_product unit^degree) x (tilt_at_vertex / s)^n / n!,

        which is all of its term but the moment. The last factor goes with (beta eta)^n.
        """
        last, scales = self._length(degree) - 1, self._scales
        power_of_scale = self._cones.dimension - 1 - degree - last
        top = self._one * scales ** max(power_of_scale, 0)
        bottom = self._rate_product * self._unit**degree * scales ** max(-power_of_scale, 0)
        shared = as_vector(list(map(self._ring.gcd, top, bottom)))
        taylor = [
            self._tilt_at_vertex**n * scales ** (last - n) * math.perm(last, last - n)
            for n in range(last + 1)
        ]
        tops = np.stack(taylor, axis=1) * (top // shared)[:, None]
        return tops, bottom // shared * math.factorial(last)

    def terms(self, factors: Sequence[Factor], weights: Integers) -> Integers:
        """Each cone's coefficients of the powers of 1 / beta.

        A form is f(v) + m, where m is linear in the slacks. By the binomial theorem,

            E[prod_i f_i^p_i] = sum over q <= p of prod_i C(p_i, q_i) f_i(v)^(p_i - q_i) E[m^q],

        and a moment of order |q| goes with beta^-|q|.
        """
        dimension, powers = self._cones.dimension, tuple(power for _, power in factors)
        degree = sum(powers)
        length = self._length(degree)
        rows = [self._cones.restate(form[:dimension]) for form, _ in factors]
        at_vertex = [
            self._ring.at_vertices(row[:, dimension:])
            + self._scales * self._ring.at_vertices(as_vector(form[dimension:])[None])
            for row, (form, _) in zip(rows, factors, strict=True)
        ]
        by_order: list[Any] = [0] * (degree + 1)
        for part, moment in self._moments([row[:, :dimension] for row in rows], powers, length):
            weight = self._scales ** sum(part) * self._unit ** (degree - sum(part))
            for value, power, taken in zip(at_vertex, powers, part, strict=True):
                weight = weight * math.comb(power, taken) * value ** (power - taken)
            by_order[sum(part)] = by_order[sum(part)] + weight[:, None] * moment
        result = np.zeros((len(self._cones), dimension + degree + 1), dtype=object)
        for order, series in enumerate(by_order):
            pole = self._poles + order * self._shift
            lowest = dimension + order - pole
            result[:, lowest : lowest + pole + 1] += series[:, : pole + 1] * weights[:, pole::-1]
        return result

    def _length(self, degree: int) -> int:
        return self._poles + degree * self._shift + 1

    def _moments(
        self, slopes: Sequence[Integers], powers: _Powers, length: int
    ) -> Iterator[tuple[_Powers, Integers]]:
        """The mixed moments E[m^q] of the forms' slack parts, each times `_density`.

        A moment is the sum, over the blocks b that hold its first factor, of kappa_b E[m^(q-b)].
        """
        moments: dict[_Powers, Integers] = {}
        cumulants: dict[_Powers, Integers] = {}
        for part in _parts(powers):
            if not any(part):
                moments[part] = self._density(length)
            else:
                cumulants[part] = self._cumulant(slopes, part, length)
                terms = (
                    ways * _times(cumulants[taken], moments[rest])
                    for ways, taken, rest in _splittings(part)
                )
                moments[part] = reduce(np.add, terms)
            yield part, moments[part]

    def _cumulant(self, slopes: Sequence[Integers], part: _Powers, length: int) -> Integers:
        """Of independent exponentials: (|b| - 1)! sum_j prod_i slope_ij^b_i / rate_j^|b|."""
        order = sum(part)
        used = [(slope, power) for slope, power in zip(slopes, part, strict=True) if power]
        cone, edge = np.nonzero(np.logical_and.reduce([slope != 0 for slope, _ in used]))
        weight: Any = math.factorial(order - 1)
        for slope, power in used:
            weight = weight * slope[cone, edge].astype(object) ** power
        total = np.zeros((len(self._cones), length), dtype=object)
        np.add.at(total, cone, weight[:, None] * self._inverse_rates(order, length)[cone, edge])
        return total

    def _inverse_rates(self, order: int, length: int) -> Integers:
        """The series of (unit eta^shift / rate)^order, for each cone and edge."""
        if (order, length) not in self._series:
            series = np.zeros((*self._flat.shape, length), dtype=object)
            term = self._leading**order
            series[:, :, 0] = np.where(self._flat, term, 0)
            term = np.where(self._flat, 0, term)
            for n, place in enumerate(range(order * self._shift, length)):
                term = term * self._ratios if n else term
                series[:, :, place] = term * math.comb(order + n - 1, n)
            self._series[order, length] = series
        return self._series[order, length]

    def _density(self, length: int) -> Integers:
        """The series of the product of 1 / (1 - ratio eta) over the edges."""
        if (0, length) not in self._series:
            series = np.zeros((len(self._cones), length), dtype=object)
            series[:, 0] = 1
            for ratio, n in itertools.product(self._ratios.T, range(1, length)):
                series[:, n] += ratio * series[:, n - 1]
            self._series[0, length] = series
        return self._series[0, length]


def _generic_tilt(cones: Cones, flat: Integers) -> list[int]:
    """Small integers g that slope along every flat edge. No result depends on the choice."""
    generator, size = random.Random(0), 4
    while True:
        tilt = [generator.randint(-size, size) for _ in range(cones.dimension)]
        if np.all(cones.restate(tilt)[:, : cones.dimension][flat] != 0):
            return tilt
        size *= 2


def _parts(powers: _Powers) -> Iterator[_Powers]:
    return itertools.product(*(range(power + 1) for power in powers))


def _splittings(powers: _Powers) -> Iterator[tuple[int, _Powers, _Powers]]:
    """The ways to take a block that holds the first factor out of a product, and what is left."""
    first = next(i for i, power in enumerate(powers) if power)
    others = tuple(power - (i == first) for i, power in enumerate(powers))
    for rest in _parts(others):
        taken = tuple(power - left for power, left in zip(powers, rest, strict=True))
        yield math.prod(map(math.comb, others, rest)), taken, rest


def _times(left: Integers, right: Integers) -> Integers:
    """The product of two stacks of truncated series."""
    product = left[:, :1] * right
    for n in range(1, left.shape[1]):
        product[:, n:] += left[:, n : n + 1] * right[:, :-n]
    return product


def as_vector(values: Sequence[Any]) -> Integers:
    """numpy would unpack a polynomial that is handed to it in a list."""
    vector = np.empty(len(values), dtype=object)
    for i, value in enumerate(values):
        vector[i] = value
    return vector
