"""The volume of a polytope, from one row of each cone's tableau (Lawrence, Math Comp 57:259, 1991).

For a linear z that slopes along every edge, it is the sum over the cones of

    z(vertex)^d / (d! det prod_j a_j),

where z falls at the rate a_j along edge j. No cone is kept.
"""

import math
import random
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq

from ..geometry.budget import Work
from ..geometry.cones import objective_rows
from ..geometry.hull import Hull
from ..geometry.integer_arrays import to_fmpq
from ..geometry.simplex import Dictionary

_FIRST_SLOPES = 2**20


def volume(hull: Hull, work: Work) -> fmpq:
    """Of a bounded hull, in its free coordinates."""
    start = Dictionary.of(hull.facets, hull.dimension, work)
    start.make_feasible()
    generator, largest, total = random.Random(0), _FIRST_SLOPES, None
    while total is None:
        total = _sum_of_cones(start, [generator.randint(1, largest) for _ in hull.free])
        largest *= _FIRST_SLOPES
    jacobian = math.prod(hull.steps, start=Fraction(1))
    return total * to_fmpq(jacobian) / math.factorial(hull.dimension)


def pairwise_sum(values: Sequence[fmpq]) -> fmpq:
    """Neighbours share factors of their denominators, so this keeps the partial sums short."""
    while len(values) > 1:
        values = [sum(values[i + 1 : i + 2], values[i]) for i in range(0, len(values), 2)]
    return values[0]


def _sum_of_cones(start: Dictionary, normal: Sequence[int]) -> fmpq | None:
    """None if z is constant along an edge."""
    # Cones that differ only by parallel facets share their denominator.
    numerators: dict[int, int] = defaultdict(int)
    for rows, scales in objective_rows(start, normal):
        if not rows[:, :-1].all():
            return None
        heights, rates = rows[:, -1].astype(object), (-rows[:, :-1]).astype(object)
        # The height and each rate are times the scale, which is also the determinant.
        bottoms = np.prod(rates, axis=1) * scales.astype(object)
        for top, bottom in zip((heights ** len(normal)).tolist(), bottoms.tolist(), strict=True):
            numerators[abs(bottom)] += top if bottom > 0 else -top
    return pairwise_sum([fmpq(top, bottom) for bottom, top in numerators.items()])
