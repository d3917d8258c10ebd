"""The covariance as the derivative of EP's means with respect to a tilt.

EP's Gaussian has poor variances, because it leaves out how the sites themselves follow a tilt. In
coordinates w where it is standard, let U hold the sites' directions as unit rows, and Q be the
entrywise square of UU'. With gamma and kappa the skewness and the excess kurtosis of each site's
marginal, delta = kappa + 2 - gamma^2 and g = gamma / delta,

    M = [I/2 + Q diag(1/delta - 1/2)]^-1 Q,
    cov(w)^-1 = I + U' [diag(gamma g) - diag(g) M diag(g)] U.
"""

import numpy as np
from scipy import linalg

from ...core.arrays import Array
from .propagation import Approximation

# A site whose marginal is this close to normal changes nothing.
_NORMAL = 1e-9


def response_factor(found: Approximation) -> Array:
    """The lower Cholesky factor of cov(w)^-1. Raises LinAlgError if that is not positive."""
    skewness, kurtosis = found.tilted.shape()
    matters = np.maximum(np.abs(skewness), np.abs(kurtosis)) > _NORMAL
    gamma, delta = skewness[matters], (kurtosis + 2 - skewness**2)[matters]
    g = gamma / delta
    directions = found.gaussian.whitened(found.bounded[matters])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    overlaps = directions @ directions.T
    overlaps *= overlaps
    system = overlaps * (1 / delta - 1 / 2)
    system.flat[:: len(system) + 1] += 1 / 2
    weighted = directions * g[:, None]
    followed = linalg.solve(system, overlaps @ weighted, overwrite_a=True, check_finite=False)
    precision = weighted.T @ (directions * gamma[:, None] - followed)
    precision = (precision + precision.T) / 2 + np.eye(len(precision))
    if not np.isfinite(precision).all():
        raise np.linalg.LinAlgError("the linear response is not finite")
    return linalg.cholesky(precision, lower=True, overwrite_a=True, check_finite=False)
