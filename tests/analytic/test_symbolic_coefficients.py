"""Symbols and irrational numbers that multiply variables, open regions, and single chambers."""

import itertools
import math
import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from scipy.spatial import ConvexHull

import maxent_sym as ms
from maxent_sym.analytic.conditions import reals
from tests.cases import agrees, random_parametric, value_of

x, y, z = sp.symbols("x y z")
p, q, r = SYMBOLS = sp.symbols("p q r", real=True)
a, b = sp.symbols("a b", positive=True)
SQUARE = [x >= 0, x <= 1, y >= 0, y <= 1]
HALF = sp.Rational(1, 2)


def close(value, expected):
    return abs(complex(value) - complex(expected)) <= 1e-13 * (1 + abs(complex(expected)))


def random_region(seed, dimension, count):
    """A box with cuts whose slopes are symbols; odd seeds have an equality with one too."""
    rng, symbols = np.random.default_rng(seed), SYMBOLS[:count]
    xs = sp.symbols(f"x:{dimension + seed % 2}")

    def row(*places):
        entries = [sp.S(int(n)) for n in rng.integers(-1, 3, len(xs) + 1)]
        for place, symbol in zip(rng.permutation(len(entries)), places, strict=False):
            entries[place] = symbol
        return sum(e * v for e, v in zip(entries, [*xs, -1], strict=True))

    constraints = [c for v in xs[:dimension] for c in (v >= 0, v <= 1)]
    constraints += [row(*symbols[:2]) <= 1, row(*symbols[2:]) <= 1]
    if seed % 2:
        constraints += [sp.Eq(symbols[0] * xs[-1], xs[0] - xs[1]), xs[-1] >= -1, xs[-1] <= 2]
    return ms.Polytope(constraints, xs), row() + xs[0] / 2


def assert_equals_substituted(region, objective, points):
    solution, f = ms.derive(region, objective), region.variables[-1] ** 2
    formulas = (
        solution.partition_function,
        solution.mean(f),
        solution.series(f, 0),
        solution.limit(f),
    )
    for point in points:
        values = dict(zip(solution.parameters, map(sp.S, point), strict=True))
        holding = [c for c in solution.chambers if c.condition.xreplace(values) == sp.true]
        is_empty = bool(solution.empty.xreplace(values))
        assert len(holding) + is_empty == 1
        Z, *means = (value_of(formula, {**values, solution.beta: 1.5}) for formula in formulas)
        own = region.subs({s: values[s] for s in region.parameters})
        if is_empty:
            assert (Z, means[0]) == (0, sp.nan)
            with pytest.raises(ms.InfeasibleError):
                ms.derive(own)
            continue
        plain = ms.derive(own, objective.xreplace(values))
        assert close(sp.log(Z), plain.log_z(1.5))
        for mean, beta in zip(means, (1.5, 0, math.inf), strict=True):
            assert close(mean, plain.evaluate(f, beta)), (values, beta)
        corners = {tuple(c.xreplace(values) for c in vertex) for vertex in holding[0].vertices}
        assert corners == set(plain.chambers[0].vertices)


@pytest.mark.parametrize(
    ("seed", "dimension", "count"),
    [
        *((seed, 2, 1) for seed in range(4)),
        (4, 2, 2),
        (6, 3, 1),
        pytest.param(5, 2, 2, marks=pytest.mark.slow),
        pytest.param(8, 3, 3, marks=pytest.mark.slow),
    ],
)
def test_a_formula_equals_the_answer_for_the_substituted_region(seed, dimension, count):
    """Small whole numbers and halves fall on walls, sign changes and ties more often than not."""
    region, objective = random_region(seed, dimension, count)
    points = np.random.default_rng(seed).integers(-4, 5, (12, len(region.parameters))) * HALF
    assert_equals_substituted(region, objective, [*points, [0] * len(region.parameters)])


def test_symbols_in_the_slopes_and_the_objective():
    region = ms.Polytope([*SQUARE, y <= p * x + q], [x, y])
    points = itertools.product([-1, 0, HALF, 1], [-1, 0, HALF, 1], [-1, 0, 1])
    assert_equals_substituted(region, r * x + y, list(points)[::2])


def test_symbolic_vertices():
    region = ms.Polytope.from_vertices([[0, 0], [1, 0], [0, 1], [p, q]])
    assert_equals_substituted(
        region, sp.Symbol("x0"), itertools.product([-1, 0, HALF, 2], repeat=2)
    )
    assert ms.volume(ms.Polytope.from_vertices([[0, 0], [a, 0], [0, b]])) == a * b / 2


def test_a_wall_at_an_irrational_value():
    region = ms.Polytope([*SQUARE, (p**2 - 2) * x >= y], [x, y])
    mean = ms.derive(region, beta=0).mean(x)
    assert [mean.subs(p, v) for v in (sp.sqrt(2), sp.sqrt(3), 1)] == [HALF, sp.Rational(2, 3), 0]


def test_conditions_are_short():
    assert ms.volume(ms.Polytope([x >= 0, y >= 0, x / a + y / b <= 1], [x, y])) == a * b / 2
    solution = ms.derive(ms.Polytope([*SQUARE, y <= a * x], [x, y]), beta=0)
    assert {c.condition for c in solution.chambers} in ({a <= 1, a > 1}, {a < 1, a >= 1})


def test_numbers_and_densities_with_symbolic_slopes():
    region = ms.Polytope([*SQUARE, y <= a * x], [x, y])
    solution, grid = ms.derive(region, x + y), [0.25, 1, 3]
    expected = [ms.maxent(region.subs({a: v}), x + y, 2, "exact") for v in grid]
    assert solution.lambdify(y)(2, grid) == pytest.approx(
        [e.mean["y"] for e in expected], rel=1e-12
    )
    copy = pickle.loads(pickle.dumps(solution))
    for value, exact in zip(grid, expected, strict=True):
        at = {a: value, solution.beta: 2, y: 0.2}
        assert close(copy.evaluate(y, 2, {a: value}), exact.mean["y"])
        assert close(value_of(solution.marginal(y), at), exact.marginal("y").pdf(0.2))
        assert close(value_of(solution.cdf(y), at), exact.marginal("y").cdf(0.2))


def test_the_budget_and_a_solver_without_an_answer(monkeypatch):
    region, objective = random_region(8, 3, 3)
    with pytest.raises(ms.TooLargeError, match="budget"):
        ms.derive(region, objective, max_work=1e5)
    monkeypatch.setattr(reals, "_MOST_STEPS", 1)
    with pytest.raises(ms.TooLargeError, match="no answer"):
        ms.derive(region, objective)


def test_the_toy_with_every_symbol_meets_the_reference(reference):
    values = {"R": "0.45", "e": 1, "y": 348, "V_g": "0.5", "c_g": 15, "tau": "0.0022"}
    values |= {"n_f": 2, "n_r": 18}
    symbols = {name: sp.Symbol(name, positive=True) for name in values}
    formulas = ms.models.toy(**symbols).derive()
    table = reference("toy.csv")
    rows = table[(table["growth_floor"].str.lower() == "false") & ~table["beta"].isin(["0", "inf"])]
    assert len(rows) > 20
    for row in rows.itertuples():
        at = {symbols[n]: v for n, v in values.items()} | {
            formulas.xi: row.xi,
            formulas.beta: row.beta,
        }
        assert agrees(value_of(formulas.dilution_rate, at), row.D, 20)


def test_symbolic_enzyme_costs():
    def culture(cost):
        return replace(ms.models.toy(), enzyme_costs={"v_o": cost, "v_g": 1}, enzyme_budget=0.6)

    formulas = culture(a).derive()
    for cost, xi in [(0.1, 10), (3, 10), (3, 100)]:
        found = value_of(formulas.dilution_rate, {a: cost, formulas.xi: xi, formulas.beta: 400})
        assert close(found, culture(cost).steady_state(xi, 400).dilution_rate)


def icosahedron():
    golden = (1 + sp.sqrt(5)) / 2
    corners = [[0, s * HALF, t * golden / 2] for s in (1, -1) for t in (1, -1)]
    return [corner[k:] + corner[:k] for corner in corners for k in range(3)]


def test_the_icosahedron():
    region = ms.Polytope.from_vertices(icosahedron())
    volume = 5 * (3 + sp.sqrt(5)) / 12
    assert sp.expand(ms.volume(region) - volume) == 0
    # The moment of inertia of a unit edge is golden^2 / 10, which is twice the mean of x^2.
    variance = ((1 + sp.sqrt(5)) / 2) ** 2 / 20
    assert agrees(
        ms.derive(region, "x0").evaluate(region.variables[1] ** 2, 0, digits=40),
        variance.evalf(50),
        40,
    )
    assert ms.maxent(region, method="exact").std["x0"] == pytest.approx(
        math.sqrt(variance), rel=1e-14
    )
    assert ms.maxent(region, method="ep").mean.abs().max() < 1e-9
    # The optimal face of x0 is an edge, which rounding would break.
    assert ms.maxent(region, "x0", math.inf).std.max() == pytest.approx(12**-0.5)


@pytest.mark.parametrize("sides", [5, 7, 8])
def test_regular_polygons(sides):
    area = ms.volume(sp.RegularPolygon((0, 0), 1, sides))
    assert close(area, sides * math.sin(2 * math.pi / sides) / 2)


def test_irrational_equalities_that_depend_on_each_other():
    root = sp.sqrt(2)
    region = ms.Polytope([*SQUARE, sp.Eq(root * x, y), sp.Eq(2 * x, root * y)])
    assert ms.volume(region) == root / 2
    for method in ("exact", "ep"):
        assert ms.maxent(region, method=method).mean["y"] == pytest.approx(0.5)


def test_transcendental_coordinates():
    corners = [[0, 0], [sp.pi, 0], [3, 1], [sp.pi, sp.E], [0, 2]]
    area = ConvexHull(np.array(corners, dtype=float)).volume
    assert close(ms.volume(ms.Polytope.from_vertices(corners)), area)


@pytest.mark.parametrize("seed", range(6))
def test_an_open_region_is_the_limit_of_boxed_ones(seed):
    rng, xs = np.random.default_rng(seed), sp.symbols(f"x:{2 + seed % 2}")
    cuts = [sum(int(n) * v for n, v in zip(rng.integers(-2, 2, 3), xs, strict=False)) for _ in "ab"]
    constraints = [*(v >= 0 for v in xs), *(cut - xs[0] <= 1 for cut in cuts)]
    objective = -sum(int(n) * v for n, v in zip(rng.integers(1, 3, 3), xs, strict=False))
    solution = ms.derive(ms.Polytope(constraints, xs), objective)
    boxed = ms.derive(ms.Polytope([*constraints, *(v <= 60 for v in xs)], xs), objective)
    at, f = {solution.beta: 1.5}, xs[0] * xs[1]
    assert solution.open == sp.true
    assert close(sp.log(value_of(solution.partition_function, at)), boxed.log_z(1.5))
    assert close(value_of(solution.mean(f), at), boxed.evaluate(f, 1.5))
    assert close(solution.evaluate(f, 1.5), boxed.evaluate(f, 1.5))
    assert close(solution.limit(xs[0]), boxed.evaluate(xs[0], math.inf))
    assert solution.partition_function.subs(solution.beta, 0) == sp.oo


def test_the_condition_of_convergence():
    wedge = ms.Polytope([y >= 0, y <= a * x], [x, y])
    formula = ms.integrate(wedge, sp.exp(p * y - x))
    assert formula.subs({a: 2, p: HALF / 2}) == 4
    assert formula.subs({a: 2, p: HALF}) == formula.subs({a: 2, p: 1}) == sp.oo
    sometimes = ms.derive(ms.Polytope([x >= 0, p * x <= 1], [x]), -x)
    assert sometimes.open == (p <= 0)
    assert sometimes.lambdify(x)([2, -2], -1) == pytest.approx([0.5, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("constraints", "integrand"),
    [
        ([x >= 0, y >= 0], sp.exp(-x)),
        ([x >= 0, y >= 0], sp.exp(y - x)),
        ([x >= 0, x <= 1], sp.exp(-y)),
        ([x >= 0, y >= 0, y <= a * x], sp.exp(y)),
        ([x >= 0, y >= 0, y <= 1], sp.cos(x)),
    ],
)
def test_where_it_diverges_the_error_stays(constraints, integrand):
    with pytest.raises(ms.UnboundedError, match="open in the direction"):
        ms.integrate(ms.Polytope(constraints, [x, y]), integrand)


@pytest.mark.parametrize("seed", range(4))
def test_one_chamber_is_the_formula_that_holds_there(seed):
    region, objective = random_region(seed, 2, 2) if seed % 2 else random_parametric(seed, 3, 2)
    f = region.variables[0]
    for point in np.random.default_rng(seed).integers(-2, 4, (6, 2)) * HALF:
        values = dict(zip(region.parameters, point, strict=True))
        try:
            plain = ms.derive(region.subs(values), objective)
        except ms.InfeasibleError:
            with pytest.raises(ms.InfeasibleError):
                ms.derive(region, objective, near=values)
            continue
        solution = ms.derive(region, objective, near=values)
        ((chamber,), mean) = solution.chambers, solution.mean(f)
        assert chamber.condition.xreplace(values) == sp.true
        assert not mean.is_Piecewise or sum(case.expr is not sp.nan for case in mean.args) == 1
        assert close(value_of(mean, {**values, solution.beta: 2}), plain.evaluate(f, 2))
        assert close(value_of(solution.limit(f), values), plain.evaluate(f, math.inf))


def nutrients(count):
    """Each nutrient is fermented, or respired within one shared limit."""
    taken, burnt = sp.symbols(f"u:{count}"), sp.symbols(f"r:{count}")
    network = ms.Polytope(
        [*(v >= 0 for v in burnt), *map(sp.Le, burnt, taken), sum(burnt) <= 0.45], [*taken, *burnt]
    )
    growth = sum(
        (2 + i) * u + (18 - i) * v for i, (u, v) in enumerate(zip(taken, burnt, strict=True))
    )
    names = [f"n{i}" for i in range(count)]
    return ms.Culture(
        network,
        (growth - 1) / 348,
        dict(zip(names, taken, strict=True)),
        {name: 15 - 2 * i for i, name in enumerate(names)},
        max_uptake=dict.fromkeys(names, 0.5),
    )


def test_one_chamber_of_a_culture_with_five_nutrients():
    culture = nutrients(5)
    formulas = culture.derive(near={"xi": 21})
    found = value_of(formulas.dilution_rate, {formulas.xi: 21.1, formulas.beta: 300})
    assert close(found, culture.steady_state(21.1, 300, "exact").dilution_rate)
    with pytest.raises(ms.InputError, match="Give a number for xi"):
        culture.derive(near={})


def test_a_long_formula_is_abbreviated():
    formulas = nutrients(2).derive()
    formula, at = formulas.dilution_rate, {formulas.xi: Fraction(40), formulas.beta: 300}
    short = ms.abbreviate(formula)
    assert len(str(short)) < 0.8 * len(str(formula))
    assert close(value_of(short.expand(), at), value_of(formula, at))
    assert (
        str(ms.abbreviate(sp.Piecewise((p**2 + 2 * p + 1, p > 0), (sp.nan, True))))
        == "(p + 1)**2   if p > 0"
    )
