"""What every method returns, and what a method must provide for it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sympy import Symbol

from .arrays import Array
from .errors import InputError
from .linear import LinearForm
from .polytope import Polytope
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


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """The density exp(beta x objective) / Z over a polytope.

    Attributes:
        beta: The strength of the tilt.
        method: The method that computed it.
        diagnostics: What the method reports of its work, `dimension` among it.
    """

    beta: float
    method: str
    diagnostics: Mapping[str, Any]
    _names: tuple[str, ...]
    _statistics: Statistics = field(repr=False)

    @cached_property
    def mean(self) -> pd.Series:
        """The mean of each variable, by name."""
        forms = [LinearForm({name: Fraction(1)}) for name in self._names]
        return pd.Series(self._statistics.means(forms), self._names, name="mean")

    @cached_property
    def std(self) -> pd.Series:
        """The standard deviation of each variable, by name."""
        return pd.Series(np.sqrt(self._statistics.variances(self._names)), self._names, name="std")

    @cached_property
    def log_z(self) -> float:
        """ln Z, over the free coordinates: the first independent variables, in their order."""
        return self._statistics.log_z()

    @cached_property
    def entropy(self) -> float:
        """The entropy in nats, in the measure of `log_z`."""
        return self._statistics.entropy()

    def cov(self, names: Iterable[str] | None = None) -> pd.DataFrame:
        """The covariance matrix of the named variables, or of all."""
        if names is None:
            names = self._names
        chosen = [
            self._known(name) for name in ([names] if isinstance(names, str | Symbol) else names)
        ]
        return pd.DataFrame(self._statistics.covariance(chosen), chosen, chosen)

    def marginal(self, name: str) -> Marginal:
        """The distribution of one variable, with `pdf(t)`, `cdf(t)` and `support`."""
        return self._statistics.marginal(self._known(name))

    def to_frame(self) -> pd.DataFrame:
        """A table of each variable's mean and standard deviation."""
        return pd.concat([self.mean, self.std], axis="columns")

    def __repr__(self) -> str:
        return f"{self._title()}\n{self.to_frame().to_string(max_rows=20)}"

    def _repr_html_(self) -> str:
        return f"<p>{self._title()}</p>{self.to_frame().to_html(max_rows=20)}"

    def _title(self) -> str:
        return f"Distribution at beta = {self.beta:g} ({self.method})"

    def _known(self, name: object) -> str:
        if str(name) not in self._names:
            raise InputError.unknown("variable", str(name), self._names)
        return str(name)


class Family(Protocol):
    """The distributions of one problem at every beta, which share the work on the polytope."""

    def at(self, beta: Extended) -> Distribution:
        """The distribution at beta. At an infinite beta it is uniform on the optimal face."""

    def moved(self, polytope: Polytope, *, slightly: bool = False) -> "Family":
        """The family of a polytope that differs from this one in its bounds alone.

        `slightly` is for difference quotients: an approximate method then keeps its discrete
        choices, so that its answer moves smoothly.
        """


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


def face_limit(face: Distribution, beta: float, optimum: float, dimension: int) -> Distribution:
    """The limit at an infinite beta, from the uniform distribution on the optimal face."""
    face_dimension = face.diagnostics["dimension"]
    limit = FaceLimit(face._statistics, optimum * np.sign(beta), face_dimension == dimension)
    diagnostics = {**face.diagnostics, "dimension": dimension, "face_dimension": face_dimension}
    return replace(face, beta=beta, diagnostics=diagnostics, _statistics=limit)
