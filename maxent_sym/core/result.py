"""What a method must provide, and what it returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from .arrays import Array
from .events import Event
from .linear import LinearForm
from .marginals import Marginal
from .region import Region
from .scalars import Extended


class Statistics(Protocol):
    """One method's answer at one beta. What is costly is computed when it is asked for."""

    def means(self, forms: Sequence[LinearForm]) -> Array:
        """The mean of each form. The exact method rounds after it has added the constant."""

    def variable_means(self, names: Sequence[str]) -> Array:
        """The mean of each variable, as a table that users may put into the balances."""
        return self.means(list(map(LinearForm.of, names)))

    def variances(self, names: Sequence[str]) -> Array:
        """The variance of each variable."""

    def covariance(self, forms: Sequence[LinearForm]) -> Array:
        """The covariance matrix of some forms, which is how their means follow a tilt."""

    def restated(self, form: LinearForm) -> LinearForm:
        """A form in independent variables, with rational numbers. A fixed one has no terms."""

    def marginal(self, form: LinearForm) -> Marginal:
        """The distribution of a form that varies."""

    def ratio(self, top: LinearForm, bottom: LinearForm) -> Marginal:
        """The distribution of a ratio that varies, as its bottom does."""

    def probability(self, event: Event) -> float:
        """The share of the population that meets an event."""

    def given(self, event: Event) -> "Statistics":
        """That subpopulation."""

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

    def mixing_of(self, forms: Sequence[LinearForm]) -> tuple[Array, Array]:
        """The effective sample size and R-hat of some forms."""

    def probability_error(self, event: Event) -> float:
        """The standard error of `probability`."""

    def correlation_error(self, forms: Sequence[LinearForm]) -> Array:
        """The standard error of each correlation between some forms."""

    def given(self, event: Event) -> "Chains":
        """The draws that meet an event."""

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

    def variable_means(self, names: Sequence[str]) -> Array:
        return self.face.variable_means(names)

    def variances(self, names: Sequence[str]) -> Array:
        return self.face.variances(names)

    def covariance(self, forms: Sequence[LinearForm]) -> Array:
        return self.face.covariance(forms)

    def restated(self, form: LinearForm) -> LinearForm:
        return self.face.restated(form)

    def marginal(self, form: LinearForm) -> Marginal:
        return self.face.marginal(form)

    def ratio(self, top: LinearForm, bottom: LinearForm) -> Marginal:
        return self.face.ratio(top, bottom)

    def probability(self, event: Event) -> float:
        return self.face.probability(event)

    def given(self, event: Event) -> "FaceLimit":
        return replace(self, face=self.face.given(event))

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
