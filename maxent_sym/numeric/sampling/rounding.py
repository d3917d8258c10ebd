"""A problem in the coordinates w where EP's Gaussian is standard."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ..ep.family import EpFamily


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
