"""Fits to published chemostats. The tables are read as they are, but for their headings."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import maxent_sym as ms
from maxent_sym.plots.style import panels, save

from .harness import print_heading, print_row
from .problems import data_file

_FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "fit.png"
_MAINTENANCE = ["maintenance", "growth_maintenance"]


def report() -> None:
    warnings.simplefilter("ignore", UserWarning)
    print_heading("Data", "beta (h)", "Other parameters", "Misses, root mean square")
    coli = ms.Culture.from_cobra(ms.load_model("textbook"), {"glucose": "10 g/L"})
    names = {"q_glc": "uptake_glucose", "q_o2": "uptake_o2", "q_nh4": "uptake_nh4"}
    kayser = _table("kayser2005", names | {"CTR": "secretion_co2", "OTR": "uptake_o2"})
    # Ammonium is in unlimited supply here, so it has no concentration.
    ignore = ["ammonium", "carbon recovery", "nitrogen recovery"]
    _print("Kayser, all 15 states", coli.fit(kayser, free=_MAINTENANCE, ignore=ignore))
    _print("The 13 before washout", coli.fit(kayser[:13], free=_MAINTENANCE, ignore=ignore))
    _draw_example()

    # The table has no feed, and no X. With rates alone the feed only sets the scale of xi.
    model = ms.load_model(data_file("models/yeast-GEM.mat"))
    yeast = ms.Culture.from_cobra(model, {"D-glucose": "7.5 g/L"}, max_uptake={"D-glucose": 20})
    names = {"q_O2": "uptake_oxygen", "q_CO2": "secretion_carbon dioxide"}
    hoek = _table("vanhoek1998", names | {"q_glucose": "uptake_D-glucose"})
    _print("van Hoek, with yeast-GEM", yeast.fit(hoek))


def _table(name: str, renamed: dict[str, str]) -> pd.DataFrame:
    table = pd.read_csv(data_file(f"cultures/{name}.csv"))
    for old, new in (renamed | {"q_": "secretion_"}).items():
        table.columns = table.columns.str.replace(old, new)
    return table


def _print(name: str, fit: "ms.chemostat.fitting.Fit") -> None:
    beta, *others = (
        f"{key} {value:.3g} ({low:.3g} to {high:.3g})"
        for key, value, low, high in fit.parameters.itertuples()
    )
    misses = fit.residuals.groupby("quantity", sort=False)["residual"]
    each = (f"{key} {np.sqrt(np.mean(values**2)):.0%}" for key, values in misses)
    print_row(name, beta, ", ".join(others), ", ".join(each))


def _draw_example() -> None:
    """The made-up measurements of the manual's example."""
    fit = ms.models.ecoli_core().fit(
        _FIGURE.parents[2] / "examples" / "made_up.csv", free="maintenance"
    )
    figure, (ax,) = panels(1)
    ms.plots.plot_fit(fit, ax)
    save(figure, _FIGURE, "A fit to made-up measurements", overwrite=True)
