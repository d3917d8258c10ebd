import math

import cobra
import pandas as pd
import pytest

import maxent_sym as ms

INF = math.inf


def state_of(model, medium=None, beta=100, **settings):
    return ms.Culture.from_cobra(model, medium or {"glc__D_e": 20}, **settings).steady_state(
        4, beta
    )


def rewrite(model, how):
    for exchange in list(model.exchanges):
        (metabolite,), (lower, upper) = exchange.metabolites, exchange.bounds
        if how == "split":
            inward = cobra.Reaction(f"{exchange.id}_REV", upper_bound=-lower)
            inward.add_metabolites({metabolite: 1})
            model.add_reactions([inward])
            exchange.lower_bound = 0
        else:
            factor = {"reversed": -1, "scaled": 2.5}[how]
            exchange.add_metabolites({metabolite: -factor}, combine=False)
            exchange.bounds = sorted((lower / factor, upper / factor))
    return model


@pytest.mark.parametrize("how", ["reversed", "scaled", "split"])
@pytest.mark.parametrize("beta", [100, INF])
def test_the_way_that_exchanges_are_written_does_not_matter(textbook, how, beta):
    plain, other = state_of(textbook, beta=beta), state_of(rewrite(textbook.copy(), how), beta=beta)
    assert other.dilution_rate == pytest.approx(plain.dilution_rate, rel=1e-7)
    pd.testing.assert_series_equal(
        other.concentrations, plain.concentrations, atol=1e-6, check_like=True
    )


def test_the_optimum_is_cobra_s_and_the_model_is_untouched(textbook):
    before = cobra.io.to_json(textbook)
    state = state_of(textbook, beta=INF, maintenance={"ATPM": 3})
    assert cobra.io.to_json(textbook) == before
    textbook.reactions.EX_glc__D_e.lower_bound, textbook.reactions.ATPM.lower_bound = -5, 3
    assert state.dilution_rate == pytest.approx(textbook.slim_optimize())


def test_maintenance_as_a_demand_for_metabolites(textbook):
    demand = {"atp_c": 2, "h2o_c": 2, "adp_c": -2, "pi_c": -2, "h_c": -2}
    by_demand, by_flux = (
        state_of(textbook, beta=INF, maintenance=m) for m in (demand, {"ATPM": 10.39})
    )
    assert by_demand.dilution_rate == pytest.approx(by_flux.dilution_rate)


@pytest.mark.parametrize(
    "name",
    [
        "glc__D_e",
        "EX_glc__D_e",
        "D-Glucose",
        "glucose",
        "glc-D[e]",
        "M_glc_DASH_D_e",
        "R_EX_glc__D_e",
        " GLC_D_E ",
    ],
)
def test_a_metabolite_s_usual_names(textbook, name):
    assert ms.Culture.from_cobra(textbook, {name: 20}).medium["glc__D_e"] == 20


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("20 mM", 20),
        ("0.02M", 20),
        ("2e4 \u00b5M", 20),
        ("1.8015588 g/L", 10),
        ("18.015588 mg/l", 0.1),
    ],
)
def test_units(textbook, given, expected):
    assert float(
        ms.Culture.from_cobra(textbook, pd.Series({"glucose": given})).medium["glc__D_e"]
    ) == pytest.approx(expected)


def test_exchanges_that_the_medium_does_not_list(textbook):
    with pytest.warns(UserWarning, match="does not list glc__D_e"):
        kept = ms.Culture.from_cobra(textbook, {"acetate": 20})
    assert (kept.medium["glc__D_e"], kept.medium["o2_e"]) == (None, None)
    salts = dict.fromkeys(["o2_e", "nh4_e", "pi_e", "h_e", "h2o_e"], "inf")
    state = state_of(textbook, {"acetate": 40, **salts}, INF, unlisted="closed")
    assert state.uptakes[["glc__D_e", "ac_e"]].tolist() == pytest.approx([0, 10])


def test_missing_costs_get_the_median(textbook):
    costs = {
        "PGI": 1,
        "PFK": (2, 3),
        "glyceraldehyde-3-phosphate dehydrogenase": 10,
        "CS": math.nan,
    }
    culture = ms.Culture.from_cobra(textbook, {"glucose": 1}, enzyme_costs=costs, enzyme_budget=900)
    assert [culture.enzyme_costs[r] for r in ("GAPD", "CS", "ENO")] == [(10, 10), (3, 3), (3, 3)]
    assert not {"EX_o2_e", "Biomass_Ecoli_core"} & set(culture.enzyme_costs)


@pytest.mark.parametrize(
    ("medium", "message"),
    [
        ({"glucse": 1}, "Did you mean"),
        ({"glucose": 1, "EX_glc__D_e": 2}, "both stand for glc__D_e"),
        ({"glucose": "1 oz"}, "unknown unit"),
        ({"glucose": -1}, "zero or more"),
        ({"glucose": None}, "is None"),
        ({"glucose": math.nan}, "not a number"),
        (["glucose"], "dict or a Series"),
    ],
)
def test_bad_media(textbook, medium, message):
    with pytest.raises(ms.InputError, match=message):
        ms.Culture.from_cobra(textbook, medium)


def test_an_ambiguous_name_and_a_missing_formula(textbook):
    textbook.metabolites.fru_e.name, textbook.metabolites.glc__D_e.formula = "L-Glucose", None
    with pytest.raises(ms.InputError, match=r"ambiguous.*fru_e, glc__D_e"):
        ms.Culture.from_cobra(textbook, {"glucose": 1})
    with pytest.raises(ms.InputError, match="molar_mass"):
        ms.Culture.from_cobra(textbook, {"D-glucose": "1 g/L"})


def test_the_ensemble_is_seeded_and_within_its_spread(textbook):
    # The budget alone limits growth, so z is in inverse proportion to the costs.
    settings = {"enzyme_costs": {"PGI": 1}, "enzyme_budget": 50, "maintenance": {"ATPM": 0}}
    culture = ms.Culture.from_cobra(textbook, {"glucose": 20}, **settings)
    first, again, other = (
        ms.cost_ensemble(culture, 0.1, INF, size=4, seed=seed) for seed in (1, 1, 2)
    )
    ratios = first["synthesis_rate"] / culture.steady_state(0.1, INF).synthesis_rate
    assert first.equals(again)
    assert not first.equals(other)
    assert ratios.between(1 / 1.25, 1 / 0.75).all()
    assert ratios.nunique() == first["member"].nunique() == 4
