"""One steady state of the reactor."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core.linear import LinearForm
from ..core.scalars import Extended, Number
from ..core.specification import Specification
from ..distribution import Distribution, distribution_of
from ..errors import InputError
from ..methods.choice import Method
from .steady.elasticities import elasticities
from .steady.reactor import Reactor, Response, Section, to_beta
from .steady.stability import eigenvalues, is_stable
from .steady.tilts import tilts_at

SUMMARY = (
    "xi",
    "beta",
    "beta_prime",
    "dilution_rate",
    "cell_density",
    "synthesis_rate",
    "viable",
    "stable",
    "method",
)


class Origin(NamedTuple):
    """What a state can be computed from again."""

    culture: Specification
    method: Method
    xi: Fraction
    tilt: Extended


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState:
    """A steady state of a culture.

    Attributes:
        xi: X / D, in gDW h/L.
        beta: The strength of selection on the growth rate, in h.
        beta_prime: beta K(s), the tilt on the synthesis rate, in h.
        dilution_rate: D, in 1/h. It is zero or negative where no culture survives.
        cell_density: X, in gDW/L.
        synthesis_rate: The mean rate of biomass synthesis z, in 1/h.
        concentrations: s by metabolite, in mM; infinite where the feed is.
        uptakes: The mean of u by metabolite, in mmol/gDW/h, positive inward.
        fluxes: The distribution of net fluxes over the cells. Its questions also take `growth`,
            which is z K(s) - sigma(s), and for the uptake of a metabolite M, `uptake_M` or `M`.
        stable: Whether D falls as xi rises at fixed beta. A flat D is not stable.
        other_beta_primes: The other self-consistent values of beta_prime at this xi and beta.
    """

    xi: float
    beta: float
    beta_prime: float
    dilution_rate: float
    cell_density: float
    synthesis_rate: float
    concentrations: pd.Series
    uptakes: pd.Series
    fluxes: Distribution
    stable: bool
    other_beta_primes: tuple[float, ...] = ()
    _origin: Origin | None = None

    @cached_property
    def elasticities(self) -> pd.Series:
        """d ln D / d ln p at fixed xi and beta: the share by which D follows a rise in p.

        p is each finite `feed_`, `max_uptake_`, `inhibition_` and `death_` of a metabolite, and
        the `enzyme_budget`. At a kink it is the derivative for a rise. These are difference
        quotients, good to about four decimals, or to two or three with EP on more than 500
        bounded directions. Those of a sampled state come from EP.
        """
        return elasticities(*self._section_and_tilt("elasticities"))

    @cached_property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """Those of the equations of `time_course` at this state, in 1/h, by falling real part.

        A real part above zero makes a disturbance grow, whatever `stable` says, and an imaginary
        part makes it oscillate. Their slopes are found as those of `elasticities` are.
        """
        return eigenvalues(*self._section_and_tilt("eigenvalues"))

    def _section_and_tilt(self, wanted: str) -> tuple[Section, Extended]:
        if self._origin is None or not self.viable:
            raise InputError(f"Only a viable state of a culture has {wanted}. Choose another.")
        culture, method, xi, tilt = self._origin
        return Reactor(culture, method).at(xi), tilt

    @property
    def viable(self) -> bool:
        """Whether D is above zero."""
        return self.dilution_rate > 0

    @property
    def method(self) -> str:
        """The method that computed the fluxes."""
        return self.fluxes.method

    def __repr__(self) -> str:
        return f"{self._title()}\n{self._table().to_string(max_rows=20)}"

    def _repr_html_(self) -> str:
        return f"<p>{self._title()}</p>{self._table().to_html(max_rows=20)}"

    def _title(self) -> str:
        verdict = ("stable" if self.stable else "not stable") if self.viable else "not viable"
        return (
            f"Steady state at xi = {self.xi:g} gDW h/L, beta = {self.beta:g} h ({self.method}): "
            f"D = {self.dilution_rate:.6g} 1/h, X = {self.cell_density:.6g} gDW/L, {verdict}"
        )

    def _table(self) -> pd.DataFrame:
        columns = {"concentration (mM)": self.concentrations, "uptake (mmol/gDW/h)": self.uptakes}
        return pd.DataFrame(columns)


def states_at(section: Section, beta: Number) -> list[SteadyState]:
    """Every self-consistent state at a beta, in rising order of beta_prime."""
    strength = to_beta(beta)
    tilts = tilts_at(section, strength)
    return [
        replace(
            state_at(section, tilt),
            beta=float(strength),
            other_beta_primes=tuple(float(other) for other in tilts if other != tilt),
        )
        for tilt in tilts
    ]


def state_at(section: Section, beta_prime: Number) -> SteadyState:
    """The state at a beta_prime."""
    tilt, culture = to_beta(beta_prime, "beta_prime"), section.culture
    response, fluxes = section.response(tilt), section.distribution(tilt)
    limited = culture.finite_metabolites
    levels = dict(zip(limited, section.concentrations(fluxes, limited), strict=True))
    metabolites = pd.Index(culture.uptakes)
    concentrations = [levels.get(metabolite, math.inf) for metabolite in culture.uptakes]
    uptakes = fluxes.means(list(culture.uptakes.values()))
    aliases = aliases_of(culture, response)
    return SteadyState(
        xi=float(section.xi),
        beta=float(tilt) / response.factor,
        beta_prime=float(tilt),
        dilution_rate=response.dilution_rate,
        cell_density=float(section.xi) * response.dilution_rate + 0.0,
        synthesis_rate=response.synthesis_rate,
        concentrations=pd.Series(concentrations, metabolites, float, "concentration"),
        uptakes=pd.Series(uptakes, metabolites.copy(), float, "uptake"),
        fluxes=distribution_of(replace(fluxes, names=culture.flux_names), aliases),
        stable=is_stable(section, tilt),
        _origin=Origin(culture, section.method, section.xi, tilt),
    )


def aliases_of(culture: Specification, response: Response) -> dict[str, LinearForm]:
    """The culture's names for sums of fluxes. A cell grows at z K(s) - sigma(s)."""
    made = response.synthesis_rate * response.factor
    death = made - response.dilution_rate * float(culture.bleed) if culture.death else 0
    growth = culture.synthesis.affine(Fraction(response.factor), -Fraction(death))
    uptakes = {f"uptake_{metabolite}": form for metabolite, form in culture.uptakes.items()}
    return {**culture.uptakes, **uptakes, "growth": growth}
