"""What EP's fixed point says beyond the means. Each part is computed when it is asked for."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg
from scipy.optimize import brentq

from ...core.arrays import Array, Indices
from ...core.result import Marginal
from ..point_statistics import PointStatistics
from ..presolve.presolved import Presolved
from ..threads import blas_threads
from .propagation import Approximation
from .response import response_factor
from .truncated import TruncatedNormal

# Without some curvature, a marginal that is open on one side would have no mean for most slopes.
_LEAST_CURVATURE = 1e-8


@dataclass(frozen=True)
class EpStatistics(PointStatistics):
    """`diagnostics` is the result's own, and learns whether linear response could be had."""

    presolved: Presolved
    found: Approximation
    diagnostics: dict[str, Any]

    def variances(self, names: Sequence[str]) -> Array:
        directions, factors = self._along(names)
        distinct, inverse = np.unique(directions, return_inverse=True)
        return factors**2 * (self._independent(distinct) ** 2).sum(axis=1)[inverse]

    def covariance(self, names: Sequence[str]) -> Array:
        directions, factors = self._along(names)
        rows = self._independent(directions) * factors[:, None]
        return rows @ rows.T

    def marginal(self, name: str) -> Marginal:
        """The truncated normal with the variable's mean, and its variance as nearly as one can."""
        (direction,), (factor,) = self._along([name])
        if not factor:
            return super().marginal(name)
        mean, width = self.values[self._columns[name]], math.sqrt(self.variances([name])[0])
        ends = self.presolved.stated_bounds[:, direction]
        lower, upper = np.sort((ends - self.found.means[direction]) * factor)

        def centred(curvature: float) -> TruncatedNormal:
            def shape(slope: float) -> TruncatedNormal:
                return TruncatedNormal(curvature / width**2, slope / width, lower, upper)

            return shape(
                brentq(lambda s: shape(s).moments()[0], -1e6, 1e6, xtol=1e-13, maxiter=500)
            )

        def excess(curvature: float) -> float:
            return float(centred(curvature).moments()[1]) / width**2 - 1

        is_reached = excess(_LEAST_CURVATURE) > 0
        curvature = (
            brentq(excess, _LEAST_CURVATURE, 2, xtol=1e-10) if is_reached else _LEAST_CURVATURE
        )
        return replace(centred(curvature), origin=mean)

    def entropy(self) -> float:
        return self.found.entropy() + self.presolved.directions.elimination.log_jacobian

    def _along(self, names: Sequence[str]) -> tuple[Indices, Array]:
        columns = [self._columns[name] for name in names]
        return self.presolved.directions.index[columns], self.presolved.directions.factor[columns]

    def _independent(self, directions: Indices) -> Array:
        """Directions as sums of independent standard normals."""
        with blas_threads(self.presolved.directions.dimension):
            rows = self.found.gaussian.whitened(directions)
            if self._factor is None:
                return rows
            return linalg.solve_triangular(self._factor, rows.T, lower=True, check_finite=False).T

    @cached_property
    def _factor(self) -> Array | None:
        try:
            with warnings.catch_warnings(action="error", category=linalg.LinAlgWarning):
                factor = response_factor(self.found)
        except (np.linalg.LinAlgError, linalg.LinAlgWarning):
            self.diagnostics["linear_response"] = "failed"
            warnings.warn(
                "EP's linear response gave no valid covariance, so the deviations are those of "
                'its Gaussian, which can be off by 30%. Check them with method="sample".',
                stacklevel=2,
            )
            return None
        self.diagnostics["linear_response"] = "used"
        return factor
