import itertools
import math

import mpmath
import numpy as np
import pytest
import sympy as sp

import maxent_sym as ms
from tests.cases import agrees, random_parametric, value_of

x, y, U, V, a, b = sp.symbols("x y U V a b")
HALF = sp.Rational(1, 2)
SHAPES = [(1, 2), (2, 1), (2, 2), (2, 3), (3, 1), (3, 2), (3, 3), (4, 3)]


def close(found, expected):
    return agrees(found, expected, 25) if expected else abs(found) < 1e-30


@pytest.mark.parametrize(
    ("seed", "shape"),
    [
        pytest.param(*case, marks=[pytest.mark.slow] * (case[0] in (3, 7, 11, 13, 14, 15)))
        for case in enumerate(SHAPES * 2)
    ],
)
def test_a_formula_equals_the_answer_for_the_substituted_region(seed, shape):
    region, objective = random_parametric(seed, *shape)
    solution, f = ms.derive(region, objective), region.variables[-1] ** 2
    formulas = (
        solution.partition_function,
        solution.mean(f),
        solution.series(f, 0),
        solution.limit(f),
    )
    rng = np.random.default_rng(seed)
    # Small whole numbers and halves fall on walls, and on their corners, more often than not.
    for point in rng.integers(-3, 6, (14, len(region.parameters))):
        values = dict(zip(region.parameters, point * HALF, strict=True))
        holding = [c for c in solution.chambers if c.condition.xreplace(values) == sp.true]
        is_empty = bool(solution.empty.xreplace(values))
        assert len(holding) + is_empty == 1
        z, *means = (value_of(formula, {**values, solution.beta: 1.5}) for formula in formulas)
        if is_empty:
            assert (z, means[0]) == (0, sp.nan)
            with pytest.raises(ms.InfeasibleError):
                ms.derive(region.subs(values), objective)
            continue
        plain = ms.derive(region.subs(values), objective)
        assert close(sp.log(z).evalf(30), plain.log_z(1.5, digits=30))
        for mean, beta in zip(means, (1.5, 0, math.inf), strict=True):
            assert close(mean, plain.evaluate(f, beta, digits=30))
        corners = {tuple(c.xreplace(values) for c in vertex) for vertex in holding[0].vertices}
        assert corners == set(plain.chambers[0].vertices)


@pytest.mark.parametrize("seed", range(4))
def test_derivatives_of_log_z_are_the_mean_and_the_variance(seed):
    region, objective = random_parametric(seed, 2 + seed % 2, 1)
    solution = ms.derive(region, objective)
    z, mean, variance, entropy = (
        formula.xreplace({region.parameters[0]: sp.Rational(1, 3)})
        for formula in (
            solution.partition_function,
            solution.mean(objective),
            solution.variance(objective),
            solution.entropy,
        )
    )
    beta, at = solution.beta, {solution.beta: 0.8}
    assert close(value_of(sp.log(z).diff(beta), at), value_of(mean, at))
    assert close(value_of(mean.diff(beta), at), value_of(variance, at))
    assert close(value_of(entropy.diff(beta), at), value_of(-beta * variance, at))


@pytest.mark.parametrize("seed", range(4))
def test_marginals_integrate_to_one_and_to_their_distribution_function(seed):
    region, objective = random_parametric(seed, 2 + seed % 2, 1)
    solution, t = ms.derive(region, objective), sp.Symbol("t")
    form, parameters = (
        region.variables[0] - 3 * region.variables[1] + 1,
        {region.parameters[0]: HALF},
    )
    density, cdf = (
        f(form, t).xreplace({**parameters, solution.beta: 1})
        for f in (solution.marginal, solution.cdf)
    )
    vertices = ms.derive(region.subs(parameters), objective).chambers[0].vertices
    knots = sorted({vertex[0] - 3 * vertex[1] + 1 for vertex in vertices})
    pdf = sp.lambdify(t, density, "mpmath")
    assert mpmath.quad(pdf, knots, method="gauss-legendre") == pytest.approx(1, abs=1e-10)
    mean = mpmath.quad(lambda s: s * pdf(s), knots, method="gauss-legendre")
    assert mean == pytest.approx(solution.evaluate(form, 1, parameters), abs=1e-10)
    assert float(cdf.subs(t, knots[1])) == pytest.approx(
        float(mpmath.quad(pdf, knots[:2])), abs=1e-10
    )
    assert [
        cdf.subs(t, knots[0] - 1),
        cdf.subs(t, knots[-1] + 1),
        density.subs(t, knots[-1] + 1),
    ] == [0, 1, 0]


def test_the_marginal_of_a_variable_is_in_that_variable():
    solution = ms.derive(ms.Polytope([x >= 0, x <= 1, sp.Eq(y, U)], [x, y]), x)
    beta = solution.beta
    assert (
        sp.simplify(
            solution.marginal(x).args[1].expr - beta * sp.exp(beta * x) / (sp.exp(beta) - 1)
        )
        == 0
    )
    assert solution.marginal(y) == sp.DiracDelta(y - U)


def test_eight_dimensions():
    solution = ms.derive(
        ms.Polytope.from_matrices(bounds=[(0, 1)] * 8), {f"x{j}": j for j in range(8)}
    )
    beta = solution.beta
    expected = math.prod((sp.exp(j * beta) - 1) / (j * beta) for j in range(1, 8))
    assert sp.expand(solution.partition_function - expected) == 0


@pytest.mark.parametrize("values", list(itertools.product([-1, 0, 1, 2], repeat=2)))
def test_a_symbolic_objective_is_right_at_its_ties(values):
    region = ms.Polytope([x >= 0, y >= 0, x <= 1, x + y <= 2])
    solution, at = ms.derive(region, a * x + b * y), dict(zip((a, b), values, strict=True))
    plain = ms.derive(region, values[0] * x + values[1] * y)
    assert close(
        value_of(solution.mean(x * y), {**at, solution.beta: 2}),
        plain.evaluate(x * y, 2, digits=30),
    )
    assert solution.limit(y, correction=True).subs(at) == plain.limit(y, correction=True)


def test_series_and_limits_by_hand():
    region = ms.Polytope([x >= 0, y >= 0, x <= 1, x + y <= U], [x, y], [U > 0])
    solution = ms.derive(region, x)
    beta = solution.beta
    assert solution.series(x, 1).subs(U, 1) == sp.Rational(1, 3) + beta / 18
    # For U > 1 an edge is optimal. At U = 1 it shrinks to a vertex, and the correction changes.
    corrected = solution.limit(x, correction=True)
    assert [corrected.subs(U, u) for u in (HALF, 1, 2)] == [
        HALF - 2 / beta,
        1 - 2 / beta,
        1 - 1 / beta,
    ]
    assert solution.limit(y).subs(U, 3) == 1


def test_conditions_are_short_and_in_the_user_s_symbols():
    c, xi = sp.symbols("c xi", positive=True)
    solution = ms.derive(ms.Polytope([x >= 1, x <= sp.Min(3, c / xi)], [x]), x)
    conditions = {chamber.condition for chamber in solution.chambers}
    assert solution.empty.equals(c < xi)
    assert sp.Eq(c, xi) in conditions or sp.Eq(xi, c) in conditions
    assert max(len(condition.atoms(sp.Rel)) for condition in conditions) == 2
    narrowed = ms.derive(ms.Polytope([x >= 0, x <= 3, x <= 15 / xi], [x], [xi > 7]), x)
    assert [chamber.condition for chamber in narrowed.chambers] == [sp.true]


def test_bounds_that_are_not_convex_in_the_parameters():
    region = ms.Polytope([x >= 0, x <= sp.Max(U, V), x <= U**2 + sp.pi], [x])
    for u, v in [(1, 2), (2, 1), (1, 9), (-1, -2)]:
        expected = max(min(max(u, v), u**2 + sp.pi), 0)
        assert ms.integrate(region, 1).subs({U: u, V: v}) == expected


def test_parameters_in_equalities():
    region = ms.Polytope([sp.Eq(x + y, U), sp.Eq(2 * x + 2 * y, V), x >= 0, y >= 0], [x, y])
    solution = ms.derive(region, x)
    assert solution.series(y, 0).subs({U: 3, V: 6}) == sp.Rational(3, 2)
    assert solution.partition_function.subs({U: 3, V: 5}) == 0


def test_integrate_meets_sympy_s_iterated_integral():
    region = ms.Polytope([x >= 0, y >= 0, x + y <= U], [x, y], [U > 0])
    for f in (
        x * sp.exp(y),
        sp.sqrt(2) * a * x**3 * y + sp.exp(x + y + 1),
        2**x * y,
        sp.cosh(x - y),
        0,
    ):
        expected = sp.integrate(sp.sympify(f).rewrite(sp.exp), (y, 0, U - x), (x, 0, U))
        at = {U: 1.5, a: 3}
        assert close(value_of(ms.integrate(region, f), at), value_of(expected, at))
        assert close(value_of(ms.integrate(region.subs({U: 1.5}), f), at), value_of(expected, at))
    with pytest.raises(ms.InputError, match="tan"):
        ms.integrate(region, sp.tan(x))
    with pytest.raises(ms.InputError, match=r"not linear"):
        ms.integrate(region, sp.exp(x * y))


def test_a_region_that_is_always_empty_or_open_is_refused():
    with pytest.raises(ms.InfeasibleError, match="x >= U"):
        ms.derive(ms.Polytope([x >= U, x <= U - 1], [x]), x)
    with pytest.raises(ms.InfeasibleError, match="assumptions"):
        ms.derive(ms.Polytope([x >= U, x <= 0], [x], [U > 0]), x)
    with pytest.raises(ms.UnboundedError, match=r"x \+1"):
        ms.derive(ms.Polytope([x >= U], [x]), x, beta=1)
