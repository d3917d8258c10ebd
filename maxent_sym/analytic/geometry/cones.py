"""The vertex cones of a polytope, by a breadth-first walk over its simplex tableaux.

Ties in the ratio test are broken lexicographically, which is to perturb the polytope into a
simple one: a degenerate vertex splits into several simplicial cones.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ...core.arrays import Mask
from ...core.progress import track
from .budget import Work, cost
from .integer_arrays import Integers, compact, dot, for_products, pivot
from .simplex import Dictionary

_BATCH_ENTRIES = 200_000
# The budget guards memory above all, and a tableau that is not kept takes none.
_PASSING_DISCOUNT = 4
# Ratios in floating point that are closer than this may be equal.
_NEAR_TIE = 1e-13
# The share of the budget after which the rest of the work is estimated.
_BEFORE_ESTIMATE = 1 / 32
# Fewer cones would not repay the loading of the compiler.
_FEWEST_FOR_KERNEL = 30_000
# Products below this that are so close differ by less than 2^63.
_LARGEST_CLOSE_PRODUCT = 2.0**103
_WALKERS, _MOST_MEETINGS = 32, 25


@dataclass(frozen=True)
class Cones:
    """A stack of tableaux, one for each cone.

    The columns are the d slacks that are zero at the vertex, then the right-hand sides. The first
    d rows are the coordinates t, and the rest are the other slacks; all are times `scales`, which
    is the absolute determinant of the cone's facets.
    """

    tableaux: Integers
    scales: Integers
    tight: Integers
    loose: Integers

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return self.tight.shape[1]

    def __len__(self) -> int:
        return len(self.scales)

    def __getitem__(self, chosen: Integers | slice) -> "Cones":
        return Cones(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def restate(self, normal: Sequence[int]) -> Integers:
        """In each cone, the row of the function `normal . t`."""
        return dot(normal, self.tableaux)


class _Edges(NamedTuple):
    """Some edges: the cone of each, the loose slack that ends it, and its column."""

    cones: Integers
    rows: Integers
    columns: Integers

    def among(self, chosen: Mask) -> "_Edges":
        return _Edges(*(part[chosen] for part in self))


def find_cones(start: Dictionary, wanted: Callable[[Cones], Mask] | None = None) -> Cones:
    """All cones of a bounded polytope, from a feasible dictionary.

    With `wanted`, only those whose vertex it accepts: it may read no column but the last. They
    must be connected, and hold the start.
    """
    first = _first_cone(start, np.eye(len(start.nonbasic), dtype=int).tolist())
    return _joined(list(track(_walk(first, wanted, start.work), "Listing vertex cones")))


def edge_lengths(cones: Cones) -> tuple[Integers, Integers]:
    """By cone and edge, how far that edge's slack can grow, as a numerator and a denominator."""
    slacks, rows = cones.tableaux[:, -cones.loose.shape[1] :], _blocking_rows(cones, ())
    each = np.arange(len(cones))[:, None]
    return slacks[each, rows, -1], -slacks[each, rows, np.arange(cones.dimension)]


def objective_rows(start: Dictionary, normal: Sequence[int]) -> Iterator[tuple[Integers, Integers]]:
    """In batches, each cone's row of the function `normal . t`, and its scale."""
    walk = _walk(_first_cone(start, [normal]), None, start.work, _PASSING_DISCOUNT)
    for cones in track(walk, "Summing vertex cones"):
        yield cones.tableaux[:, 0], cones.scales


def first_of_few(start: Dictionary, normal: Sequence[int]) -> tuple[Cones, float]:
    """Where `objective_rows` starts, and the cones that its budget allows. More are refused."""
    first, work = _first_cone(start, [normal]), start.work
    affordable = (work.limit - work.spent) * _PASSING_DISCOUNT / cost(first.tableaux)
    if _are_surely_more(affordable, first, [*first.loose[0], *first.tight[0]], None):
        work.foresee(math.inf)
    return first, affordable


def _first_cone(start: Dictionary, normals: Sequence[Sequence[int]]) -> Cones:
    """With a row for each of some functions of t, above those of the slacks."""
    coordinates = start.table[[start.basic.index(~j) for j in range(len(start.nonbasic))]]
    slacks = [i for i, variable in enumerate(start.basic) if variable >= 0]
    rows = [dot(normal, coordinates[None]) for normal in normals]
    return Cones(
        compact(np.concatenate([*rows, start.table[slacks]]))[None],
        compact(np.array([start.scale], dtype=object)),
        np.array([start.nonbasic], dtype=np.intp),
        np.array([[start.basic[i] for i in slacks]], dtype=np.intp),
    )


def _walk(
    first: Cones, wanted: Callable[[Cones], Mask] | None, work: Work, discount: int = 1
) -> Iterator[Cones]:
    # Perturbing the loose slacks most makes the first tableau lexicographically feasible.
    order = [*first.loose[0], *first.tight[0]]
    bits = compact(np.array([1 << i for i in range(len(order))], dtype=object))
    seen = {int(bits[first.tight].sum())}
    queue, listed, is_foreseen = deque([first]), 1, False
    while queue:
        cones = _next_batch(queue)
        yield cones
        if not cones.dimension:
            return
        rows = _blocking_rows(cones, order, len(seen) > _FEWEST_FOR_KERNEL)
        own = bits[cones.tight]
        bases = own.sum(axis=1)[:, None] - own + bits[np.take_along_axis(cones.loose, rows, 1)]
        firsts = np.sort(np.unique(bases, return_index=True)[1])
        pairs = zip(bases.ravel()[firsts].tolist(), firsts.tolist(), strict=True)
        unseen = {basis: i for basis, i in pairs if basis not in seen}
        seen.update(unseen)
        parents, columns = np.divmod(np.fromiter(unseen.values(), np.intp), cones.dimension)
        each = cost(cones.tableaux[0]) / discount
        work.spend(int(len(parents) * each))
        edges = _Edges(parents, rows[parents, columns], columns)
        if wanted is not None and len(parents):
            edges = edges.among(wanted(_far_vertices(cones, edges)))
        listed += len(edges.cones)
        if not is_foreseen and listed * each > work.limit * _BEFORE_ESTIMATE:
            is_foreseen, affordable = True, len(seen) + (work.limit - work.spent) / each
            if _are_surely_more(affordable, cones[-1:], order, wanted):
                work.foresee(math.inf)
        queue.extend(_neighbours(cones, edges))


def _are_surely_more(
    count: float, start: Cones, order: Sequence[int], wanted: Callable[[Cones], Mask] | None
) -> bool:
    """Whether the cones outnumber a count, by how seldom some seeded random walks meet.

    Among N cones, two visits coincide with a chance of at least 1 / N, however badly the walks mix.
    """
    generator, cones = np.random.default_rng(0), start[np.zeros(_WALKERS, dtype=np.intp)]
    walkers = np.arange(_WALKERS)
    visits: dict[bytes, set[int]] = defaultdict(set)
    burn_in, meetings, visited = 8 + int(4 * math.sqrt(count) / _WALKERS), 0, 0
    for step in range(8 * burn_in):
        columns, each = generator.integers(start.dimension, size=_WALKERS), np.arange(_WALKERS)
        slopes = cones.tableaux[each, -cones.loose.shape[1] :, columns]
        rows = _blocking_along(slopes[:, :, None], cones, order)[:, 0]
        moved = _joined(list(_neighbours(cones, _Edges(each, rows, columns))))
        is_kept = np.full(_WALKERS, True) if wanted is None else wanted(moved)
        cones = _joined([moved[is_kept], cones[~is_kept]])
        walkers = np.concatenate([walkers[is_kept], walkers[~is_kept]])
        for walker, tight in zip(walkers.tolist(), np.sort(cones.tight), strict=True):
            if step >= burn_in and walker not in (others := visits[tight.tobytes()]):
                meetings, visited = meetings + len(others), visited + 1
                others.add(walker)
        # So few cones would have met three times as often as is allowed here.
        if meetings > _MOST_MEETINGS or visited**2 / 2 > 3 * _MOST_MEETINGS * count:
            return meetings <= _MOST_MEETINGS
    return False


def _next_batch(queue: deque[Cones]) -> Cones:
    """Small batches are joined, since each costs the same in Python."""
    batches = [queue.popleft()]
    room = _BATCH_ENTRIES - batches[0].tableaux.size
    while queue and (room := room - queue[0].tableaux.size) >= 0:
        batches.append(queue.popleft())
    return _joined(batches) if len(batches) > 1 else batches[0]


def _joined(batches: Sequence[Cones]) -> Cones:
    return Cones(*(np.concatenate([getattr(b, f.name) for b in batches]) for f in fields(Cones)))


def _far_vertices(cones: Cones, edges: _Edges) -> Cones:
    """The neighbours with two columns alone, which is enough for their vertices."""
    parents, rows, columns = edges
    tableaux = np.stack([cones.tableaux[parents, :, columns], cones.tableaux[parents, :, -1]], -1)
    tight = cones.tight[parents, columns, None]
    thin = Cones(tableaux, cones.scales[parents], tight, cones.loose[parents])
    each = np.arange(len(parents))
    return _joined(list(_neighbours(thin, _Edges(each, rows, np.zeros_like(each)))))


def _neighbours(cones: Cones, edges: _Edges) -> Iterator[Cones]:
    parents, rows, columns = edges
    first_slack = cones.tableaux.shape[1] - cones.loose.shape[1]
    size = max(1, _BATCH_ENTRIES // cones.tableaux[0].size)
    for begin in range(0, len(parents), size):
        part = slice(begin, begin + size)
        old, row, column = cones[parents[part]], rows[part], columns[part]
        each, tight, loose = np.arange(len(old)), old.tight.copy(), old.loose.copy()
        tight[each, column], loose[each, row] = old.loose[each, row], old.tight[each, column]
        scales = np.abs(old.tableaux[each, row + first_slack, column])
        tableaux = pivot(old.tableaux, old.scales, row + first_slack, column)
        yield Cones(tableaux, compact(scales), tight, loose)


def _blocking_rows(cones: Cones, order: Sequence[int], is_compiled: bool = False) -> Integers:
    """For each cone and edge, the loose slack that first reaches zero along it."""
    slacks = cones.tableaux[:, -cones.loose.shape[1] :]
    if is_compiled and for_products(slacks).dtype != object:
        from .ratio_kernel import blocking_rows  # numba is slow to import

        return blocking_rows(
            np.ascontiguousarray(slacks), cones.tight, cones.loose, np.array(order)
        )
    return _blocking_along(slacks[:, :, : cones.dimension], cones, order)


def _blocking_along(slopes: Integers, cones: Cones, order: Sequence[int]) -> Integers:
    """`_blocking_rows` for some edges, given the loose slacks' slopes by cone, slack and edge."""
    slacks = cones.tableaux[:, -cones.loose.shape[1] :]
    candidates = _first_to_fall(slopes, slacks[:, :, -1:])
    rows = candidates.argmax(axis=1)
    owners, edges = np.nonzero(candidates.sum(axis=1) > 1)
    if not len(owners):
        return rows
    rates = -slopes[owners, :, edges]
    left = _least_ratios(slacks[owners, :, -1], rates, candidates[owners, :, edges])
    tied = np.arange(len(owners))
    for slack in order:
        tied = tied[left[tied].sum(axis=1) > 1]
        if not len(tied):
            break
        owner = owners[tied]
        is_tight = cones.tight[owner] == slack
        # How each loose slack grows when this one's constraint is relaxed.
        growth = np.where(
            is_tight.any(axis=1)[:, None],
            -slacks[owner, :, is_tight.argmax(axis=1)],
            cones.loose[owner] == slack,
        )
        left[tied] = _least_ratios(growth, rates[tied], left[tied])
    rows[owners, edges] = left.argmax(axis=1)
    return rows


def _first_to_fall(slopes: Integers, values: Integers) -> Mask:
    """By cone, slack and edge, those that may reach zero first, as far as floats can tell."""
    if slopes.dtype == object:
        return slopes < 0
    # A slack that is zero already falls at a speed beyond any other, and such slacks tie.
    speeds = slopes * (-1 / np.maximum(values, 1e-100))
    fastest = speeds.max(axis=1, keepdims=True)
    return speeds >= np.minimum(fastest * (1 - _NEAR_TIE), 1e50)


def _least_ratios(tops: Integers, bottoms: Integers, candidates: Mask) -> Mask:
    """In each row, the candidates with the least top / bottom. Their bottoms are positive."""
    if object in (tops.dtype, bottoms.dtype):
        return _exactly_least_ratios(tops, bottoms, candidates)
    ratios = np.divide(tops, bottoms, out=np.full(tops.shape, np.inf), where=candidates)
    best = np.arange(len(ratios))[:, None], ratios.argmin(axis=1)[:, None]
    is_near = ratios <= ratios[best] + _NEAR_TIE * abs(ratios[best])
    # The products may overflow, but they wrap around consistently, and their difference is small.
    excess = tops * bottoms[best] - tops[best] * bottoms
    is_long = abs(tops[best].astype(float) * bottoms) > _LARGEST_CLOSE_PRODUCT
    least = is_near & (excess == 0)
    if (unsure := (is_near & (is_long | (excess < 0))).any(axis=1)).any():
        least[unsure] = _exactly_least_ratios(tops[unsure], bottoms[unsure], is_near[unsure])
    return least


def _exactly_least_ratios(tops: Integers, bottoms: Integers, candidates: Mask) -> Mask:
    rows, columns = np.nonzero(candidates)
    top, bottom = for_products(tops[rows, columns]), for_products(bottoms[rows, columns])
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    counts = np.diff(starts, append=len(rows))
    best = starts.copy()
    for rank in range(1, counts.max()):
        long = np.flatnonzero(counts > rank)
        rival, holder = starts[long] + rank, best[long]
        wins = top[rival] * bottom[holder] < top[holder] * bottom[rival]
        best[long[wins]] = rival[wins]
    least = np.zeros_like(candidates)
    least[rows, columns] = top * bottom[best[rows]] == top[best[rows]] * bottom
    return least
