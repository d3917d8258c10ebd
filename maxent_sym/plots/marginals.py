"""Densities of single quantities."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ..checking.candidates import Draws
from ..checking.verdict import CrossCheck, evidence_of, sampled
from ..comparison import is_slow
from ..core.linear import NotLinearError
from ..core.progress import track
from ..core.scalars import to_extended
from ..core.symbols import name_of
from ..distribution import Distribution
from ..errors import InputError
from ..methods.choice import DEFAULT_ESS, Method
from .style import COLOURS, axes_or_new, plain
from .units import FLUX_UNIT, RATE_UNIT, unit_of

_POINTS = 161
_REACH = 5
# Each point of an exact density is an integral, so a curve is made in parts that show progress.
_PARTS = 16
_SMOOTH_ESS, _LARGE = 20_000, 100


def plot_marginal(
    distribution: Distribution,
    name: object,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: ColorType = COLOURS[0],
    unit: str = FLUX_UNIT,
) -> Axes:
    """The density of a variable, a sum or a ratio. One with a single value is a vertical line.

    A `unit` other than that of fluxes is written as it is. Else the label follows the quantity: 1/h
    for a name with "growth" or "biomass" in it, and gDW/mmol for such a one over a flux.
    """
    marginal, ax = distribution.marginal(name), axes_or_new(ax)
    lower, upper = marginal.support
    if lower == upper:
        ax.axvline(lower, color=color, label=label)
    else:
        try:
            centre, width = distribution.to_frame([name]).iloc[0][["mean", "std"]]
        except NotLinearError:  # A ratio may have no moments.
            low, high = marginal.ppf([0.25, 0.75])
            centre, width = (low + high) / 2, high - low
        ends = max(lower, centre - _REACH * width), min(upper, centre + _REACH * width)
        grid = np.linspace(*ends, _POINTS // 5 if is_slow(distribution) else _POINTS)
        parts = track(np.array_split(grid, _PARTS), "Marginal")
        ax.plot(grid, np.concatenate([*map(marginal.pdf, parts)]), color=color, label=label)
    if unit == FLUX_UNIT:
        words = distribution._vocabulary  # noqa: SLF001
        unit = unit_of(name, {*words.names, *words.aliases})
    density = {RATE_UNIT: "h", "dimensionless": unit}.get(unit, f"per {unit}")
    ax.set(xlabel=f"{plain(name_of(name))} ({unit})", ylabel=f"density ({density})")
    ax.set_ylim(bottom=0, auto=None)
    return ax


def plot_crosscheck(
    result: CrossCheck, name: str | None = None, ax: Axes | None = None, *, unit: str = FLUX_UNIT
) -> Axes:
    """The candidate's density of a variable beside the reference's; by default, of the worst one.

    Where exact densities would take minutes, the reference's curve is drawn from our sampler.
    """
    name = result.worst(1).index[0] if name is None else name
    if name not in result.table.index:
        raise InputError.unknown("variable", name, result.table.index)
    ax, reference, (problem, candidate) = axes_or_new(ax), result.reference, evidence_of(result)
    row = result.table.loc[name]
    if isinstance(candidate, Draws):
        values = candidate.every[:, candidate.names.index(name)]
        ax.hist(values, bins=40, density=True, color=COLOURS[1], alpha=0.6, label="candidate")
    elif candidate is not None:
        plot_marginal(candidate, name, ax, label="candidate", color=COLOURS[1], unit=unit)
    ax.axvline(row["mean"], color=COLOURS[3], linestyle=":", label="candidate's mean")
    ax.axvline(row["reference_mean"], color="black", linestyle="--", label="reference mean")
    if is_slow(reference):
        ess = _SMOOTH_ESS if reference.diagnostics["dimension"] < _LARGE else DEFAULT_ESS
        reference = sampled(problem, to_extended(reference.beta, "beta"), Method("exact", ess=ess))
    ax.set_ylim(auto=True)
    plot_marginal(reference, name, ax, label=f"reference ({reference.method})", unit=unit)
    ax.set_title(
        f"error {row['error']:+.2f} sd, sd ratio {row['std_ratio']:.2f}", fontsize="medium"
    )
    ax.legend(frameon=False)
    return ax
