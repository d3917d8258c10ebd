"""Newton's step towards EP's fixed point, from the linear response of the sites.

Measure each site's direction x from its mean, in its own deviation, and let R hold their
correlations, A = R - I, and B = R o R - I. Multiply the sites by exp(a x - b x^2 / 2). The
Gaussian's means then move by R a and its variances by -(B + I) b, and the cavities' slopes and
precisions by A a and B b. If the true marginals have the skewness g and the excess kurtosis k, and
exceed the Gaussian's by e in the mean and by f in the variance, the two agree to first order when

    [I - (diag(k) + diag(g) A diag(g)) B / 2] b = -f - g o (A e),        a = e - g o (B b) / 2.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ...core.arrays import Array
from ...core.compiling import compiler

_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class Linearisation:
    """Those equations at one set of sites. They serve nearby sites, tilts and bounds as well.

    They only steer, so single precision is enough.
    """

    skewness: Array
    correlations: Array
    squares: Array
    factors: tuple[Array, Array]

    @classmethod
    def of(cls, directions: Array, skewness: Array, kurtosis: Array) -> "Linearisation":
        """From the sites' directions as unit rows, where the Gaussian is standard."""
        directions, skewness = directions.astype(np.float32), skewness.astype(np.float32)
        # Products of tiny numbers would be subnormal, which is very slow.
        for values in (skewness, directions):
            values *= np.abs(values) >= _NEGLIGIBLE
        correlations = directions @ directions.T
        squares, coupling = np.empty_like(correlations), np.empty_like(correlations)
        _fill(correlations, skewness, kurtosis.astype(np.float32), squares, coupling)
        system = squares @ coupling
        system.reshape(-1)[:: len(system) + 1] += 1
        return cls(skewness, correlations, squares, lapack.sgetrf(system.T, overwrite_a=1)[:2])

    def step(self, mean_errors: Array, variance_errors: Array) -> tuple[Array, Array]:
        """a and b, given e and f."""
        mean_errors = mean_errors.astype(np.float32)
        wanted = -variance_errors - self.skewness * (self.correlations @ mean_errors)
        narrowing = lapack.sgetrs(*self.factors, wanted)[0]
        return mean_errors - self.skewness * (self.squares @ narrowing) / 2, narrowing


@compiler()
def _fill(
    correlations: Array, skewness: Array, kurtosis: Array, squares: Array, coupling: Array
) -> None:
    """Turn R into A, and give B and -(diag(k) + diag(g) A diag(g)) / 2."""
    zero, least = np.float32(0), np.float32(_NEGLIGIBLE)
    for i in range(len(skewness)):
        correlations[i, i], half = zero, np.float32(-skewness[i] / 2)
        for j in range(len(skewness)):
            entry = correlations[i, j] if abs(correlations[i, j]) >= least else zero
            correlations[i, j], squares[i, j] = entry, entry * entry
            coupling[i, j] = entry * half * skewness[j]
        coupling[i, i] = -kurtosis[i] / 2
