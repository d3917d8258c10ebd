import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import maxent_sym as ms
from maxent_sym.chemostat.fitting import minima

BOTH = ["maintenance", "growth_maintenance"]
COLUMNS = ["dilution_rate", "cell_density", "uptake_glucose", "uptake_lactate"]


def toy(**changes):
    return ms.models.toy(**{"tau": 0} | changes)


def made_up(culture, xis=(10, 50, 90, 200), beta=900):
    return ms.sweep(culture, xis, beta)[COLUMNS]


def test_known_parameters_of_the_toy():
    data = made_up(toy(e=0.6, y=400, V_g=0.42))
    fit = toy().fit(data, free=[*BOTH, "max_uptake_glucose"])
    assert list(fit.parameters["value"]) == pytest.approx([900, 0.6, 400, 0.42], rel=1e-5)
    rate = fit.culture.steady_state(50, fit.beta).dilution_rate
    assert rate == pytest.approx(data["dilution_rate"][1], rel=1e-5)


def test_a_known_enzyme_budget_from_rates_alone_under_several_feeds():
    def budgeted(budget, feed=15):
        return replace(toy(c_g=feed), enzyme_costs={"v_o": 1}, enzyme_budget=budget)

    rows = [
        ms.sweep(budgeted(0.3, feed), [xi], 900).assign(feed_glucose=feed)
        for xi, feed in [(50, 15), (150, 40), (60, 5)]
    ]
    data = pd.concat(rows)[[*COLUMNS, "concentration_glucose", "feed_glucose"]]
    fit = budgeted(0.4).fit(data.drop(columns="cell_density"), free="enzyme_budget")
    assert list(fit.parameters["value"]) == pytest.approx([900, 0.3], rel=1e-4)
    assert [state.xi for state in fit.states] == pytest.approx([50, 150, 60], rel=1e-4)


@pytest.mark.slow
def test_known_maintenance_of_a_cobra_model():
    model = ms.load_model("textbook")
    start = ms.Culture.from_cobra(model, {"glucose": 20})
    model.reactions.ATPM.lower_bound = 3
    less = {m: -20 * a for m, a in model.reactions.ATPM.metabolites.items()}
    model.reactions.Biomass_Ecoli_core.add_metabolites(less)
    truth = ms.sweep(ms.Culture.from_cobra(model, {"glucose": 20}), [3, 8, 20], 600)
    fit = start.fit(truth[[*COLUMNS[:2], "uptake_o2_e", "concentration_glc__D_e"]], free=BOTH)
    assert list(fit.parameters["value"]) == pytest.approx([600, 3, 39.81], rel=1e-3)


@pytest.mark.slow
def test_intervals_cover_known_parameters(monkeypatch):
    truth, rng = made_up(toy(e=0.6), (10, 90, 200)), np.random.default_rng(0)
    errors, inside = (0.02 * truth.abs()).add_suffix("_error"), 0
    tables = [(truth * rng.normal(1, 0.02, truth.shape)).join(errors) for _ in range(20)]
    whole = toy().fit(tables[0], free=["maintenance"]).parameters
    # The starts from tighter fits take most of the time, and here lead to the same minimum.
    monkeypatch.setattr(minima, "_PERFECT", math.inf)
    fits = [toy().fit(noisy, free=["maintenance"]).parameters for noisy in tables]
    assert fits[0].to_numpy() == pytest.approx(whole.to_numpy(), rel=1e-4)
    for found in fits:
        inside += (found["low"] < [900, 0.6]) & (found["high"] > [900, 0.6])
    assert min(inside) >= 17  # Fewer has a probability of 1.6%.


@pytest.mark.filterwarnings("ignore:Values of")
def test_what_the_data_cannot_tell_is_said():
    one = made_up(toy(), [90]).assign(dilution_rate_error=1e-4)
    with pytest.warns(UserWarning, match="data") as seen:
        fit = toy().fit(one, free=[*BOTH, "max_uptake_glucose"])
    said = " ".join(str(warning.message) for warning in seen)
    assert "cannot tell maintenance from growth_maintenance" in said
    assert "do not determine max_uptake_glucose" in said
    assert fit.parameters.loc["max_uptake_glucose", "high"] == math.inf


def test_a_starving_row_and_a_high_yield_are_named_and_no_chi_square_is():
    data = {"D": [0.001, 0.01], "X": [0.7, 1.8]}
    with pytest.warns(UserWarning, match="In rows") as seen:
        fit = toy(growth_floor=True).fit(data)
    assert "yield above" in str(seen[0].message)
    assert "washed out" in str(seen[1].message)
    assert (fit.states[0], fit.residuals["residual"][0]) == (None, -1)
    assert "chi-square" not in repr(fit)


def test_an_exact_rate_is_met():
    data = made_up(toy(), [90, 200])[COLUMNS[:2]] * np.array([[1, 1.02], [1, 0.98]])
    fit = toy().fit(data.assign(cell_density_error=0.02))
    rates = [state.dilution_rate for state in fit.states]
    assert rates == pytest.approx(list(data["dilution_rate"]), rel=1e-6)


@pytest.mark.parametrize(
    ("free", "message"),
    [
        (["maintainance"], "Did you mean maintenance"),
        (["enzyme_budget"], "no enzyme budget"),
        (["max_uptake_lactate"], "no largest uptake"),
        (["maintenance", "maintenance"], "twice"),
    ],
)
def test_bad_parameters(free, message):
    with pytest.raises(ms.InputError, match=message):
        toy().fit({"D": 0.01, "X": 0.1}, free=free)


def test_the_command_frees_and_plots(run, tmp_path):
    made_up(ms.models.toy(e=0.6), [5, 90]).assign(pH=7).to_csv(tmp_path / "m.csv", index=False)
    options = "--free", "maintenance", "--ignore", "pH", "--out", "o"
    assert run("fit", "toy", "--measurements", "m.csv", *options)[0] == 0
    assert list(pd.read_csv("o/fit_parameters.csv")["value"]) == pytest.approx([900, 0.6], rel=1e-5)
    assert (tmp_path / "o" / "fit.png").read_bytes().startswith(b"\x89PNG")
