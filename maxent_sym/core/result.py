"""What a method must provide, and what it returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .arrays import Array
from .linear import LinearForm
from .region import Region
from .scalars import Extended


class Marginal(Protocol):
    """The distribution of one variable. Both functions take a number or an array."""

    @property
    def support(self) -> tuple[float, float]:
        """An interval outside which the density is zero."""

    def pdf(self, t: ArrayLike) -> Any:
        """The density at t."""

    def cdf(self, t: ArrayLike) -> Any:
        """The probability of a value of at most t."""


@dataclass(frozen=True)
class PointMass:
    """The marginal of a variable that has one value."""

    value: float

    @property
    def support(self) -> tuple[float, float]:
        """The value, twice."""
        return self.value, self.value

    def pdf(self, t: ArrayLike) -> Any:
        """Infinite at the value and zero elsewhere."""
        return np.where(np.asarray(t) == self.value, np.inf, 0.0)[()]

    def cdf(self, t: ArrayLike) -> Any:
        """A step at the value."""
        return np.where(np.asarray(t) >= self.value, 1.0, 0.0)[()]


class Statistics(Protocol):
    """One method's answer at one beta. What is costly is computed when it is asked for."""

    def means(self, forms: Sequence[LinearForm]) -> Array:
        """The mean of each form. The exact method rounds after it has added the constant."""

    def variances(self, names: Sequence[str]) -> Array:
        """The variance of each variable."""

    def covariance(self, names: Sequence[str]) -> Array:
        """The covariance matrix of some variables."""

    def marginal(self, name: str) -> Marginal:
        """The distribution of one variable."""

    def log_z(self) -> float:
        """ln of the integral of exp(beta x objective) over the free coordinates."""

    def entropy(self) -> float:
        """The differential entropy in the same measure."""


class Chains(Statistics, Protocol):
    """The draws of a sampled result, and how well each variable mixed."""

    @property
    def ess(self) -> pd.Series:
        """The effective sample size, by variable."""

    @property
    def r_hat(self) -> pd.Series:
        """Split R-hat, by variable."""

    def draws(self, names: Sequence[str]) -> Array:
        """Some variables as [chain, draw, variable]."""

    def log_z_error(self) -> float:
        """The standard error of `log_z`."""

    def without_loops(self) -> "Chains":
        """The draws less their internal cycles."""


@dataclass(frozen=True, eq=False)
class Result:
    """One method's distribution at one beta. `Distribution` is its public face."""

    beta: float
    method: str
    diagnostics: dict[str, Any]
    names: tuple[str, ...]
    statistics: Statistics
    chains: Chains | None = None

    def mean(self, form: LinearForm) -> float:
        """The mean of a linear form."""
        return float(self.means([form])[0])

    def means(self, forms: Sequence[LinearForm]) -> Array:
        """The means of several."""
        return self.statistics.means(forms)

    def covariance_of(self, forms: Sequence[LinearForm]) -> Array:
        """The covariance matrix of some forms, which is how their means follow a tilt."""
        names = list(dict.fromkeys(name for form in forms for name in form.terms))
        weights = np.array([[float(form.terms.get(name, 0)) for name in names] for form in forms])
        if not names:
            return np.zeros((len(forms), len(forms)))
        return weights @ self.statistics.covariance(names) @ weights.T


class Family(Protocol):
    """The distributions of one problem at every beta, which share the work on the polytope."""

    def at(self, beta: Extended) -> Result:
        """The distribution at beta. At an infinite beta it is uniform on the optimal face."""

    def moved(self, region: Region, *, slightly: bool = False) -> "Family":
        """The family of a polytope that differs from this one in its bounds alone.

        `slightly` is for difference quotients: an approximate method then keeps its discrete
        choices, so that its answer moves smoothly.
        """

    def tilted(self, objective: LinearForm) -> "Family":
        """The family of the same region under another objective."""


@runtime_checkable
class RoughFamily(Protocol):
    """A family that can save work where a scan needs only a few digits."""

    def roughly(self, beta: Fraction) -> Result:
        """The distribution at beta, with means to about a hundredth of a deviation."""


@dataclass(frozen=True)
class FaceLimit:
    """The statistics at an infinite beta: those of the uniform density on the optimal face.

    `exponent` has the sign of beta x the optimum, and `is_whole` says that the face is everything.
    """

    face: Statistics
    exponent: float
    is_whole: bool

    def means(self, forms: Sequence[LinearForm]) -> Array:
        return self.face.means(forms)

    def variances(self, names: Sequence[str]) -> Array:
        return self.face.variances(names)

    def covariance(self, names: Sequence[str]) -> Array:
        return self.face.covariance(names)

    def marginal(self, name: str) -> Marginal:
        return self.face.marginal(name)

    def log_z(self) -> float:
        return math.copysign(math.inf, self.exponent) if self.exponent else self.entropy()

    def entropy(self) -> float:
        return self.face.entropy() if self.is_whole else -math.inf


def face_limit(face: Result, beta: float, optimum: float, dimension: int) -> Result:
    """The limit at an infinite beta, from the uniform distribution on the optimal face."""
    face_dimension = face.diagnostics["dimension"]
    limit = FaceLimit(face.statistics, optimum * np.sign(beta), face_dimension == dimension)
    face.diagnostics.update(dimension=dimension, face_dimension=face_dimension)
    return replace(face, beta=beta, statistics=limit)
