"""Steady states as curves, one for each beta."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from ..chemostat.questions import quantile_columns
from ..errors import InputError
from .style import (
    COLOURS,
    axes_or_new,
    axis_label,
    beta_colours,
    beta_label,
    panels,
    quantity_label,
)

STATE_PANELS = [("dilution_rate", "xi"), ("cell_density", "xi"), ("cell_density", "dilution_rate")]

_LOG_SPAN, _DECADES_SUFFICE = 50, 1000


def plot_sweep(
    table: pd.DataFrame,
    y: str = "dilution_rate",
    x: str = "xi",
    ax: Axes | None = None,
    *,
    max_growth_rate: float | None = None,
) -> Axes:
    """One column of a sweep against another, for the viable states.

    States that are not stable are dashed, and separate branches are not joined.

    Args:
        table: The result of `sweep`; or of `cost_ensemble`, whose first member is drawn in a band
            that spans them all.
        y: A column, such as "cell_density" or "concentration_lactate". Or a quantity of which
            the sweep has `quantiles`, such as "growth": the lowest goes with the highest to make a
            band, and so on inward. The line is the mean if that is a column, as for "uptake_M",
            and else the middle quantile.
        x: Another, such as "dilution_rate".
        ax: Where to draw.
        max_growth_rate: The culture's lambda_m, to label the curves by lambda_m beta.
    """
    quantiles = dict(sorted(quantile_columns(table.columns).get(y, {}).items()))
    levels, label, line = list(quantiles), axis_label(y), "mean"
    bands = list(zip(levels[: len(levels) // 2], levels[::-1], strict=False))
    if levels and y not in table:
        middle = min(levels, key=lambda level: abs(level - 0.5))
        y, label, line = quantiles[middle], quantity_label(y), f"{100 * middle:g}% quantile"
    _require_columns(table, x, y)
    ax = axes_or_new(ax)
    varied = min(
        ("beta", "beta_prime"), key=lambda name: table[name].nunique() + table[name].isna().sum()
    )
    colours = beta_colours(table[varied].tolist())
    # A genome-scale sweep has thousands of columns, and each step below would copy them all.
    needed = {x, y, varied, *quantiles.values(), "xi", "root", "viable", "stable", "member"}
    for beta, curve in table[table.columns.intersection([*needed])].groupby(varied):
        if "member" in curve:
            _band(ax, curve, x, y, colours[beta])
            curve = curve[curve["member"] == curve["member"].min()]
        for branch in _branches(curve):
            for band in bands:
                _quantile_band(ax, branch[x], branch[[quantiles[q] for q in band]], colours[beta])
            _draw(ax, branch[[x, y]].to_numpy(), branch["stable"].to_numpy(), colours[beta])
        if curve["viable"].any():
            symbol = r"\beta" if varied == "beta" else r"\beta'"
            ax.plot([], [], color=colours[beta], label=beta_label(beta, max_growth_rate, symbol))
    if (table["viable"] & ~table["stable"]).any():
        ax.plot([], [], "--", color="grey", label="not stable")
    if levels:
        spans = "".join(f", band: {100 * low:g}% to {100 * high:g}%" for low, high in bands)
        ax.set_title(f"line: {line}{spans}", fontsize="medium")
    positive = table["xi"][table["xi"] > 0]
    if x == "xi" and positive.max() > _LOG_SPAN * positive.min():
        ax.set_xscale("log", nonpositive="mask")
        if positive.max() > _DECADES_SUFFICE * positive.min():
            ax.xaxis.minorticks_off()  # They take a third of the time to draw.
    ax.set(xlabel=axis_label(x), ylabel=label)
    if table["viable"].any():
        ax.legend(frameon=False)
    else:
        ax.text(0.5, 0.5, "no viable state", ha="center", transform=ax.transAxes)
    return ax


def plot_time_course(
    table: pd.DataFrame, y: str = "cell_density", x: str = "time", ax: Axes | None = None
) -> Axes:
    """One column of `Culture.time_course` against another; against D it shows hysteresis."""
    _require_columns(table, x, y)
    ax = axes_or_new(ax)
    ax.plot(table[x], table[y], color=COLOURS[0])
    ax.set(xlabel=axis_label(x), ylabel=axis_label(y))
    return ax


def draw_curves(
    table: pd.DataFrame, pairs: Sequence[tuple[str, str]], rate: float | None
) -> Figure:
    """A figure with a panel for each (y, x)."""
    figure, axes = panels(len(pairs), columns={4: 2, 10: 4, 12: 4}.get(len(pairs), 3))
    for (y, x), ax in zip(pairs, axes, strict=True):
        plot_sweep(table, y, x, ax, max_growth_rate=rate)
    return figure


def _require_columns(table: pd.DataFrame, *columns: str) -> None:
    for column in columns:
        if column not in table:
            raise InputError.unknown("column", column, table.columns)


def _band(ax: Axes, curve: pd.DataFrame, x: str, y: str, colour: ColorType) -> None:
    """The range of an ensemble. Against anything but xi, each member is a faint curve."""
    if x == "xi":
        values = curve[y].where(curve["viable"]).groupby(curve["xi"]).agg(["min", "max"])
        ax.fill_between(
            values.index, values["min"], values["max"], color=colour, alpha=0.3, linewidth=0
        )
        return
    for _, member in curve.groupby("member"):
        for branch in _branches(member):
            ax.plot(branch[x], branch[y], color=colour, alpha=0.3, linewidth=0.8)


def _quantile_band(ax: Axes, x: pd.Series, ends: pd.DataFrame, colour: ColorType) -> None:
    if len(x) == 1:
        ax.vlines(x, *ends.to_numpy().T, color=colour, alpha=0.3, linewidth=4)
    else:
        ax.fill_between(x, *ends.to_numpy().T, color=colour, alpha=0.2, linewidth=0)


def _branches(curve: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Runs of viable states. A run also ends where the number of self-consistent roots changes."""
    ordered = curve.sort_values("xi", kind="stable")
    xi, root, is_viable = (ordered[name].to_numpy() for name in ("xi", "root", "viable"))
    roots = pd.Series(root).groupby(xi).transform("max").to_numpy()
    stretch = np.cumsum(np.diff(roots, prepend=roots[:1]) != 0)
    for which, sheet in sorted(set(zip(stretch, root, strict=True))):
        rows = np.flatnonzero((stretch == which) & (root == sheet))
        yield from (ordered.iloc[[*run]] for is_on, run in groupby(rows, is_viable.item) if is_on)


def _draw(ax: Axes, points: np.ndarray, stable: np.ndarray, colour: ColorType) -> None:
    if len(points) == 1:
        ax.plot(
            *points.T, "o", color=colour, markersize=4, fillstyle="full" if stable[0] else "none"
        )
        return
    # Each state's style reaches halfway to its neighbours.
    halves = np.repeat(points, 2, axis=0)
    halves = (halves[:-1] + halves[1:]) / 2
    start = 0
    for is_stable, run in groupby(stable):
        end = start + len(list(run))
        ax.plot(
            *halves[max(2 * start - 1, 0) : 2 * end].T, "-" if is_stable else "--", color=colour
        )
        start = end
