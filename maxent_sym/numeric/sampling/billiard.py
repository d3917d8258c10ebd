"""A Hamiltonian billiard under exp(tilt . w), on {w: lower <= normals @ w <= upper}.

Draw a standard normal velocity, and fly for a random time with the tilt as gravity and a mirror at
each wall. That keeps the density exactly (Pakman and Paninski, J Comput Graph Stat 23:518, 2014).

The flights run in single precision, among the walls that are ever near. Their end is then worked
out again in double precision, and is rejected if it breaks any bound. Flights in a larger region
are a reversible proposal, so that is a Metropolis step, and a wall that was left out still holds.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Event
from typing import NamedTuple, TypeVar

import numba
import numpy as np

from ...core.arrays import Array, Indices, Mask
from ...core.progress import track
from .flight import fly, thin_product

FLIGHTS_PER_DRAW = 3

# Below this many entries of the normals, all chains share one thread, in double precision.
_SMALL = 20_000
_CHAINS_PER_GROUP = 4
_FAR, _NEAR = 1e30, 12.0
_HORIZON_IN_BOUNCES = 3
_DURATION, _WARM_UP_DRAWS = 2.0, (2, 4, 6)
_TOO_MANY_REJECTIONS = 0.1

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Table:
    """The region, and all that is tuned. The origin is inside, and the normals have length 1."""

    normals: Array
    lower: Array
    upper: Array
    tilt: Array
    is_near: Mask
    kind: type
    duration: float
    bounces_per_time: float

    @cached_property
    def near(self) -> Indices:
        """The directions that the flights see."""
        return np.flatnonzero(self.is_near)

    @property
    def cost_of_flight(self) -> float:
        """About how many rates it updates."""
        return (self.duration * self.bounces_per_time + len(self.tilt)) * len(self.near)

    @cached_property
    def arrays(self) -> "_Arrays":
        """In the layouts that the products need."""
        normals = self.normals[self.near]
        gram: Array = (normals @ normals.T).astype(self.kind)
        np.fill_diagonal(gram, 1)
        walls = np.clip(
            [self.lower[self.near], self.upper[self.near], normals @ self.tilt], -_FAR, _FAR
        )
        columns: Array = np.ascontiguousarray(normals.T, self.kind)
        return _Arrays(
            _Factor.of(normals),
            _Factor.of(columns),
            gram,
            walls.astype(self.kind),
            _Factor.of(self.normals.T.copy()),
        )


class _Factor(NamedTuple):
    """A matrix, and where the entries of each row begin and end."""

    matrix: Array
    spans: np.ndarray

    @classmethod
    def of(cls, matrix: Array) -> "_Factor":
        is_filled, places = matrix != 0, np.arange(matrix.shape[1])
        starts = np.where(is_filled, places, len(places)).min(axis=1, initial=len(places))
        ends = (is_filled * (places + 1)).max(axis=1, initial=0)
        # Unsigned indices need no check for a negative one, and so let the loop be vectorised.
        return cls(matrix, np.column_stack([starts - starts % 8, ends]).astype(np.uint64))

    def after(self, rows: np.ndarray, is_thin: bool) -> Array:
        return thin_product(rows, *self) if is_thin else rows @ self.matrix


class _Arrays(NamedTuple):
    """`near_columns`, `gram` and `walls` have the flights' precision."""

    near_rows: _Factor
    near_columns: _Factor
    gram: Array
    walls: Array
    all_columns: _Factor


class Group:
    """Chains that share their random numbers and matrix products, on whatever thread."""

    def __init__(self, table: Table, points: Array, generator: np.random.Generator) -> None:
        self.points, self._generator = points, generator
        self._values = self.points @ table.normals.T
        self.hits, self.breaches = np.zeros((2, len(table.lower)), dtype=np.int64)
        self.rejections = 0

    @classmethod
    def scattered(cls, table: Table, chains: int, seed: np.random.SeedSequence) -> "Group":
        """Chains that start from normal draws, pulled inside."""
        generator = np.random.default_rng(seed)
        start = generator.standard_normal((chains, len(table.tilt)))
        values = start @ table.normals.T
        reach = np.maximum(values / table.upper, values / table.lower).max(axis=1, keepdims=True)
        return cls(table, start / np.maximum(reach / 0.9, 1), generator)

    def advance(self, table: Table, flights: int = FLIGHTS_PER_DRAW, stiffness: float = 0) -> None:
        """One draw of each chain. A single flight may be under exp(-stiffness |w|^2 / 2) too."""
        near_rows, near_columns, gram, walls, all_columns = table.arrays
        is_thin = len(self.points) == _CHAINS_PER_GROUP
        shape = len(self.points), flights
        duration = table.duration / math.sqrt(1 + stiffness * (table.duration / _DURATION) ** 2)
        durations = duration * self._generator.uniform(0.5, 1.5, shape)
        velocities = self._generator.standard_normal(
            (math.prod(shape), len(table.tilt)), table.kind
        )
        rates = near_columns.after(velocities, is_thin).reshape(*shape, -1)
        pushes, hits = np.zeros((shape[0], len(gram))), np.zeros(len(gram), dtype=np.int64)
        positions: Array = np.ascontiguousarray(self._values[:, table.near], dtype=table.kind)
        horizon = min(_HORIZON_IN_BOUNCES / table.bounces_per_time, duration)
        # The limit is the same for a flight and its reverse, so it leaves the density alone.
        most = int(10_000 + 100 * FLIGHTS_PER_DRAW * table.duration * table.bounces_per_time)
        bounces = fly(
            positions, rates, durations, gram, walls, float(stiffness), horizon, most, pushes, hits
        )

        sines = durations / (1 + stiffness / 4 * durations**2)
        points = self.points + near_rows.after(pushes, is_thin)
        points += np.einsum("cf,cfd->cd", sines, velocities.reshape(*shape, -1))
        pull = table.tilt - stiffness * self.points if stiffness else table.tilt
        points += (durations * sines).sum(axis=1, keepdims=True) / 2 * pull
        values = all_columns.after(points, is_thin)
        breached = ~((table.lower <= values) & (values <= table.upper))
        accepted = (bounces >= 0) & ~breached.any(axis=1)
        self.points[accepted], self._values[accepted] = points[accepted], values[accepted]
        self.hits[table.near] += hits
        self.breaches += breached.sum(axis=0)
        self.rejections += int((~accepted).sum())


class Billiard:
    """The chains, after a warm-up that does all the tuning. The region should be roughly round."""

    def __init__(
        self, normals: Array, lower: Array, upper: Array, tilt: Array, chains: int, seed: int
    ) -> None:
        # Whitened normals are nearly a triangle, whose zeros the products skip in this order.
        order = np.argsort((normals != 0).argmax(axis=1), kind="stable")
        normals, lower, upper = normals[order], lower[order], upper[order]
        is_small = normals.size < _SMALL
        is_near = is_small | (np.minimum(-lower, upper) < _NEAR)
        kind = np.float64 if is_small else np.float32
        self._table = Table(normals, lower, upper, tilt, is_near, kind, _DURATION, len(tilt) / 2)
        pairs = math.ceil(chains / _CHAINS_PER_GROUP / 2)  # An odd group would leave a core idle.
        sizes = [chains] if is_small else [_CHAINS_PER_GROUP] * 2 * pairs
        seeds = np.random.SeedSequence(seed).spawn(len(sizes))
        self._groups = [
            Group.scattered(self._table, *pair) for pair in zip(sizes, seeds, strict=True)
        ]
        self.chains = sum(sizes)
        for count in _WARM_UP_DRAWS:
            self._tune(self.draw(count, 1), is_small)

    @property
    def cost(self) -> float:
        """About how many rates one draw of every chain updates."""
        return self.chains * FLIGHTS_PER_DRAW * self._table.cost_of_flight

    @property
    def table(self) -> Table:
        """As it was tuned, without the large arrays that were made from it."""
        return replace(self._table)

    def draw(self, count: int, stride: int) -> Array:
        """So many more points as [chain, draw, coordinate], each `stride` draws after the last."""
        table, stop = self._table, Event()
        _ = table.arrays  # Made once, before the threads need them.
        kept = np.empty((len(self._groups), len(self._groups[0].points), count, len(table.tilt)))

        def run(index: int) -> None:
            draws = range(count * stride)
            for done in draws if index else track(draws, "Drawing"):
                if stop.is_set():
                    return
                self._groups[index].advance(table)
                kept[index, :, done // stride] = self._groups[index].points

        on_threads(run, range(len(self._groups)), stop)
        return kept.reshape(self.chains, count, -1)

    def _tune(self, points: Array, is_small: bool) -> None:
        table, draws = self._table, points[..., 0].size
        hits, breaches = np.sum([(group.hits, group.breaches) for group in self._groups], axis=0)
        rejections = sum(group.rejections for group in self._groups)
        for group in self._groups:
            group.hits[:], group.breaches[:], group.rejections = 0, 0, 0
        # Where EP's Gaussian is too wide or too narrow, the flights follow the true spread.
        spread = math.sqrt(points.var(axis=(0, 1)).mean())
        tuned = replace(
            table,
            is_near=table.is_near | (breaches > 0),
            duration=float(np.clip(_DURATION * spread, table.duration / 4, table.duration * 4)),
            bounces_per_time=max(hits.sum() / (draws * FLIGHTS_PER_DRAW), 1) / table.duration,
        )
        if rejections > _TOO_MANY_REJECTIONS * draws and (tuned.is_near == table.is_near).all():
            tuned = replace(tuned, kind=np.float64)
        self._table = tuned


def on_threads(
    run: Callable[[int], _Result], items: Sequence[int], stop: Event | None = None
) -> list[_Result]:
    """joblib lowers numba's number of threads in its workers. Ctrl-C sets `stop`."""
    if (threads := min(len(items), numba.config.NUMBA_NUM_THREADS)) == 1:
        return [run(item) for item in items]
    pool = ThreadPoolExecutor(threads)
    try:
        futures = [pool.submit(run, item) for item in items]
        while wait(futures, timeout=0.2).not_done:  # Windows cannot interrupt an endless wait.
            pass
        return [future.result() for future in futures]
    finally:
        (stop or Event()).set()
        pool.shutdown(cancel_futures=True)
