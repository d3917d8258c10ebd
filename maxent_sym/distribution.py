"""`Distribution` and `Sample`, the public faces of a method's result."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from typing import Any, cast

import numpy as np
import pandas as pd
from sympy import Basic

from .core.arrays import Array
from .core.events import Direction, Event
from .core.linear import LinearForm
from .core.marginals import Marginal, PointMass
from .core.result import Chains, FaceLimit, Result, Statistics
from .core.symbols import name_of
from .reading.questions import Vocabulary


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """The density exp(beta x objective) / Z over a polytope.

    A *quantity* is a variable's name, or a sum as text or in sympy, such as `"PFK - 2*FBP"`. An
    *event* compares quantities or their ratios, such as `"EX_ac_e > 1 and not 0 < PGI / PFK < 1"`.
    Text is never evaluated. It takes any id, such as `EX_glc(e)`, in backticks if that is a number.

    Attributes:
        beta: The strength of the tilt.
        method: The method that computed it.
        diagnostics: What the method reports of its work, `dimension` among it.
    """

    beta: float
    method: str
    diagnostics: Mapping[str, Any]
    _vocabulary: Vocabulary
    _statistics: Statistics

    @cached_property
    def mean(self) -> pd.Series:
        """The mean of each variable, by name."""
        return pd.Series(self._statistics.variable_means(self._names), self._names, name="mean")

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

    def cov(self, names: Iterable[object] | None = None) -> pd.DataFrame:
        """The covariance matrix of some quantities, or of all variables."""
        labels, forms = self._quantities(names)
        return pd.DataFrame(self._statistics.covariance(forms), labels, labels)

    def corr(self, names: Iterable[object] | None = None) -> pd.DataFrame:
        """The correlation matrix, likewise. A quantity that has one value has nan."""
        covariance = self.cov(names)
        deviations = np.sqrt(variances := np.diag(covariance))
        with np.errstate(invalid="ignore"):
            correlation = np.clip(covariance.to_numpy() / deviations / deviations[:, None], -1, 1)
            np.fill_diagonal(correlation, variances / variances)
        return pd.DataFrame(correlation, covariance.index, covariance.columns)

    def marginal(self, name: object) -> Marginal:
        """The distribution of a quantity or a ratio of two: `pdf`, `cdf`, `ppf` and `support`.

        Where a denominator changes its sign, cells of both signs count, and the ratio has tails
        without end. `given` can choose one sign.
        """
        statistics = self._statistics
        top, bottom = self._vocabulary.ratio(name, statistics.restated)
        above, below = map(statistics.restated, (top, bottom))
        if not below.terms:
            return statistics.marginal(top) if above.terms else PointMass(float(above.constant))
        key, factor, _ = Direction.of(below)
        quotient = above.terms.get(key[0][0], 0) / factor
        if above == below.affine(quotient):
            return PointMass(float(quotient))
        return statistics.ratio(top, bottom)

    def probability(self, event: object) -> float:
        """The share of the cells that meet an event."""
        return self._statistics.probability(self._event(event))

    def given(self, event: object) -> "Distribution":
        """The subpopulation that meets an event. Its Z is the integral over the event.

        Raises:
            InfeasibleError: No cell meets the event.
            ConvergenceError: Fewer than 100 draws of a sample do.
        """
        statistics, diagnostics = self._subpopulation(event)
        return Distribution(self.beta, self.method, diagnostics, self._vocabulary, statistics)

    def to_frame(self, names: Iterable[object] | None = None) -> pd.DataFrame:
        """The mean and the standard deviation of some quantities, or of all variables."""
        if names is None:
            return pd.concat([self.mean, self.std], axis="columns")
        (labels, forms), statistics = self._quantities(names), self._statistics
        deviations = [math.sqrt(statistics.covariance([form])[0, 0]) for form in forms]
        return pd.DataFrame({"mean": statistics.means(forms), "std": deviations}, labels)

    def __repr__(self) -> str:
        return f"{self._title()}\n{self.to_frame().to_string(max_rows=20)}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._title())}</p>{self.to_frame().to_html(max_rows=20)}"

    def _title(self) -> str:
        events = "".join(f", given {event}" for event in self.diagnostics.get("given", ()))
        return f"Distribution at beta = {self.beta:g} ({self.method}){events}"

    @property
    def _names(self) -> tuple[str, ...]:
        return self._vocabulary.names

    def _quantities(self, given: Iterable[object] | None) -> tuple[list[str], list[LinearForm]]:
        if given is None:
            return list(self._names), list(map(LinearForm.of, self._names))
        chosen = [given] if isinstance(given, str | Basic) else list(given)
        return list(map(name_of, chosen)), list(map(self._vocabulary.form, chosen))

    def _event(self, given: object) -> Event:
        return self._vocabulary.event(given, self._statistics.restated)

    def _subpopulation(self, given: object) -> tuple[Statistics, dict[str, Any]]:
        event = self._event(given)
        events = (*self.diagnostics.get("given", ()), event.text)
        return self._statistics.given(event), {**self.diagnostics, "given": events}


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Distribution):
    """A distribution that was sampled, and so has draws and error bars.

    The marginal of a quantity that varies has `pdf_error`, `cdf_error` and `ppf_error` too.
    """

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
        """The standard error of `log_z`. Of all cells it is at most 0.04; less past 4,000 `ess`."""
        return 0.0 if math.isinf(self.log_z) else self._chains.log_z_error()

    def probability_error(self, event: object) -> float:
        """The standard error of `probability`. What no draw met has one too."""
        return self._chains.probability_error(self._event(event))

    def corr_error(self, names: Iterable[object] | None = None) -> pd.DataFrame:
        """The standard error of each entry of `corr`."""
        labels, forms = self._quantities(names)
        return pd.DataFrame(self._chains.correlation_error(forms), labels, labels)

    def given(self, event: object) -> "Sample":
        """The draws that meet an event, as one chain. There must be 100."""
        statistics, diagnostics = self._subpopulation(event)
        chains = statistics.face if isinstance(statistics, FaceLimit) else statistics
        return self._with(cast(Chains, chains), statistics, diagnostics)

    def without_loops(self) -> "Sample":
        """The draws with their internal cycles removed, at unchanged exchanges and objective.

        This is CycleFreeFlux (Desouki et al., Bioinformatics 31:2159, 2015). It is a projection,
        and not the uniform density on loop-free fluxes: the other fluxes keep the weights that the
        cycles gave them. An exchange is a variable that stands in just one balance.
        """
        chains = self._chains.without_loops()
        return self._with(chains, chains, {**self.diagnostics, "loops": "removed"})

    def to_frame(self, names: Iterable[object] | None = None) -> pd.DataFrame:
        """Each one's mean, deviation, standard error, effective sample size and R-hat."""
        names = names if names is None or isinstance(names, str | Basic) else list(names)
        table = super().to_frame(names)
        if names is None:
            ess, r_hat = self._chains.ess[table.index], self._chains.r_hat[table.index]
        else:
            ess, r_hat = self._chains.mixing_of(self._quantities(names)[1])
        error = (table["std"] / np.sqrt(ess)).fillna(0)
        return table.assign(standard_error=error, ess=ess, r_hat=r_hat)

    def _with(
        self, chains: Chains, statistics: Statistics, diagnostics: Mapping[str, Any]
    ) -> "Sample":
        mixed = {**diagnostics, "ess": float(chains.ess.min()), "r_hat": float(chains.r_hat.max())}
        return replace(self, diagnostics=mixed, _statistics=statistics, _chains=chains)


def chains_of(sample: Distribution, names: Iterable[str]) -> Array:
    """Some variables of a `Sample`, as [chain, draw, variable]."""
    return cast(Sample, sample)._chains.draws(list(names))  # noqa: SLF001  (the one way behind)


def distribution_of(
    result: Result, aliases: Mapping[str, LinearForm] | None = None
) -> Distribution:
    """The public face of a result. The `aliases` are further names for sums of its variables."""
    vocabulary = Vocabulary(result.names, aliases or {})
    fields = result.beta, result.method, result.diagnostics, vocabulary, result.statistics
    return Sample(*fields, result.chains) if result.chains else Distribution(*fields)
