"""A problem in the coordinates w where EP's Gaussian is standard."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from ...core.arrays import Array
from ...errors import ConvergenceError
from ..ep.family import EpFamily

_BRIDGE_BATCH, _MOST_BRIDGE_BATCHES = 20_000, 200
_LARGEST_LOG_Z_ERROR = 0.2


@dataclass(frozen=True)
class Rounding:
    """The directions are `origin + basis @ w`, and the region is `lower <= normals @ w <= upper`.

    `log_volume` is ln of the volume, in the free coordinates, of a unit cube of w.
    """

    origin: Array
    basis: Array
    normals: Array
    lower: Array
    upper: Array
    tilt: Array
    log_volume: float = 0.0

    @classmethod
    def of(cls, guide: EpFamily, beta: float) -> "Rounding":
        """From EP's fixed point at beta."""
        if not guide.presolved.directions.dimension:
            none = np.zeros(0)
            return cls(np.zeros(1), np.zeros((1, 0)), np.zeros((0, 0)), none, none, none)
        presolved, found, _ = guide.approximate(beta)
        basis = found.gaussian.whitened(np.arange(len(found.means)))
        is_bounded = np.isfinite(presolved.lower) | np.isfinite(presolved.upper)
        widths = np.linalg.norm(basis[is_bounded], axis=1)
        lower, upper = (
            (ends - found.means)[is_bounded] / widths for ends in (presolved.lower, presolved.upper)
        )
        log_volume = found.gaussian.entropy() - basis.shape[1] * math.log(2 * math.pi * math.e) / 2
        log_volume += presolved.directions.elimination.log_jacobian
        normals, tilt = basis[is_bounded] / widths[:, None], beta * guide.tilt @ basis
        return cls(found.means, basis, normals, lower, upper, tilt, log_volume)

    def entropy(self, points: Array, ess: float) -> float:
        """In the free coordinates, from draws that are worth `ess` independent ones."""
        if not len(self.tilt):
            return 0.0
        return self._log_z(points, ess) + self.log_volume - float(points.mean(axis=0) @ self.tilt)

    def _log_z(self, points: Array, ess: float) -> float:
        """In w, by bridge sampling between the draws and EP's Gaussian (Meng and Wong, 1996)."""

        def log_ratio(w: Array) -> Array:
            return w @ self.tilt + ((w**2).sum(axis=1) + w.shape[1] * math.log(2 * math.pi)) / 2

        generator, hits, tried = np.random.default_rng(0), np.zeros(0), 0
        while len(hits) < ess and tried < _BRIDGE_BATCH * _MOST_BRIDGE_BATCHES:
            trial = generator.standard_normal((_BRIDGE_BATCH, points.shape[1]))
            values = trial @ self.normals.T
            inside = ((self.lower <= values) & (values <= self.upper)).all(axis=1)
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
