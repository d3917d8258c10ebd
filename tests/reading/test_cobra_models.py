"""Live cobra models, with what users add to them."""

import math
import warnings

import cobra
import pytest

import maxent_sym as ms


def assert_same_optimum(model):
    assert ms.fba(model).objective_value == pytest.approx(model.slim_optimize(), rel=1e-7)


def add(model, expression, **bounds):
    model.add_cons_vars(model.problem.Constraint(expression, **bounds))


def test_extra_constraints_and_variables(textbook):
    reactions, pool = textbook.reactions, textbook.problem.Variable("pool", lb=0, ub=4)
    textbook.add_cons_vars(pool)
    add(textbook, reactions.PGI.flux_expression + 2 * reactions.CS.flux_expression - pool, ub=3)
    assert_same_optimum(textbook)
    means = ms.maxent(textbook, beta=1000).mean
    assert means["PGI"] + 2 * means["CS"] - means["pool"] < 3


def test_a_constraint_on_absolute_fluxes(textbook):
    add(textbook, sum(r.forward_variable + r.reverse_variable for r in textbook.reactions), ub=300)
    assert_same_optimum(textbook)
    assert textbook.slim_optimize() < 0.8


def test_right_hand_sides_infinite_bounds_and_several_reactions(textbook):
    balance = textbook.constraints["pyr_c"]
    balance.ub, balance.lb = 2, 2
    textbook.reactions.PGK.bounds = -math.inf, math.inf
    textbook.objective = {textbook.reactions.Biomass_Ecoli_core: 30, textbook.reactions.EX_ac_e: 1}
    assert_same_optimum(textbook)


def test_a_minimised_objective_is_favoured_by_positive_beta(textbook):
    textbook.objective, textbook.objective_direction = "ATPM", "min"
    assert ms.fba(textbook).objective_value == pytest.approx(8.39)
    assert ms.maxent(textbook, beta=1000).mean["ATPM"] == pytest.approx(8.391, abs=1e-5)
    assert ms.fit_beta(textbook, mean=8.391) == pytest.approx(1000, rel=0.01)


def test_what_cannot_be_honoured_is_refused_by_name(textbook):
    with textbook:
        textbook.add_cons_vars(textbook.problem.Variable("switch", type="binary"))
        with pytest.raises(ms.InputError, match=r"integer variables \(switch\)"):
            ms.fba(textbook)
    textbook.objective = {}
    with pytest.raises(ms.InputError, match="Likely biomass reactions: Biomass_Ecoli_core"):
        ms.maxent(textbook, beta=1)
    textbook.solver = "hybrid"
    textbook.objective = textbook.problem.Objective(
        textbook.reactions.PGI.flux_expression**2, direction="min"
    )
    with pytest.raises(ms.InputError, match="quadratic"):
        ms.fba(textbook)


def test_cycles_held_by_default_bounds_are_named(textbook):
    with pytest.warns(UserWarning, match=r"^FRD7, SUCDi form .* enzyme budget"):
        ms.maxent(textbook)
    with warnings.catch_warnings(action="error"):
        ms.Culture.from_cobra(textbook, {"glucose": 1}, enzyme_costs={"PGI": 1}, enzyme_budget=500)
        textbook.reactions.FRD7.upper_bound = 10
        ms.maxent(textbook)


def parallel_pipes(count, solver="glpk"):
    """Independent fluxes from -10 to 10: each `in` equals its `out`."""
    model = cobra.Model()
    model.solver = solver
    for i in range(count):
        metabolite = cobra.Metabolite(f"m{i}", compartment="c")
        for name, sign in ((f"in{i}", 1), (f"out{i}", -1)):
            model.add_reactions([reaction := cobra.Reaction(name, "", "", -10, 10)])
            reaction.add_metabolites({metabolite: sign})
    return model


def absolute(*reactions):
    return sum(reaction.forward_variable + reaction.reverse_variable for reaction in reactions)


@pytest.mark.parametrize("solver", ["glpk", "scipy"])
def test_edits_in_the_solver(textbook, solver):
    reactions, before = textbook.reactions, ms.fba(textbook).objective_value
    textbook.solver = solver
    for edit in (
        lambda: setattr(reactions.EX_glc__D_e.reverse_variable, "ub", 5),
        lambda: setattr(reactions.PFL.forward_variable, "lb", 2),
        lambda: setattr(reactions.PGI.reverse_variable, "lb", 997),
        lambda: textbook.constraints["atp_c"].set_linear_coefficients(
            {reactions.ATPS4r.forward_variable: 0.8}
        ),
        lambda: textbook.constraints["nadph_c"].set_linear_coefficients(
            {reactions.EX_co2_e.forward_variable: 0.1, reactions.EX_co2_e.reverse_variable: -0.1}
        ),
        lambda: textbook.remove_cons_vars(textbook.constraints["pyr_c"]),
    ):
        edit()
        found = ms.fba(textbook).objective_value
        assert found == pytest.approx(textbook.slim_optimize(), rel=1e-6)
        assert found != pytest.approx(before, rel=1e-4)
        before = found


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("count", [1, 2, 4])
def test_a_limit_with_few_terms_is_uniform_in_net_fluxes(count):
    model = parallel_pipes(count)
    add(model, absolute(*model.reactions[::2]), lb=0, ub=3)
    result = ms.maxent(model, method="exact")
    assert list(result.mean.index) == [reaction.id for reaction in model.reactions]
    assert result.log_z == pytest.approx(math.log(6**count / math.factorial(count)))
    assert result.std["in0"] == pytest.approx(3 * math.sqrt(2 / (count + 1) / (count + 2)))


@pytest.mark.parametrize("limit", [1e6, 5000])
def test_a_slack_limit_changes_nothing(textbook, limit):
    plain = ms.maxent(textbook)
    add(textbook, absolute(*textbook.reactions), lb=0, ub=limit)
    assert ms.maxent(textbook).to_frame().equals(plain.to_frame())
    state = ms.Culture.from_cobra(textbook, {"glucose": 20}).steady_state(0, 0)
    assert state.fluxes.mean.to_numpy() == pytest.approx(plain.mean.to_numpy(), abs=1e-6)


def test_a_floor_on_the_two_directions_means_what_the_solver_allows():
    model = parallel_pipes(1)
    add(model, absolute(model.reactions.in0), lb=16)
    assert ms.maxent(model).marginal("in0").support == (-4, 4)


def test_where_fluxes_stay_split_the_measure_is_named(textbook):
    with textbook:
        add(textbook, absolute(*textbook.reactions), ub=300, name="total")
        with pytest.warns(UserWarning, match="total cannot be stated in net fluxes.*uniform in"):
            region = ms.Polytope.from_cobra(textbook)
        best = ms.fba(region, "Biomass_Ecoli_core").objective_value
        assert best == pytest.approx(textbook.slim_optimize())
    textbook.objective = textbook.problem.Objective(
        absolute(textbook.reactions.PGI), direction="min"
    )
    assert ms.maxent(textbook).diagnostics["dimension"] == 24
    with pytest.warns(UserWarning, match="objective cannot be stated in net fluxes"):
        assert ms.maxent(textbook, beta=1).diagnostics["dimension"] == 25


def test_a_limit_holds_on_an_exchange_that_the_medium_opens(textbook):
    add(textbook, absolute(textbook.reactions.EX_fru_e), ub=4)
    culture = ms.Culture.from_cobra(textbook, {"glucose": 0, "fru_e": 50})
    assert culture.steady_state(1, math.inf).uptakes["fru_e"] == pytest.approx(4)


def test_an_enzyme_budget_keeps_its_split(textbook):
    add(textbook, absolute(*textbook.reactions), ub=1e6)
    culture = ms.Culture.from_cobra(
        textbook, {"glucose": 20}, enzyme_costs={"PGI": 1}, enzyme_budget=500
    )
    assert {"PGI+", "PGI-"} <= set(culture.polytope(1).names)
    assert "EX_o2_e+" not in culture.polytope(1).names
