"""Densities of single variables."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ..checking.candidates import Draws
from ..checking.verdict import CrossCheck, evidence_of, sampled
from ..core.progress import track
from ..core.scalars import to_extended
from ..distribution import Distribution
from ..errors import InputError
from ..methods.choice import DEFAULT_ESS, Method
from .style import COLOURS, axes_or_new, plain

FLUX_UNIT = "mmol/gDW/h"

_POINTS = 161
_REACH = 5
# Each point of an exact density is an integral of its own.
_MOST_EFFORT = {"cones": 300, "pieces": 30, "nodes": 0}
_SMOOTH_ESS, _LARGE = 20_000, 100


def plot_marginal(
    distribution: Distribution,
    name: str,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: ColorType = COLOURS[0],
    unit: str = FLUX_UNIT,
) -> Axes:
    """The density of one variable. One that has a single value is drawn as a vertical line."""
    ax, marginal = axes_or_new(ax), distribution.marginal(name)
    lower, upper = marginal.support
    if lower == upper:
        ax.axvline(lower, color=color, label=label)
    else:
        mean, std = distribution.mean[name], np.sqrt(distribution.cov([name]).iloc[0, 0])
        ends = max(lower, mean - _REACH * std), min(upper, mean + _REACH * std)
        grid = np.linspace(*ends, _POINTS // 5 if _is_slow(distribution) else _POINTS)
        ax.plot(grid, [marginal.pdf(t) for t in track(grid, "Marginal")], color=color, label=label)
    ax.set(xlabel=f"{plain(name)} ({unit})", ylabel=f"density (per {unit})")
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
    if _is_slow(reference):
        ess = _SMOOTH_ESS if reference.diagnostics["dimension"] < _LARGE else DEFAULT_ESS
        reference = sampled(problem, to_extended(reference.beta, "beta"), Method("exact", ess=ess))
    ax.set_ylim(auto=True)
    plot_marginal(reference, name, ax, label=f"reference ({reference.method})", unit=unit)
    ax.set_title(
        f"error {row['error']:+.2f} sd, sd ratio {row['std_ratio']:.2f}", fontsize="medium"
    )
    ax.legend(frameon=False)
    return ax


def _is_slow(distribution: Distribution) -> bool:
    """A marginal takes the work of its own block alone."""
    found = distribution.diagnostics
    return any(found.get(k, 0) > most * found.get("blocks", 1) for k, most in _MOST_EFFORT.items())
