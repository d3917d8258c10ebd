import itertools
import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad

import maxent_sym as ms
from maxent_sym.analytic.brion import cone_sum, volume
from maxent_sym.analytic.exact import ExactFamily
from maxent_sym.analytic.geometry.integer_arrays import pivot
from maxent_sym.polytope import to_problem
from tests.cases import random_polytope

x, y = sp.symbols("x y")


def unit_interval(beta):
    """ln Z, mean, variance and entropy of exp(beta x) on [0, 1], by hand."""
    if not beta:
        return 0, 0.5, 1 / 12, 0
    with mpmath.workdps(700):
        b = mpmath.mpf(str(beta))
        log_z, mean = mpmath.log(mpmath.expm1(b) / b), -1 / mpmath.expm1(-b) - 1 / b
        variance = 1 / b**2 - 1 / (2 * mpmath.sinh(b / 2)) ** 2
        return [float(value) for value in (log_z, mean, variance, log_z - b * mean)]


@pytest.mark.parametrize("beta", [0, 1e-100, 1e-12, -1e-12, 0.7, -40, 1e7, -1e7, 1e40])
def test_last_digits_at_any_beta(beta):
    cube = ms.Polytope.from_matrices(bounds=[(0, 1)] * 3)
    result = ms.maxent(cube, "x0", beta, "exact")
    found = [result.log_z, result.mean["x0"], result.std["x0"] ** 2, result.entropy]
    assert found == pytest.approx(unit_interval(beta), rel=5e-16, abs=0)
    assert result.cov(["x0", "x1"]).to_numpy()[1].tolist() == [0, 1 / 12]


def test_a_constant_objective_gives_the_uniform_density():
    region = ms.Polytope([sp.Eq(x + y, 2), x >= 0, y >= 0])
    result = ms.maxent(region, x + y, 5, "exact")
    assert (result.mean["x"], result.log_z) == (1, 10 + math.log(2))
    assert ms.maxent(region, x + y, math.inf, "exact").entropy == math.log(2)


def test_irrational_constants():
    result = ms.maxent(ms.Polytope([x >= 0, x <= sp.sqrt(2)]), sp.pi * x, 1, "exact")
    assert result.log_z == pytest.approx(
        math.log(math.expm1(math.pi * 2**0.5) / math.pi), rel=1e-15
    )


def test_covariance_of_more_variables_than_dimensions():
    # A flat Dirichlet distribution on three parts.
    found = ms.maxent(ms.Polytope.from_vertices(np.eye(3)), "x0").cov().to_numpy()
    assert found == pytest.approx((3 * np.eye(3) - 1) / 36, rel=1e-15)


def test_marginal_of_a_triangle():
    marginal = ms.maxent(ms.Polytope([x >= 0, y >= 0, x + 2 * y <= 2]), x, 0).marginal("y")
    assert marginal.support == (0, 1)
    assert marginal.pdf([-1, 0, 0.25, 1]).tolist() == [0, 2, 1.5, 0]
    assert marginal.cdf([-1, 0, 0.5, 1, 2]).tolist() == [0, 0, 0.75, 1, 1]


@pytest.mark.parametrize("seed", range(2))
def test_marginal_agrees_with_the_mean(seed):
    result = ms.maxent(*random_polytope(seed, 3), 1.5, "exact")
    marginal = result.marginal("x1")
    lower, upper = marginal.support
    area = quad(marginal.cdf, lower, upper, epsabs=1e-6)[0]
    assert upper - area == pytest.approx(result.mean["x1"], abs=1e-6)
    t, h = 0.3, 1e-6
    assert marginal.pdf(t) == pytest.approx((marginal.cdf(t + h) - marginal.cdf(t - h)) / (2 * h))


@pytest.mark.parametrize("bits", [10, 30, 45, 54, 60])
def test_pivots_stay_exact_where_64_bit_products_overflow(bits):
    rng = np.random.default_rng(bits)
    wide = rng.integers(-9, 10, (50, 5, 6)).astype(object)
    wide[:, :, 0] = rng.integers(2 ** (bits - 1), 2**bits, (50, 5)).astype(object) // 2**12 + 1
    wide[:, 1, 1], scales = 11, np.ones(50, dtype=object)
    for k in range(2):
        where = np.full(50, k)
        expected = pivot(wide, scales, where, where).astype(object)
        assert (
            pivot(wide.astype(np.int64), scales.astype(np.int64), where, where) == expected
        ).all()
        wide, scales = expected, abs(wide[:, k, k])


def test_work_past_the_budget_is_refused():
    region, objective = random_polytope(1, 8)
    with pytest.raises(ms.TooLargeError, match='method="ep", or raise max_work'):
        ms.maxent(region, objective, 1, "exact", max_work=30_000)
    assert ms.maxent(region, objective, 1, "exact", max_work=1e6).diagnostics["cones"] > 200


def test_genome_scale_is_refused(cho, cho_full):
    for culture in (cho, cho_full):
        with pytest.raises(ms.TooLargeError):
            culture.steady_state(1, 0, "exact")


@pytest.mark.parametrize("seed", range(3))
def test_residues_give_the_same_integers_as_python_s(monkeypatch, seed):
    """On a degenerate region with many flat edges, and slopes of up to 50 bits."""
    rng = np.random.default_rng(seed)
    cuts = np.vstack([np.ones(6), rng.integers(-999, 999, (2, 6)) * (rng.random((2, 6)) < 0.6)])
    region = ms.Polytope.from_matrices(cuts, [3, 700, 900], bounds=(0, 1))
    brion, _ = ExactFamily(to_problem(region, "x0")).integrals.blocks[0].certified._sum
    forms = rng.integers(-(2**20), 2**20, (5, 7)).astype(object)
    forms[0, 1:] = 0
    monkeypatch.setattr(cone_sum, "_FEWEST_FOR_KERNEL", 0)
    for degree in (1, 2):
        expected = [brion.integral([(tuple(form), degree)]).numerators for form in forms]
        with monkeypatch.context() as patch:
            for group in (group for group in brion._groups if group.edges.poles):
                patch.setattr(group, "terms", None)
            found = [table.numerators for table in brion.powers(forms, degree)]
        assert np.array_equal(found, expected)


def test_a_volume_outlasts_a_flat_edge(monkeypatch):
    monkeypatch.setattr(volume, "_FIRST_SLOPES", 2)
    simplex = ms.Polytope.from_matrices([[1] * 5], [1], bounds=(0, None))
    assert ms.volume(simplex) == sp.Rational(1, 120)


def test_the_volume_of_a_box_with_one_cut_in_twelve_dimensions():
    # By inclusion and exclusion over the corners of the box.
    weights, level = range(2, 14), 40
    corners = (c for size in range(13) for c in itertools.combinations(weights, size))
    total = sum((-1) ** len(c) * max(level - sum(c), 0) ** 12 for c in corners)
    region = ms.Polytope.from_matrices([list(weights)], [level], bounds=(0, 1))
    assert ms.volume(region) == sp.Rational(total, math.factorial(12) * math.prod(weights))
