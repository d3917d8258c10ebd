"""What is decided exactly, and what is refused. Expected values are by hand."""

import math
import pickle
import subprocess
import sys

import pytest
import sympy as sp

import maxent_sym as ms
from maxent_sym.core.constants import sign
from tests.hunt.values import value

x, y, k, t, r = sp.symbols("x y k t r", real=True)
a, b = sp.symbols("a b", positive=True)
X, i, v = sp.IndexedBase("X", real=True), sp.Symbol("i", integer=True), sp.MatrixSymbol("v", 2, 1)
E, log, pi, sqrt = sp.E, sp.log, sp.pi, sp.sqrt
UNKNOWN = sp.atan(sp.S.Half) + sp.atan(sp.Rational(1, 3)) - pi / 4
TINY = pi - sp.Rational(str(pi.evalf(80))) + sp.Rational(1, 10**75)


def box(*variables):
    return ms.Polytope([side for u in variables for side in (u >= 0, u <= 1)], variables)


UNIT = box(x)


@pytest.mark.parametrize(
    ("number", "expected"),
    [
        (log(4) - 2 * log(2), 0),
        (log(12) - log(3) - log(8) + log(2), 0),
        (sp.tan(1) * sp.cos(1) - sp.sin(1), 0),
        (sp.cosh(1) ** 2 - sp.sinh(1) ** 2 - 1, 0),
        ((sqrt(pi) + 1) * (sqrt(pi) - 1) - pi + 1, 0),
        (sqrt(5 + 2 * sqrt(6)) - sqrt(2) - sqrt(3), 0),
        (8 * sp.cos(pi / 9) * sp.cos(2 * pi / 9) * sp.cos(4 * pi / 9) - 1, 0),
        (sp.GoldenRatio**2 - sp.GoldenRatio - 1, 0),
        (sp.exp(pi * sqrt(163)) - 262537412640768744, -1),
        (sqrt(10**200 + 1) - 10**100, 1),
        (sp.besselj(0, 3), -1),
        (TINY, 1),
    ],
)
def test_the_sign_of_a_constant(number, expected):
    assert sign(number) == expected


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda: ms.integrate(UNIT, sp.cos((a + b) * x)).subs({a: 1, b: 2}), math.sin(3) / 3),
        (lambda: ms.integrate(UNIT, sqrt(r) * sp.cos(x)).subs(r, -1), 1j * math.sin(1)),
        (lambda: ms.integrate(UNIT, sp.exp(k * x) * sp.sin(x)).subs(k, 0), 1 - math.cos(1)),
        (lambda: ms.integrate(UNIT, sp.sin(x + sqrt(r))).subs(r, 1), math.cos(1) - math.cos(2)),
        (lambda: ms.integrate(UNIT, sp.Piecewise((sp.exp(x / k), k > 0), (2, True))).subs(k, 0), 2),
        (lambda: ms.volume(sp.Interval(a, pi * a)).subs(a, 2), 2 * math.pi - 2),
        (lambda: ms.integrate(box(X[0], X[1]), sp.Sum(X[i], (i, 0, 1))), 1),
        (lambda: ms.probability(sp.Product(2, (i, 0, 1)) * X[0] <= 1, box(X[0])), 0.25),
        (lambda: ms.volume(ms.Polytope([X[0] >= 0, X[1] >= 0, sp.Sum(X[i], (i, 0, 1)) <= 1])), 0.5),
        (lambda: ms.integrate(box(v[0, 0], v[1, 0]), sp.Trace(v * v.T)), 2 / 3),
        (lambda: ms.integrate(UNIT, sp.Derivative(x**3, x)), 1),
        (lambda: ms.integrate(box(u := sp.Dummy("x"), sp.Dummy("x")), u * x).subs(x, 3), 1.5),
        (
            lambda: ms.derive(sp.Interval(0, sp.oo), -3 * x, beta=1).cdf(x).subs(x, 1),
            -math.expm1(-3),
        ),
        (lambda: ms.volume(sp.Interval(0, x)).subs(x, 3), 3),
        (
            lambda: ms.volume(ms.Polytope([k * (abs(x) + abs(y)) <= 1], [x, y], [k > 0])).subs(
                k, 2
            ),
            0.5,
        ),
        (lambda: ms.volume(ms.Polytope([(k - 1) * abs(x) <= 1], [x], [k > 1])).subs(k, 2), 2),
        (lambda: ms.integrate(UNIT, sp.cos(sqrt(r) * x)).subs(r, 0), 1),
        (lambda: ms.integrate(UNIT, sp.cos(sqrt(r) * x)).subs(r, -1), math.sinh(1)),
        (lambda: ms.integrate(UNIT, sqrt(sp.I) * x), 1j**0.5 / 2),
        (lambda: ms.volume(ms.Polytope([x >= 0, x <= k], [x], [k > 0, k < sp.oo])).subs(k, 2), 2),
        (
            lambda: ms.integrate(
                UNIT, sp.Max(*(2 * n * x / 8 - sp.S(n) ** 2 / 64 for n in range(9)))
            ),
            1 / 3 - 1 / 768,
        ),
        (lambda: pickle.loads(pickle.dumps(ms.derive(UNIT, x).lambdify(x)))(0), 0.5),
    ],
)
def test_right_values(call, expected):
    assert complex(call()) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (E, E**3 / (E**2 + 1) + E / (E**2 + 1)),
        (log(4), 2 * log(2)),
        (sp.tan(1), sp.sin(1) / sp.cos(1)),
    ],
)
def test_related_constants_give_the_right_dimension_and_ties(first, second):
    line = ms.Polytope([x >= 0, x <= 2, sp.Eq(y, first * x), sp.Eq(y, second * x)], [x, y])
    moving = ms.Polytope(
        [x >= 0, x <= 2, sp.Eq(y, a * first * x), sp.Eq(y, a * second * x)], [x, y]
    )
    assert ms.volume(line) == ms.volume(moving) == 2
    strip = ms.Polytope([x >= 0, x <= a, first * y <= 1, second * y >= 1], [x, y])
    assert ms.integrate(strip, sp.exp(first * y - 1)).subs(a, 3).evalf() == pytest.approx(3)
    point = ms.Polytope([x <= k, x >= first, x <= second], [x], [k >= r])
    assert ms.volume(point).subs({k: 5, r: 0}) == 1
    slanted = ms.Polytope([x >= 0, x <= 1, x + 2 * y >= first, x + 2 * y <= second])
    assert ms.volume(slanted) == 1
    flat = ms.Polytope([x >= first, x <= second, y >= 0, y <= 3], [x, y])
    assert ms.derive(flat, beta=0).partition_function == 3
    assert ms.maxent(flat, method="exact").log_z == pytest.approx(math.log(3))
    tied = ms.derive(ms.Polytope([x >= 0, y >= 0, x + y <= 1]), first * x + second * y)
    assert tied.evaluate(x, math.inf) == 0.5
    assert tied.limit(x) == sp.S.Half


def test_a_region_thinner_than_the_rounding():
    thin = ms.Polytope([x >= pi - TINY, x <= pi])
    assert ms.volume(thin) == TINY
    expected = math.log(TINY.evalf(20, maxn=500))
    assert ms.maxent(thin, method="exact").log_z == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("gap", "volumes"),
    [
        (abs(k) - k, [0, 2, 2]),
        (sp.Max(1000 - k, 0), [0, 0, 2]),
        (sp.cosh(k) ** 2 - sp.sinh(k) ** 2 - 1, [2, 2, 2]),
        (abs(k) - 1, [sp.oo, sp.oo, 1]),
        (sp.exp(k) - E, [1, sp.oo, 1]),
    ],
)
def test_an_equality_may_hold_on_more_than_a_wall(gap, volumes):
    area = ms.volume(ms.Polytope([x >= 0, x <= 2, sp.Eq(y, 0), sp.Eq(y, gap * x)], [x, y]))
    assert [
        value(area, {k: sp.S(number)}) for number in (-1, 1, 20 if gap.has(sp.cosh) else 2000)
    ] == volumes


def test_a_symbol_that_may_be_zero_keeps_its_wall():
    s = sp.Symbol("s", nonnegative=True)
    for size, assume in [(k * r, [r >= 0, k > 0]), (s / (1 + s), [])]:
        at = {k: 1, r: 0, s: 0}
        unit, shrinking = (ms.Polytope([x >= 0, x <= end], [x], assume) for end in (1, size))
        assert ms.derive(unit, size * x).limit(x).subs(at) == sp.S.Half
        assert ms.derive(shrinking, x).partition_function.subs(at) == 1
    assert ms.derive(shrinking, x, near={s: 0}).partition_function.subs(s, 0) == 1


def test_a_root_whose_sign_matters_gives_nan_where_it_is_not_real():
    for formula in (
        ms.integrate(UNIT, abs(sqrt(r) * x)),
        ms.integrate(sp.Interval(0, sp.oo), sp.exp(-sqrt(r) * x) / 2),
    ):
        assert [formula.subs(r, number) for number in (-1, 1)] == [sp.nan, sp.S.Half]


@pytest.mark.slow
def test_many_ties_with_waves_and_at_an_infinite_beta():
    u, c = sp.symbols("u:5"), sp.symbols("c:5", real=True)
    simplex = ms.Polytope([*(w >= 0 for w in u), sum(u) <= 1], u)
    form, ones = sp.Matrix(c).dot(u), dict.fromkeys(c, 1)
    by_hand = sp.integrate(sp.cos(t) * t**4 / 24, (t, 0, 1))
    assert complex(ms.integrate(simplex, sp.cos(form)).subs(ones)) == pytest.approx(float(by_hand))
    top = ms.derive(simplex, form, beta=sp.oo).mean(u[0])
    assert (top.free_symbols, top.subs(ones)) == ({*c}, sp.Rational(1, 5))


def test_a_polygon_has_no_area_where_it_crosses_itself():
    area = ms.volume(sp.Polygon((0, 0), (1, 0), (k, 1), (0, 1)))
    assert [area.subs(k, value) for value in (-sp.S.Half, 0, 3)] == [sp.nan, sp.S.Half, 2]
    keyhole = [(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)]
    assert ms.volume(sp.Polygon(*keyhole)) == 8


def test_there_is_no_density_where_there_is_no_mean():
    ray = ms.derive(ms.Polytope([x >= 0], [x]), x, beta=k)
    for formula in (ray.marginal(x), ray.cdf(x), ms.derive(sp.Interval(0, -k), x).marginal(x)):
        assert formula.subs({k: 1, x: 1}) is formula.subs({k: 1, x: -1}) is sp.nan
    scaled = ms.derive(ms.Polytope([x >= 0, abs(k) + x / k >= 0, 1 + x / k >= 0], [x]), -x, beta=1)
    assert scaled.marginal(x / k, at=t).subs({k: 2, t: 1}) == 2 * sp.exp(-2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: ms.volume(ms.Polytope([x >= 0, x <= UNKNOWN])),
            r"whether .*atan\(1/2\).* is zero",
        ),
        (lambda: ms.integrate(box(X[0], X[1]), X[i]), r"X\[i\] may hold a variable"),
        (
            lambda: ms.integrate(box(X[0]), sp.Sum(X[i], (i, 0, sp.Symbol("n")))),
            "may hold a variable",
        ),
        (lambda: ms.integrate(UNIT, X[x]), "variable in its index"),
        (lambda: ms.Polytope.from_matrices([[1]], [x], names=["x"]), "name of a variable"),
        (lambda: ms.integrate(sp.Interval(0, a), a**2), "not clear what"),
        (lambda: ms.integrate(sp.Triangle((0, 0), (x, 0), (0, 1)), x * y), "not clear what"),
        (lambda: ms.volume(sp.Polygon((0, 0), (2, 2), (2, 0), (1, 1), (0, 3))), "sides cross"),
        (lambda: ms.volume(sp.RegularPolygon((0, 0), 1, 23)), "number field of degree"),
        (lambda: ms.derive(ms.Polytope([x >= 1, x <= a / (1 + a)], [x]), x).steps, "empty"),
        (lambda: ms.Polytope([x >= 0, x / a <= 1]), "variables="),
        (lambda: ms.volume(ms.Polytope([x >= 0, x <= k])), "variables="),
        (lambda: ms.Polytope([k * abs(x) <= 1], [x]), "convex only if k >= 0"),
        (
            lambda: ms.derive(ms.Polytope([x >= 0, sp.Eq(x, 1 / k), x <= -1 / k], [x])).mean(x),
            "empty",
        ),
        (lambda: ms.integrate(box(x, y), (x + y + k) ** 300, max_work=1e6), "budget.*near="),
        (lambda: ms.volume(sp.Interval(0, (a + b + k + r + t) ** 100)), "multiplied out"),
        (
            lambda: ms.integrate(UNIT, sum(abs(x - u) for u in (a, b, k, r, t)), max_work=1e5),
            "budget",
        ),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises(ms.MaxEntError, match=message):
        call()


THREADS = """
import sympy as sp, maxent_sym as ms
from concurrent.futures import ThreadPoolExecutor
x, y = sp.symbols("x y"); k, m = sp.symbols("k m", positive=True)
region = ms.Polytope([x >= 0, y >= 0, x <= 1, y <= 1, y <= k * x, m * x + y <= 1], [x, y])
limits = ThreadPoolExecutor(4).map(ms.derive(region, x + 2 * y).limit, [x, y, x + y, x * y])
print([limit.subs({k: 1, m: 1}) for limit in limits])
"""


@pytest.mark.slow
def test_one_solution_on_four_threads():
    found = subprocess.run([sys.executable, "-c", THREADS], capture_output=True, check=True)
    assert found.stdout.strip() == b"[1/2, 1/2, 1, 1/4]"


def test_independent_parts_need_not_be_at_their_largest_together():
    def volumes(*sides):
        box = [x >= 0, y >= 0, x <= sides[0], y <= sides[1]]
        formula = ms.volume(ms.Polytope(box, variables=[x, y]))
        return [formula.subs(k, value) for value in (-2, sp.S.Half, 3)]

    assert volumes(sp.Abs(k) - k, sp.Min(1, k)) == [0, sp.S.Half, 1]
    assert volumes(sp.Max(0, k), sp.Max(0, -k)) == [2, sp.S.Half, 3]
    assert volumes(sp.Max(0, k), sp.Max(0, 1 - k)) == [0, sp.Rational(1, 4), 0]
    assert volumes(sp.Max(0, k**3), sp.Max(0, -k)) == [2, sp.Rational(1, 8), 27]


@pytest.mark.parametrize(
    ("sides", "assume"),
    [
        ((k * a, -k * b), []),
        ((k / a, -k / b), []),
        ((k * t, -k * r), [t > 0, r > 0]),
        ((k * t, 0), [sp.Eq(k, 0)]),
        ((k * t, 0), [k * a >= 0, t * b <= 0]),
        ((k, 0), [k**3 <= 0]),
    ],
)
def test_bounds_whose_signs_are_tied_leave_only_a_segment(sides, assume):
    z = sp.Symbol("z")
    rows = [x >= 0, y >= 0, z >= 0, x <= sides[0], y <= sides[1], z <= 3]
    region = ms.Polytope(rows, variables=[x, y, z], assume=assume)
    assert ms.volume(region).subs(k, 0) == 3
    assert [chamber.coordinates for chamber in ms.derive(region).chambers] == [(z,)]


def test_a_formula_does_not_take_a_wall_on_which_it_divides_by_zero():
    """Neither k = 2 t^2 nor k = 0 is lost, though the two together cannot be solved linearly."""
    solution = ms.derive(ms.Polytope([x >= -1, x <= t**2], [x]), k * x, beta=-1)
    chance = solution.probability((x < 1) & (2 * x > k))
    assert chance.subs({k: 0, t: 0}) == 0
    assert chance.subs({k: 0, t: sp.S.Half}) == sp.Rational(1, 5)
