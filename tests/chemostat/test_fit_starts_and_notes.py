import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import maxent_sym as ms

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COLUMNS = ["dilution_rate", "cell_density", "uptake_glucose", "concentration_lactate"]


def said(fit):
    return " ".join(fit.notes)


def with_errors(table, share=0.03):
    return table.join((share * table.abs()).add_suffix("_error"))


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_more_freedom_never_fits_worse(seed):
    toy, rng = ms.models.toy(), np.random.default_rng(seed)
    truth = ms.sweep(toy, [10], 900)[COLUMNS]
    loose = with_errors(truth * rng.lognormal(0, 1, truth.shape))
    exact = loose.drop(columns="dilution_rate_error")
    tight, freed = (toy.fit(exact, free=free).chi_square for free in ([], ["maintenance"]))
    loosened, both = (toy.fit(loose, free=free).chi_square for free in ([], ["maintenance"]))
    assert max(freed, loosened) <= tight * (1 + 1e-6)
    assert both <= min(freed, loosened) * (1 + 1e-6)


@pytest.mark.slow
def test_starts_that_disagree_on_cho_k1(cho):
    """The numbers are made up, and the model cannot meet them."""
    amino = [m for m in cho.medium if m.endswith("_L_e") or m in ("gly_e", "Lcystin_e")]
    fed = cho.medium | dict.fromkeys(amino, 1.5) | {"glc_D_e": 10, "gln_L_e": 2}
    culture = replace(cho, medium=fed)
    row = {"D": 0.012, "X": "1.2 ± 6%", "lactate": "8 ± 5%", "ammonia": "1.5 ± 2%"}
    row |= {"glutamine": "0.5 ± 10%", "lactate secretion": "0.08 ± 8%"}
    row |= {"ammonia secretion": "0.015 ± 8%", "glutamine uptake": "0.015 ± 8%"}
    row |= {"glucose uptake": "0.1 ± 8%"}
    tight = culture.fit(row)
    assert "pi_e at 0.532" in said(tight)  # FBA's z xi, once phosphate is used up
    for fit in (culture.fit(row, free="maintenance"), culture.fit(row | {"D_error": "2%"})):
        assert fit.chi_square < tight.chi_square
        assert "starts disagree" in said(fit)


def test_a_death_rate_from_growth_beside_d_and_a_yield():
    states = ms.sweep(ms.models.toy(tau=0.001), [5, 12], 900)
    data = states[["dilution_rate", "cell_density"]].assign(mu=states["synthesis_rate"])
    data["lactate yield (mol/mol)"] = -states["uptake_lactate"] / states["uptake_glucose"]
    data["biomass yield (g/mmol)"] = states["synthesis_rate"] / states["uptake_glucose"]
    immortal = replace(ms.models.toy(), death={})
    assert "some die" in said(immortal.fit(data))
    fit = immortal.fit(data, free="death_lactate")
    assert list(fit.parameters["value"]) == pytest.approx([900, 0.001], rel=1e-5)
    assert "some die" not in said(fit)


@pytest.mark.parametrize("start", [{"lactate": 20}, pytest.param({}, marks=pytest.mark.slow)])
def test_a_constant_of_inhibition(start):
    toy = ms.models.toy(tau=0)
    states = ms.sweep(replace(toy, inhibition={"lactate": 8}), [10], 900)
    growth = states["synthesis_rate"] / (1 + states["concentration_lactate"] / 8)
    data = states[COLUMNS].assign(growth_rate=growth)
    fit = replace(toy, inhibition=start).fit(data, free="inhibition_lactate")
    assert list(fit.parameters["value"]) == pytest.approx([900, 8], rel=1e-4)
    assert fit.culture.inhibition["lactate"] == pytest.approx(8, rel=1e-4)


@pytest.mark.slow
def test_no_inhibition_is_an_infinite_constant():
    toy = ms.models.toy(tau=0)
    data = with_errors(ms.sweep(toy, [10], 900)[COLUMNS]).drop(columns="dilution_rate_error")
    found = toy.fit(data, free="inhibition_lactate").parameters.loc["inhibition_lactate"]
    assert found["low"] < 1000 < found["value"] <= found["high"] == math.inf


def test_the_feed_that_caps_the_density(textbook):
    optimum = textbook.optimize()
    cap = optimum.objective_value / -optimum["EX_pi_e"]
    culture = ms.Culture.from_cobra(textbook, {"glucose": 20, "pi_e": 1})
    with pytest.raises(ms.InfeasibleError, match=rf"in gDW/L: pi_e at {cap:.3g}\.$"):
        culture.fit_beta(0.2, 1.2)


def test_feeds_that_cap_it_together(textbook):
    # Either sugar costs the same, so the two are as 20 mM of glucose.
    culture = ms.Culture.from_cobra(textbook, {"glucose": 10, "fructose": 10})
    textbook.reactions.Biomass_Ecoli_core.bounds = 0.2, 0.2
    textbook.objective = "EX_glc__D_e"
    cap = 20 * 0.2 / -textbook.slim_optimize()
    with pytest.raises(ms.InfeasibleError, match=f"glc__D_e and fru_e at {cap:.3g}"):
        culture.fit_beta(0.2, 3)


def test_an_undetected_product_does_not_pin_the_fit():
    toy = ms.models.toy(tau=0)
    states = ms.sweep(toy, [90, 200], 30_000)
    assert states["concentration_lactate"].between(0.05, 0.5).all()
    table = with_errors(states[COLUMNS[:3]], 0.03).drop(columns="dilution_rate_error")
    fit, pinned = (toy.fit(table.assign(lactate=cell)) for cell in ("0 ± 0", "0 ± 0.001"))
    assert fit.interval[0] < 30_000 < min(fit.interval[1], pinned.interval[0])
    assert "concentration_lactate 0.45" in said(fit)  # 3% of the feed of 15 mM


@pytest.mark.parametrize(
    ("row", "note"),
    [
        ({"uptake_glucose": "0.9 ± 1%"}, "uptake of glucose is above the model's largest"),
        ({"lactate": "30 ± 1%"}, "the measured lactate would leave the model's cells at most 0%"),
        ({"glucose": "1 ± 0.01", "X": "0.127 ± 0.001%"}, "glucose (100%, fitted too high)"),
        ({"feed_glucose": 0, "X": 0.1}, "cannot reach without glucose"),
    ],
)
def test_why_a_fit_is_bad(row, note):
    first = {"label": "a", "D": 0.0127, "X": "0.127 ± 1%", "feed_glucose": 15}
    assert note in said(ms.models.toy().fit(pd.DataFrame([first, first | {"label": "b"} | row])))


def test_the_command_renames(run, tmp_path):
    state = ms.models.toy().steady_state(10, 430)
    rows = f"D,{state.dilution_rate}\nq_glucose,{state.uptakes['glucose']}\nX,{state.cell_density}"
    (tmp_path / "m.csv").write_text(f"quantity,value\n{rows}")
    status, out, _ = run("fit", "toy", "--measurements", "m.csv", "--rename", "q_*=uptake_*")
    assert (status, out[:12]) == (0, "beta = 430 h")


def test_a_plot_of_many_quantities_names_the_worst():
    names = [f"q{i}" for i in range(20)]
    table = pd.DataFrame({"quantity": names, "measured": 1.0, "fitted": 2.0, "residual": range(20)})
    ax = ms.plots.plot_fit(SimpleNamespace(residuals=table), Figure().add_subplot())
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["the others", *(f"{name} / 1" for name in names[8:])]


@pytest.mark.slow
def test_folsoms_misfit_is_put_down_to_lactate(data_file):
    fit = ms.models.ecoli_core(glucose=2.2).fit(data_file("cultures/folsom2014.csv"))
    assert "chi-square is from yield_lac__D_e_on_glc__D_e" in said(fit)
    carbon = fit.residuals.query("row == 0").set_index("quantity")["fitted"]
    state = fit.states[0]
    assert carbon["yield_co2_e_on_glc__D_e"] == pytest.approx(
        -state.uptakes["co2_e"] / state.uptakes["glc__D_e"]
    )


@pytest.mark.slow
def test_the_notes_say_why_raths_cells_fit_badly(cho, data_file):
    fit = cho.fit(
        data_file("cultures/rath2017_states.csv"),
        rename={"CVv": "X", "c*": "feed_*", "s*": "*", "q*": "uptake_*"},
        ignore=["CD", "Xd", "Xv", "*A1AT", "y*", "*GAL", "*PYR"],
        cell_mass="0.25 g/mL",
    )
    for cause in ("pi_e at 0.532", "some die", "measured lac_L_e, nh4_e would leave"):
        assert cause in said(fit)
