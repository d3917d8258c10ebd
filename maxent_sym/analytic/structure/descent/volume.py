"""The volume as a sum of pyramids (Bruns and Ichim, Math Program Comput 13:1, 2021).

Measure each face F in its own lattice of whole vectors, in which the least simplex has volume 1.
With v any vertex of F,

    volume(F) = sum over the walls G of F that miss v of  height(v over G) x volume(G).

Each face is met many times and computed once. A degenerate vertex lies on many walls, and so leaves
few pyramids, where it would leave many cones. Stretched until its vertices are whole, the polytope
has a whole volume, which is found modulo some primes. Where the faces are too many, the cones
are summed modulo the same primes.
"""

import math
import random
from dataclasses import replace
from itertools import islice

import numpy as np
from flint import fmpq, fmpz

from ....errors import TooLargeError
from ...geometry.budget import Work
from ...geometry.cones import first_of_few
from ...geometry.hull import most_cones
from ...geometry.integer_arrays import Integers, compact, restated
from ...geometry.simplex import Dictionary
from .stoppable import run_stoppable

# Fewer cones would not repay the loading of the compiler.
_FEWEST_CONES = 2000
_TRIED_VERTICES = 8
_PRIME_BITS = 30
_MOST_KEYS = 2.0**27
_TOO_LONG = "The work or the numbers are too long for a volume modulo primes."


def suits(facets: Integers, work: Work) -> bool:
    """Whether some vertices lie, on average, on a facet more than they need."""
    count, dimension = len(facets), facets.shape[1] - 1
    if most_cones(count, dimension) < _FEWEST_CONES or facets.dtype == object:
        return False
    dictionary, generator, spare = Dictionary.of(facets, dimension, work), random.Random(0), 0
    dictionary.make_feasible()
    for _ in range(_TRIED_VERTICES):
        spare += sum(dictionary.basic[i] >= 0 for i in np.flatnonzero(dictionary.rows[:, -1] == 0))
        if spare >= _TRIED_VERTICES:
            return True
        dictionary.maximise([generator.randint(-99, 99) for _ in range(dimension)])
    return False


def volume(facets: Integers, work: Work) -> fmpq:
    """Of a bounded polytope with no redundant facet."""
    from .vertices import find_vertices  # numba is slow to import

    rays, tight = find_vertices(facets, Work((work.limit - work.spent) / 4))
    dimension, stretch = facets.shape[1] - 1, math.lcm(*rays[:, -1].tolist())
    points = compact(rays.astype(object) * (stretch // rays[:, -1:].astype(object)))
    if points.dtype == object:
        raise TooLargeError(_TOO_LONG)
    widths = np.ptp(points[:, :-1].astype(object), axis=0)
    count = (math.factorial(dimension) * math.prod(widths)).bit_length() // _PRIME_BITS + 1
    odd = range(2**_PRIME_BITS + 1, 2 ** (_PRIME_BITS + 1), 2)
    primes = list(islice((n for n in odd if fmpz(n).is_prime()), count))
    try:
        residues = _by_faces(facets, points, tight, primes, work)
    except TooLargeError:
        pairs = zip(_by_cones(facets, primes, replace(work)), primes, strict=True)
        residues = [residue * pow(stretch, dimension, p) for residue, p in pairs]
    modulus, pairs = math.prod(primes), zip(residues, primes, strict=True)
    whole = sum(r * (modulus // p) * pow(modulus // p, -1, p) for r, p in pairs) % modulus
    return fmpq(whole, math.factorial(dimension) * stretch**dimension)


def _by_faces(
    facets: Integers, points: Integers, tight: Integers, primes: list[int], work: Work
) -> list[int]:
    from .faces import FACE_STEPS, LARGEST_ENTRY, descend
    from .vertices import STEPS_PER_ENTRY

    heights, normals = compact(restated(points, facets.T[None])[0]).copy(), facets[:, :-1].copy()
    if heights.dtype == object or np.abs(normals).max() > LARGEST_ENTRY:
        raise TooLargeError(_TOO_LONG)
    most = min(float(work.limit - work.spent) * STEPS_PER_ENTRY, _MOST_KEYS * FACE_STEPS)
    slots = _slots(most / FACE_STEPS)
    residues, steps = run_stoppable(
        "Descending through faces", descend, normals, tight, heights, np.array(primes), slots, most
    )
    if steps > most:
        raise TooLargeError(_TOO_LONG)
    return residues.tolist()


def _by_cones(facets: Integers, primes: list[int], work: Work) -> list[int]:
    from .lawrence import LARGEST_RATE, LARGEST_SLACK, sum_cones

    start, generator = Dictionary.of(facets, facets.shape[1] - 1, work), random.Random(0)
    start.make_feasible()
    first, most = first_of_few(start, [generator.getrandbits(32) for _ in start.nonbasic])
    table, order = first.tableaux, np.concatenate([first.loose[0], first.tight[0]])
    if max(start.scale, abs(table[:, 1:]).max()) > LARGEST_SLACK or abs(table).max() > LARGEST_RATE:
        raise TooLargeError(_TOO_LONG)
    slots = _slots(min(most, _MOST_KEYS))
    arguments = table, start.scale, first.tight, first.loose, order, np.array(primes), slots
    tops, bottoms = run_stoppable("Summing vertex cones", sum_cones, *arguments).tolist()
    if not all(bottoms):
        raise TooLargeError(_TOO_LONG)
    return [top * pow(bottom, -1, p) for top, bottom, p in zip(tops, bottoms, primes, strict=True)]


def _slots(keys: float) -> Integers:
    """numpy's zeros cost nothing until they are used, unlike numba's."""
    return np.zeros(2 * int(keys + 3), np.int32)
