"""Measured against fitted values."""

from itertools import cycle
from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from .style import COLOURS, axes_or_new, plain

if TYPE_CHECKING:
    from ..chemostat.fitting import Fit

_MARKERS = "os^DvP<"


def plot_fit(fit: "Fit", ax: Axes | None = None) -> Axes:
    """Each fitted value against the measured one, with every quantity over its largest size."""
    ax, groups = axes_or_new(ax), fit.residuals.groupby("quantity", sort=False)
    for (name, rows), colour, marker in zip(groups, cycle(COLOURS), cycle(_MARKERS), strict=False):
        size = rows["measured"].abs().max() or rows["fitted"].abs().max() or 1
        label = f"{plain(name)} / {size:.3g}"
        points = rows["measured"] / size, rows["fitted"] / size
        ax.plot(*points, marker, color=colour, label=label, markersize=5, alpha=0.8)
    ax.axline((0, 0), slope=1, color="0.6", linewidth=1, zorder=0)
    ax.set(xlabel="measured, over its largest size", ylabel="fitted, on the same scale")
    ax.legend(frameon=False, fontsize="small")
    return ax
