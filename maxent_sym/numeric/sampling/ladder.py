"""ln Z by annealed importance sampling (Neal, Stat Comput 11:125, 2001).

The rungs are the densities exp(tilt . w - stiffness |w|^2 / 2) on the region. The stiffest is a
Gaussian of which a fair share lies inside, so plain draws give its Z and the walkers' starts. Each
walker then takes one flight a rung, down to no stiffness. Its weight is an unbiased estimate of the
ratio of the two Z however badly it mixes, and the walkers are independent: hence the error bar.
"""

import math
from dataclasses import dataclass
from threading import Event
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Mask
from ...core.progress import track
from ...errors import ConvergenceError
from ..threads import one_blas_thread
from .billiard import Group, Table, on_threads

_GROUPS, _WALKERS_PER_GROUP = 2, 64
_FEWEST_RUNGS, _MARGIN = 100, 1.5
# With a spring of stiffness a, |w|^2 spreads about as 1 / (a + this). The rungs are even in that.
_STIFFNESS_OF_WALLS = 0.7
_LEAST_SHARE_INSIDE, _STIFFENING, _BATCH = 0.05, 1.15, 2000
# The Gaussian's share inside is cheap, and gets this part of the error.
_ERROR_OF_SHARE = 0.2


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: float
    error: float


@dataclass(frozen=True)
class Ladder:
    """A tuned billiard's table, the largest standard error, and the budget in updates of a rate."""

    table: Table
    largest_error: float
    seed: int
    budget: float

    def log_z(self) -> Estimate:
        """In w. A ladder that proves too short only says how long the next one should be."""
        generator, rungs, spent = np.random.default_rng([self.seed, 1]), _FEWEST_RUNGS, 0.0
        with one_blas_thread():
            stiffness = self._stiffest(generator)
            foot = self._log_z_of_gaussian(stiffness, generator)
            allowed = self.largest_error**2 - foot.error**2
            while spent + rungs * self._cost_of_rung <= self.budget:
                logs = self._log_weights(stiffness, rungs, generator)
                weights = np.exp(logs - logs.max())
                variance = weights.var(ddof=1) / weights.mean() ** 2 / len(weights)
                if variance <= allowed:
                    value = foot.value + logs.max() + math.log(weights.mean())
                    return Estimate(float(value), math.sqrt(variance + foot.error**2))
                spent += rungs * self._cost_of_rung
                # The variance of the log weights falls as one over the number of rungs.
                excess = max(logs.var(ddof=1) / math.log1p(allowed * len(logs)), 1)
                rungs = math.ceil(rungs * excess * _MARGIN)
        raise ConvergenceError(
            f"Sampling ln Z to a standard error of {self.largest_error:.2g} would pass the budget. "
            'Raise max_work, or use method="ep" for it.'
        )

    @property
    def _cost_of_rung(self) -> float:
        return _GROUPS * _WALKERS_PER_GROUP * self.table.cost_of_flight

    def _trials(self, stiffness: float, generator: np.random.Generator) -> tuple[Array, Mask]:
        """Draws from a rung without its walls, and which of them are inside."""
        table = self.table
        noise = generator.standard_normal((_BATCH, len(table.tilt)))
        points = table.tilt / stiffness + noise / math.sqrt(stiffness)
        values = points @ table.normals.T
        return points, np.asarray(((table.lower <= values) & (values <= table.upper)).all(axis=1))

    def _stiffest(self, generator: np.random.Generator) -> float:
        stiffness = 1.0
        while self._trials(stiffness, generator)[1].mean() < _LEAST_SHARE_INSIDE:
            stiffness *= _STIFFENING
        return stiffness

    def _log_z_of_gaussian(self, stiffness: float, generator: np.random.Generator) -> Estimate:
        tilt, hits, tried = self.table.tilt, 0, 0
        while hits < (_ERROR_OF_SHARE * self.largest_error) ** -2:
            hits, tried = hits + int(self._trials(stiffness, generator)[1].sum()), tried + _BATCH
        whole = (tilt @ tilt / stiffness + len(tilt) * math.log(2 * math.pi / stiffness)) / 2
        return Estimate(float(whole) + math.log(hits / tried), math.sqrt(1 / hits - 1 / tried))

    def _log_weights(self, stiffest: float, rungs: int, generator: np.random.Generator) -> Array:
        table, stop, count = self.table, Event(), _GROUPS * _WALKERS_PER_GROUP
        starts = np.zeros((0, len(table.tilt)))
        while len(starts) < count:
            points, is_inside = self._trials(stiffest, generator)
            starts = np.vstack([starts, points[is_inside]])
        pairs = zip(np.split(starts[:count], _GROUPS), generator.spawn(_GROUPS), strict=True)
        groups = [Group(table, *pair) for pair in pairs]
        ends = stiffest + _STIFFNESS_OF_WALLS, _STIFFNESS_OF_WALLS
        levels = np.geomspace(*ends, rungs + 1) - _STIFFNESS_OF_WALLS
        _ = table.arrays  # Made once, before the threads need them.

        def descend(index: int) -> Array:
            group, logs = groups[index], np.zeros(_WALKERS_PER_GROUP)
            for rung in range(rungs) if index else track(range(rungs), "Sampling ln Z"):
                if stop.is_set():
                    break
                logs += (levels[rung] - levels[rung + 1]) / 2 * (group.points**2).sum(axis=1)
                group.advance(table, 1, float(levels[rung + 1]))
            return logs

        return np.concatenate(on_threads(descend, range(_GROUPS), stop))
