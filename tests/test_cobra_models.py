"""Live cobra models, with what users add to them."""

import math
import warnings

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
        ms.maxent(textbook)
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
