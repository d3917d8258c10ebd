"""The volume as a sum of pyramids (Bruns and Ichim, Math Program Comput 13:1, 2021).

Measure each face F in its own lattice of whole vectors, in which the least simplex has volume 1.
With v any vertex of F,

    volume(F) = sum over the walls G of F that miss v of  height(v over G) x volume(G).

Each face is met many times and computed once. A degenerate vertex lies on many walls, and so leaves
few pyramids, where it would leave many cones. Stretched until its vertices are whole, the polytope
has a whole volume, which is found modulo some primes.
"""

import math
import random
from itertools import islice

import numpy as np
from flint import fmpq, fmpz

from ....errors import TooLargeError
from ...geometry.budget import Work
from ...geometry.hull import most_cones
from ...geometry.integer_arrays import Integers, compact, restated
from ...geometry.simplex import Dictionary

# Fewer cones would not repay the loading of the compiler.
_FEWEST_CONES = 2000
_TRIED_VERTICES = 8
_PRIME_BITS = 30
_MOST_FACES = 2.0**27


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
    from .faces import FACE_STEPS, LARGEST_ENTRY, descend  # numba is slow to import
    from .vertices import STEPS_PER_ENTRY, find_vertices

    rays, tight = find_vertices(facets, Work((work.limit - work.spent) / 4))
    dimension, stretch = facets.shape[1] - 1, math.lcm(*rays[:, -1].tolist())
    points = compact(rays.astype(object) * (stretch // rays[:, -1:].astype(object)))
    heights, normals = compact(restated(points, facets.T[None])[0]), facets[:, :-1].copy()
    if heights.dtype == object or np.abs(normals).max() > LARGEST_ENTRY:
        raise TooLargeError("The numbers are too long for the descent.")
    widths = np.ptp(points[:, :-1].astype(object), axis=0)
    count = (math.factorial(dimension) * math.prod(widths)).bit_length() // _PRIME_BITS + 1
    odd = range(2**_PRIME_BITS + 1, 2 ** (_PRIME_BITS + 1), 2)
    primes = list(islice((n for n in odd if fmpz(n).is_prime()), count))
    most = min(float(work.limit - work.spent) * STEPS_PER_ENTRY, _MOST_FACES * FACE_STEPS)
    slots = np.zeros(2 * int(most / FACE_STEPS + 2), np.int32)
    residues, steps = descend(
        normals, tight, np.ascontiguousarray(heights), np.array(primes), slots, most
    )
    if steps > most:
        raise TooLargeError("The descent has too many faces, or too long numbers.")
    modulus, pairs = math.prod(primes), zip(residues.tolist(), primes, strict=True)
    whole = sum(r * (modulus // p) * pow(modulus // p, -1, p) for r, p in pairs) % modulus
    return fmpq(whole, math.factorial(dimension) * stretch**dimension)
