"""`Distribution` and `Sample`, the public faces of a method's result."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from sympy import Symbol

from .core.arrays import Array
from .core.linear import LinearForm
from .core.result import Chains, Marginal, Result, Statistics
from .core.symbols import name_of
from .errors import InputError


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
    _statistics: Statistics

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
        if name_of(name) not in self._names:
            raise InputError.unknown("variable", name_of(name), self._names)
        return name_of(name)


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Distribution):
    """A distribution that was sampled, and so has draws and error bars."""

    _chains: Chains

    @cached_property
    def draws(self) -> pd.DataFrame:
        """The kept draws, a column for each variable, indexed by chain and draw."""
        values = self._chains.draws(self._names)
        index = pd.MultiIndex.from_product(map(range, values.shape[:2]), names=["chain", "draw"])
        return pd.DataFrame(values.reshape(len(index), -1), index, list(self._names))

    @cached_property
    def standard_error(self) -> pd.Series:
        """The standard error of each mean, allowing for autocorrelation."""
        return (
            (self.std / np.sqrt(self._chains.ess[self.std.index]))
            .fillna(0)
            .rename("standard_error")
        )

    @cached_property
    def log_z_error(self) -> float:
        """The standard error of `log_z`: at most 0.04, and less with an `ess` past 4,000."""
        return 0.0 if math.isinf(self.log_z) else self._chains.log_z_error()

    def without_loops(self) -> "Sample":
        """The draws with their internal cycles removed, at unchanged exchanges and objective.

        This is CycleFreeFlux (Desouki et al., Bioinformatics 31:2159, 2015). It is a projection,
        and not the uniform density on loop-free fluxes: the other fluxes keep the weights that the
        cycles gave them. An exchange is a variable that stands in just one balance.
        """
        chains = self._chains.without_loops()
        mixed = {"ess": float(chains.ess.min()), "r_hat": float(chains.r_hat.max())}
        diagnostics = {**self.diagnostics, **mixed, "loops": "removed"}
        return replace(self, diagnostics=diagnostics, _statistics=chains, _chains=chains)

    def to_frame(self) -> pd.DataFrame:
        """Each variable's mean, deviation, standard error, effective sample size and R-hat."""
        columns = {"ess": self._chains.ess, "r_hat": self._chains.r_hat}
        return super().to_frame().assign(standard_error=self.standard_error, **columns)


def chains_of(sample: Distribution, names: Iterable[str]) -> Array:
    """Some variables of a `Sample`, as [chain, draw, variable]."""
    return cast(Sample, sample)._chains.draws(list(names))  # noqa: SLF001  (the one way behind)


def distribution_of(result: Result) -> Distribution:
    """The public face of a result."""
    fields = result.beta, result.method, result.diagnostics, result.names, result.statistics
    return Sample(*fields, result.chains) if result.chains else Distribution(*fields)
