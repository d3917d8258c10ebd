import math
import pickle
from decimal import Decimal

import mpmath
import numpy as np
import pytest
import sympy as sp

import maxent_sym as ms
from maxent_sym.analytic.values.doubled import Doubled
from tests.cases import agrees, random_parametric

x, y, U, a = sp.symbols("x y U a")
TRAPEZOID = ms.Polytope([x >= 0, y >= 0, x <= 1, x + y <= U], [x, y], [U > 0])
BETAS = [0, 1e-300, 1e-9, 1e-3, 0.7, 3, 11, 200, 1e5, 1e9, -1e-5, -8, -1e9, math.inf]


def test_the_reference_polytopes(reference):
    for case in reference("polytopes.json"):
        region = ms.Polytope.from_matrices(case["A_ub"], case["b_ub"])
        xs = region.variables
        objective = np.dot(case["objective"], xs)
        solution = ms.derive(region, objective)
        assert solution.series(order=0) == ms.integrate(region, 1) == sp.Rational(case["volume"])
        assert [str(solution.series(v, 0)) for v in xs] == case["uniform_mean"]
        assert str(solution.series(xs[0] * xs[1], 0)) == case["uniform_mean_of_x0_times_x1"]
        for point in case["tilted"]:
            beta = sp.Rational(point["beta"])
            assert agrees(solution.log_z(beta, digits=30), point["log_z"], 25)
            assert agrees(
                solution.evaluate(objective, beta, digits=30), point["mean_objective"], 25
            )
            formula = solution.mean(objective).subs(solution.beta, beta).evalf(30, maxn=500)
            assert agrees(formula, point["mean_objective"], 25)


def test_the_large_reference_polytopes(reference):
    for case in reference("polytopes_large.json"):
        region = ms.Polytope.from_matrices(case["A_ub"], case["b_ub"])
        assert str(ms.integrate(region, 1)) == case["volume"]
        assert (
            str(ms.integrate(region, math.prod(region.variables[:2])))
            == case["integral_of_x0_times_x1"]
        )


def test_as_many_digits_as_asked_and_no_global_precision():
    solution = ms.derive(ms.Polytope([x >= 0, x <= U], [x]), x)
    found = solution.evaluate(x, "1e-9", {U: "1/3"}, digits=1000)
    assert mpmath.mp.dps == 15
    with mpmath.workdps(1100):
        beta = mpmath.mpf("1e-9")
        assert agrees(found, -1 / (3 * mpmath.expm1(-beta / 3)) - 1 / beta, 1000)


def test_results_that_cancel_exactly():
    solution = ms.derive(ms.Polytope([x >= 0, x <= 1, y >= 0, y <= 1]), x)
    assert solution.evaluate(2 * y - 1, 3, digits=50) == 0
    assert solution.log_z(0, digits=50) == 0
    # All that is left of this mean is exp(-beta).
    tail = solution.evaluate(x - 1 + sp.Rational(1, 10**7), 10**7, digits=30)
    with mpmath.workdps(50):
        assert agrees(tail, mpmath.exp(-(10**7)), 30)


def test_irrational_parameters_and_beta():
    solution = ms.derive(ms.Polytope([x >= 0, x <= U], [x]), x)
    expected = (2 ** sp.sqrt(2) - 1) / sp.log(2)
    found = solution.log_z(sp.log(2), {"U": sp.sqrt(2)}, digits=60)
    assert agrees(found, sp.log(expected).evalf(70), 60)


def assert_matches_evaluate(solution, f, points):
    found = solution.lambdify(f)(np.array(BETAS), *np.array(points).T[:, :, None])
    for point, row in zip(points, found, strict=True):
        values = dict(zip(solution.parameters, point, strict=True))
        try:
            expected = [float(solution.evaluate(f, beta, values, 20)) for beta in BETAS]
        except ms.InfeasibleError:
            expected = [math.nan] * len(BETAS)
        assert row == pytest.approx(expected, rel=1e-12, abs=1e-300, nan_ok=True), point


@pytest.mark.parametrize("f", [x, x**2 * y, y - 1 / 3])
def test_lambdify_on_and_beside_a_wall(f):
    walls = [1 + sign * 10.0**-k for k in (3, 9, 15) for sign in (-1, 1)]
    assert_matches_evaluate(
        ms.derive(TRAPEZOID, x + 2 * y), f, [[u] for u in (1e-8, 1, 1e6, *walls)]
    )


def test_lambdify_where_the_region_collapses_and_where_edges_tie():
    region = ms.Polytope([x >= 0.1, y >= 0, x + y <= U, x <= sp.sqrt(2)], [x, y])
    points = [[u, c] for u in (0.05, 0.1, 0.1 + 1e-13, 3) for c in (0, 1, 1 + 1e-12, -2.5)]
    assert_matches_evaluate(ms.derive(region, a * x + y), y, points)


@pytest.mark.parametrize("seed", range(4))
def test_lambdify_of_random_regions(seed):
    solution = ms.derive(*random_parametric(seed, 3, 2))
    rng = np.random.default_rng(seed)
    points = rng.integers(-1, 3, (8, 2)) + rng.choice([0, 1e-10, -1e-6, 0.37], (8, 2))
    assert_matches_evaluate(solution, "x1", points.tolist())


def test_lambdify_needs_neither_long_doubles_nor_exact_work_off_the_walls(monkeypatch):
    """As on Windows and Apple silicon."""
    monkeypatch.setattr(np, "longdouble", np.float64)
    solution, betas = ms.derive(TRAPEZOID, x + 2 * y), [-400, -2, 0, 1e-6, 0.7, 30, 1e4]
    sizes = [0.01, 1.001, 1.1, 3, 50]
    mean = solution.lambdify(x**2 * y)
    expected = [[float(solution.evaluate(x**2 * y, b, {U: u}, 20)) for b in betas] for u in sizes]
    monkeypatch.setattr(mean, "_exactly", None)
    assert mean(betas, np.c_[sizes]) == pytest.approx(np.array(expected), rel=1e-12, abs=0)


def test_lambdify_where_a_product_of_parameters_underflows():
    """The mean of x y on a triangle is a twelfth of the product of its legs."""
    p, q = sp.symbols("p q", positive=True)
    triangle = ms.Polytope([x >= 0, y >= 0, p * x + q * y <= p, y <= 1], [x, y])
    found = ms.derive(triangle, x + y).lambdify(x * y)(0, 1.7e-161, 1.1e-106)
    assert found == pytest.approx(1.7e-161 / 1.1e-106 / 12, rel=1e-12, abs=0)


def test_lambdify_where_terms_underflow_or_overflow():
    corner = ms.derive(TRAPEZOID, x + 2 * y).lambdify(x)
    assert corner(1, 1e-120) == pytest.approx(1e-120 / 3, rel=1e-12, abs=0)
    solution, betas = ms.derive(TRAPEZOID, x + 2 * y), [45, 650]
    expected = [float(solution.evaluate(y**100, beta, {U: 0.99}, 20)) for beta in betas]
    assert solution.lambdify(y**100)(betas, 0.99) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "operation",
    [
        lambda p, q: p + q,
        lambda p, q: p - 3 * (p + q),
        lambda p, q: p * q,
        lambda p, q: p / q,
        lambda p, q: p**7 * q**-2,
        lambda p, q: p.decay() if isinstance(p, Doubled) else mpmath.exp(-p),
    ],
)
def test_doubled_arithmetic_has_more_bits_than_its_bounds_claim(operation):
    texts = np.random.default_rng(0).uniform(-9, 5.7, (2, 200))
    texts = [[f"{value:.15e}" for value in row] for row in np.exp(texts)]
    found = operation(*(Doubled.of(map(Decimal, row)) for row in texts))
    with mpmath.workdps(50):
        for high, low, *given in zip(found.high, found.low, *texts, strict=True):
            expected = operation(*map(mpmath.mpf, given))
            assert abs((mpmath.mpf(high) + low) / expected - 1) < 2.0**-90


def test_lambdify_broadcasts_and_takes_an_integrand_s_own_symbols_last():
    f = ms.derive(TRAPEZOID, x).lambdify(a * x)
    assert f(0, 0.5, 6) == pytest.approx(1)
    assert f(np.zeros((3, 1)), [0.5, 1], 1).shape == (3, 2)
    with pytest.raises(ms.InputError, match="U > 0"):
        f(1, [1, -1], 1)


def test_a_solution_survives_pickling():
    solution = ms.derive(TRAPEZOID, x + 2 * y)
    before = solution.mean(x), solution.evaluate(x, 1, {U: 2})
    copy = pickle.loads(pickle.dumps(solution))
    assert (copy.mean(x), copy.evaluate(x, 1, {U: 2})) == before


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.evaluate(x, 1), "Give a number for U"),
        (lambda s: s.evaluate(x, 1, {U: 1, "V": 2}), "Unknown parameter 'V'"),
        (lambda s: s.evaluate(x, 1, {U: -1}), "U > 0"),
        (lambda s: s.evaluate(x, 1, {U: 1}, digits=0), "digits"),
        (lambda s: s.mean(1 / x), "1/x is out of scope"),
        (lambda s: s.evaluate(sp.exp(x), 1, {U: 1}), "not a polynomial"),
        (lambda s: s.mean(s.beta * x), "holds beta"),
        (lambda s: s.marginal(a), "combination of the variables"),
        (lambda s: s.lambdify(x)(1), "beta, U"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ms.InputError, match=message):
        call(ms.derive(TRAPEZOID, x))
