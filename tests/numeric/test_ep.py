import math
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from cobra.util import create_stoichiometric_matrix
from scipy.integrate import simpson

import maxent_sym as ms
from maxent_sym.distribution import distribution_of
from maxent_sym.methods.choice import Method
from maxent_sym.numeric import frame, split_matrix
from maxent_sym.numeric.ep import family as ep, propagation, statistics
from maxent_sym.polytope import to_problem
from tests.cases import random_polytope


@pytest.mark.parametrize("beta", [0, 3, -1e5, 1e12])
def test_ep_is_exact_on_a_box_of_any_proportions(beta):
    box = ms.Polytope.from_matrices(bounds=[(0, 1e-12), (-1, 2), (1e6, 1e9)])
    exact, found = (ms.maxent(box, {"x0": 1e9, "x1": 1}, beta, m) for m in ("exact", "ep"))
    assert found.mean.to_numpy() == pytest.approx(exact.mean.to_numpy(), rel=1e-7, abs=0)
    assert found.std.to_numpy() == pytest.approx(exact.std.to_numpy(), rel=1e-7, abs=0)
    assert found.entropy == pytest.approx(exact.entropy, abs=1e-6)


def test_a_thin_region_is_not_taken_for_a_flat_one():
    x, y, z = sp.symbols("x y z")
    region = ms.Polytope([x >= 0, y >= 0, x + y <= 1e-11, z >= 0, x + z <= 1])
    result = ms.maxent(region, z, method="ep")
    assert result.diagnostics["dimension"] == 3
    assert result.mean["x"] == pytest.approx(1e-11 / 3, rel=0.05, abs=0)


def test_growth_pinned_to_a_rounded_optimum(textbook):
    best = textbook.optimize()
    textbook.reactions.Biomass_Ecoli_core.lower_bound = best.objective_value
    assert ms.maxent(textbook).mean["PGI"] == pytest.approx(best.fluxes["PGI"])


def test_presolve_finds_the_facets_of_e_coli_core(textbook):
    from maxent_sym.numeric.presolve.presolved import presolve

    region = presolve(to_problem(textbook))
    assert region.directions.dimension == 24
    assert np.isfinite([region.lower, region.upper]).sum() == 36


def test_marginals_have_the_true_means_and_covariances_follow_pathways(textbook, reference):
    result = ms.maxent(textbook, beta=100, method="ep")
    truth = reference("ecoli_core_exact.json")["100"]["mean"]
    for name in ("Biomass_Ecoli_core", "PGI", "EX_glc__D_e", "ATPS4r", "CS"):
        marginal, mean, std = result.marginal(name), float(truth[name]), result.std[name]
        t = np.linspace(*np.clip([mean - 30 * std, mean + 30 * std], *marginal.support), 200_001)
        mass, *moments = simpson([((t - mean) / std) ** n * marginal.pdf(t) for n in range(3)], x=t)
        assert mass == pytest.approx(1)
        assert moments == pytest.approx([0, 1], abs=0.05)  # The error of EP's own means here.
    pathway = result.cov(["ACONTa", "ACONTb", "EX_fru_e"]).to_numpy()
    assert pathway == pytest.approx(result.std["ACONTa"] ** 2 * np.outer([1, 1, 0], [1, 1, 0]))


def test_means_are_the_derivative_of_log_z():
    region, objective = random_polytope(3)
    below, here, above = (ms.maxent(region, objective, b, "ep") for b in (1.999, 2, 2.001))
    slope = (above.log_z - below.log_z) / 0.002
    assert slope == pytest.approx(here.mean @ list(objective.values()), rel=1e-4)


def test_no_convergence_raises_and_marks_the_row(monkeypatch):
    monkeypatch.setattr(ep, "_MOST_SWEEPS", 2)
    with pytest.raises(ms.ConvergenceError, match="EP did not converge"):
        ms.maxent(*random_polytope(1), 5, "ep")
    table = ms.sweep(ms.models.toy(), 10, [430, math.inf], "ep")
    assert table["status"].tolist() == ["failed", "ok"]
    assert math.isnan(table["dilution_rate"][0])


@pytest.mark.parametrize("point", [(1, 0), (1, 1000), (1, 10000), (30, 0), (30, 1000)])
def test_ep_meets_the_sampled_cho_k1(cho_reference, cho_moments, point):
    result = ms.maxent(cho_reference.polytope(point[0]), "z", point[1], "ep")
    rows = cho_moments(*point, result.mean.index)
    errors = (result.mean[rows.index] - rows["mean"]).abs() / rows["std"]
    assert result.diagnostics["dimension"] == 81
    assert len(errors) > 440
    assert errors.median() <= 0.05
    assert errors.quantile(0.95) <= 0.15


@pytest.mark.parametrize(("depth", "beta"), [(0.1, 5), (0.1, 1e6), (1e-3, 1e3), (1e-5, 1e9)])
def test_a_shallow_cut_in_a_huge_region_is_not_dropped(depth, beta):
    x, y = sp.symbols("x y")
    region = ms.Polytope([x >= 0, y >= 0, x <= 999_999, y <= 999_999, x + y >= depth])
    exact, found = (ms.maxent(region, -2 * x - y, beta, method) for method in ("exact", "ep"))
    assert ((found.mean - exact.mean).abs() / exact.std).max() < 0.15


def test_dense_equalities():
    rng = np.random.default_rng(0)
    A = rng.random((12, 15))
    region = ms.Polytope.from_matrices(A_eq=A, b_eq=A @ rng.random(15), bounds=(0, 1))
    exact, found = (ms.maxent(region, np.arange(15), 1, method) for method in ("exact", "ep"))
    assert ((found.mean - exact.mean).abs() / exact.std).max() < 0.15
    assert found.log_z == pytest.approx(exact.log_z, abs=0.3)


def test_a_state_at_the_very_edge_of_feasibility():
    exact, found = (ms.models.toy(True).steady_state(569.999, 1e5, m) for m in ("exact", "ep"))
    assert found.synthesis_rate == pytest.approx(exact.synthesis_rate, rel=0.05)


def assert_deviations_meet(found, expected):
    errors = (found / expected - 1).abs()
    assert errors.median() <= 0.03
    assert errors.quantile(0.95) <= 0.10


@pytest.mark.parametrize("point", [(1, 0), (1, 1000), (1, 10000), (30, 0), (30, 1000)])
def test_deviations_meet_the_sampled_cho_k1(cho_reference, cho_moments, point):
    result = ms.maxent(cho_reference.polytope(point[0]), "z", point[1], "ep")
    rows = cho_moments(*point, result.mean.index)
    assert_deviations_meet(result.std[rows.index], rows["std"])
    assert result.diagnostics["linear_response"] == "used"


@pytest.mark.parametrize("beta", [0, 100, 1000])
@pytest.mark.slow
def test_deviations_meet_exact_e_coli_core(textbook, beta):
    exact, found = (ms.maxent(textbook, beta=beta, method=m).std for m in ("exact", "ep"))
    assert_deviations_meet(found[exact > 0], exact[exact > 0])


@pytest.mark.parametrize("beta", [0, 100])
def test_the_covariance_is_the_derivative_of_the_means_and_keeps_the_balances(textbook, beta):
    names, growth = ["PGI", "CS", "EX_o2_e"], {"Biomass_Ecoli_core": beta}
    result = ms.maxent(textbook, growth, 1, "ep")
    for name in names:
        step = 1e-3 / result.std[name]
        above, below = (
            ms.maxent(textbook, growth | {name: h}, 1, "ep").mean for h in (step, -step)
        )
        error = (above - below) / (2 * step) - result.cov()[name]
        assert (error.abs() <= 1e-4 * result.std * result.std[name] + 1e-9).all()
    covariance = result.cov().to_numpy()
    assert np.linalg.eigvalsh(covariance).min() > -1e-9
    assert np.abs(create_stoichiometric_matrix(textbook) @ covariance).max() < 1e-7


def test_a_failed_linear_response_is_reported(monkeypatch):
    monkeypatch.setattr(statistics, "response_factor", lambda _: np.linalg.cholesky([[-1.0]]))
    result = ms.maxent(ms.Polytope.from_matrices(bounds=[(0, 1)] * 2), method="ep")
    with pytest.warns(UserWarning, match="no valid covariance"):
        assert result.std["x0"] == pytest.approx(12**-0.5)
    assert result.diagnostics["linear_response"] == "failed"


@pytest.mark.parametrize("method", ["exact", "ep"])
def test_a_family_can_be_tilted_another_way(method):
    region, objective = random_polytope(3)
    family, other = Method(method).family(to_problem(region, objective)), {"x0": -2, "x1": 0.5}
    family.at(Fraction(1))
    found = distribution_of(family.tilted(to_problem(region, other).objective).at(Fraction(1)))
    expected = ms.maxent(region, other, 1, method)
    assert [*found.mean, found.log_z] == pytest.approx([*expected.mean, expected.log_z], abs=1e-6)


@pytest.mark.parametrize("equalities", [3, 25])
def test_sparse_rows_and_newton_s_steps_change_no_answer(monkeypatch, equalities):
    """With few equalities the Gaussian takes its dual form, and with many its primal one."""
    rng = np.random.default_rng(equalities)
    A = rng.integers(1, 5, (equalities, 40)) * (rng.random((equalities, 40)) < 0.1)
    A[0] = 1
    region = ms.Polytope.from_matrices(A_eq=A, b_eq=A @ np.full(40, 0.25), bounds=(0, 1))
    quick = ms.maxent(region, np.arange(40), 3, "ep")
    monkeypatch.setattr(propagation, "_MOST_FOR_NEWTON", 0)
    for name, value in {"_SMALL": 0, "_SPARSE_COST": 3}.items():
        monkeypatch.setattr(split_matrix, name, value)
    plain = ms.maxent(region, np.arange(40), 3, "ep")
    assert plain.diagnostics["sweeps"] > quick.diagnostics["sweeps"]
    assert plain.to_frame().to_numpy() == pytest.approx(quick.to_frame().to_numpy(), abs=1e-7)
    assert plain.log_z == pytest.approx(quick.log_z, abs=1e-6)


def test_a_presolve_that_is_handed_on_equals_a_fresh_one(cho_reference):
    xis = [0.3, 0.35, 5, 6, 300, 2]
    swept = ms.sweep(cho_reference, xis, beta_prime=1000)
    fresh = [cho_reference.steady_state(xi, beta_prime=1000) for xi in xis]
    assert list(swept["dilution_rate"]) == pytest.approx([s.dilution_rate for s in fresh], rel=1e-8)


def test_a_hull_is_not_handed_on_to_a_region_that_has_lost_a_dimension():
    culture = ms.models.toy(growth_floor=True)
    table = ms.sweep(culture, [500, 569, 570, 571, 100], 430, "ep")
    assert list(table["status"]) == ["ok", "ok", "ok", "infeasible", "ok"]
    assert table["synthesis_rate"][2] == pytest.approx(0, abs=1e-15)


@pytest.mark.slow
def test_an_attempt_that_runs_away_is_given_up_early(data_file, monkeypatch):
    """Left to reach NaN, the step to beta = 59 swaps thousands of axes, and fills the frame."""
    swaps, swap = [], frame._swap
    monkeypatch.setattr(frame, "_swap", lambda *given: swaps.append(1) or swap(*given))
    family = ep.EpFamily(to_problem(ms.load_model(data_file("models/HT29-GEM.yml.gz"))))
    swaps.clear()
    assert family.at(Fraction(667)).diagnostics["residual"] <= ep.TOLERANCE
    assert len(swaps) < 1000
