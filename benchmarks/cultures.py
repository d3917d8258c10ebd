"""Fits to published chemostats. The tables are read as they stand."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import maxent_sym as ms
from maxent_sym.plots.style import panels, save

from .harness import print_heading, print_row
from .problems import data_file
from .workloads import van_hoek

_FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "fit.png"
_MAINTENANCE = ["maintenance", "growth_maintenance"]


def report() -> None:
    """The quick fits first, so that they need not wait for yeast-GEM."""
    warnings.simplefilter("ignore", UserWarning)
    _draw_example()
    print_heading("Data", "beta (h)", "Other parameters", "Chi-square", "Notes")
    folsom()
    rath()
    print_heading("Data", "beta (h)", "Other parameters", "Misses, root mean square")
    kayser()
    _print_misses("van Hoek, with yeast-GEM", van_hoek()())


def folsom() -> None:
    coli, table = ms.models.ecoli_core(glucose=2.2), data_file("cultures/folsom2014.csv")
    _print_misfit("Folsom", coli.fit(table))
    _print_misfit("Both maintenances freed", coli.fit(table, free=_MAINTENANCE))
    _print_misfit("Without lactate", coli.fit(table, free=_MAINTENANCE, ignore="lactate yield"))


def rath() -> None:
    def fit(culture: ms.Culture, *unknown: str, **options: Any) -> "ms.chemostat.fitting.Fit":
        return culture.fit(
            data_file("cultures/rath2017_states.csv"),
            rename={"CVv": "X", "c*": "feed_*", "s*": "*", "q*": "uptake_*"},
            ignore=["CD", "Xd", "Xv", "*A1AT", "y*", *unknown],
            cell_mass="0.25 g/mL",
            **options,
        )

    _print_misfit("Rath, on IMDM", fit(ms.models.cho_k1(), "*GAL", "*PYR"))
    # Reduced with plenty of galactose, the network needs it, and three states have none.
    medium = pd.read_csv(data_file("cultures/rath2017_medium.csv"), index_col="id")
    medium.loc["GAL", "conc"] = 0.001
    cho = ms.models.cho_k1(medium=medium)
    _print_misfit("On Rath's medium", fit(cho))
    rich = replace(cho, medium=cho.medium | {m: 10 * cho.medium[m] for m in ("pi_e", "chol_e")})
    free = ["inhibition_ammonia", "inhibition_lactate"]
    _print_misfit("With ten times the phosphate and choline", fit(rich, free=free))


def kayser() -> None:
    coli = ms.Culture.from_cobra(ms.load_model("textbook"), {"glucose": "10 g/L"})
    table = pd.read_csv(data_file("cultures/kayser2005.csv"))
    names = {f"q_{name}": f"uptake_{name}" for name in ("glc", "o2", "nh4")}
    names |= {"CTR": "secretion_co2", "OTR": "uptake_o2", "q_*": "secretion_*"}
    # Ammonium is in unlimited supply here, so it has no concentration.
    ignore = ["ammonium", "* recovery"]
    for title, rows in (("Kayser, all 15 states", table), ("The 13 before washout", table[:13])):
        _print_misses(title, coli.fit(rows, free=_MAINTENANCE, ignore=ignore, rename=names))


def _print_misfit(name: str, fit: "ms.chemostat.fitting.Fit") -> None:
    misfit = f"{fit.chi_square:.4g} on {fit.degrees_of_freedom}"
    print_row(name, *_parameters(fit), misfit, " ".join(fit.notes))


def _print_misses(name: str, fit: "ms.chemostat.fitting.Fit") -> None:
    misses = fit.residuals.groupby("quantity", sort=False)["residual"]
    each = (f"{key} {np.sqrt(np.mean(values**2)):.0%}" for key, values in misses)
    print_row(name, *_parameters(fit), ", ".join(each))


def _parameters(fit: "ms.chemostat.fitting.Fit") -> tuple[str, str]:
    beta, *others = (
        f"{key} {value:.3g} ({low:.3g} to {high:.3g})"
        for key, value, low, high in fit.parameters.itertuples()
    )
    return beta, ", ".join(others)


def _draw_example() -> None:
    """The made-up measurements of the manual's example."""
    fit = ms.models.ecoli_core().fit(
        _FIGURE.parents[2] / "examples" / "made_up.csv", free="maintenance"
    )
    figure, (ax,) = panels(1)
    ms.plots.plot_fit(fit, ax)
    save(figure, _FIGURE, "A fit to made-up measurements", overwrite=True)
