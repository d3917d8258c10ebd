"""Sampling as a method of `maxent`: chains that run until every variable has mixed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.linear import LinearForm
from ...core.problem import Problem
from ...core.progress import track
from ...core.region import Region
from ...core.result import Result, face_limit
from ...core.scalars import Extended
from ...errors import ConvergenceError
from ..ep.family import EpFamily
from ..threads import one_blas_thread
from .billiard import FLIGHTS_PER_DRAW, Billiard, on_threads
from .draws import Draws
from .ladder import Ladder
from .mixing import mixing
from .rounding import Rounding

LARGEST_R_HAT = 1.01

# R-hat comes down to its limit once each chain is worth about this many draws.
_DRAWS_PER_CHAIN = 125
_FEWEST_CHAINS, _MOST_CHAINS = 8, 128
# Few chains waste less on their warm-up, which counts from about this dimension on.
_LARGE = 200
_WARM_UP = 0.05
# The standard error of ln Z is at most this, and less in step with an effective size past that.
_LOG_Z_ERROR, _LOG_Z_ESS = 0.04, 4000


@dataclass(frozen=True)
class Settings:
    """The least effective sample size wanted, the seed, and the budget in updates of a rate."""

    ess: float
    seed: int
    budget: float


class SampleFamily:
    """The sampled distributions of a problem. The same settings give the same draws.

    A billiard magnifies the last bit of its walls, so BLAS has one thread even in the presolve.
    """

    def __init__(self, guide: EpFamily, settings: Settings) -> None:
        self._guide, self._settings = guide, settings

    @classmethod
    def of(cls, problem: Problem, settings: Settings) -> "SampleFamily":
        """The family of a problem."""
        with one_blas_thread():
            return cls(EpFamily(problem), settings)

    def at(self, beta: Extended) -> Result:
        """The distribution at beta."""
        problem, directions = self._guide.problem, self._guide.presolved.directions
        if not isinstance(beta, Fraction):
            face = SampleFamily.of(self._guide.optimal_face(beta), self._settings).at(Fraction(0))
            return face_limit(face, beta, face.mean(problem.objective), directions.dimension)
        with one_blas_thread():
            rounding = Rounding.of(self._guide, float(beta))
            *_, (points, ess, r_hat, flights, ladder) = track(self._run(rounding), "Sampling")
        names = problem.region.names
        index, factor = directions.index[: len(names)], directions.factor[: len(names)]
        origin = directions.values(rounding.origin)[: len(names)]
        rows = factor[:, None] * rounding.basis[index]
        means = origin + rows @ points.mean(axis=(0, 1))
        exponent = float(beta) * problem.objective.at(dict(zip(names, means, strict=True)))
        sizes, ratios = (pd.Series(values[index], names) for values in (ess, r_hat))
        region = problem, directions.elimination, rounding, ladder
        draws = Draws(names, means, exponent, points, origin, rows, sizes, ratios, *region)
        diagnostics = {
            "dimension": directions.dimension,
            "chains": len(points),
            "sweeps": flights,
            "ess": float(np.nanmin(ess, initial=math.inf)),
            "r_hat": float(np.nanmax(r_hat, initial=1)),
            "seed": self._settings.seed,
            **self._guide.presolved.hull.diagnostics,
        }
        return Result(float(beta), "sample", diagnostics, names, draws, draws)

    def moved(self, region: Region, *, slightly: bool = False) -> "SampleFamily":
        """The family of a polytope with other bounds."""
        with one_blas_thread():
            return SampleFamily(self._guide.moved(region, slightly=slightly), self._settings)

    def tilted(self, objective: LinearForm) -> "SampleFamily":
        """The family of another objective."""
        return SampleFamily(self._guide.tilted(objective), self._settings)

    def _run(self, rounding: Rounding) -> Iterator[tuple[Array, Array, Array, int, Ladder | None]]:
        """Ever longer chains, with their mixing and their flights, until they are long enough."""
        settings, dimension = self._settings, len(rounding.tilt)
        if not dimension:
            yield np.zeros((1, 1, 0)), np.full(1, np.nan), np.full(1, np.nan), 0, None
            return
        wanted = settings.ess / _DRAWS_PER_CHAIN * min(1, _LARGE / dimension) ** 2
        count = int(np.clip(wanted, _FEWEST_CHAINS, _MOST_CHAINS))
        billiard = Billiard(
            rounding.normals, rounding.lower, rounding.upper, rounding.tilt, count, settings.seed
        )
        error = _LOG_Z_ERROR * math.sqrt(min(1, _LOG_Z_ESS / settings.ess))
        ladder = Ladder(billiard.table, error, settings.seed, settings.budget)
        least = max(_DRAWS_PER_CHAIN, math.ceil(settings.ess / billiard.chains))
        kept, stride, goal = np.zeros((billiard.chains, 0, dimension)), 1, least
        while goal * billiard.cost <= settings.budget:
            while (missing := math.ceil(goal / stride) - kept.shape[1]) > 0:
                # Past a fixed number, every second draw is let go, so memory stops growing.
                if kept.shape[1] == 6 * least:
                    kept, stride = kept[:, 1::2], 2 * stride
                    continue
                more = billiard.draw(min(missing, 6 * least - kept.shape[1]), stride)
                kept = np.concatenate([kept, more], axis=1)
            points = kept[:, math.ceil(_WARM_UP * kept.shape[1]) :]
            ess, r_hat = mixing(points, rounding.basis, on_threads)
            shortfall = max(
                settings.ess / np.nanmin(ess), (np.nanmax(r_hat) - 1) / (LARGEST_R_HAT - 1)
            )
            flights = kept.shape[1] * stride * FLIGHTS_PER_DRAW
            yield (points if shortfall <= 1 else points[:, :0]).copy(), ess, r_hat, flights, ladder
            if shortfall <= 1:
                return
            goal = math.ceil(kept.shape[1] * stride * np.clip(1.05 * shortfall, 1.1, 4))
        raise ConvergenceError(
            f"The chains have not mixed to an effective sample size of {settings.ess:g} and an "
            f"R-hat of {LARGEST_R_HAT} within the budget. "
            'Lower ess, raise max_work, or use method="ep".'
        )
