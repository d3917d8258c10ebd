import itertools
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from scipy import sparse
from scipy.spatial import ConvexHull

import maxent_sym as ms

x, y, z, U = sp.symbols("x y z U")
both_methods = pytest.mark.parametrize("method", ["exact", "ep"])


def volume(region):
    return math.exp(ms.maxent(region, {}, method="exact").log_z)


@pytest.mark.parametrize(
    "tenth", [0.1, "0.1", "1/10", Fraction(1, 10), Decimal("0.1"), sp.Float(0.1), np.float32(0.1)]
)
def test_a_number_is_the_decimal_that_it_prints_as(tenth):
    # In binary, the second row would not be three times the first, and the region a point.
    region = ms.Polytope.from_matrices(A_eq=[[tenth, 1], [0.3, 3]], b_eq=[1, 3], bounds=(0, 5))
    assert ms.maxent(region, "x0").mean["x0"] == 2.5


def test_relations_and_matrices_state_the_same_region():
    A = [[-1, 0], [0, -1], [1, 2]]
    regions = [
        ms.Polytope([x >= 0, y >= 0, x + 2 * y < 2], [x, y]),
        ms.Polytope(sp.And(x >= 0, y >= 0, 2 * (1 - y) >= x)),
        ms.Polytope.from_matrices(A, [0, 0, 2]),
        ms.Polytope.from_matrices(sparse.csr_array(A), np.array([0, 0, 2])),
        ms.Polytope.from_matrices(sp.Matrix([[1, 2]]), [2], bounds=[(0, None), (0, math.inf)]),
        ms.Polytope.from_vertices([[0, 0], [2, 0], [0, 1], [0.5, 0.25], [1, 0], [0, 0]]),
    ]
    for region in regions:
        assert ms.maxent(region, {}).mean.tolist() == [2 / 3, 1 / 3]


@pytest.mark.parametrize("seed", range(8))
def test_hull_of_points_has_qhull_s_volume(seed):
    points = np.random.default_rng(seed).integers(-2, 3, (14, 2 + seed % 3))
    assert volume(ms.Polytope.from_vertices(points)) == pytest.approx(ConvexHull(points).volume)


def test_hull_of_flat_points():
    triangle = ms.Polytope.from_vertices(np.eye(3), names="abc")
    assert ms.maxent(triangle, "a").mean.to_dict() == dict.fromkeys("abc", 1 / 3)
    assert volume(
        ms.Polytope.from_vertices(list(itertools.product([0, 2], repeat=4)))
    ) == pytest.approx(16)


def test_min_max_and_abs_state_several_constraints():
    region = ms.Polytope(
        [sp.Abs(x) + sp.Abs(y) <= 1, y <= sp.Min(U, 3), y >= sp.Max(-2, -U)], [x, y]
    )
    assert volume(region.subs({U: 0.5})) == pytest.approx(1.5)


def test_a_symbol_s_own_sign_is_a_constraint():
    p = sp.Symbol("p", positive=True)
    assert ms.maxent(ms.Polytope([p >= 0, p <= 3], [p]), p).mean["p"] == 1.5


@both_methods
def test_implied_and_repeated_constraints(method):
    region = ms.Polytope(
        [x + y <= 1, x + y >= 1, x >= 0, 2 * x >= 0, y >= 0, y <= 7, z >= x, z <= x]
    )
    result = ms.maxent(region, x, beta=2, method=method)
    assert result.diagnostics["dimension"] == 1
    assert result.mean["z"] == pytest.approx(1 / (1 - math.exp(-2)) - 1 / 2)
    assert result.log_z == pytest.approx(math.log(math.expm1(2) / 2))


@both_methods
@pytest.mark.parametrize("beta", [0, 3, math.inf])
def test_a_single_point(method, beta):
    result = ms.maxent(ms.Polytope([x >= 1, y >= 2, x + y <= 3]), y, beta, method)
    assert result.to_frame().to_numpy().tolist() == [[1, 0], [2, 0]]
    assert (result.log_z, result.entropy) == (2 * beta, 0)
    assert result.marginal("x").cdf([0.9, 1]).tolist() == [0, 1]


@both_methods
def test_the_measure_is_that_of_the_first_independent_variables(method):
    constraints = [sp.Eq(y, 5 * x), x >= 0, x <= 1, sp.Eq(z, 2)]
    for variables, length in [([z, x, y], 1), ([z, y, x], 5)]:
        result = ms.maxent(ms.Polytope(constraints, variables), x, method=method)
        assert result.log_z == pytest.approx(math.log(length), abs=1e-12)


@both_methods
@pytest.mark.parametrize(
    ("conflicting", "bystanders"),
    [
        ([x >= 0, y >= 0, x + y <= -1], [z >= 0, z <= 1]),
        ([x >= 1, x <= 0], [y <= 1]),
        ([sp.Eq(x + y, 1), sp.Eq(x + y, 2)], [z <= 1]),
        ([sp.Eq(x + y, 5), x <= 1, y - z <= 2, z <= 0], [x >= -9]),
    ],
)
def test_an_empty_region_names_the_conflict(method, conflicting, bystanders):
    with pytest.raises(ms.InfeasibleError) as caught:
        ms.maxent(ms.Polytope([*bystanders, *conflicting], [x, y, z]), x, method=method)
    named = str(caught.value).split("conflict: ")[1].split(". Relax")[0].split("; ")
    assert set(named) == {f"{c.lhs} = {c.rhs}" if c.is_Equality else str(c) for c in conflicting}


@both_methods
@pytest.mark.parametrize(
    ("constraints", "direction"),
    [([x >= 0, x <= 1, y <= 4], r"\(y -1\)"), ([x - y >= 0, x - y <= 1], r"\(x (.)1, y \1?1\)")],
)
def test_an_open_region_names_the_direction(method, constraints, direction):
    with pytest.raises(ms.UnboundedError, match=direction):
        ms.maxent(ms.Polytope(constraints, [x, y]), x, method=method)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ms.Polytope([x * y <= 1]), r"not linear .* x\*y"),
        (lambda: ms.Polytope([sp.Max(x, y) >= 1]), "not linear"),
        (lambda: ms.maxent(ms.Polytope([U * x <= 1], [x])), "no value: U"),
        (lambda: ms.Polytope([x + y == 1]), "sympy.Eq"),
        (lambda: ms.Polytope(["x <= 1"]), "Text"),
        (lambda: ms.Polytope([sp.Symbol("n", integer=True) <= 1]), "integer"),
        (lambda: ms.Polytope([x <= U], [x], assume=[U > 0]).subs({U: -1}), "U > 0"),
        (lambda: ms.Polytope([x <= 1 / U], [x]).subs({"U": 0}), "finite"),
        (lambda: ms.Polytope([x <= U], [x]).subs({"u": 1}), "Did you mean U"),
        (lambda: ms.Polytope.from_matrices([[1, 2]], [1, 2]), "1 rows and b_ub has 2"),
        (lambda: ms.Polytope.from_matrices([[1, 2], [1]], [1, 2]), "equal length"),
        (lambda: ms.Polytope.from_matrices([[math.nan]], [1]), "not a number"),
        (lambda: ms.Polytope.from_matrices([[1]], ["1e999999999"]), "exponent"),
        (lambda: ms.Polytope.from_matrices([[1, 1]], [1], names=["a", "a"]), "share a name"),
        (lambda: ms.maxent(ms.Polytope([x >= 0, x <= U], [x]), x), "no value: U"),
        (lambda: ms.maxent(ms.Polytope([x >= 0, x <= 1]), "X"), "Did you mean x"),
        (lambda: ms.maxent(ms.Polytope([x >= 0, x <= 1]), x, method="EP!"), "Unknown method"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(ms.InputError, match=message):
        build()
