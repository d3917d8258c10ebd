"""Sampling as a method of `maxent`: hit-and-run in the coordinates that EP makes round."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit

from ...core.arrays import Array
from ...core.linear import LinearForm
from ...core.progress import track
from ...core.region import Region
from ...core.result import Marginal, Result, face_limit
from ...core.scalars import Extended
from ...errors import ConvergenceError
from ..ep.family import EpFamily
from ..point_statistics import PointStatistics
from ..threads import blas_threads
from .mixing import mixing
from .walk import Walk

LARGEST_R_HAT = 1.01

# R-hat comes down to its limit once each chain is worth about this many draws.
_DRAWS_PER_CHAIN = 125
_FEWEST_CHAINS, _MOST_CHAINS = 8, 128
_FIRST_SWEEPS = 100
_WARM_UP = 0.1
_BRIDGE_BATCH, _MOST_BRIDGE_BATCHES = 20_000, 200
_LARGEST_LOG_Z_ERROR = 0.2


@dataclass(frozen=True)
class Settings:
    """The least effective sample size wanted, the seed, and the budget in slack updates."""

    ess: float
    seed: int
    budget: float


@dataclass(frozen=True)
class _Rounded:
    """The problem in coordinates w where EP's Gaussian is standard: y = origin + basis @ w."""

    origin: Array
    basis: Array
    normals: Array
    room: Array
    tilt: Array
    log_volume: float


@dataclass(frozen=True)
class _Chains:
    """Draws of w as [chain, draw, coordinate], and each variable as `values + rows @ w`."""

    points: Array
    rows: pd.DataFrame
    values: pd.Series
    ess: pd.Series
    r_hat: pd.Series

    def draws(self, names: Sequence[str]) -> Array:
        chosen = list(names)
        return self.points @ self.rows.loc[chosen].to_numpy().T + self.values[chosen].to_numpy()


class SampleFamily:
    """The sampled distributions of a problem. The same settings give the same draws."""

    def __init__(self, guide: EpFamily, settings: Settings) -> None:
        self._guide, self._settings = guide, settings

    def at(self, beta: Extended) -> Result:
        """The distribution at beta."""
        problem, directions = self._guide.problem, self._guide.presolved.directions
        if not isinstance(beta, Fraction):
            guide = EpFamily(self._guide.optimal_face(beta))
            face = SampleFamily(guide, self._settings).at(Fraction(0))
            optimum = face.mean(problem.objective)
            return face_limit(face, beta, optimum, directions.dimension)
        names, rounded = problem.region.names, self._rounded(float(beta))
        with blas_threads(directions.dimension):
            *_, (points, ess, r_hat, sweeps) = track(self._run(rounded), "Sampling")
        origin = directions.values(rounded.origin)
        rows = directions.factor[:, None] * rounded.basis[directions.index]
        means, index = origin + rows @ points.mean(axis=(0, 1)), directions.index[: len(names)]
        chains = _Chains(
            points,
            pd.DataFrame(rows[: len(names)], names),
            *(
                pd.Series(values, names)
                for values in (origin[: len(names)], ess[index], r_hat[index])
            ),
        )
        diagnostics = {
            "dimension": directions.dimension,
            "chains": len(points),
            "sweeps": sweeps,
            "ess": float(np.nanmin(ess, initial=math.inf)),
            "r_hat": float(np.nanmax(r_hat, initial=1)),
            "seed": self._settings.seed,
            **self._guide.presolved.hull.diagnostics,
        }
        statistics = _SampleStatistics(
            names,
            means[: len(names)],
            float(beta) * problem.objective.at(dict(zip(names, means, strict=False))),
            chains,
            rounded,
        )
        return Result(float(beta), "sample", diagnostics, names, statistics, chains)

    def moved(self, region: Region, *, slightly: bool = False) -> "SampleFamily":
        """The family of a polytope with other bounds."""
        return SampleFamily(self._guide.moved(region, slightly=slightly), self._settings)

    def tilted(self, objective: LinearForm) -> "SampleFamily":
        """The family of another objective."""
        return SampleFamily(self._guide.tilted(objective), self._settings)

    def _rounded(self, beta: float) -> _Rounded:
        presolved = self._guide.presolved
        if not presolved.directions.dimension:
            return _Rounded(
                np.zeros(1), np.zeros((1, 0)), np.zeros((0, 0)), np.zeros(0), np.zeros(0), 0.0
            )
        presolved, found, _ = self._guide.approximate(beta)
        basis = found.gaussian.whitened(np.arange(len(found.means)))
        room = np.concatenate([presolved.upper - found.means, found.means - presolved.lower])
        is_bound = np.isfinite(room)
        log_volume = found.gaussian.entropy() - basis.shape[1] * math.log(2 * math.pi * math.e) / 2
        return _Rounded(
            found.means,
            basis,
            np.vstack([basis, -basis])[is_bound],
            room[is_bound],
            beta * self._guide.tilt @ basis,
            log_volume + presolved.directions.elimination.log_jacobian,
        )

    def _run(self, rounded: _Rounded) -> Iterator[tuple[Array, Array, Array, int]]:
        """Ever longer chains, with their mixing and their sweeps, until they are long enough."""
        settings = self._settings
        if not len(rounded.tilt):
            yield np.zeros((1, 1, 0)), np.full(1, np.nan), np.full(1, np.nan), 0
            return
        count = int(np.clip(settings.ess / _DRAWS_PER_CHAIN, _FEWEST_CHAINS, _MOST_CHAINS))
        walk = Walk(
            rounded.normals, rounded.room, rounded.tilt, count, np.random.default_rng(settings.seed)
        )
        capacity = 4 * max(_DRAWS_PER_CHAIN, math.ceil(settings.ess / count))
        kept: list[Array] = []
        stride, goal = 1, _FIRST_SWEEPS
        while goal * walk.cost <= settings.budget:
            while len(kept) * stride < goal:
                kept.append(walk.advance(stride))
                if len(kept) == 2 * capacity:
                    kept, stride = kept[1::2], 2 * stride
            points = np.stack(kept[math.ceil(_WARM_UP * len(kept)) :], axis=1)
            ess, r_hat = mixing(points @ rounded.basis.T)
            shortfall = max(
                settings.ess / np.nanmin(ess), (np.nanmax(r_hat) - 1) / (LARGEST_R_HAT - 1)
            )
            sweeps = len(kept) * stride
            if shortfall <= 1:
                yield points, ess, r_hat, sweeps
                return
            yield points[:, :0], ess, r_hat, sweeps
            goal = math.ceil(sweeps * np.clip(1.05 * shortfall, 1.1, 4))
        raise ConvergenceError(
            f"The chains have not mixed to an effective sample size of {settings.ess:g} and an "
            f"R-hat of {LARGEST_R_HAT} within the budget. "
            'Lower ess, raise max_work, or use method="ep".'
        )


@dataclass(frozen=True)
class _SampleStatistics(PointStatistics):
    chains: _Chains
    rounded: _Rounded

    def variances(self, names: Sequence[str]) -> Array:
        rows = self.chains.rows.loc[list(names)].to_numpy()
        return ((rows @ self._covariance) * rows).sum(axis=1)

    def covariance(self, names: Sequence[str]) -> Array:
        rows = self.chains.rows.loc[list(names)].to_numpy()
        return rows @ self._covariance @ rows.T

    def marginal(self, name: str) -> Marginal:
        row = self.chains.rows.loc[name].to_numpy()
        if not row.any():
            return super().marginal(name)
        counts, edges = np.histogram(self._points @ row + self.chains.values[name], bins=50)
        histogram = stats.rv_histogram((counts, edges), density=False)
        return _Histogram(histogram.pdf, histogram.cdf, (float(edges[0]), float(edges[-1])))

    def entropy(self) -> float:
        if not len(self.rounded.tilt):
            return 0.0
        log_z = _bridge(self._points, float(self.chains.ess.min()), self.rounded)
        return (
            log_z + self.rounded.log_volume - float(self._points.mean(axis=0) @ self.rounded.tilt)
        )

    @cached_property
    def _points(self) -> Array:
        return np.concatenate(self.chains.points)

    @cached_property
    def _covariance(self) -> Array:
        centred = self._points - self._points.mean(axis=0)
        return centred.T @ centred / max(len(centred) - 1, 1)


@dataclass(frozen=True)
class _Histogram:
    pdf: Any
    cdf: Any
    support: tuple[float, float]


def _bridge(points: Array, ess: float, rounded: _Rounded) -> float:
    """ln Z in w, by bridge sampling between the draws and EP's Gaussian (Meng and Wong, 1996)."""

    def log_ratio(w: Array) -> Array:
        return w @ rounded.tilt + ((w**2).sum(axis=1) + w.shape[1] * math.log(2 * math.pi)) / 2

    generator, hits, tried = np.random.default_rng(0), np.zeros(0), 0
    while len(hits) < ess and tried < _BRIDGE_BATCH * _MOST_BRIDGE_BATCHES:
        trial = generator.standard_normal((_BRIDGE_BATCH, points.shape[1]))
        inside = (trial @ rounded.normals.T <= rounded.room).all(axis=1)
        hits, tried = np.append(hits, log_ratio(trial[inside])), tried + _BRIDGE_BATCH
    own, odds = log_ratio(points), math.log(ess / tried)

    def imbalance(log_z: float) -> float:
        return float(expit(hits + odds - log_z).sum() - ess * expit(log_z - odds - own).mean())

    log_z = brentq(imbalance, own.min() - 1000, own.max() + 1000) if len(hits) else math.nan
    if not expit(hits + odds - log_z).sum() > _LARGEST_LOG_Z_ERROR**-2:
        raise ConvergenceError(
            'The draws overlap too little with a Gaussian to give ln Z. Use method="ep" for it.'
        )
    return log_z
