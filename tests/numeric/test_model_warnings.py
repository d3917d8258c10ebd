"""What is said of a model that cannot grow, has open cycles, or has a copied optimum."""

import math

import cobra
import pytest

import maxent_sym as ms

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.* form internal cycles")


def network(reactions, objective=None):
    """From {id: (coefficients by metabolite, lower bound, upper bound)}."""
    model = cobra.Model()
    species = {m: cobra.Metabolite(m, compartment="e") for r in reactions.values() for m in r[0]}
    for key, (terms, *bounds) in reactions.items():
        model.add_reactions([reaction := cobra.Reaction(key, "", "", *bounds)])
        reaction.add_metabolites({species[m]: a for m, a in terms.items()})
    model.objective = objective or model.objective
    return model


@pytest.mark.parametrize("amount", [-100, -1, 1e-3, -1e-5, 1e-9, -1e-13])
@pytest.mark.parametrize("place", ["Biomass_Ecoli_core", "ICDHyr", "beside a closed reaction"])
def test_the_balance_that_stops_growth_is_named(textbook, amount, place):
    stuck = cobra.Metabolite("stuck_c", compartment="c")
    if place not in textbook.reactions:
        place = "Biomass_Ecoli_core"
        textbook.reactions.FRUpts2.add_metabolites({stuck: -math.copysign(1, amount)})
    textbook.reactions.get_by_id(place).add_metabolites({stuck: amount})
    for solve in (ms.fba, lambda model: ms.maxent(model, method="ep")):
        with pytest.warns(UserWarning, match="stuck_c is off by") as said:
            solve(textbook)
        assert place == "ICDHyr" or any(f"by {-amount:.2g}" in str(w.message) for w in said)


@pytest.mark.parametrize("loss", [1e-3, 1e-8, 1e-11])
def test_a_carrier_that_is_not_quite_given_back(textbook, loss):
    free, loaded = (cobra.Metabolite(name, compartment="c") for name in ("carrier", "carrier_R"))
    textbook.add_reactions([loading := cobra.Reaction("loading")])
    loading.add_metabolites({free: -1, loaded: 1})
    textbook.reactions.Biomass_Ecoli_core.add_metabolites(
        {loaded: -0.5, free: round(0.5 - loss, 11)}
    )
    with pytest.warns(UserWarning, match=f"carrier(_R)? is off by {loss:g}"):
        assert ms.maxent(textbook, beta=100, method="ep").mean["Biomass_Ecoli_core"] == 0


def test_a_lethal_knockout_is_not_silent(textbook):
    with textbook:
        textbook.reactions.GLNS.knock_out()
        with pytest.warns(UserWarning, match=r"cannot grow.*gln__L_c is off by 0.26"):
            assert ms.fba(textbook).objective_value == 0
    textbook.reactions.Biomass_Ecoli_core.knock_out()
    with pytest.warns(UserWarning, match="held at 0 by Biomass_Ecoli_core = 0"):
        ms.fba(textbook)


@pytest.mark.parametrize("method", ["auto", "exact", "ep", "sample"])
@pytest.mark.parametrize("lower", [0, -math.inf])
def test_the_line_in_the_error_bounds_open_cycles(method, lower):
    ring = {f"R{i}": ({f"m{i}": -1, f"m{(i + 1) % 30}": 1}, lower, math.inf) for i in range(30)}
    model = network({"in": ({"m0": 1}, 0, 5000), "out": ({"m0": -1}, 0, 10), **ring}, "out")
    with pytest.raises(ms.UnboundedError, match="and 25 more form cycles") as raised:
        ms.maxent(model, method=method)
    exec(str(raised.value).splitlines()[-1].strip(), {"model": model})
    assert model.reactions.get_by_id("in").bounds == (0, 5000)
    with pytest.warns(UserWarning, match="only default bounds"):
        assert ms.maxent(model).mean["R7"] == pytest.approx(0 if lower else 2500)


def test_an_optimum_that_passes_the_true_one(textbook):
    cobra.util.fix_objective_as_constraint(textbook, bound=textbook.slim_optimize() * (1 + 8e-6))
    for solve in (ms.fba, ms.maxent):
        with pytest.raises(ms.InfeasibleError, match=r"by 8e-06 of their.*fixed_objective"):
            solve(textbook)


@pytest.mark.slow
@pytest.mark.parametrize("cap", [math.inf, 1000])
def test_glpks_optimum_of_an_enzyme_constrained_model(data_file, cap):
    model = ms.load_model(data_file("models/ecYeastGEM_batch.mat"))
    for reaction in model.reactions:
        reaction.bounds = max(reaction.lower_bound, -cap), min(reaction.upper_bound, cap)
    cobra.util.fix_objective_as_constraint(model)
    with pytest.raises(ms.InfeasibleError, match=r"fixed_objective.*fraction=0.9999"):
        ms.maxent(model, method="ep")


@pytest.mark.parametrize("formula", [None, "", "R"])
def test_an_unlisted_nutrient_without_a_formula(textbook, formula):
    textbook.reactions.EX_fru_e.lower_bound = -1000
    for metabolite in textbook.metabolites:
        metabolite.formula = formula
    with pytest.warns(UserWarning, match="does not list fru_e, which"):
        ms.Culture.from_cobra(textbook, {"glc__D_e": 10})


TREE = {
    "EX_a": ({"a": -1}, -10, 0),
    "AB": ({"a": -1, "b": 1}, 0, 10),
    "AC": ({"a": -1, "c": 1}, 0, 10),
    "EX_b": ({"b": -1}, 0, 10),
    "EX_c": ({"c": -1}, 0, 10),
}
YIELDS = {"EX_b": 0.25, "EX_c": 0.75}


def assert_nothing_to_remove(sample):
    assert sample.without_loops().draws.equals(sample.draws)
    assert sample.mean["EX_a"] == pytest.approx(-5, abs=0.5)


@pytest.mark.parametrize("as_metabolites", [False, True])
def test_extra_constraints_make_no_loop(as_metabolites):
    model = network(TREE)
    uptake = model.reactions.EX_a
    for key, share in YIELDS.items():
        product = model.reactions.get_by_id(key)
        if as_metabolites:
            product.add_metabolites({(tally := cobra.Metabolite(f"yield_{key}")): 1})
            uptake.add_metabolites({tally: share})
        else:
            total = product.flux_expression + share * uptake.flux_expression
            model.add_cons_vars(model.problem.Constraint(total, lb=0, ub=0))
    for source in (model, ms.Polytope.from_cobra(model)):
        assert_nothing_to_remove(ms.maxent(source, method="sample", ess=500))


def test_a_culture_knows_its_exchanges_and_a_polytope_says_that_it_guesses():
    rows = [
        [-1, -1, -1, 0, 0],
        [0, 1, 0, -1, 0],
        [0, 0, 1, 0, -1],
        [1, 0, 0, 4, 0],
        [3, 0, 0, 0, 4],
    ]
    bounds = [bounds for _, *bounds in TREE.values()]
    region = ms.Polytope.from_matrices(A_eq=rows, b_eq=[0] * 5, bounds=bounds, names=list(TREE))
    culture = ms.Culture(region, {}, {"a": {"EX_a": -1}}, {"a": math.inf})
    assert_nothing_to_remove(ms.maxent(culture.polytope(1), method="sample", ess=500))
    with pytest.warns(UserWarning, match="does not say which variables are exchanges"):
        ms.maxent(region, method="sample", ess=500).without_loops()


@pytest.mark.parametrize("sign", [1, -1, None])
def test_a_cycle_that_draws_on_a_pool_is_named(textbook, sign):
    cycle = [textbook.reactions.FRD7, textbook.reactions.SUCDi]
    if sign:
        pool = cobra.Metabolite("pool", compartment="c")
        for reaction in cycle:
            reaction.add_metabolites({pool: -0.1 * sign})
        textbook.add_reactions([supply := cobra.Reaction("supply", upper_bound=100)])
        supply.add_metabolites({pool: sign})
    else:
        spare = textbook.problem.Variable("supply", lb=0, ub=1000)
        total = sum(reaction.flux_expression for reaction in cycle) + spare
        textbook.add_cons_vars(
            [spare, textbook.problem.Constraint(total, lb=1000, ub=1000, name="pool")]
        )
    sample = ms.maxent(textbook, method="sample", ess=200)
    with pytest.warns(UserWarning, match=r"pool \(supply\) stay in the draws, through FRD7, SUCDi"):
        sample.without_loops()


def test_what_can_only_leave_is_no_pool():
    reactions = {
        "EX_a": ({"a": -1}, -10, 0),
        "AB": ({"a": -1, "atp": -1, "b": 1}, 0, 50),
        "BA": ({"b": -1, "a": 1}, 0, 50),
        "burn": ({"a": -1, "atp": 1}, 0, 50),
        "EX_b": ({"b": -1}, 0, 10),
    }
    sample = ms.maxent(network(reactions), method="sample", ess=100)
    with pytest.warns(UserWarning, match=r"draw on a \(EX_a\) stay"):
        sample.without_loops()
