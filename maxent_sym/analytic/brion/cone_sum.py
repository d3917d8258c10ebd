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
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..geometry.cones import Cones
from ..geometry.integer_arrays import Integers, as_vector

Factor = tuple[tuple[Any, ...], int]
"""A linear form, with a coefficient for each coordinate and right-hand side, and its power."""


class LevelTable(NamedTuple):
    """The sum of exp(beta z_k) beta^-p numerators[k, p] / denominators[k] over levels k and p."""

    numerators: Integers
    denominators: Integers


@dataclass(frozen=True)
class Ring:
    """Where the sum is computed: the integers by default.

    `right_sides` holds the value of each right-hand column of the tableaux. Unless it
    `has_whole_edges`, the rest of the tableaux are polynomials too.
    """

    right_sides: Sequence[Any] = (1,)
    gcd: Callable[[Any, Any], Any] = math.gcd
    one: Any = 1
    has_whole_edges: bool = True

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

    def __init__(
        self,
        cones: Cones,
        rates: Integers,
        levels: Sequence[int],
        ring: Ring,
        tilt: Sequence[int] | None = None,
    ) -> None:
        """`rates` holds each cone's a_j, and `levels` the index of its value of z, from 0."""
        flat = np.array([[a == 0 for a in row] for row in rates.tolist()], dtype=bool)
        flat = flat.reshape(rates.shape)
        tilt = generic_tilt(cones, flat) if tilt is None else tilt
        counts, level_of = flat.sum(axis=1), np.array(levels)
        self._groups = []
        for count in np.unique(counts):
            chosen = np.flatnonzero(counts == count)
            group = _Group(cones[chosen], rates[chosen], flat[chosen], tilt, level_of[chosen], ring)
            self._groups.append(group)
        self._ring, self.dimension, self._level_count = ring, cones.dimension, max(levels) + 1
        self._weights: dict[int, tuple[list[Integers], Integers]] = {}

    def integral(self, factors: Sequence[Factor]) -> LevelTable:
        """The integral of a product of powers of linear forms times exp(beta z)."""
        degree = sum(power for _, power in factors)
        if degree not in self._weights:
            self._weights[degree] = self._over_common_denominators(degree)
        weights, denominators = self._weights[degree]
        numerators = np.zeros((self._level_count, self.dimension + degree + 1), dtype=object)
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
        whole = Ring() if ring.has_whole_edges else ring
        sloped_rates = np.where(flat, one, rates)
        flat_tilts = np.where(flat, tilts, as_vector([whole.one]))
        rate_lcm = as_vector([ring.lcm(row) for row in sloped_rates.tolist()])
        tilt_lcm = as_vector([whole.lcm(row) for row in flat_tilts.tolist()])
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
        self._series: dict[int, Integers] = {}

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
        parts = np.array(list(itertools.product(*(range(p + 1) for p in powers))), dtype=int)
        parts = parts.reshape(math.prod(p + 1 for p in powers), len(powers))
        orders, taken = parts.sum(axis=1), np.arange(degree + 1)[:, None].astype(object)
        # The series holds E[m^q] / q!, so C(p, q) becomes p! / (p - q)!.
        sizes = (self._scales**taken * self._unit ** (degree - taken))[orders]
        for value, power, own in zip(at_vertex, powers, parts.T, strict=True):
            table = [value ** (power - q) * math.perm(power, q) for q in range(power + 1)]
            sizes = sizes * np.array(table)[own]
        series = self._generating_series([row[:, :dimension] for row in rows], parts, length)
        by_order = np.zeros((degree + 1, len(self._cones), length), dtype=object)
        np.add.at(by_order, orders, sizes[:, :, None] * series)
        result = np.zeros((len(self._cones), dimension + degree + 1), dtype=object)
        for order, moments in enumerate(by_order):
            pole = self._poles + order * self._shift
            lowest = dimension + order - pole
            result[:, lowest : lowest + pole + 1] += moments[:, : pole + 1] * weights[:, pole::-1]
        return result

    def _length(self, degree: int) -> int:
        return self._poles + degree * self._shift + 1

    def _generating_series(
        self, slopes: Sequence[Integers], parts: Integers, length: int
    ) -> Integers:
        """By q, cone and power of eta: E[m^q] / q!, times `_density`, in units of `unit` eta^shift.

        The slacks are independent exponentials, so these are the coefficients of t^q in

            prod_j 1 / (1 - sum_i t_i slope_ij / rate_j).

        Dividing by one factor is a recurrence, from the lower orders |q| to the higher.
        """
        series = np.zeros((len(parts), len(self._cones), length), dtype=object)
        series[0], orders = self._density(length), parts.sum(axis=1)
        strides = [math.prod((parts[-1, i + 1 :] + 1).tolist()) for i in range(len(slopes))]
        layers = [np.flatnonzero(orders == order) for order in range(1, orders[-1] + 1)]
        for edge in range(self._cones.dimension if slopes else 0):
            moves = np.logical_or.reduce([slope[:, edge] != 0 for slope in slopes])
            cones = np.flatnonzero(moves)
            for layer in layers if len(cones) else ():
                lower = np.zeros((len(layer), len(cones), length), dtype=object)
                for slope, stride, powers in zip(slopes, strides, parts[layer].T, strict=True):
                    known = series[np.ix_(layer[powers > 0] - stride, cones)]
                    lower[powers > 0] += slope[cones, edge, None].astype(object) * known
                series[np.ix_(layer, cones)] += self._over_rate(lower, cones, edge)
        return series

    def _over_rate(self, series: Integers, cones: Integers, edge: int) -> Integers:
        """Some series times unit eta^shift / rate, for one edge of some cones."""
        result = series * self._leading[cones, edge, None]
        if self._shift:
            sloped = ~self._flat[cones, edge]
            ratios, delayed = (
                self._ratios[cones[sloped], edge],
                np.roll(result[:, sloped], 1, axis=2),
            )
            delayed[:, :, 0] = 0
            for n in range(2, delayed.shape[2]):
                delayed[:, :, n] += ratios * delayed[:, :, n - 1]
            result[:, sloped] = delayed
        return result

    def _density(self, length: int) -> Integers:
        """The series of the product of 1 / (1 - ratio eta) over the edges."""
        if length not in self._series:
            series = np.zeros((len(self._cones), length), dtype=object)
            series[:, 0] = 1
            for ratio, n in itertools.product(self._ratios.T, range(1, length)):
                series[:, n] += ratio * series[:, n - 1]
            self._series[length] = series
        return self._series[length]


def generic_tilt(
    cones: Cones, flat: Integers, is_nonzero: Callable[[Any], bool] = bool
) -> list[int]:
    """Small integers g that slope along every flat edge. No result depends on the choice."""
    generator, size = random.Random(0), 4
    while True:
        tilt = [generator.randint(-size, size) for _ in range(cones.dimension)]
        if all(map(is_nonzero, cones.restate(tilt)[:, : cones.dimension][flat].tolist())):
            return tilt
        size *= 2
