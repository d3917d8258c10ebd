"""The answer does not depend on how a model is written."""

import math
import warnings
from fractions import Fraction

import cobra
import numpy as np
import pytest
import sympy as sp
from cobra.flux_analysis import flux_variability_analysis, pfba

import maxent_sym as ms
from maxent_sym.distribution import distribution_of
from maxent_sym.methods.choice import Method
from maxent_sym.numeric.lp.system import System
from maxent_sym.polytope import to_problem

pytestmark = pytest.mark.filterwarnings("ignore:.* form internal cycles")


def random_network(seed):
    """Two feeds, random conversions with decimal yields, and a conserved pair of cofactors."""
    rng, model = np.random.default_rng(seed), cobra.Model(f"m{seed}")
    *pool, charged, spent = (cobra.Metabolite(f"m{i}_c", compartment="c") for i in range(7))
    columns = [({pool[0]: 1}, 0, 10), ({pool[1]: 1}, 0, 3.3), ({pool[4]: -1}, 0, 50)]
    for made in [1, 2, 3, 4, *rng.integers(1, 5, 2)]:
        energy = round(rng.uniform(-1, 2), 1)
        terms = {pool[rng.integers(made)]: -1, pool[made]: round(rng.uniform(0.3, 2), 2)}
        columns.append((terms | {charged: energy, spent: -energy}, -5 * rng.integers(2), 20))
    columns += [({charged: -1, spent: 1}, -2, 30), ({pool[2]: -0.7, pool[3]: -0.1}, 0, 40)]
    for j, (terms, lower, upper) in enumerate(columns):
        reaction = cobra.Reaction(f"r{j}", lower_bound=float(lower), upper_bound=upper)
        reaction.add_metabolites(terms)
        model.add_reactions([reaction])
    model.objective = reaction
    return model


@pytest.fixture(params=[0, 1, 2, 3, "textbook", pytest.param("iCH360", marks=pytest.mark.slow)])
def model(request):
    if request.param == "iCH360":
        return ms.load_model(request.getfixturevalue("data_file")("models/iCH360.json"))
    is_named = request.param == "textbook"
    return request.getfixturevalue("textbook") if is_named else random_network(request.param)


def assert_same(found, expected, units=1, tolerance=1e-6):
    assert found.diagnostics["dimension"] == expected.diagnostics["dimension"]
    allowed = tolerance * expected.std + 1e-9
    assert ((found.mean * units - expected.mean).abs() <= allowed).all()
    assert ((found.std * units - expected.std).abs() <= allowed).all()


def tighten(model, fraction):
    ranges = flux_variability_analysis(model, fraction_of_optimum=fraction, processes=1)
    for reaction in model.reactions:
        reaction.bounds = sorted(ranges.loc[reaction.id])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("beta", [3, math.inf])
def test_rescaled_rows_and_columns(model, seed, beta):
    S, rng = cobra.util.create_stoichiometric_matrix(model), np.random.default_rng(seed)
    draw = rng.uniform if seed % 2 else rng.integers
    rows, units = (10.0 ** draw(-6, 6, count) for count in S.shape)
    region = ms.Polytope.from_matrices(
        A_eq=S * rows[:, None] * units,
        b_eq=0 * rows,
        bounds=[np.divide(r.bounds, unit) for r, unit in zip(model.reactions, units, strict=True)],
        names=[reaction.id for reaction in model.reactions],
    )
    objective = units * [reaction.objective_coefficient for reaction in model.reactions]
    method = "ep" if beta == math.inf else "auto"
    found, expected = (
        ms.maxent(region, objective, beta, method),
        ms.maxent(model, None, beta, method),
    )
    assert found.method == expected.method
    assert_same(found, expected, units)


@pytest.mark.parametrize("fraction", [0, 0.9, 1])
@pytest.mark.parametrize("method", ["ep", "auto"])
def test_tightened_to_its_own_ranges(model, fraction, method):
    (growth,) = cobra.util.linear_reaction_coefficients(model)
    with model:
        growth.lower_bound = fraction * model.slim_optimize()
        expected = ms.maxent(model, beta=3, method=method)
    tighten(model, fraction)
    found = ms.maxent(model, beta=3, method=method)
    allowed = (1e-5 if found.method == expected.method else 0.15) * expected.std + 1e-7
    assert ((found.mean - expected.mean).abs() <= allowed).all()


@pytest.mark.parametrize("seed", range(2))
def test_given_slack_constraints(model, seed):
    expected, rng = ms.maxent(model, beta=3, method="ep"), np.random.default_rng(seed)
    reach = flux_variability_analysis(model, fraction_of_optimum=0, processes=1).abs().max(axis=1)
    for count in (1, 3, len(reach)):
        chosen = [model.reactions[j] for j in rng.choice(len(reach), count, replace=False).tolist()]
        limit = 1.01 * sum(reach[r.id] for r in chosen) + 0.01
        for total in (
            sum(r.forward_variable + r.reverse_variable for r in chosen),
            sum(int(rng.choice([-1, 1])) * r.flux_expression for r in chosen),
        ):
            model.add_cons_vars(model.problem.Constraint(total, lb=-limit, ub=limit))
    assert_same(ms.maxent(model, beta=3, method="ep"), expected)


def test_written_in_another_format(model, tmp_path):
    expected = ms.maxent(model, beta=3)
    for suffix, save in [
        ("xml", cobra.io.write_sbml_model),
        ("json", cobra.io.save_json_model),
        ("yml", cobra.io.save_yaml_model),
        ("mat", cobra.io.save_matlab_model),
    ]:
        save(model, str(path := tmp_path / f"m.{suffix}"))
        assert_same(ms.maxent(ms.load_model(path), beta=3), expected)


@pytest.mark.parametrize("method", ["auto", "ep", "sample"])
def test_fluxes_pinned_to_a_printed_solution(textbook, method):
    fluxes = pfba(textbook).fluxes.round(8)
    for reaction in textbook.reactions:
        reaction.bounds = 2 * [fluxes[reaction.id]]
    result = ms.maxent(textbook, method=method)
    assert result.mean.to_numpy() == pytest.approx(fluxes.to_numpy(), abs=1e-6)
    assert 0 < result.diagnostics["rounding"] <= result.diagnostics["tolerance"] == 1e-7
    assert ms.fba(textbook).objective_value == pytest.approx(0.8739215)
    with pytest.raises(ms.InfeasibleError, match="only rounding"):
        ms.maxent(textbook, method="exact")


@pytest.mark.parametrize("method", ["auto", "ep", "exact"])
def test_a_real_conflict_is_not_put_down_to_rounding(method):
    x, y, z = sp.symbols("x y z")
    for unit in (1e-9, 1, 1e9):
        box = [x >= 0, y >= 0, z >= 0, x <= unit, y <= unit, z <= unit]
        with pytest.raises(ms.InfeasibleError) as error:
            ms.maxent(ms.Polytope([*box, x + y >= 2.0001 * unit]), method=method)
        assert "rounding" not in str(error.value)
    result = ms.maxent(ms.Polytope([*box[:3], x <= 1, y <= 1, z <= 1, x + y >= 2 + 1e-10]))
    assert (result.method, result.mean["z"]) == ("exact", 0.5)


def test_the_exact_method_keeps_to_rounded_coefficients_and_says_so():
    A = np.array([[0.7, 0.1, -1], [0.7 * 1e-5, 0.1 * 3e-5 / 3, -1e-5]])
    A[1, 0] = np.nextafter(7e-6, 1)
    region = ms.Polytope.from_matrices(A_eq=A, b_eq=[0, 0], bounds=(0, 1))
    assert ms.maxent(region).mean.to_numpy() == pytest.approx([0.5, 0.5, 0.4])
    with pytest.warns(UserWarning, match="takes them as stated"):
        assert ms.maxent(region, method="exact").diagnostics["dimension"] < 2


def test_a_chain_of_tiny_yields_is_not_taken_for_blocked():
    """Each step passes on 1e-6, and is tied to the first, which no scaling can undo."""
    A = np.zeros((6, 8))
    A[range(5), range(5)], A[range(5), range(1, 6)] = 1e-6, -1
    A[5] = [1, 1, 1, 1, 1, 1, 1, -1]
    region = ms.Polytope.from_matrices(A_eq=A, b_eq=np.zeros(6), bounds=(0, 1))
    found, exact = (ms.maxent(region, method=method) for method in ("ep", "exact"))
    assert found.diagnostics["dimension"] == 2
    assert found.mean.to_numpy() == pytest.approx(exact.mean.to_numpy(), rel=0.05, abs=0)


def test_growth_within_a_solver_s_tolerance_is_named(textbook):
    trace = cobra.Metabolite("trace_c", compartment="c")
    textbook.reactions.Biomass_Ecoli_core.add_metabolites({trace: -1e-8})
    message = "only within a solver's tolerance.*trace_c is off by 1e-08"
    for solve in (ms.fba, ms.maxent, lambda m: ms.Culture.from_cobra(m, {"glucose": 20})):
        with pytest.warns(UserWarning, match=message):
            culture = solve(textbook)
    with pytest.raises(ms.InputError, match=message):
        ms.sweep(culture)


def test_a_missing_nutrient_is_still_blamed_on_the_medium(textbook):
    with warnings.catch_warnings(record=True) as seen:
        culture = ms.Culture.from_cobra(textbook, {"glucose": 20, "nh4_e": 0})
    assert not any("tolerance" in str(warning.message) for warning in seen)
    with pytest.raises(ms.InputError, match="Add the nutrients"):
        ms.sweep(culture)


@pytest.mark.parametrize("name", ["iCH360.json", "yeast-GEM.mat", "ecYeastGEM_batch.mat"])
@pytest.mark.slow
def test_ep_on_curated_and_enzyme_constrained_models(data_file, name):
    model = ms.load_model(data_file(f"models/{name}"))
    if name.startswith("ec"):
        with pytest.raises(ms.UnboundedError, match="form cycles"):
            ms.maxent(model)
    for reaction in model.reactions:
        reaction.bounds = np.clip(reaction.bounds, -1000, 1000).tolist()
    S = cobra.util.create_stoichiometric_matrix(model, "lil").tocsr()
    lower, upper = np.transpose([reaction.bounds for reaction in model.reactions])
    family, growth = Method("ep").family(problem := to_problem(model)), []
    for beta in map(Fraction, (0, 1000)):
        means = distribution_of(family.at(beta)).mean
        assert ((lower <= means) & (means <= upper)).all()
        assert np.all(abs(S @ means) <= 1e-8 * abs(S) @ abs(means))
        growth.append(problem.objective.at(means))
    assert 0 < growth[0] < growth[1] < model.slim_optimize()


@pytest.mark.parametrize("beta", [0, 1000])
def test_the_sampler_agrees_with_ep_on_ich360(data_file, beta):
    model = ms.load_model(data_file("models/iCH360.json"))
    assert ms.crosscheck(model, beta=beta, candidate="ep", reference="sample", ess=2000).passed


@pytest.mark.parametrize("method", ["ep", "sample"])
def test_a_thin_triangle_is_resolved_or_said_to_be_flattened(method):
    x, y = sp.symbols("x y")
    thin, thinner = (ms.Polytope([y >= 1, y <= 1 + x / 10**k, x <= 1]) for k in (13, 20))
    assert ms.maxent(thin, method=method).mean["x"] == pytest.approx(2 / 3, abs=0.02)
    with pytest.warns(UserWarning, match="taken as flat"):
        ms.maxent(thinner, method=method)


def test_a_rounded_coefficient_elsewhere_does_not_merge_the_sides_of_a_wedge():
    """x1 has the density (1 - x1) (1 - 3 x1) up to 1/3, whose mean is 5/48."""
    rows = [[-1, -1, 1, 0], [1, 1 + 3 * Fraction("1e-10"), -1, 0], [0, 0, 1, 1 / 3]]
    wedge = ms.Polytope.from_matrices(rows, [0, 1e-10, 5], bounds=(0, 1))
    assert ms.maxent(wedge, method="ep").mean["x1"] == pytest.approx(5 / 48, abs=0.002)


def test_a_change_of_axes_keeps_the_twelfth_digit_of_a_wedge():
    """The thickness is in proportion to 1 - x0 + x1 - x2, which limits x0."""
    gap = Fraction("1e-11")
    rows = [[1, 1, 1, 1], [-2, 0, 2, 2], [2 + gap, -gap, gap - 2, -2]]
    wedge = ms.Polytope.from_matrices(rows, [4, 2, gap - 2], bounds=(0, None))
    exact, found = (ms.maxent(wedge, "x0", 100, method) for method in ("exact", "ep"))
    assert (abs(found.mean - exact.mean) < 0.1 * exact.std).all()


def test_solving_leaves_alone_the_matrix_that_threads_share():
    x, y, z = sp.symbols("x y z")
    simplex = ms.Polytope([x + 2 * y + 3 * z <= 1, x >= 0, y >= 0, z >= 0], [z, x, y])
    matrix = System.of(to_problem(simplex, x).region).matrix
    before = matrix.indices.tolist(), matrix.data.tolist()
    ms.maxent(simplex, x, 1, "ep")
    assert (matrix.indices.tolist(), matrix.data.tolist()) == before
