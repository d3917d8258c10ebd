"""The vertices of a polytope, by double description (Motzkin et al., 1953).

A cone's rays are cut by one facet after another. Each edge that crosses the facet gives a new ray,
and two rays span an edge if no third lies on all facets that they share. A degenerate vertex costs
no more than another.
"""

import numpy as np

from ....core.arrays import Mask
from ....core.progress import track
from ...brion.residues import compiled
from ...geometry.budget import Work
from ...geometry.integer_arrays import Integers, compact, for_products, restated
from ...geometry.simplex import Dictionary
from .bits import WORD, size_of
from .stoppable import run_stoppable

STEPS_PER_ENTRY = 200
# A cut with fewer is over too soon to be worth a thread.
_BRIEF_STEPS = 3_000_000


def find_vertices(facets: Integers, work: Work) -> tuple[Integers, Integers]:
    """Each vertex as (numerators..., denominator), and the set of facets that it lies on."""
    count, dimension = len(facets), facets.shape[1] - 1
    order = sorted(range(count), key=facets.tolist().__getitem__)
    start = Dictionary.of(facets[order], dimension, work)
    coordinates = start.table[[start.basic.index(~j) for j in range(dimension)]]
    rays = _lowest_terms(np.column_stack([coordinates.T, [0] * dimension + [start.scale]]))
    # One more facet keeps the denominator positive.
    first, tight = (
        [*(order[i] for i in start.nonbasic), count],
        np.zeros((len(rays), count // WORD + 1), np.int64),
    )
    for i, facet in enumerate(first):
        tight[np.arange(len(rays)) != i, facet // WORD] |= 1 << facet % WORD
    waiting = [facet for facet in order if facet not in first]
    for _ in track(range(len(waiting)), "Listing vertices"):
        # The cones stay small under the deepest cut, or among many under the next in order.
        offered = waiting if count < 8 * dimension else waiting[:1]
        every = restated(rays, facets[offered].T[None])[0]
        best = ((every < 0).sum(axis=0) / (1 + (every > 0).sum(axis=0))).argmax()
        facet, slacks = waiting.pop(best), every[:, best]
        signs = np.sign(slacks).astype(np.int64)
        side = min((-1, 1), key=lambda sign: np.count_nonzero(signs == sign))
        ends, most = np.flatnonzero(signs == side), (work.limit - work.spent) * STEPS_PER_ENTRY
        # The cuts that follow are seldom cheaper.
        work.foresee(len(ends) * tight.size * min(len(waiting) + 1, 8) / STEPS_PER_ENTRY)
        arguments = tight, ends, signs == -side, dimension - 1, float(most)
        if len(ends) * tight.size > _BRIEF_STEPS:
            edges, steps = run_stoppable("Finding edges", _edges, *arguments)
        else:
            edges, steps = _edges(*arguments, np.zeros(1, np.int64))
        work.spend(steps // STEPS_PER_ENTRY + (len(rays) + len(edges)) * dimension)
        a, b = edges.T[::side]
        wide = for_products(np.column_stack([rays, slacks]))
        crossings = wide[a, -1:] * wide[b, :-1] - wide[b, -1:] * wide[a, :-1]
        rays = np.concatenate([rays[slacks >= 0], _lowest_terms(crossings)])
        is_on = np.concatenate([slacks[slacks >= 0] == 0, np.full(len(a), True)])
        tight = np.concatenate([tight[slacks >= 0], tight[a] & tight[b]])
        tight[is_on, facet // WORD] |= 1 << facet % WORD
    return rays, tight


def _lowest_terms(rays: Integers) -> Integers:
    return compact(rays // np.gcd.reduce(rays, axis=1, keepdims=True))


@compiled
def _edges(
    tight: Integers, ends: Integers, is_across: Mask, fewest: int, most_steps: float, stop: Integers
) -> tuple[Integers, int]:
    """The edges from some rays to the other side, and the steps taken, which may be too many."""
    found, steps, words = [(0, 0)][:0], 0, tight.shape[1]
    near, sizes, neighbours = np.empty((3, len(tight)), np.int64)
    for end in ends:
        if stop[0]:
            break
        count, degree = 0, 0
        for ray in range(len(tight)):
            near[count], sizes[count] = ray, 0
            for w in range(words):
                sizes[count] -= size_of(tight[ray, w] & tight[end, w])
            count += -sizes[count] >= fewest and ray != end
        # A neighbour shares with this ray a set of facets that lies in no other such set.
        for ray in near[np.argsort(sizes[:count], kind="mergesort")]:
            missed = 1
            for other in neighbours[:degree]:
                missed, steps = 0, steps + words
                for w in range(words):
                    missed |= tight[ray, w] & tight[end, w] & ~tight[other, w]
                if not missed:
                    break
            if missed:
                neighbours[degree], degree = ray, degree + 1
                if is_across[ray]:
                    found.append((end, ray))
        steps += tight.size + 32 * count
        if steps > most_steps + STEPS_PER_ENTRY:
            break
    edges = np.empty((len(found), 2), np.int64)
    for i, pair in enumerate(found):
        edges[i, 0], edges[i, 1] = pair
    return edges, steps
