"""Measured against fitted values."""

from itertools import cycle
from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from .style import COLOURS, axes_or_new, plain

if TYPE_CHECKING:
    from ..chemostat.fitting import Fit

_MARKERS = "os^DvP<"
_MOST_NAMED = 12


def plot_fit(fit: "Fit", ax: Axes | None = None) -> Axes:
    """Each fitted value against the measured one, with every quantity over its largest size.

    Of more than twelve quantities, those that are missed least are grey.
    """
    ax, groups = axes_or_new(ax), fit.residuals.groupby("quantity", sort=False)
    named = groups["residual"].agg(lambda misses: misses @ misses).nlargest(_MOST_NAMED).index
    styles, others = zip(cycle(COLOURS), cycle(_MARKERS), strict=False), "the others"
    for name, rows in groups:
        size = rows["measured"].abs().max() or rows["fitted"].abs().max() or 1
        points = rows["measured"] / size, rows["fitted"] / size
        if name in named:
            (colour, marker), label = next(styles), f"{plain(name)} / {size:.3g}"
            ax.plot(*points, marker, color=colour, label=label, markersize=5, alpha=0.8)
        else:
            ax.plot(*points, ".", color="0.6", label=others, zorder=1)
            others = "_nolegend_"
    ax.axline((0, 0), slope=1, color="0.6", linewidth=1, zorder=0)
    ax.set(xlabel="measured, over its largest size", ylabel="fitted, on the same scale")
    ax.legend(frameon=False, fontsize="small")
    return ax
