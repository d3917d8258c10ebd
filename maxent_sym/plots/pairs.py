"""How chosen fluxes vary together over the cells."""

from collections.abc import Sequence
from itertools import combinations
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sympy import Basic

from ..core.arrays import Array
from ..distribution import Distribution, Sample
from ..errors import InputError
from ..numeric.sampling.empirical import Empirical
from .marginals import plot_marginal
from .style import COLOURS
from .units import FLUX_UNIT

_MOST_NAMES, _MOST_DOTS, _INCHES = 8, 2000, 2.3


def plot_pairs(
    distribution: Distribution,
    names: Sequence[object],
    figure: Figure | None = None,
    *,
    unit: str = FLUX_UNIT,
) -> Figure:
    """Each of two to eight fluxes or sums against each other one, under their densities.

    Every method gives the mean, the correlation, and the ellipses at one and two deviations. Those
    show the covariance and not the shape, and may pass a bound. For the cells themselves, as dots,
    use method="sample". `unit` is as for `plot_marginal`.
    """
    names = [names] if isinstance(names, str | Basic) else list(names)
    if not 2 <= (count := len(names)) <= _MOST_NAMES:
        raise InputError(f"A pair plot takes 2 to {_MOST_NAMES} fluxes, and got {count}.")
    moments, correlations = distribution.to_frame(names), distribution.corr(names).to_numpy()
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=pairs_size(count), layout="constrained")
    grid = figure.add_gridspec(count, count)
    diagonal = [
        plot_marginal(distribution, name, figure.add_subplot(grid[i, i]), unit=unit)
        for i, name in enumerate(names)
    ]
    labels = ["\n(".join(ax.get_xlabel().rsplit(" (", 1)) for ax in diagonal]
    for column, row in combinations(range(count), 2):
        ax = figure.add_subplot(grid[row, column], sharex=diagonal[column])
        if isinstance(distribution, Sample):
            dots = (_dots(distribution, names[k]) for k in (column, row))
            ax.plot(*dots, ".", color=COLOURS[0], markersize=2, alpha=0.3)
        means, deviations = moments[["mean", "std"]].to_numpy()[[column, row]].T
        _ellipses(ax, means, deviations, correlations[row, column])
        ax.set(xlabel=labels[column] * (row == count - 1), ylabel=labels[row] * (column == 0))
    for i, ax in enumerate(diagonal):
        ax.set(xlabel=labels[i] * (i == count - 1), ylabel="density" * (i == 0), yticks=[])
    drawn = (
        "Dots: sampled cells" if isinstance(distribution, Sample) else 'Dots need method="sample"'
    )
    caption = figure.add_subplot(grid[0, -1])
    caption.text(
        0, 1, f"Ellipses: the covariance,\nat 1 and 2 deviations\n{drawn}", va="top", size=9
    )
    caption.set_axis_off()
    return figure


def pairs_size(count: int) -> tuple[float, float]:
    """In inches."""
    return _INCHES * count + 0.7, _INCHES * count + 0.5


def _dots(sample: Sample, name: object) -> Array:
    marginal = sample.marginal(name)
    if marginal.support[0] == marginal.support[1]:
        values = np.full(len(sample.draws), marginal.support[0])
    else:
        values = cast(Empirical, marginal).values.ravel()
    return values[:: -(-len(values) // _MOST_DOTS)]


def _ellipses(ax: Axes, means: Array, deviations: Array, correlation: float) -> None:
    angles, lag = np.linspace(0, 2 * np.pi, 121), np.arccos(np.nan_to_num(correlation))
    outline = deviations * np.cos(angles[:, None] + [0, lag])
    for radius in (1, 2):
        ax.plot(*(means + radius * outline).T, color=COLOURS[3], linewidth=1.5 / radius)
    ax.plot(*means, "+", color=COLOURS[3])
    ax.set_title("fixed" if np.isnan(correlation) else f"r = {correlation:.2f}", fontsize="medium")
