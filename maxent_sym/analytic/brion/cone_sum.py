"""Brion's sum over vertex cones, for a product of linear forms times exp(beta z).

In one cone the slacks y_j are independent and exponential, with rates beta a_j, where -a_j is the
slope of z along edge j. So the cone adds exp(beta z_vertex) / (det x product of beta a_j) times a
moment of those variables. Where a_j is zero the term has a pole that the other cones of its level
cancel: z is tilted to z + eps g, with g generic, and the constant term in eps is kept.

Everything is done without division, over the integers or over polynomials in the parameters, and
for all cones with the same number of flat edges at once.
"""

import random
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.progress import track
from ..geometry.cones import Cones
from ..geometry.integer_arrays import Integers, as_vector, dot
from .cone_group import ConeGroup, Factor, LevelSums, Ring

# Flat edges times forms. Fewer would not repay the loading of the compiler.
_FEWEST_FOR_KERNEL = 30_000


class LevelTable(NamedTuple):
    """The sum of exp(beta z_k) beta^-p numerators[k, p] / denominators[k] over levels k and p."""

    numerators: Integers
    denominators: Integers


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
        self._groups, self._pole_count = [], int(counts.sum())
        for count in np.unique(counts):
            chosen = np.flatnonzero(counts == count)
            chosen = chosen[np.argsort(level_of[chosen], kind="stable")]
            group = ConeGroup(
                cones[chosen], rates[chosen], flat[chosen], tilt, level_of[chosen], ring
            )
            self._groups.append(group)
        self._ring, self.dimension, self._level_count = ring, cones.dimension, max(levels) + 1
        self._weights: dict[int, tuple[list[Integers], Integers]] = {}

    def integral(self, factors: Sequence[Factor]) -> LevelTable:
        """The integral of a product of powers of linear forms times exp(beta z)."""
        degree = sum(power for _, power in factors)
        weights, denominators = self._over_common_denominators(degree)
        numerators = np.zeros((self._level_count, self.dimension + degree + 1), dtype=object)
        for group, weight in zip(self._groups, weights, strict=True):
            np.add.at(numerators, group.levels, group.terms(factors, weight))
        return LevelTable(numerators, denominators)

    def powers(self, forms: Integers, degree: int) -> list[LevelTable]:
        """`integral` for the first or second power of each of many forms, over the integers."""
        is_compiled = len(forms) * self._pole_count > _FEWEST_FOR_KERNEL
        weights, denominators = self._over_common_denominators(degree)
        shape = len(forms), self._level_count, self.dimension + degree + 1
        numerators = np.zeros(shape, dtype=object)
        for group, weight in zip(track(self._groups, "Expanding moments"), weights, strict=True):
            for levels, terms in _power_terms(group, forms, degree, weight, is_compiled):
                numerators[:, levels, -terms.shape[2] :] += terms.transpose(1, 0, 2)
        return [LevelTable(table, denominators) for table in numerators]

    def _over_common_denominators(self, degree: int) -> tuple[list[Integers], Integers]:
        if degree in self._weights:
            return self._weights[degree]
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
        self._weights[degree] = weights, common
        return weights, common


def _power_terms(
    group: ConeGroup, forms: Integers, degree: int, weights: Integers, is_compiled: bool
) -> list[LevelSums]:
    if is_compiled and group.edges.poles:
        from .residue_powers import power_terms  # numba is slow to import

        if found := power_terms(group, forms, degree, weights):
            return found
    return [group.power_terms(forms, degree, weights)]


def generic_tilt(
    cones: Cones, flat: Integers, is_nonzero: Callable[[Any], bool] = bool
) -> list[int]:
    """Small integers g that slope along every flat edge. No result depends on the choice."""
    generator, size = random.Random(0), 4
    corner = cones.tableaux[:, : cones.dimension, : cones.dimension]
    flat_edges = corner.transpose(1, 0, 2)[None, :, flat]
    while True:
        tilt = [generator.randint(-size, size) for _ in range(cones.dimension)]
        if all(map(is_nonzero, dot(tilt, flat_edges)[0].tolist())):
            return tilt
        size *= 2
