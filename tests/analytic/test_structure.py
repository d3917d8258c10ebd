"""Each identity against the sum over the cones of the whole region, and against closed forms."""

import _thread
import itertools
import math
import threading
import time
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import acb, arb, ctx, fmpq
from scipy.linalg import block_diag

import maxent_sym as ms
from maxent_sym.analytic.brion import rational_region, volume as lawrence
from maxent_sym.analytic.brion.rational_region import ONE, product
from maxent_sym.analytic.exact import ExactFamily, _latest
from maxent_sym.analytic.geometry import cones
from maxent_sym.analytic.geometry.budget import Work
from maxent_sym.analytic.geometry.hull import Hull, find_hull
from maxent_sym.analytic.structure import block
from maxent_sym.analytic.structure.descent import volume as descent
from maxent_sym.analytic.structure.descent.stoppable import run_stoppable
from maxent_sym.analytic.structure.integrals import Law
from maxent_sym.analytic.structure.inversion import transforms
from maxent_sym.analytic.values.digits import Evaluator
from maxent_sym.polytope import to_problem
from tests.cases import agrees, random_system


def eye(size):
    return np.eye(size, dtype=int)


def in_box(cuts, levels, uppers):
    sides = eye(len(uppers))
    return np.vstack([cuts, -sides, sides]), np.array([*levels, *[0] * len(uppers), *uppers])


def in_cube(size, cuts=None, levels=None):
    return ms.Polytope.from_matrices(cuts, levels, bounds=[(0, 1)] * size)


def disguised(A, b, rng):
    """The region sheared and moved, with slacks, a total and redundant rows, all in any order."""
    size = A.shape[1]
    for i, j in (rng.choice(size, 2, replace=False) for _ in range(rng.choice([0, 3]))):
        A = A + np.outer(A[:, i], eye(size)[j]) * rng.integers(-2, 3)
    b = b + A @ rng.integers(-2, 3, size)
    mixes = rng.random((3, len(A))) < 3 / len(A)
    A, b = np.vstack([A, mixes @ A]), np.concatenate([b, mixes @ b + [0, 0, 1]])
    has_slack = rng.random(len(A)) < 0.3
    count = has_slack.sum()
    equalities = block_diag(np.hstack([A[has_slack], 2 * eye(count)]), [[-1]])
    equalities[-1, :2] = 1
    inequalities = block_diag(A[~has_slack], np.pad(-eye(count), ((0, 0), (0, 1))))
    rows, columns = rng.permutation(len(inequalities)), rng.permutation(size + count + 1)
    levels = np.concatenate([b[~has_slack], [0] * count])
    names = [f"x{j}" for j in columns]
    return ms.Polytope.from_matrices(
        inequalities[rows][:, columns],
        levels[rows],
        equalities[:, columns],
        [*b[has_slack], 0],
        names=names,
    )


def blocks(rng):
    parts = [random_system(rng.integers(999), size)[:2] for size in (1, 2, 3)]
    return block_diag(*(A for A, _ in parts)), np.concatenate([b for _, b in parts])


def tree(rng, size=6):
    """With polygons on its edges."""
    cuts = []
    for child in range(1, size):
        pair = eye(size)[[rng.integers(child), child]]
        cuts += [rng.choice([-2, -1, 1, 2, 3], 2) @ pair for _ in range(rng.integers(1, 3))]
    return in_box(cuts, rng.integers(1, 5, len(cuts)), rng.integers(2, 4, size))


def band(rng, size=6):
    weights = rng.choice([-1, 1, 2, 3], size)
    return in_box([weights, -weights], [5, -1], rng.integers(1, 3, size))


def nested_sums(rng):
    """Three capped pairs under one cap, which takes a convolution."""
    cuts = np.vstack([np.kron(eye(3), rng.integers(1, 3, 2)), rng.integers(1, 3, 6)])
    return in_box(cuts, [3, 3, 3, 5], [2] * 6)


def by_cones(region, objective, beta, names):
    """ln Z, means and covariances, from one sum over the whole region."""
    problem = to_problem(region, objective)
    hull = find_hull(problem.region.names, problem.region.rows, Work())
    whole = rational_region.Integrals(hull, problem.objective, Work())
    with ctx.workprec(2048):
        z, rows = whole.ball(ONE, beta), [(hull.embedding[name], 1) for name in names]
        means = np.array([whole.ball(product([row]), beta) / z for row in rows])
        squares = np.array([[whole.ball(product([a, b]), beta) / z for a in rows] for b in rows])
        return float(z.log()), means.astype(float), (squares - np.outer(means, means)).astype(float)


@pytest.fixture
def always_structured(monkeypatch):
    monkeypatch.setattr(block, "FEW_CONES", 0)
    monkeypatch.setattr(block, "_CONES_PER_PIECE", 1e-6)
    monkeypatch.setattr(block, "_GENERIC", 0)
    _latest.clear()
    yield
    _latest.clear()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", [blocks, tree, band, nested_sums])
def test_blocks_and_trees_equal_the_sum_over_cones(always_structured, shape, seed):
    rng = np.random.default_rng(seed)
    region = disguised(*shape(rng), rng)
    objective = {f"x{j}": int(c) for j, c in enumerate(rng.integers(-3, 4, 6)) if c}
    beta, names = [Fraction(1, 3), Fraction(-(10**5)), Fraction(0)][seed % 3], region.names[:3]
    found, (log_z, means, covariance) = (
        ms.maxent(region, objective, beta, "exact"),
        by_cones(region, objective, beta, names),
    )
    assert found.diagnostics["blocks"] >= 3 if shape is blocks else not found.diagnostics["cones"]
    assert found.log_z == pytest.approx(log_z, rel=1e-15)
    assert found.mean[list(names)].to_numpy() == pytest.approx(means, rel=1e-15, abs=1e-100)
    assert found.cov(names).to_numpy() == pytest.approx(covariance, rel=1e-15, abs=1e-100)
    assert found.std[list(names)].to_numpy() ** 2 == pytest.approx(np.diag(covariance), rel=1e-15)

    ours = ExactFamily(problem := to_problem(region, objective)).integrals
    whole = rational_region.Integrals(ours.hull, problem.objective, Work())
    cubic = product([(ours.hull.embedding[names[0]], 2), (ours.hull.embedding[names[1]], 1)])
    assert ours.exact(cubic, beta) == whole.exact(cubic, beta)
    assert ours.extremes == whole.extremes
    assert str(ms.volume(region)) == str(lawrence.volume(ours.hull, Work()))


def test_a_tree_under_a_generic_tilt(always_structured):
    rng = np.random.default_rng(5)
    cuts = eye(7)[1:] * rng.choice([-1, 2], 7) + eye(7)[[0, 0, 0, 1, 1, 4]] * 3
    region = in_cube(7, cuts, [2] * 6)
    objective = dict(zip(region.names, rng.normal(size=7).round(5).tolist(), strict=True))
    problem = to_problem(region, objective)
    ours = ExactFamily(problem).integrals
    assert ours.blocks[0].certified._is_gentle(Fraction(2))
    with ctx.workprec(1024):
        found = ours.ball(ONE, Fraction(2))
        expected = rational_region.Integrals(ours.hull, problem.objective, Work()).ball(
            ONE, Fraction(2)
        )
    assert found.overlaps(expected)
    assert min(found.rel_accuracy_bits(), expected.rel_accuracy_bits()) > 400


@pytest.mark.parametrize("shape", [blocks, tree, band, nested_sums])
def test_marginals_equal_those_by_cones(always_structured, monkeypatch, shape):
    def values():
        found = ms.maxent(region, {"x0": 1, "x3": -2}, "0.5", "exact")
        marginals = [found.marginal(name) for name in ("x1", "x4", "x6")]
        grids = [np.linspace(*m.support, 4).round(2) for m in marginals]
        return np.array([[m.pdf(t), m.cdf(t)] for m, t in zip(marginals, grids, strict=True)])

    rng = np.random.default_rng(7)
    region = disguised(*shape(rng), rng)
    found = values()
    monkeypatch.setattr(block, "FEW_CONES", math.inf)
    _latest.clear()
    assert found == pytest.approx(values(), rel=1e-15)


def budgets(rng, kind):
    """Each has so few cones that their sum is at hand."""
    if kind == "box":
        weights = rng.integers(100, 999, (1, 10)) * rng.choice([-1, 1, 1], 10)
        return in_box(weights, [weights.sum() // 2 - 700], [1] * 10)
    if kind == "triangles":
        cuts = np.vstack([np.kron(eye(11), [1, 1]), rng.integers(300, 999, 22)])
        return np.vstack([cuts, -eye(22)]), np.array([*[1] * 11, 800, *[0] * 22])
    levels = {"two rows": [1000, 1000], "a loose row": [1000, 1030], "an idle row": [1000, 1600]}
    return np.vstack([rng.integers(100, 999, (2, 36)), -eye(36)]), np.array(
        [*levels[kind], *[0] * 36]
    )


@pytest.mark.parametrize("seed", [1, pytest.param(0, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "kind",
    [
        "box",
        "two rows",
        *(
            pytest.param(k, marks=pytest.mark.slow)
            for k in ("triangles", "a loose row", "an idle row")
        ),
    ],
)
def test_the_inversion_is_within_its_bound_of_the_sum_over_cones(kind, seed):
    rng = np.random.default_rng(seed)
    region = disguised(*budgets(rng, kind), rng)
    objective = {f"x{j}": int(c) for j, c in enumerate(rng.integers(1, 9, 10))}
    beta, names = Fraction(seed, 4), region.names[:2]
    whole = ExactFamily(to_problem(region, objective)).integrals
    (only,) = whole.blocks
    only.__dict__.update(tree=None, _cones="The inversion is to be used.")
    law = Law(whole, beta)
    bound, (log_z, means, covariance) = (
        law.diagnostics["error_bound"],
        by_cones(region, objective, beta, names),
    )
    deviations = np.sqrt(np.diag(covariance))
    with ctx.workprec(128):
        found = (
            law.log_z(),
            law.means([whole.hull.embedding[n] for n in names]),
            law.covariance(names),
        )
    assert bound < 1e-11
    assert abs(float(found[0]) - log_z) <= bound + np.spacing(abs(log_z))
    assert np.all(
        abs(np.array(found[1], float) - means) <= bound * deviations + np.spacing(abs(means))
    )
    assert np.all(
        abs(np.array(found[2], float) - covariance.ravel())
        <= 2 * bound * np.outer(deviations, deviations).ravel()
    )


def test_the_rounding_and_the_decay_of_an_interval_s_transform():
    rng = np.random.default_rng(0)
    falls, turns = 10 ** rng.uniform(-3, 3, (2, 1500)) * (rng.random((2, 1500)) < 0.9)
    falls[:500], turns[:500] = rng.uniform(0, 3, (2, 500))
    box = [(fmpq(0), fmpq(1))] * len(falls)
    tilted = transforms.Intervals(range(len(falls))).tilted(
        [-transforms.exactly(a) for a in falls], box
    )
    found, deviations = np.array(tilted.at(turns[None]))[:, 0], np.sqrt(tilted.covariance)

    def moments(z):
        return [(-z).hypgeom_1f1(n + 1, n + 2) / (n + 1) for n in range(3)]

    def truth(fall, turn, centre):
        mass, first, second = moments(acb(fall, -turn))
        phi = mass / moments(acb(fall))[0] * acb(0, -turn * arb(centre)).exp()
        return phi, first / mass - centre, second / mass - (first / mass) ** 2

    with ctx.workprec(300):
        expected = np.array(list(map(truth, falls, turns, tilted.centre)), dtype=complex).T
    slips = (transforms.ROUNDING + 4 * 2.0**-53 * turns * deviations) / abs(expected[0])
    reaches = deviations + abs(expected[1])
    assert np.all(
        abs(found - expected) <= slips * np.array([abs(expected[0]), 3 * reaches, 20 * reaches**2])
    )
    assert np.all(abs(expected[0]) ** 2 * (1 + (turns * deviations) ** 2) <= 1 + 1e-15)


def under_budgets(size, rows, share=0.4, seed=0):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1000, (rows, size))
    return in_cube(size, weights, (share * weights.sum(axis=1)).round())


def test_half_of_a_box_under_a_generic_row():
    # The reflection x -> 1 - x swaps the two halves.
    weights = 2 * np.random.default_rng(1).integers(1, 10**6, (1, 300))
    found = ms.maxent(in_cube(300, weights, weights.sum(axis=1) // 2))
    assert found.method == "exact"
    assert abs(found.log_z + math.log(2)) <= found.diagnostics["error_bound"] < 1e-11
    assert (found.std**2 + (found.mean - 0.5) ** 2).to_numpy() == pytest.approx(1 / 12, rel=1e-11)


def test_a_budget_on_bounds_with_unrelated_denominators():
    # Their common denominator is beyond any double. Half of the box is left, as above.
    rng = np.random.default_rng(1)
    uppers = [Fraction(a, a + 7) for a in rng.integers(10**12, 2 * 10**12, 30).tolist()]
    weights = rng.integers(1, 10**6, 30).tolist()
    bounds = [(0, upper) for upper in uppers]
    region = ms.Polytope.from_matrices([weights], [np.dot(weights, uppers) / 2], bounds=bounds)
    found, widths = ms.maxent(region), np.array(uppers, float)
    assert found.diagnostics["error_bound"] < 1e-11
    assert found.log_z == pytest.approx(math.log(math.prod(uppers) / 2), abs=1e-12)
    squares = np.diag(found.cov()) + (found.mean - widths / 2) ** 2
    assert squares.to_numpy() == pytest.approx(widths**2 / 12, rel=1e-11)


def test_an_inverted_marginal_equals_that_of_the_tree(monkeypatch):
    def values():
        _latest.clear()
        found = ms.maxent(region, "x1", 3, "exact")
        pairs = ((found.marginal(name), t) for name, t in (("x0", 0.5), ("x1", 0.3), ("x2", 0.9)))
        return "error_bound" in found.diagnostics, np.array(
            [[m.pdf(t), m.cdf(t)] for m, t in pairs]
        )

    bounds = [(0, None), *[(0, 1)] * 24]
    region = ms.Polytope.from_matrices(A_eq=[[2] + [1] * 24], b_eq=[10], bounds=bounds)
    is_limited, expected = values()
    monkeypatch.setattr(block.Block, "tree", None)
    monkeypatch.setattr(block.Block, "_cones", "The inversion is to be used.")
    is_inverted, found = values()
    _latest.clear()
    assert (is_limited, is_inverted) == (False, True)
    assert found == pytest.approx(expected, rel=1e-12)


def test_the_entropy_under_a_steep_tilt_along_a_budget():
    # The row's slack is then exponential, and the rest uniform on the row's plane.
    weights, beta = np.random.default_rng(0).integers(1, 10**6, 40).tolist(), 10**12
    region = in_cube(40, [weights], [8 * 10**6])
    plane = ms.Polytope.from_matrices(A_eq=[weights], b_eq=[8 * 10**6], bounds=(0, 1))
    found = ms.maxent(region, dict(zip(region.names, weights, strict=True)), beta, "exact")
    expected = ms.maxent(plane, method="exact").log_z + 1 - math.log(beta * weights[-1])
    assert "error_bound" in found.diagnostics
    assert found.entropy == pytest.approx(expected, abs=1e-11)


def test_a_generic_row_that_cuts_off_a_corner():
    # What is cut off is a simplex, though the row has 2^30 subset sums.
    weights = np.random.default_rng(0).integers(10**6, 2 * 10**6, 30).tolist()
    region = in_cube(30, [weights], [sum(weights) - 10**6])
    sides = [sp.Rational(10**6, weight) for weight in weights]
    corner = math.prod(sides) / sp.factorial(30)
    for j in (0, 15, 29):
        expected = sp.S.Half - corner * (1 - sides[j] / 31)
        assert ms.integrate(region, sp.Symbol(f"x{j}")) == expected
    found = ms.maxent(region, method="exact")
    assert found.std.to_numpy() ** 2 == pytest.approx(1 / 12, rel=1e-15)
    assert found.marginal("x15").cdf(0.25) == pytest.approx(0.25, rel=1e-15)


def test_a_hub_of_too_many_rates_is_refused_before_auto_has_chosen():
    star = in_cube(25, eye(25)[0] + eye(25)[1:], [1] * 24)
    slopes = np.random.default_rng(0).normal(size=25).round(6).tolist()
    objective = dict(zip(star.names, slopes, strict=True))
    found = ms.maxent(star, objective, 1000, max_work=3e6)
    assert found.method == "ep"
    assert np.isfinite(found.std).all()
    assert ms.maxent(star, objective, 1, max_work=3e6).method == "exact"


def test_limited_digits_are_said_and_more_are_refused():
    region = under_budgets(100, 1)
    values, found = Evaluator(to_problem(region, "x0"), 1e8), ms.maxent(region, "x0", 2, "exact")
    assert float(values.log_z(2, {}, 10)) == pytest.approx(found.log_z, rel=1e-10)
    square = values.mean({(("x1", 2),): Fraction(1)}, 2, {}, 9)
    assert float(square) == pytest.approx(found.std["x1"] ** 2 + found.mean["x1"] ** 2, rel=1e-9)
    with pytest.raises(ms.TooLargeError, match=r"proves 1\d, not 30"):
        values.log_z(2, {}, 30)
    with pytest.raises(ms.TooLargeError, match="degree two"):
        values.mean({(("x1", 3),): Fraction(1)}, 2, {}, 5)
    assert "error_bound" not in ms.maxent(in_cube(40), "x0", 2, "exact").diagnostics


def test_many_digits_on_a_long_chain():
    # Between 0 and 1, the last of n ordered numbers has the weight x^(n-1) / (n-1)!.
    ordered = in_cube(100, eye(100)[:-1] - eye(100)[1:], [0] * 99)
    found = Evaluator(to_problem(ordered, "x99"), 1e8).log_z(3, {}, 400)
    with mpmath.workdps(420):
        assert agrees(found, mpmath.log(mpmath.hyp1f1(100, 101, 3) / mpmath.factorial(100)), 400)


@pytest.mark.parametrize("seed", range(8))
def test_the_descent_equals_the_sum_over_cones(monkeypatch, seed):
    def refuse(*_):
        raise ms.TooLargeError

    rng = np.random.default_rng(seed)
    cuts = rng.integers(-1, 2, (8, 6)) * rng.choice([1, 1, 2], (8, 6))
    region = to_problem(disguised(*in_box(cuts, rng.integers(1, 3, 8), [1] * 6), rng), {}).region
    hull = find_hull(region.names, region.rows, Work())
    expected = lawrence.volume(Hull.of(hull.matrix), Work())
    for other_way in ("_by_cones", "_by_faces"):
        with monkeypatch.context() as patch:
            patch.setattr(descent, other_way, refuse)
            assert descent.volume(hull.matrix, Work()) == expected


def test_ctrl_c_reaches_a_loop_on_another_thread(interruptible):
    stopped = threading.Event()

    def kernel(stop):
        if not stop[0]:
            _thread.interrupt_main()
            for _ in range(1000):
                time.sleep(0 if stop[0] else 0.01)
            if stop[0]:
                stopped.set()

    with pytest.raises(KeyboardInterrupt):
        run_stoppable("Waiting", kernel)
    assert stopped.wait(20)


def test_large_volumes_in_closed_form():
    x, signs = sp.symbols("x0:50"), list(itertools.product((-1, 1), repeat=8))
    irwin_hall = sum((-1) ** k * math.comb(50, k) * (20 - k) ** 50 for k in range(20))
    assert ms.probability(sum(x) <= 20, in_cube(50)) == irwin_hall / sp.factorial(50)
    zigzag = in_cube(100, eye(100)[:-1] + eye(100)[1:], [1] * 99)
    assert ms.volume(zigzag) == sp.andre(100) / sp.factorial(100)
    assert ms.volume(ms.Polytope.from_matrices(signs, [1] * 256)) == 2**8 / sp.factorial(8)
    # Beck and Pixton, 2003.
    sums = np.vstack([np.kron(eye(5), [1] * 5), np.kron([1] * 5, eye(5))])
    birkhoff = ms.Polytope.from_matrices(A_eq=sums, b_eq=[1] * 10, bounds=(0, None))
    assert ms.volume(birkhoff) * 5**4 == sp.Rational(23590375, 167382319104)


def test_a_tilted_cube_in_many_dimensions():
    found = ms.maxent(cube := in_cube(200), dict(zip(cube.names, range(1, 201), strict=True)), 1)
    rates = np.arange(1, 201)
    assert found.mean.to_numpy() == pytest.approx(-1 / np.expm1(-rates) - 1 / rates, rel=1e-15)
    assert found.diagnostics["blocks"] == 200


def test_too_many_cones_are_refused_from_an_estimate():
    region = to_problem(under_budgets(24, 8, 0.5), {}).region
    hull, work = find_hull(region.names, region.rows, Work()), Work(2e7)
    with pytest.raises(ms.TooLargeError):
        lawrence.volume(hull, work)
    assert work.spent < work.limit / 10


def test_the_estimate_lets_through_what_just_fits():
    region = to_problem(under_budgets(11, 3, 0.5), {}).region
    hull, work = find_hull(region.names, region.rows, Work()), Work()
    assert lawrence.volume(hull, work) == lawrence.volume(hull, Work(work.spent))


def test_the_compiled_ratio_test_breaks_ties_alike(monkeypatch):
    rng = np.random.default_rng(0)
    region = to_problem(in_cube(7, rng.integers(-1, 2, (9, 7)), [1] * 9), "x0")
    hull = find_hull(region.region.names, region.region.rows, Work())
    expected = rational_region.Integrals(hull, region.objective, Work()).cones
    monkeypatch.setattr(cones, "_FEWEST_FOR_KERNEL", 0)
    found = rational_region.Integrals(hull, region.objective, Work()).cones
    assert np.array_equal(found.tight, expected.tight)


def test_auto_gives_way_where_the_structure_does_not_serve():
    region = under_budgets(100, 1)
    assert ms.maxent(region, "x0", 1).method == "exact"
    assert ms.maxent(region, "x0", 1, max_work=100).method == "ep"


@pytest.mark.slow
def test_three_budgets_across_300_variables(reference):
    known = reference("three_budgets.json")
    bounds = [(0, upper) for upper in known["upper"]]
    region = ms.Polytope.from_matrices(known["A"], known["b"], bounds=bounds)
    found = ms.maxent(
        region, dict(zip(region.names, known["objective"], strict=True)), known["beta"]
    )
    assert found.diagnostics["error_bound"] < 1e-11
    for name in ("log_z", "mean", "std"):
        assert np.allclose(getattr(found, name), np.array(known[name], float), rtol=1e-11, atol=0)
