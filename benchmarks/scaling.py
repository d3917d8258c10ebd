"""How cost grows: with the length of a sweep, and with the dimension of an exact problem."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import maxent_sym as ms
from maxent_sym.analytic.exact import exact_size
from maxent_sym.plots.style import COLOURS, axis_label, panels, save
from maxent_sym.polytope import region_of

from .harness import isolated, print_heading, print_row, timed
from .problems import cut_box

_NETWORKS = Path(__file__).parents[1] / "docs" / "figures" / "networks"
_PRODUCTS = {"lac_L_e": "lactate", "nh4_e": "ammonia", "for_e": "formate"}


def report() -> None:
    print_heading("Sweep of reduced CHO-K1", "Seconds", "Peak MB")
    for count in (20, 200):
        seconds, memory = isolated(partial(_sweep, count))
        print_row(f"{count} xi by 3 beta", seconds, round(memory))
    print_heading("Dimension", "Bound on cones", "Cones", "Seconds", "Peak MB", "`auto`")
    for dimension in range(2, 16, 2):
        (bound, cones, seconds, method), memory = isolated(partial(_cut_box, dimension))
        print_row(dimension, f"{bound:,}", f"{cones:,}", seconds, round(memory), method)


def full_against_reduced() -> None:
    """What the reduction changes, and that the whole network converges: a table and its figure."""
    tables = []
    for network in ("reduced", "full"):
        culture = ms.models.cho_k1(reduced=network == "reduced")
        table = ms.sweep(culture, [1, 30, 300], beta_prime=[0, 1e4, 1e6, 1e8, "inf"])
        assert (table["status"] == "ok").all()
        share = table["synthesis_rate"] / table.groupby("xi")["synthesis_rate"].transform("last")
        products = {name: table[f"concentration_{m}"].round(6) for m, name in _PRODUCTS.items()}
        shown = table[["xi", "beta_prime", "dilution_rate"]]
        tables.append(shown.assign(network=network, share=share, **products))
    pd.concat(tables).to_csv(_NETWORKS.with_suffix(".csv"), index=False, float_format="%.3g")
    draw_networks()


def draw_networks() -> None:
    table = pd.read_csv(_NETWORKS.with_suffix(".csv"))
    labels = {"share": "z / optimum", "dilution_rate": axis_label("dilution_rate")}
    labels |= {name: f"{name} (mM)" for name in _PRODUCTS.values()}
    figure, axes = panels(len(labels))
    for ax, (column, label) in zip(axes, labels.items(), strict=True):
        for colour, (xi, states) in zip(COLOURS, table.groupby("xi"), strict=False):
            for network, style in (("reduced", "o-"), ("full", "s--")):
                values = states.loc[states["network"] == network, column].to_numpy()
                ax.plot(values, style, color=colour, ms=4, label=rf"$\xi$ = {xi:g}, {network}")
        ax.set_xticks(range(5), ["0", "1e4", "1e6", "1e8", r"$\infty$"])
        ax.set(xlabel=axis_label("beta_prime"), ylabel=label)
    axes[1].set_yscale("log")
    save(figure, _NETWORKS.with_suffix(".png"), "CHO-K1, reduced and whole", overwrite=True)


def _sweep(count: int) -> float:
    culture = ms.models.cho_k1()
    return timed(lambda: ms.sweep(culture, np.geomspace(0.1, 1000, count), [0, 1000, "inf"]))[0]


def _cut_box(dimension: int) -> tuple[int, int, float, str]:
    """A box with four generic cuts, and all its means and deviations."""
    generator, region = np.random.default_rng(0), ms.Polytope.from_matrices(*cut_box(dimension))
    objective = dict(zip(region.names, generator.integers(1, 100, dimension).tolist(), strict=True))
    maxent = ms.maxent

    def solve() -> ms.Distribution:
        result = maxent(region, objective, 0.1, "exact")
        result.to_frame()
        return result

    seconds, result = timed(solve)
    return (
        exact_size(region_of(region))[1],
        result.diagnostics["cones"],
        seconds,
        maxent(region, objective).method,
    )
