"""The compiled walk of the descent. A face is known by the set of facets that it lies on."""

import math

import numpy as np

from ...brion.residues import compiled
from ...geometry.integer_arrays import Integers
from .bits import WORD, copy, lowest, size_of, slot_of

# Products of such numbers, and sums of those, fit in 64 bits.
LARGEST_ENTRY = 2**24
FACE_STEPS = 2000
# Measured on order and Birkhoff polytopes, it lies between this and 0.65.
_SHARING = 0.45


@compiled
def descend(
    normals: Integers,
    tight: Integers,
    heights: Integers,
    primes: Integers,
    slots: Integers,
    most_steps: float,
    stop: Integers,
) -> tuple[Integers, float]:
    """The lattice volume modulo some primes, and the steps that it took or would take.

    Those are infinite if the numbers outgrow 64 bits. Arrays by dimension hold the path from the
    polytope down to the face in hand.

    Args:
        tight, heights: By vertex, its set of facets, and each facet's slack.
        slots: Zeros, for a hash table of twice the faces that `most_steps` allows.
        stop: The flag of `run_stoppable`.
    """
    (count, top), words = normals.shape, tight.shape[1]
    most = len(slots) // 2
    keys, volumes = np.empty((most, words), np.int64), np.empty((most, len(primes)), np.int32)
    members, sizes = np.empty((top + 1, len(tight)), np.int64), np.zeros(top + 1, np.int64)
    lattices, form = np.zeros((top + 1, top, top), np.int64), np.empty(top, np.int64)
    closures = np.empty((top + 1, count, words), np.int64)
    opposite = np.empty((top + 1, count), np.int64)
    faces, apexes, totals, done = np.zeros((4, top + 1), np.int64)
    scratch, walls = np.zeros(count, np.int64), np.empty(words, np.int64)
    copy(members[top], np.arange(len(tight)))
    for j in range(top):
        lattices[top, j, j] = 1
    keys[0].fill(0)
    sizes[top], level, known, steps, is_new = len(tight), top, 1, 0.0, True
    while level <= top and not stop[0]:
        face = faces[level]
        if is_new:
            own = members[level, : sizes[level]]
            apexes[level], totals[level], work = _pyramids(
                tight, own, keys[face], level, closures[level], opposite[level], scratch, walls
            )
            volumes[face].fill(int(level == 0))
            done[level], is_new, steps = 0, False, steps + FACE_STEPS + work
            foreseen = steps * _growth(totals, done, level) if steps > most_steps / 32 else steps
            if foreseen > most_steps:
                return volumes[0], foreseen
        if done[level] == totals[level]:
            level += 1
            continue
        facet = opposite[level, done[level]]
        slot = slot_of(slots, keys, closures[level, facet])
        _restrict(form, normals[facet], lattices[level], level)
        child = slots[slot]
        if child:
            divisor = 0
            for i in range(level):
                divisor = math.gcd(divisor, form[i]) if divisor != 1 else 1
            height = heights[apexes[level], facet] // divisor
            for k, prime in enumerate(primes):
                volumes[face, k] = (volumes[face, k] + height % prime * volumes[child, k]) % prime
            done[level] += 1
            continue
        if not _sublattice(lattices[level - 1], lattices[level], form, level):
            return volumes[0], np.inf
        size = 0
        for vertex in members[level, : sizes[level]]:
            members[level - 1, size] = vertex
            size += tight[vertex, facet // WORD] >> facet % WORD & 1
        copy(keys[known], closures[level, facet])
        slots[slot] = known
        level, known, is_new = level - 1, known + 1, True
        faces[level], sizes[level] = known - 1, size
    return volumes[0], steps


@compiled
def _growth(totals: Integers, done: Integers, level: int) -> float:
    """A low estimate of all the work over that so far, from the pyramids that the path has left.

    Neighbours share most of their faces, so one that is left counts for little.
    """
    growth = 1.0
    for above in range(len(totals) - 1, level, -1):
        growth *= (totals[above] / (done[above] + 1)) ** _SHARING
        if done[above]:
            break
    return growth


@compiled
def _pyramids(
    tight: Integers,
    members: Integers,
    key: Integers,
    dimension: int,
    closures: Integers,
    opposite: Integers,
    counts: Integers,
    walls: Integers,
) -> tuple[int, int, int]:
    """Choose an apex, and list a facet for each wall of the face that misses it.

    Returns the apex, their number, and the steps. `closures` gets the key of each of those walls.
    """
    words, steps = len(key), 0
    if len(members) == dimension + 1:
        walls.fill(-1)
        for vertex in members[1:]:
            for w in range(words):
                walls[w] &= tight[vertex, w]
        for w in range(words if dimension else 0):
            missed = walls[w] & ~key[w]
            if missed:
                opposite[0] = w * WORD + lowest(missed)
                copy(closures[opposite[0]], walls)
                return members[0], 1, 0
        return members[0], 0, 0
    closures.fill(-1)
    counts.fill(0)
    for vertex in members:
        for w in range(words):
            rest = tight[vertex, w] & ~key[w]
            while rest:
                facet, steps = w * WORD + lowest(rest), steps + 2 + words
                rest &= rest - 1
                counts[facet] += 1
                for other in range(words):
                    closures[facet, other] &= tight[vertex, other]
    # A facet makes a wall unless one through the same vertices has more, or comes before it.
    walls.fill(0)
    for facet in range(len(counts)):
        is_wall = counts[facet] >= dimension
        for w in range(words if is_wall else 0):
            rest = closures[facet, w] & ~key[w]
            while rest and is_wall:
                other = w * WORD + lowest(rest)
                rest &= rest - 1
                is_wall = other >= facet and counts[other] == counts[facet]
        walls[facet // WORD] |= np.int64(is_wall) << facet % WORD
    apex, best = 0, -1
    for vertex in members:
        size = 0
        for w in range(words):
            size += size_of(walls[w] & tight[vertex, w])
        if size > best:
            apex, best = vertex, size
    total = 0
    for w in range(words):
        rest = walls[w] & ~tight[apex, w]
        while rest:
            opposite[total], total = w * WORD + lowest(rest), total + 1
            rest &= rest - 1
    return apex, total, steps + closures.size


@compiled
def _restrict(form: Integers, normal: Integers, lattice: Integers, dimension: int) -> None:
    """A normal's value on each vector of a face's lattice. Those are the first columns."""
    form.fill(0)
    for j, entry in enumerate(normal):
        for i in range(dimension if entry else 0):
            form[i] += entry * lattice[j, i]


@compiled
def _sublattice(kernel: Integers, lattice: Integers, form: Integers, dimension: int) -> bool:
    """The vectors on which a form is zero, by Euclid's algorithm. False if they grow too long."""
    for j in range(len(kernel)):
        for i in range(dimension):
            kernel[j, i] = lattice[j, i]
    last = dimension - 1
    for i in range(last):
        while form[i]:
            quotient = form[last] // form[i]
            form[i], form[last] = form[last] - quotient * form[i], form[i]
            for j in range(len(kernel)):
                kernel[j, i], kernel[j, last] = (
                    kernel[j, last] - quotient * kernel[j, i],
                    kernel[j, i],
                )
                if max(abs(quotient), abs(kernel[j, i])) > LARGEST_ENTRY:
                    return False
    return True
