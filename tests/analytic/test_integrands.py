"""Events, volumes, integrands and sympy's own objects. Expected values are by hand."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import dblquad

import maxent_sym as ms
from tests.cases import agrees, random_polytope, value_of

x, y = sp.symbols("x y")
t, k = sp.symbols("t k", real=True)
a = sp.Symbol("a", positive=True)
R = sp.Rational
SIDES = [x >= 0, x <= 1, y >= 0, y <= 1]
SQUARE, UNIT = ms.Polytope(SIDES), ms.Polytope(SIDES[:2])
DIAGONAL = ms.Polytope([*SIDES, sp.Eq(x, y)])
L_SHAPE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]


@pytest.mark.parametrize(
    ("event", "region", "expected"),
    [
        ((x > R(1, 2)) | (y > R(1, 2)), SQUARE, R(3, 4)),
        (~((x > 0.5) & (y > x)), SQUARE, R(7, 8)),
        ([x > y, y > R(1, 2)], SQUARE, R(1, 8)),
        (abs(x - y) < R(1, 4), SQUARE, R(7, 16)),
        (sp.Max(x, y) < R(1, 3), SQUARE, R(1, 9)),
        (x + y <= 0, SQUARE, 0),
        (x > 2, SQUARE, 0),
        (sp.Eq(x, y), SQUARE, 0),
        (sp.Ne(x, y), SQUARE, 1),
        (y < sp.sqrt(3) * x, SQUARE, 1 - sp.sqrt(3) / 6),
        (x < y, DIAGONAL, 0),
        (x <= y, DIAGONAL, 1),
        (x + y < R(1, 2), DIAGONAL, R(1, 4)),
        (x > 1, sp.Polygon(*L_SHAPE), R(1, 3)),
        (t < 0, sp.Interval(-1, 3), R(1, 4)),
    ],
)
def test_probabilities(event, region, expected):
    assert sp.expand(ms.probability(event, region) - expected) == 0


@pytest.mark.parametrize("seed", range(6))
def test_an_event_and_its_negation_sum_to_one(seed):
    rng, (region, objective) = np.random.default_rng(seed), random_polytope(seed, 2 + seed % 2)
    first, second, third = (
        relation(rng.integers(-1, 2, len(region.names)).tolist() @ np.array(region.variables), 0)
        for relation in (sp.Lt, sp.Ge, sp.Ne)
    )
    event, solution = (
        (first | second) & third & (region.variables[0] < R(1, 2)),
        ms.derive(region, objective),
    )
    assert ms.probability(event, region) + ms.probability(~event, region) == 1
    total = solution.probability(event) + solution.probability(~event)
    assert agrees(value_of(total, {solution.beta: 2}), 1, 30)


def test_events_with_parameters():
    total, slope = ms.probability(x + y <= t, SQUARE), ms.probability(y < k * x, SQUARE)
    assert [total.subs(t, v) for v in (-1, 0, R(1, 2), 1, R(3, 2), 3)] == [
        0,
        0,
        R(1, 8),
        R(1, 2),
        R(7, 8),
        1,
    ]
    assert [slope.subs(k, v) for v in (-1, 0, R(1, 2), 4)] == [0, 0, R(1, 4), R(7, 8)]
    assert [ms.probability(k * x > 0, UNIT).subs(k, v) for v in (-1, 0, 1)] == [0, 0, 1]
    shrinking = ms.derive(ms.Polytope([x >= 0, x <= t], [x]), x).probability(x < 1)
    beta = sp.Symbol("beta", real=True)
    assert shrinking.xreplace({t: sp.S(0), beta: sp.S(1)}) == 1
    assert agrees(value_of(shrinking, {t: 2, beta: 1}), (1 / (sp.E + 1)).evalf(40), 30)


def test_a_family_is_measured_in_its_own_dimension():
    region = ms.Polytope([*SIDES, x + y <= t], [x, y])
    assert ms.integrate(region, 1).subs(t, 0) == ms.volume(region).subs(t, 0) == 0
    assert ms.derive(region, beta=0).partition_function.subs(t, 0) == 1
    with pytest.warns(UserWarning, match="`probability`"):
        assert ms.integrate(region.subs({t: 0}), 1) == 1


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_three_measures():
    z = sp.Symbol("z")
    plane = ms.Polytope([x >= 0, y >= 0, z >= 0, sp.Eq(2 * x + 3 * y + 6 * z, 6)])
    # The triangle holds no lattice points but its corners (3,0,0), (0,2,0) and (0,0,1).
    assert [ms.volume(plane, m) for m in ("free", "euclidean", "lattice")] == [3, R(7, 2), R(1, 2)]
    assert ms.integrate(plane, 1) == 3
    line = ms.Polytope([x >= 0, x <= 1, sp.Eq(y, a * x)], [x, y])
    assert ms.volume(line, "euclidean") == sp.sqrt(a**2 + 1)
    with pytest.raises(ms.InputError, match="rational"):
        ms.volume(line, "lattice")


@pytest.mark.parametrize(
    "integrand",
    [
        abs(x - y) * x,
        sp.Min(x, y, R(1, 2)) * sp.exp(x),
        sp.Max(2 * x - 1, abs(y - x)),
        sp.Heaviside(x - 2 * y) * y + sp.sign(x - R(1, 3)),
        sp.Piecewise((x, (x < y) & (y < R(1, 2))), (sp.exp(y), x + y > 1), (2, True)),
        x * sp.sin(2 * x - y + 1) ** 2,
        sp.cos(sp.pi * x) * sp.exp(y) * sp.sinh(x),
        2**x / (1 + sp.E),
    ],
)
def test_integrands_against_a_fine_grid(integrand):
    # Unequal counts keep the grid's points off the lines of the jumps.
    grid = np.meshgrid(*((np.arange(n) + 0.5) / n for n in (1201, 1303)))
    expected = sp.lambdify((x, y), integrand)(*grid).mean()
    assert float(ms.integrate(SQUARE, integrand)) == pytest.approx(expected, abs=1e-3)


def test_waves_with_symbols_and_complex_exponentials():
    wave = ms.integrate(UNIT, sp.cos(k * x))
    assert (wave.subs(k, 0), sp.simplify(wave.subs(k, 2) - sp.sin(2) / 2)) == (1, 0)
    assert sp.expand(ms.integrate(UNIT, sp.exp(sp.I * sp.pi * x))) == 2 * sp.I / sp.pi
    assert (
        sp.simplify(ms.integrate(sp.Interval(0, sp.oo), sp.exp(-a * x) * sp.sin(x)) * (a**2 + 1))
        == 1
    )
    found = ms.integrate(ms.Polytope([*SIDES, y <= a * x], [x, y]), sp.sin(x + y)).subs(a, R(1, 2))
    assert float(found) == pytest.approx(
        dblquad(lambda v, u: math.sin(u + v), 0, 1, 0, lambda u: u / 2)[0]
    )


def test_constant_factors_lists_and_matrices():
    assert sp.simplify(ms.integrate(UNIT, sp.exp(-x) / (1 + a)) * (1 + a)) == 1 - sp.exp(-1)
    triangle = ms.Polytope([y >= 0, y <= x, x <= 1])
    assert ms.integrate(triangle, [x, y]) == [R(1, 3), R(1, 6)]
    assert ms.integrate(triangle, sp.Matrix([[1, x]])) == sp.Matrix([[R(1, 2), R(1, 3)]])
    assert ms.derive(triangle, beta=0).mean([x, abs(2 * x - 1)]) == [R(2, 3), R(1, 2)]
    with pytest.raises(ms.InputError, match="as a coefficient"):
        ms.derive(triangle, [x, y])


def test_a_product_of_high_powers():
    v = sp.symbols("x1:5")
    simplex = ms.Polytope([*(u >= 0 for u in v), sp.Eq(sum(v), 1)], v)
    assert ms.integrate(simplex, sp.prod(v) ** 8) == sp.factorial(8) ** 4 / sp.factorial(35)


def test_ties_that_are_too_many_to_list():
    v, slopes = sp.symbols("x1:6"), sp.symbols("a1:6", real=True)
    simplex = ms.Polytope([*(u >= 0 for u in v), sum(v) <= 1], v)
    solution = ms.derive(simplex, sum(s * u for s, u in zip(slopes, v, strict=True)))
    formulas = solution.partition_function, solution.limit(v[0])
    for values in [(1, 1, 1, 1, 1), (0, 0, 2, 2, -1), (1, 2, 3, 4, 5)]:
        at = dict(zip(slopes, values, strict=True))
        Z, limit = (value_of(formula, {**at, solution.beta: 1}) for formula in formulas)
        assert float(sp.log(Z)) == pytest.approx(float(solution.log_z(1, at)))
        assert float(limit) == pytest.approx(float(solution.evaluate(v[0], math.inf, at)))


def test_sympy_s_shapes():
    assert (
        ms.integrate(sp.Polygon(*L_SHAPE), x)
        == ms.integrate(sp.Polygon(*L_SHAPE[::-1]), y)
        == R(5, 2)
    )
    assert ms.integrate(sp.Triangle((0, 0), (a, 0), (0, 1)), sp.Poly(x * y)) == a**2 / 24
    assert ms.integrate(sp.Interval(0, a), t**2) == a**3 / 3
    assert ms.maxent(sp.Triangle((0, 0), (3, 0), (0, 3))).mean["x"] == 1
    assert ms.volume(ms.Polytope([sp.Contains(x, sp.Interval(1, 4), evaluate=False)])) == 3


def test_matrix_inequalities_and_indexed_symbols():
    A, column = sp.ImmutableMatrix([[-1, 0], [0, -1], [1, 2]]), sp.ImmutableMatrix([0, 0, 2])
    for unknown in (sp.ImmutableMatrix([x, y]), sp.MatrixSymbol("X", 2, 1)):
        region = ms.Polytope([sp.Le(A * unknown, column, evaluate=False)], unknown)
        assert ms.integrate(region, unknown[0, 0]) == R(2, 3)
    v, c = sp.IndexedBase("v"), sp.IndexedBase("c")
    region = ms.Polytope(
        [v[0] >= 0, v[1] >= 0, c[0] * v[0] + v[1] <= c[1]], [v[0], v[1]], [c[0] > 0, c[1] > 0]
    )
    assert ms.integrate(region, v[1]) == c[1] ** 3 / (6 * c[0])
    assert ms.derive(region, v[0]).evaluate(v[1], 0, {c[0]: 2, c[1]: 3}) == 1
    assert ms.volume(ms.Polytope([v[0] >= 0, v[0] <= c[0]], [v[0]], [c[0] > 0])) == c[0]


def test_an_assumption_that_two_things_differ():
    assert (
        ms.integrate(ms.Polytope(SIDES[:2], [x], [sp.Ne(k, 0)]), sp.exp(k * x))
        == (sp.exp(k) - 1) / k
    )
    sloped = ms.Polytope([*SIDES, k * x >= 0], [x, y], [sp.Ne(k, 0)])
    assert [ms.volume(sloped).subs(k, v) for v in (-1, 1)] == [0, 1]


def test_any_beta():
    T, segment = sp.Symbol("T", positive=True), ms.Polytope([x >= 0, x <= 2])
    at_zero = ms.derive(segment, x, beta=0)
    assert (at_zero.partition_function, at_zero.variance(x), at_zero.entropy) == (
        2,
        R(1, 3),
        sp.log(2),
    )
    assert at_zero.marginal(x).subs(x, 1) == R(1, 2)
    assert (
        sp.expand(ms.derive(segment, x, beta=1 / T).partition_function - T * (sp.exp(2 / T) - 1))
        == 0
    )
    assert ms.derive(segment, x, beta=0.5).partition_function.expand() == 2 * sp.E - 2
    assert [ms.derive(segment, x, beta=b).mean(x) for b in (math.inf, -sp.oo)] == [2, 0]
    assert ms.derive(segment).mean(x) == 1
    assert agrees(
        ms.derive(ms.Polytope([x >= 0, x <= sp.pi]), x).evaluate(x, 0, digits=2500),
        (sp.pi / 2).evalf(2510),
        2500,
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ms.integrate(UNIT, sp.log(x)), r"log\(x\) is out of scope"),
        (lambda: ms.integrate(UNIT, 1 / (1 + x)), "out of scope"),
        (lambda: ms.integrate(UNIT, sp.exp(x**2)), "not linear"),
        (lambda: ms.integrate(UNIT, abs(x**2 - R(1, 2))), "not linear"),
        (lambda: ms.integrate(UNIT, sp.Piecewise((1, x < R(1, 2)))), "nan in part of the region"),
        (lambda: ms.integrate(UNIT, "x^2"), "Unknown variable"),
        (lambda: ms.integrate(sp.Circle((0, 0), 1), 1), "not Circle"),
        (lambda: ms.integrate(sp.Polygon((0, 0), (1, 1), (1, 0), (0, 1)), 1), "sides cross"),
        (lambda: ms.integrate(sp.Polygon(*L_SHAPE), t * k), "axes of this shape"),
        (lambda: ms.derive(sp.Polygon(*L_SHAPE), x), "not known to be convex"),
        (lambda: ms.probability(x**2 < y, SQUARE), "not linear"),
        (lambda: ms.probability(x == y, SQUARE), "sympy.Eq"),
        (lambda: ms.probability(x + y, SQUARE), "not an event"),
        (lambda: ms.volume(SQUARE, "euclid"), "Did you mean euclidean"),
        (lambda: ms.derive(UNIT, x, beta=math.inf).partition_function, "infinite beta"),
        (lambda: ms.derive(UNIT, x, beta=x), "cannot stand for beta"),
        (lambda: ms.derive(UNIT, x, near={t: 1}), "Unknown parameter"),
    ],
)
def test_what_is_out_of_scope_is_refused_by_name(call, message):
    with pytest.raises(ms.InputError, match=message):
        call()
