"""The terms of `ConeGroup` for the first or second power of many forms, compiled, in residues.

With w_j the series of 1 / rate_j, a form's E[m] is the sum of slope_j w_j, and its E[m^2] is the
square of that plus the sum of (slope_j w_j)^2. A cone's series are made once, for all forms. The
last axis of every array runs over the primes.
"""

import numpy as np

from ...core.arrays import Array, Indices, Mask
from ..geometry.integer_arrays import Integers
from .residues import compiled

# More would overflow the sums of products.
MOST_EDGES = 100

_HALF = 2**27


@compiled
def power_sums(
    slopes: Integers,
    at_vertex: Array,
    edges: tuple[Array, Mask, Array],
    weights: Array,
    runs: Indices,
    primes: Array,
) -> Array:
    """By run of cones, form and power of 1 / beta. There must be a flat edge.

    The result is not reduced, and the ratio of a flat edge must be zero.

    Args:
        slopes: By cone, form and edge.
        at_vertex: By cone and form.
        edges: By cone and edge: `leading`, whether it is flat, and its ratio.
        weights: By cone and order of the moment, what multiplies each power of eta.
        runs: For each cone, the index of the sum that it belongs to.
    """
    degree, length, count = weights.shape[1] - 1, weights.shape[2], len(primes)
    moduli = np.empty((2, count))
    for k in range(count):
        moduli[0, k], moduli[1, k] = primes[k], 1 / primes[k]
    sums = np.zeros((runs[-1] + 1, slopes.shape[1], length, count))
    density, series = np.zeros((length, count)), np.zeros((slopes.shape[2], 3, length, count))
    moments, scratch = np.zeros((3, length, count)), np.zeros((2, count))
    for cone, run in enumerate(runs):
        _expand(density, series, edges[0][cone], edges[1][cone], edges[2][cone], degree, moduli)
        for form in range(slopes.shape[1]):
            _moments(moments, slopes[cone, form], series, degree, scratch, moduli)
            # Horner's rule in the value at the vertex.
            for n in range(length):
                for k in range(count):
                    scratch[0, k] = _residue(density[n, k] * weights[cone, 0, n, k], moduli, k)
                for order in range(1, degree + 1):
                    for k in range(count):
                        own = moments[order - 1, n, k] * weights[cone, order, n, k]
                        lower = scratch[0, k] * at_vertex[cone, form, k]
                        scratch[0, k] = _residue(own + lower, moduli, k)
                for k in range(count):
                    sums[run, form, n, k] += scratch[0, k]
    return sums


@compiled
def _expand(
    density: Array,
    series: Array,
    leading: Array,
    flat: Mask,
    ratios: Array,
    degree: int,
    moduli: Array,
) -> None:
    """A cone's density; and for each edge, w times that, w^2 times that, and w alone."""
    length, count = density.shape
    density.fill(0)
    density[0].fill(1)
    for j in range(len(flat)):
        for n in range(1, 0 if flat[j] else length):
            for k in range(count):
                density[n, k] = _residue(
                    density[n, k] + ratios[j, k] * density[n - 1, k], moduli, k
                )
    for j in range(len(flat)):
        _over_rate(series[j, 0], density, leading[j], flat[j], ratios[j], moduli)
        if degree == 2:
            series[j, 1].fill(0)
            series[j, 1, 0].fill(1)
            _over_rate(series[j, 2], series[j, 1], leading[j], flat[j], ratios[j], moduli)
            _over_rate(series[j, 1], series[j, 0], leading[j], flat[j], ratios[j], moduli)


@compiled
def _over_rate(
    result: Array, series: Array, leading: Array, is_flat: bool, ratio: Array, moduli: Array
) -> None:
    """The series times leading, and on a sloped edge times eta / (1 - ratio eta)."""
    for k in range(len(leading)):
        result[0, k] = _residue(series[0, k] * leading[k], moduli, k) if is_flat else 0.0
    for n in range(1, len(result)):
        source = n if is_flat else n - 1
        for k in range(len(leading)):
            term = series[source, k] * leading[k] + ratio[k] * result[n - 1, k]
            result[n, k] = _residue(term, moduli, k)


@compiled
def _moments(
    moments: Array, slopes: Integers, series: Array, degree: int, scratch: Array, moduli: Array
) -> None:
    """E[m] and E[m^2], each times the density, and E[m] alone."""
    length, count = moments.shape[1:]
    moments.fill(0)
    moving = 0
    for slope in slopes:
        moving += slope != 0
    # Along a single edge, the square of the sum is the sum of the squares.
    kinds, copies = (1, 0) if degree == 1 else (3, 1) if moving > 1 else (2, 2)
    for j, slope in enumerate(slopes):
        if slope:
            high, low = float(slope // _HALF), float(slope % _HALF)
            for k in range(count):
                scratch[0, k] = _residue(_residue(high, moduli, k) * _HALF + low, moduli, k)
                scratch[1, k] = _residue(scratch[0, k] * scratch[0, k] * copies, moduli, k)
            for kind in range(kinds):
                for n in range(length):
                    for k in range(count):
                        moments[kind, n, k] += scratch[kind % 2, k] * series[j, kind, n, k]
    for kind in range(kinds):
        for n in range(length):
            for k in range(count):
                moments[kind, n, k] = _residue(moments[kind, n, k], moduli, k)
    for n in range(length if kinds == 3 else 0):
        for k in range(count):
            scratch[0, k] = moments[1, n, k]
        for m in range(n + 1):
            for k in range(count):
                scratch[0, k] += moments[2, m, k] * moments[0, n - m, k]
        for k in range(count):
            moments[1, n, k] = _residue(scratch[0, k], moduli, k)


@compiled
def _residue(value: float, moduli: Array, k: int) -> float:
    """Between about minus and plus half the prime."""
    return value - np.rint(value * moduli[1, k]) * moduli[0, k]
