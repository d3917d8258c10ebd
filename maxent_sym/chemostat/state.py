"""One steady state of the reactor."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core.scalars import Extended
from ..core.specification import Specification
from ..distribution import Distribution
from ..errors import InputError
from ..methods.choice import Method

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
        fluxes: The distribution of net fluxes over the cells.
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
        from .steady.elasticities import elasticities

        return elasticities(self._viable_origin("elasticities"))

    @cached_property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """Those of the equations of `time_course` at this state, in 1/h, by falling real part.

        A real part above zero makes a disturbance grow, whatever `stable` says, and an imaginary
        part makes it oscillate. Their slopes are found as those of `elasticities` are.
        """
        from .steady.stability import eigenvalues

        return eigenvalues(self._viable_origin("eigenvalues"))

    def _viable_origin(self, wanted: str) -> Origin:
        if self._origin is None or not self.viable:
            raise InputError(f"Only a viable state of a culture has {wanted}. Choose another.")
        return self._origin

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
