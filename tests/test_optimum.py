import pytest
import sympy as sp

import maxent_sym as ms
from maxent_sym.core.linear import to_linear_form
from maxent_sym.numeric.lp.optimum import Optimiser
from maxent_sym.polytope import region_of
from tests.cases import random_system

x, y = sp.symbols("x y")


@pytest.mark.parametrize("solver", ["HIGHS", "clarabel"])
def test_cobra_s_optimum(textbook, solver):
    found = ms.fba(textbook, solver=solver)
    assert found.objective_value == pytest.approx(textbook.slim_optimize(), rel=1e-6)


def test_the_second_objective_chooses_among_optima():
    region = ms.Polytope([x >= 0, y >= 0, x <= 2, y <= 2, x + y <= 3])
    found = ms.fba(region, x + y + 1, then_minimize=x)
    assert [found.objective_value, found.second_value] == pytest.approx([4, 1])
    assert found.fluxes.to_dict() == pytest.approx({"x": 1, "y": 2})


@pytest.mark.parametrize("seed", range(8))
def test_the_kept_program_equals_cvxpy_as_bounds_change(seed):
    A, b, objective = random_system(seed)
    cost = {name: j + 1 for j, name in enumerate(objective)}
    first, second = (to_linear_form(form, objective, "") for form in (objective, cost))
    kept = Optimiser([first, second.affine(-1)])
    for shift in (0, 2, 0.5, 7):
        b = b + shift * (A[:, 0] > 0)
        region = ms.Polytope.from_matrices(A, b)
        point = dict(zip(region.names, kept.solve(region_of(region)), strict=True))
        cold = ms.fba(region, objective, then_minimize=cost)
        expected = [cold.objective_value, cold.second_value]
        assert [first.at(point), second.at(point)] == pytest.approx(expected, abs=1e-6)


def test_tiny_coefficients_are_not_dropped():
    assert ms.fba(ms.Polytope([1e-13 * x + y <= 1, y >= 0]), x).objective_value == pytest.approx(
        1e13
    )


def test_failures_are_named():
    with pytest.raises(ms.InfeasibleError, match="x >= 2"):
        ms.fba(ms.Polytope([x >= 2, y >= 0, x + y <= 1]), x)
    with pytest.raises(ms.UnboundedError, match=r"x \+1"):
        ms.fba(ms.Polytope([x >= y, y >= 0]), x)
    with pytest.raises(ms.InputError, match="Unknown solver"):
        ms.fba(ms.Polytope([x <= 1]), x, solver="nothing")
