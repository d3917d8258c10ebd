"""Units in which a linear system suits solvers that have absolute tolerances."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Array, Indices

# A model in ordinary units keeps them, but for outliers, which move by powers of 2^8.
_ORDINARY_BITS, _ORDINARY_SHARE = 8, 0.95
# Modellers' stand-ins for infinity are about this many bits above the fluxes that matter.
_HEADROOM_BITS = 10
_MOST_STEPS, _SETTLED_BITS = 1000, 0.01


def find_units(matrix: sparse.csr_array, lower: Array, upper: Array) -> Array:
    """A power of two for each variable and then each row, so that scaling rounds nothing."""
    height, width = matrix.shape
    entries = matrix.tocoo()
    exponents = balancing_exponents(entries)
    is_ordinary = np.mean(np.abs(exponents) < _ORDINARY_BITS) >= _ORDINARY_SHARE
    exponents = _coarse(exponents) if is_ordinary else np.round(exponents)

    # Each independent block is still free to scale as a whole, which its bounds settle.
    links = (np.ones(entries.nnz), (entries.col, entries.row + width))
    _, block = connected_components(
        sparse.coo_array(links, shape=(height + width,) * 2), directed=False
    )
    bounds = np.concatenate([lower, upper])
    usable = np.flatnonzero(np.isfinite(bounds) & (bounds != 0))
    owners = usable % len(lower)
    shifts = _shifts(block[owners], np.log2(np.abs(bounds[usable])) - exponents[owners], len(block))
    return np.exp2(exponents + _coarse(shifts)[block])


def balancing_exponents(entries: sparse.coo_array) -> Array:
    """For columns and then rows, the e that minimise the sum of (log2 |a_ij| + e_j - e_i)^2.

    Curtis and Reid, IMA J Appl Math 10:118, 1972, by conjugate gradients. The scaled matrix is
    then the same in whatever units the given one was.
    """
    height, width = entries.shape
    rows, columns, count = entries.row + width, entries.col, height + width

    def gathered(values: Array) -> Array:
        return (np.bincount(rows, values, count) - np.bincount(columns, values, count)) * 1.0

    degrees = np.maximum(np.bincount(np.concatenate([rows, columns]), minlength=count), 1)
    exponents, residual = np.zeros(count), gathered(np.log2(np.abs(entries.data)))
    direction, previous = np.zeros(count), np.inf
    for _ in range(_MOST_STEPS):
        if np.abs(guess := residual / degrees).max(initial=0) < _SETTLED_BITS:
            break
        size = float(residual @ guess)
        direction, previous = guess + size / previous * direction, size
        change = gathered(direction[rows] - direction[columns])
        step = previous / (direction @ change)
        exponents += step * direction
        residual -= step * change
    return exponents


def _shifts(blocks: Indices, bits: Array, count: int) -> Array:
    """By block, the least shift that puts 1 between its small bounds and well below its largest.

    A quartile stands for the small ones, since a solver's noise may be among them.
    """
    blocks, bits = np.unique([blocks, np.round(bits)], axis=1)
    present, starts, sizes = np.unique(blocks.astype(int), return_index=True, return_counts=True)
    ceiling = bits[starts + sizes - 1] - _HEADROOM_BITS * (sizes > 1)
    floor = bits[starts + (sizes - 1) // 4]
    shifts = np.zeros(count)
    shifts[present] = np.clip(0, np.minimum(floor, ceiling), ceiling)
    return shifts


def _coarse(exponents: Array) -> Array:
    return np.trunc(exponents / _ORDINARY_BITS) * _ORDINARY_BITS
