"""Formulas are as short as the textbook's, and can be used elsewhere."""

import itertools
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import maxent_sym as ms
from tests.hunt.values import value

x, y, z, t, U, V = sp.symbols("x y z t U V", real=True)
a, b, beta = sp.symbols("a b beta", positive=True)
TRAPEZOID = ms.Polytope([x >= 0, y >= 0, x <= 1, x + y <= U], [x, y])


def test_the_gallery_equals_the_textbook_and_is_as_short():
    page = (Path(__file__).parents[2] / "docs" / "gallery.md").read_text("utf-8")
    setup, *entries = re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    namespace, pairs = {}, []
    exec(setup, namespace)
    namespace["show"] = lambda ours, textbook: pairs.append((ours, sp.S(textbook)))
    for entry in entries:
        exec(entry, namespace)
    assert len(pairs) == page.count("\nours: ") > len(entries)
    for ours, textbook in pairs:
        assert sp.count_ops(ours) <= 1.5 * sp.count_ops(textbook) + 2, ours
        symbols = sorted(ours.free_symbols | textbook.free_symbols, key=str)
        # Only the meeting problem assumes anything of t.
        reals = range(-5, 14) if textbook.is_Piecewise else (1, 2, 3)
        grids = [
            (1, 2, 3) if s.is_positive else [sp.Rational(n, 4) for n in reals] for s in symbols
        ]
        for numbers in itertools.product(*grids):
            point = dict(zip(symbols, map(sp.S, numbers), strict=True))
            assert abs(value(ours, point) - value(textbook, point)) < 1e-50, (ours, point)


def test_parts_are_found_behind_an_equality_and_a_redundant_row():
    total = sp.Symbol("s")
    sides = [x >= 0, x <= a, y >= 0, y <= b, sp.Eq(total, x + y), total <= a + b + 1]
    solution = ms.derive(ms.Polytope(sides, [total, x, y]), 0.45 * x + 0.123 * y, beta=beta)
    assert solution.mean(x).free_symbols == solution.variance(x).free_symbols == {a, beta}
    assert solution.covariance(x, y) == 0
    by_hand = sp.prod(
        (sp.exp(r * s * beta) - 1) / (r * beta)
        for r, s in [(sp.S("9/20"), a), (sp.S("123/1000"), b)]
    )
    assert solution.partition_function == by_hand


def test_a_sheared_part_that_collapses_is_measured_in_the_free_coordinates():
    region = ms.Polytope([2 * x + y >= 0, 2 * x + y <= U, x - y >= 0, x - y <= 3], [x, y])
    formula = ms.derive(region, beta=0).partition_function
    assert [formula.subs(U, u) for u in (-1, 0, 2)] == [0, 1, 2]


@pytest.mark.slow
def test_a_hundred_independent_sides():
    xs, sides = sp.symbols("x:100"), sp.symbols("a:100", positive=True)
    box = ms.Polytope([*(u >= 0 for u in xs), *map(sp.Le, xs, sides)], xs)
    solution = ms.derive(box, sum(xs), beta=beta)
    assert solution.partition_function == sp.prod(sp.exp(beta * s) - 1 for s in sides) / beta**100
    assert solution.lambdify(xs[7])(0, *[3] * 100) == 1.5
    assert solution.marginal(xs[7]).free_symbols == {xs[7], sides[7], beta}


def test_a_wall_does_not_take_a_formula_that_fails_on_a_part_of_it():
    region = ms.Polytope([x >= 0, x <= 1, y >= 0, y <= U, y <= x], [x, y], [U >= 0, U < 1])
    formula = ms.derive(region, V * x, beta=1).mean(y)
    assert formula.subs({U: 0, V: 0}) == formula.subs({U: 0, V: 1}) == 0


def test_conditions_are_a_chain_and_walls_join_a_neighbour():
    assert str(ms.volume(TRAPEZOID)) in {
        f"Piecewise((0, U {zero} 0), (U**2/2, U {one} 1), (U - 1/2, True))"
        for zero, one in itertools.product(("<", "<="), repeat=2)
    }
    assert ms.volume(ms.Polytope([x >= 0, x <= U, y >= 0, y <= V], [x, y])).count_ops() <= 4
    region = ms.Polytope([x >= 0, x <= 1, y >= -1, y <= 1, x - 2 * y <= a + U], [x, y], [U > 0])
    assert ms.derive(region, (a + U) * x + y).probability(2 * x - y + 2 > 0) == 1


@pytest.mark.parametrize("printer", [sp.ccode, sp.julia_code, sp.octave_code, sp.fcode])
def test_every_code_printer_takes_them(printer):
    solution, near = ms.derive(TRAPEZOID, x + V * y), ms.derive(TRAPEZOID, x, near={U: 2})
    for formula in (solution.mean(x), solution.cdf(y), near.entropy, ms.volume(TRAPEZOID)):
        assert "U" in printer(formula, **({"standard": 95} if printer is sp.fcode else {}))


def test_many_ties_are_pickled_and_lambdified():
    v, q = sp.symbols("v:6"), sp.symbols("q:6", real=True)
    simplex = ms.Polytope([*(u >= 0 for u in v), sp.Eq(sum(v), 1)], v)
    formula = ms.derive(simplex, np.dot(q, v), beta=1).partition_function
    copy = pickle.loads(pickle.dumps(formula))
    function = sp.lambdify(q, copy, "mpmath")
    assert copy == formula
    assert function(0, 1, 2, 3, 4, 5) == pytest.approx((math.e - 1) ** 5 / 120)
    assert function(1, 1, 1, 1, 1, 1) == pytest.approx(math.e / 120)
    assert "NAN" in sp.ccode(formula)


def test_abbreviations_say_what_they_name():
    triangle = ms.Polytope([x >= 0, y >= 0, x + y <= sp.Max(a, b)], [x, y])
    formula = ms.derive(triangle, (a + 2 * b) * x - y, beta=beta).mean(x * y)
    short = ms.abbreviate(formula)
    named = {name.name: own for name, own in short.definitions}
    assert named["b_1"] == sp.Max(a, b)
    assert named["z_1"] == sp.Symbol("b_1") * (a + 2 * b)
    assert "with the levels" in str(short)
    point = {a: sp.S(2), b: sp.S(3), beta: sp.S.Half}
    assert abs(value(short.expand(), point) / value(formula, point) - 1) < 1e-50


def test_abbreviate_leaves_bound_variables_and_the_order_of_factors():
    A, B = sp.symbols("A B", commutative=False)
    weight = sp.exp(x * y) / (1 + sp.exp(x * y))
    for formula in (A * B - B * A, sp.RootSum(x**3 + x + 1, sp.Lambda(x, weight))):
        assert ms.abbreviate(formula).expand() == formula
