"""The reciprocal of each edge's tilted rate as a power series, with whole coefficients.

Along edge j of a cone, the tilted objective z + eps g falls at the rate a_j + eps g_j. The edge is
flat if a_j = 0. Put eps = L eta, with L the lcm of the a_j that are not zero. Then

    1 / (a_j + eps g_j) = 1 / (a_j (1 - r_j eta)),  r_j = -g_j L / a_j,  on a sloped edge,
                        = 1 / (g_j L eta)                                on a flat one,

and every r_j is whole. A series is an array whose last axis runs over the powers of eta.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...core.arrays import Indices, Mask
from ..geometry.integer_arrays import Integers


@dataclass(frozen=True)
class Exponents:
    """Every vector q of whole numbers from zero up to some powers p, in lexicographic order."""

    powers: tuple[int, ...]
    vectors: Indices
    orders: Indices

    @classmethod
    def up_to(cls, powers: Sequence[int]) -> "Exponents":
        """The order of q is the sum of its entries."""
        every = list(itertools.product(*(range(power + 1) for power in powers)))
        vectors = np.array(every, dtype=int).reshape(len(every), len(powers))
        return cls(tuple(powers), vectors, vectors.sum(axis=1))

    def stride(self, i: int) -> int:
        """How many places before q it stands with q_i less by one."""
        return math.prod(power + 1 for power in self.powers[i + 1 :])


@dataclass(frozen=True)
class EdgeSeries:
    """For cones with the same number of flat edges, by cone and edge:

        unit / (a_j + eps g_j) = leading_j / (1 - ratios_j eta)  on a sloped edge,
                               = leading_j / eta                 on a flat one, whose ratio is zero.

    `unit` is one number for each cone.
    """

    flat: Mask
    leading: Integers
    ratios: Integers
    unit: Integers
    _densities: dict[int, Integers] = field(default_factory=dict, repr=False)

    @cached_property
    def poles(self) -> int:
        """The number of flat edges of each cone."""
        return int(self.flat[0].sum())

    def pole_order(self, moment_order: int) -> int:
        """Each 1 / rate in a moment can raise the order of the pole by one, if there is a pole."""
        return self.poles + moment_order if self.poles else 0

    def moments(self, slopes: Sequence[Integers], exponents: Exponents) -> Integers:
        """By q, cone and power of eta: E[m^q] / q!, times the density.

        Here m_i is the sum of slopes_ij times slack j. The slacks are independent exponentials, so
        these are the coefficients of t^q in

            prod_j 1 / (1 - sum_i t_i slope_ij / rate_j).

        Each 1 / rate is taken times `unit`, and times eta if there are poles, to keep it whole.
        """
        length = self.pole_order(sum(exponents.powers)) + 1
        series = np.zeros((len(exponents.vectors), len(self.flat), length), dtype=object)
        series[0] = self._density(length)
        for edge in range(self.flat.shape[1] if slopes else 0):
            self._divide_by_edge(series, edge, [slope[:, edge] for slope in slopes], exponents)
        return series

    def _density(self, length: int) -> Integers:
        """The series of the product of 1 / (1 - ratio eta) over the edges."""
        if length not in self._densities:
            series = np.zeros((len(self.flat), length), dtype=object)
            series[:, 0] = 1
            for ratio, n in itertools.product(self.ratios.T, range(1, length)):
                series[:, n] += ratio * series[:, n - 1]
            self._densities[length] = series
        return self._densities[length]

    def _divide_by_edge(
        self, series: Integers, edge: int, slopes: Sequence[Integers], exponents: Exponents
    ) -> None:
        """Divide in place by 1 - sum_i t_i slope_i / rate, from the lower orders to the higher."""
        moving = np.flatnonzero(np.logical_or.reduce([slope != 0 for slope in slopes]))
        if not len(moving):
            return
        for order in range(1, sum(exponents.powers) + 1):
            layer = np.flatnonzero(exponents.orders == order)
            lower = np.zeros((len(layer), len(moving), series.shape[-1]), dtype=object)
            for i, slope in enumerate(slopes):
                has_factor = exponents.vectors[layer, i] > 0
                without = series[np.ix_(layer[has_factor] - exponents.stride(i), moving)]
                lower[has_factor] += slope[moving, None].astype(object) * without
            series[np.ix_(layer, moving)] += self._over_rate(lower, moving, edge)

    def _over_rate(self, series: Integers, cones: Indices, edge: int) -> Integers:
        """Some cones' series times unit / rate, and times eta if there are poles."""
        result = series * self.leading[cones, edge, None]
        if self.poles:
            sloped = ~self.flat[cones, edge]
            ratios = self.ratios[cones[sloped], edge]
            delayed = np.roll(result[..., sloped, :], 1, axis=-1)
            delayed[..., 0] = 0
            for n in range(2, delayed.shape[-1]):
                delayed[..., n] += ratios * delayed[..., n - 1]
            result[..., sloped, :] = delayed
        return result
