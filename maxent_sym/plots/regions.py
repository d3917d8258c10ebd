"""The (beta, xi) plane."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..errors import InputError
from .style import axes_or_new, axis_label


def plot_phase_diagram(
    regions: pd.DataFrame,
    table: pd.DataFrame | None = None,
    ax: Axes | None = None,
    *,
    max_growth_rate: float | None = None,
) -> Axes:
    """The borders of the viable and the unstable regions, for finite beta above zero.

    Args:
        regions: The result of `phase_diagram`.
        table: A `sweep` on a grid, to colour the viable states by X.
        ax: Where to draw.
        max_growth_rate: The culture's lambda_m, for an axis of lambda_m beta.
    """
    ax, scale = axes_or_new(ax), max_growth_rate or 1
    viable = regions[
        regions["beta"].between(0, np.inf, "neither") & (regions["region"] != "infeasible")
    ]
    if viable.empty:
        raise InputError("No finite beta above zero has a viable state. Add some to the diagram.")
    if table is not None:
        shown = table[
            table["beta"].between(0, np.inf, "neither") & (table["xi"] > 0) & (table["root"] == 0)
        ]
        grid = shown.assign(X=shown["cell_density"].where(shown["viable"])).pivot(
            index="xi", columns="beta", values="X"
        )
        mesh = ax.pcolormesh(
            _edges(grid.columns * scale), _edges(grid.index), grid, cmap="YlGnBu", vmin=0
        )
        ax.figure.colorbar(mesh, ax=ax, label=axis_label("cell_density"))
    depths = viable.groupby("beta")["xi_end"].max()
    ax.plot(depths.index * scale, depths, color="black", label=r"medium depth $\xi_m$")
    gaps = regions[
        regions["beta"].isin(depths.index)
        & (regions["region"] == "infeasible")
        & (regions["xi_end"] < np.inf)
    ]
    unstable = viable[viable["region"] == "unstable"]
    for stretches, hatch, colour, label in (
        (unstable, "///", "#D55E00", "unstable"),
        (gaps, "..", "grey", "not viable"),
    ):
        for number, (_, band) in enumerate(stretches.groupby(stretches.groupby("beta").cumcount())):
            ends = band.set_index("beta").reindex(depths.index)
            style: dict[str, Any] = {
                "facecolor": "none",
                "edgecolor": colour,
                "hatch": hatch,
                "linestyle": "--",
            }
            ax.fill_between(
                depths.index * scale,
                ends["xi_start"],
                ends["xi_end"],
                label=None if number else label,
                **style,
            )
    beta = r"$\lambda_m \beta$ (dimensionless)" if max_growth_rate else axis_label("beta")
    ax.set(xscale="log", yscale="log", xlabel=beta, ylabel=axis_label("xi"))
    ax.legend(frameon=False)
    return ax


def _edges(centres: pd.Index) -> np.ndarray:
    logs = np.log(centres.to_numpy(dtype=float))
    middles = (logs[:-1] + logs[1:]) / 2
    return np.exp([logs[0], *middles, logs[-1]])
