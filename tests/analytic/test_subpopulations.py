"""`Solution.given`. Expected values are by hand, or from the region with the event added."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp

import maxent_sym as ms

x, y = sp.symbols("x y")
a, b, t = sp.symbols("a b t", real=True)
R = sp.Rational
SIDES = [x >= 0, x <= 1, y >= 0, y <= 1]
SQUARE = ms.Polytope(SIDES)
# At a = 0 it lies in the line y = 0.
SLAB = ms.Polytope([x >= 0, x <= 1, y >= 0, y <= a], [x, y])
EITHER = (x > R(1, 2)) | (y > R(1, 2))


def test_a_convex_event_is_one_more_constraint():
    given = ms.derive(SQUARE, x + 2 * y).given(x > y).given(x + y < 1)
    cut = ms.derive(ms.Polytope([*SIDES, x >= y, x + y <= 1]), x + 2 * y)
    for ask in (
        lambda s: s.partition_function,
        lambda s: s.entropy,
        lambda s: s.covariance(x, y),
        lambda s: s.probability(x > R(1, 2)),
        lambda s: s.cdf(x, t).subs(t, R(2, 3)),
        lambda s: s.series(x),
        lambda s: s.limit(y),
        lambda s: s.steps.evaluate(),
        lambda s: s.log_z(2),
        lambda s: s.lambdify(x)(2),
    ):
        found, wanted = (float(sp.S(ask(s)).subs(cut.beta, 2)) for s in (given, cut))
        assert found == pytest.approx(wanted, rel=1e-12)


def test_a_union_is_three_quarters_of_the_square():
    cells = pickle.loads(pickle.dumps(ms.derive(SQUARE, beta=0).given(EITHER)))
    assert (cells.partition_function, cells.entropy) == (R(3, 4), sp.log(R(3, 4)))
    assert (cells.mean(x), cells.covariance(x, y)) == (R(7, 12), R(-1, 36))
    assert cells.probability(x > y) == R(1, 2)
    assert [cells.marginal(x).subs(x, v) for v in (R(1, 4), R(3, 4), 2)] == [R(2, 3), R(4, 3), 0]
    assert cells.cdf(x).subs(x, R(3, 4)) == R(2, 3)
    assert cells.given(x < R(1, 2)).mean(y) == R(3, 4)
    assert cells.evaluate(x - y, 0, digits=40) == 0
    assert cells.lambdify(x)(0) == pytest.approx(7 / 12, rel=1e-15)
    for question in (lambda: cells.series(x), lambda: cells.limit(x), lambda: cells.steps):
        with pytest.raises(ms.InputError, match="convex part"):
            question()


@pytest.mark.parametrize("event", [x < b, (x < b) | (x > 2)])
def test_a_part_that_is_flat_has_no_cells(event):
    cells = ms.derive(SQUARE, beta=0).given(event)
    assert cells.parameters == (b,)
    assert [cells.mean(y).subs(b, v) for v in (-1, 0, R(1, 2))] == [sp.nan, sp.nan, R(1, 2)]
    assert [cells.partition_function.subs(b, v) for v in (0, R(1, 3), 2)] == [0, R(1, 3), 1]
    assert cells.marginal(y).subs({b: 0, y: R(1, 2)}) is sp.nan
    assert [bool(cells.empty.subs(b, v)) for v in (0, 1)] == [True, False]
    np.testing.assert_allclose(cells.lambdify(x)(0, [0, 0.5]), [math.nan, 0.25])
    with pytest.raises(ms.InfeasibleError, match="No cell meets"):
        cells.evaluate(y, 0, {b: 0})


def test_a_face_is_no_chamber_and_has_no_steps():
    cells = ms.derive(SQUARE, x).given(x <= b)
    assert [len(chamber.coordinates) for chamber in cells.chambers] == [2, 2]
    with pytest.raises(ms.InputError, match="chance zero"):
        _ = cells.steps


@pytest.mark.parametrize(
    ("event", "on_wall", "beside"),
    [
        (y > 0, sp.nan, R(1, 2)),
        (y >= 0, R(1, 2), R(1, 2)),
        (sp.Eq(y, 0), R(1, 2), sp.nan),
        (sp.Ne(y, 0), sp.nan, R(1, 2)),
        ((y > 0) | (x > R(1, 2)), R(3, 4), R(1, 2)),
        (a > 0, sp.nan, R(1, 2)),
    ],
)
def test_strictness_counts_where_the_region_lies_in_the_wall(event, on_wall, beside):
    cells = ms.derive(SLAB, beta=0).given(event)
    assert [cells.mean(x).subs(a, v) for v in (0, 1)] == [on_wall, beside]
    np.testing.assert_allclose(cells.lambdify(x)(0, [0, 1]), [float(on_wall), float(beside)])


@pytest.mark.parametrize(
    "event", [sp.Eq(x, y), x > 2, x >= 1, (x < 0) | (y > 1), (x < b) & (x > b)]
)
def test_an_event_of_chance_zero_is_refused(event):
    with pytest.raises(ms.InfeasibleError, match="No cell meets"):
        ms.derive(SQUARE, x).given(event)


def test_a_population_that_diverges_has_no_parts():
    whole = ms.derive(ms.Polytope([x >= 0]), x)
    late, early = whole.given(x > 1), whole.given(x < 1)
    assert late.mean(x).subs(whole.beta, -2) == R(3, 2)
    assert early.mean(x).subs(whole.beta, 1) is sp.nan
    assert early.partition_function.subs(whole.beta, 1) is sp.nan
    assert early.partition_function.subs(whole.beta, -1).equals(1 - sp.exp(-1))
    np.testing.assert_allclose(early.lambdify(x)([1, -1]), [math.nan, 1 - 1 / (math.e - 1)])


def test_near_holds_for_every_value_of_the_events_own_symbols():
    region = ms.Polytope([*SIDES, x <= a], [x, y])
    mean = ms.derive(region, beta=0, near={a: 0.5}).given(x > b).mean(x)
    points = [(R(1, 2), -1), (R(1, 2), R(1, 4)), (R(1, 2), R(1, 2)), (2, 0)]
    assert [mean.subs({a: u, b: v}) for u, v in points] == [R(1, 4), R(3, 8), sp.nan, sp.nan]


def test_what_is_ambiguous_is_refused():
    with pytest.raises(ms.InputError, match="finite beta"):
        ms.derive(SQUARE, x, beta=sp.oo).given(x > y)
    with pytest.raises(ms.InputError, match="same name"):
        ms.derive(SLAB, x).given(x > sp.Symbol("a", positive=True))


def test_text_names_the_problems_own_symbols():
    whole = ms.derive(SLAB, beta=0)
    assert whole.probability("y > a / 4 and not x < 0.5").subs(a, 2) == R(3, 8)
    assert whole.given(["2 * y < a", x > R(1, 2)]).mean(x * y).subs(a, 2) == R(3, 8)
    with pytest.raises(ms.InputError, match="xx"):
        whole.given("xx > 0.5")
