"""Lawrence's sum of `brion/volume.py` modulo primes, compiled, for where faces outnumber cones.

Since d! times the volume is whole once the vertices are, no fraction need be kept, and the walk
pivots one tableau forth and back.
"""

import numpy as np

from ...brion.residues import compiled
from ...geometry.integer_arrays import Integers
from ...geometry.ratio_kernel import blocking_rows
from .bits import WORD, copy, slot_of

# Products of a slack's entry and of any other then fit in 64 bits.
LARGEST_SLACK, LARGEST_RATE = 2**16, 2**45


@compiled
def sum_cones(
    table: Integers,
    scale: int,
    tight: Integers,
    loose: Integers,
    order: Integers,
    primes: Integers,
    slots: Integers,
    stop: Integers,
) -> Integers:
    """The numerator and the denominator of the sum, by prime. The first row of the table is z's.

    The denominator is zero if the numbers grow too long, or the cones fill half of the `slots`.
    """
    most, dimension = len(slots) // 2, tight.shape[1]
    keys, key = (
        np.empty((most, len(order) // WORD + 1), np.int64),
        np.zeros(len(order) // WORD + 1, np.int64),
    )
    path, sums = np.empty((most, 2), np.int32), np.zeros((2, len(primes)), np.int64)
    for slack in tight[0]:
        key[slack // WORD] ^= 1 << slack % WORD
    sums[1].fill(1)
    known, depth, edge = 1, 0, 0
    while scale and known < most and not stop[0]:
        if not edge:
            copy(keys[known], key)
            slots[slot_of(slots, keys, key)], known = known, known + 1
            _add(sums, table[0, 0], scale, primes)
        rows, row = blocking_rows(table[:, 1:], tight, loose, order)[0], -1
        while edge < dimension and row < 0:
            row = rows[edge]
            _swap(key, tight[0, edge], loose[0, row])
            if slots[slot_of(slots, keys, key)]:
                _swap(key, tight[0, edge], loose[0, row])
                row, edge = -1, edge + 1
        if row >= 0:
            path[depth, 0], path[depth, 1], column, depth, edge = row, edge, edge, depth + 1, 0
        elif depth:
            depth -= 1
            row, column, edge = path[depth, 0], path[depth, 1], path[depth, 1] + 1
            _swap(key, tight[0, column], loose[0, row])
        else:
            return sums
        scale = _pivot(table[0], scale, row + 1, column)
        tight[0, column], loose[0, row] = loose[0, row], tight[0, column]
    sums.fill(0)
    return sums


@compiled
def _swap(key: Integers, leaving: int, entering: int) -> None:
    key[leaving // WORD] ^= 1 << leaving % WORD
    key[entering // WORD] ^= 1 << entering % WORD


@compiled
def _add(sums: Integers, row: Integers, scale: int, primes: Integers) -> None:
    for k, prime in enumerate(primes):
        top, bottom, height = 1, scale % prime, row[-1] % prime
        for slope in row[:-1]:
            top, bottom = top * height % prime, -slope % prime * bottom % prime
        sums[0, k] = (sums[0, k] * bottom + sums[1, k] * top) % prime
        sums[1, k] = sums[1, k] * bottom % prime


@compiled
def _pivot(table: Integers, scale: int, row: int, column: int) -> int:
    """As `integer_arrays.pivot`, in place. Returns the new scale, or zero if entries grow long."""
    sign = 1 if table[row, column] > 0 else -1
    size, fits = table[row, column] * sign, True
    for i in range(len(table)):
        factor = table[i, column] * sign
        for j in range(table.shape[1] if i != row and (factor or size != scale) else 0):
            entry = table[i, j] * size - factor * table[row, j]
            table[i, j] = factor if j == column else entry if scale == 1 else entry // scale
            fits &= abs(table[i, j]) <= (LARGEST_SLACK if i else LARGEST_RATE)
    for j in range(table.shape[1]):
        table[row, j] = scale * sign if j == column else -sign * table[row, j]
    return size if fits else 0
