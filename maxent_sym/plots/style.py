"""Colours, labels and figures that all plots share."""

import io
import math
import re
from collections.abc import Sequence
from pathlib import Path

from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from ..core.atomic import write_atomically
from ..errors import InputError
from .units import unit_of

# Okabe and Ito's colours, which stay apart under every common colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7")
_LIMIT_COLOUR = "#000000"

_NAME = re.compile(r"\w*[^\W\d]\w*(?:[(\[]\w+[)\]])?")
_LABELS = {
    "xi": r"$\xi = X/D$ (gDW h/L)",
    "beta": r"$\beta$ (h)",
    "beta_prime": r"$\beta'$ (h)",
    "dilution_rate": "dilution rate $D$ (1/h)",
    "cell_density": "cell density $X$ (gDW/L)",
    "synthesis_rate": r"synthesis rate $\langle z \rangle$ (1/h)",
    "time": "time (h)",
}


def axes_or_new(ax: Axes | None) -> Axes:
    """The given Axes, or that of a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def axis_label(column: str) -> str:
    """A column's name with its unit."""
    kind, _, metabolite = column.partition("_")
    if kind == "concentration":
        return f"{plain(metabolite)} (mM)"
    if kind == "uptake":
        return f"uptake of {plain(metabolite)} (mmol/gDW/h)"
    if kind == "share":
        return f"share of cells\n{plain(metabolite)}"
    if kind == "quantile":
        level, _, quantity = metabolite.partition("_")
        return f"{level} quantile of {quantity_label(quantity)}"
    return _LABELS.get(column, plain(column))


def quantity_label(quantity: str) -> str:
    """A flux, a sum or a ratio from a table, which does not say what the names in it are."""
    try:
        return f"{plain(quantity)} ({unit_of(quantity, _NAME.findall(quantity))})"
    except InputError:
        return plain(quantity)


def beta_label(beta: float, max_growth_rate: float | None, symbol: str = r"\beta") -> str:
    """A legend entry: lambda_m beta if lambda_m is known, else beta in hours."""
    if math.isinf(beta):
        return rf"${symbol} = \infty$"
    if max_growth_rate:
        return rf"$\lambda_m {symbol}$ = {float(f'{beta * max_growth_rate:.3g}'):g}"
    return rf"${symbol}$ = {beta:g} h"


def beta_colours(betas: Sequence[float]) -> dict[float, ColorType]:
    """A colour for each beta, and black for the limit."""
    finite = sorted({beta for beta in betas if not math.isinf(beta)})
    colours: Sequence[ColorType] = COLOURS
    if len(finite) > len(COLOURS):
        colours = [colormaps["viridis"](0.9 * i / len(finite)) for i in range(len(finite))]
    return dict(zip(finite, colours, strict=False)) | {math.inf: _LIMIT_COLOUR}


def panels(count: int, columns: int = 3) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of panels, which needs no display."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    width, height = (3.7, 3.0) if count > 1 else (5.8, 4.0)
    figure = Figure((width * columns + 1.7, height * rows + 0.3), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def save(figure: Figure, path: Path, title: str, overwrite: bool) -> None:
    """Write a figure of `panels`, with their legends gathered into one."""
    entries: dict[str, Artist] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
        if legend := ax.get_legend():
            legend.remove()
    if entries:
        figure.legend(
            list(entries.values()), list(entries), loc="outside right center", frameon=False
        )
    figure.suptitle(plain(title))
    if engine := figure.get_layout_engine():
        # Left to itself, savefig lays the figure out twice.
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(image := io.BytesIO(), format="png", dpi=130)
    write_atomically(path, image.getvalue(), overwrite)
