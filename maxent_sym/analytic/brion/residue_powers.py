"""`ConeGroup.terms` for the first or second power of many forms, by way of residues.

The integers are bounded beforehand, reduced modulo enough primes, summed by `power_kernel.py` and
put together again. Importing this imports numba.
"""

import math

import numpy as np

from ...core.progress import track
from ..geometry.integer_arrays import Integers, compact, restated
from .cone_group import ConeGroup, LevelSums
from .power_kernel import MOST_EDGES, power_sums
from .residues import MOST_BITS, Moduli, length_of

_CONES_AT_ONCE = 32


def power_terms(
    group: ConeGroup, forms: Integers, degree: int, weights: Integers
) -> list[LevelSums] | None:
    """For cones that have a flat edge, in order of level. None if the numbers are too long."""
    found = []
    for first in track(range(0, len(group.cones), _CONES_AT_ONCE), "Summing cones"):
        batch = slice(first, first + _CONES_AT_ONCE)
        if (sums := _batch_terms(group, batch, forms, degree, weights[batch])) is None:
            return None
        found.append(sums)
    return found


def _batch_terms(
    group: ConeGroup, batch: slice, forms: Integers, degree: int, weights: Integers
) -> LevelSums | None:
    dimension, edges = group.cones.dimension, group.edges
    rows = restated(forms[:, :dimension], group.cones.tableaux[batch])
    slopes = compact(rows[..., :-1])
    at_vertex = rows[..., -1] + group.scales[batch, None] * forms[:, -1]
    factors = _factors_by_order(group, batch, degree, weights)
    bits = _most_bits(slopes, at_vertex, edges.leading[batch], edges.ratios[batch], factors)
    if slopes.dtype == object or dimension > MOST_EDGES or bits > MOST_BITS:
        return None
    moduli = Moduli.for_bits(bits)
    levels, runs = np.unique(group.levels[batch], return_inverse=True)
    leading, ratios = moduli.residues(edges.leading[batch]), moduli.residues(edges.ratios[batch])
    sums = power_sums(
        np.ascontiguousarray(slopes),
        moduli.residues(at_vertex),
        (leading, edges.flat[batch], ratios),
        moduli.residues(factors),
        runs,
        moduli.primes,
    )
    return LevelSums(levels, moduli.integers(sums))


def _factors_by_order(group: ConeGroup, batch: slice, degree: int, weights: Integers) -> Integers:
    """By cone and order of the moment, what multiplies each of its powers of eta."""
    scales, unit = group.scales[batch], group.edges.unit[batch]
    factors = np.zeros((len(scales), degree + 1, weights.shape[1]), dtype=object)
    for order in range(degree + 1):
        pole = group.edges.pole_order(order)
        binomial = math.comb(degree, order) * scales**order * unit ** (degree - order)
        factors[:, order, : pole + 1] = weights[:, pole::-1] * binomial[:, None]
    return factors


def _most_bits(
    slopes: Integers, at_vertex: Integers, leading: Integers, ratios: Integers, factors: Integers
) -> int:
    """A bound on the length of any sum that the kernel makes of these."""
    count, orders, length = factors.shape
    degree = orders - 1
    # A sum over the edges is at most their number times its largest term, and a series has few.
    spare = (2 * slopes.shape[-1] * length).bit_length()
    per_slope = length_of(slopes) + length_of(leading) + spare
    per_eta, per_value = length_of(ratios) + spare, length_of(at_vertex)
    longest_term = max(
        length_of(factors[:, order, n])
        + n * per_eta
        + order * per_slope
        + (degree - order) * per_value
        for order in range(orders)
        for n in range(length - degree + order)
    )
    return longest_term + (3 * count).bit_length()
