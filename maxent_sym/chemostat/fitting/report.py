"""The result of a fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from ..state import SteadyState

if TYPE_CHECKING:
    from ..culture import Culture

_REJECTED = 0.001


def is_rejected(chi_square: float, freedom: int) -> bool:
    """Whether the errors cannot account for a misfit."""
    return bool(freedom > 0 and stats.chi2.sf(chi_square, freedom) < _REJECTED)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The beta, and any free parameters, that fit some steady states best by least squares.

    Attributes:
        beta: In h.
        interval: The least and largest beta in the 95% profile-likelihood region.
        alternatives: Other local minima in that region, which then has gaps.
        residuals: A row for each measured value: `measured`, `fitted`, `error`, and `residual`,
            which is fitted less measured, in units of the error. If no errors were given, `error`
            is the value's own size. `row` counts the states from 0, and `label` is there if the
            table names them.
        chi_square: The sum of the squared residuals. Without errors it tests nothing.
        degrees_of_freedom: The measured values less the fitted ones.
        states: The fitted state of each row; None where the model's cells starve.
        parameters: By name, for beta and each free one: `value`, and `low` and `high` at 95%.
        culture: The culture with the fitted parameters, and its own feed.
        notes: What was assumed, and what the model or the data cannot do. Each is a warning too.
    """

    beta: float
    interval: tuple[float, float]
    alternatives: tuple[float, ...]
    residuals: pd.DataFrame
    chi_square: float
    degrees_of_freedom: int
    states: tuple[SteadyState | None, ...]
    parameters: pd.DataFrame
    culture: "Culture"
    notes: tuple[str, ...]
    _has_errors: bool

    def __repr__(self) -> str:
        lines = [
            f"{name} = {value:.6g}{' h' * (name == 'beta')}, 95% interval {low:.6g} to {high:.6g}"
            for name, value, low, high in self.parameters.itertuples()
        ]
        lines += [f"beta = {beta:.6g} h fits too" for beta in self.alternatives]
        table = self.residuals.to_string(index=False)
        return "\n".join([*lines, self._verdict(), *self.notes, table])

    def _verdict(self) -> str:
        freedom, residuals = self.degrees_of_freedom, self.residuals["residual"]
        if self._has_errors:
            return f"chi-square {self.chi_square:.4g} on {freedom} degrees of freedom" + (
                ": the model misses by more than the errors, so the intervals are too narrow"
                * is_rejected(self.chi_square, freedom)
            )
        worst = self.residuals.loc[residuals.abs().idxmax()]
        return (
            f"No errors were given. Values are missed by {np.sqrt(np.mean(residuals**2)):.1%} of "
            f"their size (root mean square); at worst, {worst['quantity']} in row {worst['row']} "
            f"is {worst['measured']:.4g} and is fitted as {worst['fitted']:.4g}."
        )
