"""Shares, quantiles, ratios and subpopulations: by hand, and each method against the others."""

import math
import pickle
from functools import cache

import numpy as np
import pytest
import sympy as sp

import maxent_sym as ms
from maxent_sym.reading.cultures.flux_sums import read_flux_sum

x, y, z = sp.symbols("x y z")
SQUARE = ms.Polytope([x >= 0, x <= 1, y >= 0, y <= 1], [x, y])
METHODS = ("exact", "ep", "sample")
EP_CDF = 0.03


@cache
def square(method="exact"):
    return ms.maxent(SQUARE, method=method)


@pytest.mark.parametrize(
    ("event", "share"),
    [
        ("x + y <= 0.8", 0.32),
        ((x > 0.5) | (y > 0.5), 0.75),
        ("x > 0.5 and y > 0.5 or x < 0.25", 0.5),
        ("not (x > 0.5 | (y > 0.5))", 0.25),
        ("(x + y)/2 < 0.25", 0.125),
        (["0.2 < x < 0.7", y < 0.5], 0.25),
        (sp.Xor(x > 0.25, y > 0.25), 0.375),
        ("x = y", 0),
        ("x != y", 1),
        ("x > 2", 0),
        ("x > 0.7 and 2*x < 1", 0),
        ("y / x <= 2", 0.75),
        ("1 / (x - 0.25) > 2", 0.5),
        ("abs(x - y) < 0.5", 0.75),
        ("max(x, y, 0.1) < 0.5", 0.25),
        ("min(x, abs(y - 1)) > 0.5", 0.25),
        (x < 1 / sp.sqrt(2), math.sqrt(0.5)),
    ],
)
def test_shares_of_a_square(event, share):
    assert square().probability(event) == pytest.approx(share, abs=1e-16)
    assert square("ep").probability(event) == pytest.approx(share, abs=EP_CDF)
    sample = square("sample")
    assert abs(sample.probability(event) - share) <= 4 * sample.probability_error(event) < 0.04


def test_a_rare_share_keeps_its_digits_and_its_subpopulation_survives_underflow():
    assert ms.maxent(SQUARE, x, -100).probability("x > 0.5") == pytest.approx(
        (math.exp(-50) - math.exp(-100)) / (1 - math.exp(-100)), rel=1e-15, abs=0
    )
    rare = ms.maxent(SQUARE, x, -10_000).given("x > 0.5 and (y < 0.25 or y > 0.5)")
    assert rare.mean.tolist() == pytest.approx([0.5001, (0.125 + 2 * 0.75) / 3], rel=1e-12)


def test_a_ratio_by_hand():
    ratio = square().marginal("y / x")
    assert ratio.support == (0, math.inf)
    assert ratio.pdf([-1, 0, 0.3, 2]).tolist() == [0, 0.5, 0.5, 0.125]
    assert ratio.ppf([0, 0.25, 0.99, 1]) == pytest.approx([0, 0.5, 50, math.inf], rel=1e-13)
    assert square().marginal("(1 + y) / -(1 + x)").support == (-2, -0.5)


@pytest.mark.parametrize("method", METHODS)
def test_a_denominator_of_both_signs(method):
    # Of either sign, y / (x - 1/2) is twice the ratio of two uniform numbers.
    ratio, slack = square(method).marginal("y / (x - 0.5)"), 1e-15 if method == "exact" else EP_CDF
    assert ratio.cdf([-4, 0, 1]) == pytest.approx([0.125, 0.5, 0.625], abs=slack)


@pytest.mark.parametrize("method", METHODS)
def test_what_is_fixed_decides_strict_and_weak_relations(method):
    region = ms.Polytope([x >= 0, x <= 1, sp.Eq(x + y, 0.3), sp.Eq(z, 3 * x)], [x, y, z])
    cells = ms.maxent(region, method=method)
    shares = [cells.probability(f"x + y {sign} 0.3") for sign in ("<", "<=", "=", ">=", ">")]
    assert shares == [0, 1, 1, 1, 0]
    assert cells.marginal("z / x").ppf([0.1, 0.9]).tolist() == [3, 3]
    assert cells.marginal("x + y").support == (0.3, 0.3)
    assert cells.corr(["x", "y", "x + y"]).iloc[0].tolist() == pytest.approx(
        [1, -1, math.nan], nan_ok=True
    )
    with pytest.raises(ms.InputError, match="zero in every cell"):
        cells.probability("x / (z - 3*x) > 1")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("event", ["x > 1", "x = y", "x + y >= 2", "x > 0.5 and x + y < 0.5"])
def test_an_event_that_no_cell_meets(method, event):
    with pytest.raises(ms.InfeasibleError, match="No cell meets"):
        square(method).given(event)


def test_too_few_draws_are_not_no_cell():
    with pytest.raises(ms.ConvergenceError, match=r"Only 0 of .* draws"):
        square("sample").given("x + y < 0.001")
    with pytest.raises(ms.InfeasibleError):
        square("sample").given("x > 0.5").given("x + y < 0.5")


@pytest.mark.parametrize("method", METHODS)
def test_the_limit_is_conditioned_on_its_face(method):
    cells = ms.maxent(SQUARE, x, math.inf, method)
    assert (cells.probability("x >= 1"), cells.probability("x < 1")) == (1, 0)
    assert cells.given("y > 0.5").mean.tolist() == pytest.approx([1, 0.75], abs=0.02)


def test_a_union_by_hand():
    corner = square().given("x > 0.5 or y > 0.5")
    assert corner.mean.tolist() == pytest.approx([7 / 12] * 2, rel=1e-15)
    assert corner.cov().to_numpy() == pytest.approx(np.array([[11, -4], [-4, 11]]) / 144)
    assert corner.std["x"] ** 2 == pytest.approx(11 / 144)
    assert (corner.log_z, corner.entropy) == pytest.approx([math.log(0.75)] * 2)
    assert corner.marginal("x").ppf(1 / 3) == pytest.approx(0.5)
    assert corner.given("x < 0.75").probability("y < 0.5") == pytest.approx(0.25)


def random_cells(seed):
    generator = np.random.default_rng(seed)
    cuts = generator.integers(-3, 6, (3, 5))
    levels = np.abs(cuts).sum(axis=1) // 3 + 1
    region = ms.Polytope.from_matrices(cuts, levels, bounds=(0, 1))
    objective = generator.integers(-2, 3, 5).tolist()
    return (ms.maxent(region, objective, 2, method, seed=seed) for method in METHODS)


@pytest.mark.parametrize("seed", range(3))
def test_the_methods_agree(seed):
    exact, ep, sample = random_cells(seed)
    for quantity in ("x0", "x1 - 2*x2", "x3 / (x4 + x0 + 1)"):
        truth, drawn = exact.marginal(quantity), sample.marginal(quantity)
        places = drawn.ppf([0.05, 0.5, 0.9])
        shares = truth.cdf(places)
        assert ep.marginal(quantity).cdf(places) == pytest.approx(shares, abs=EP_CDF)
        assert (abs(drawn.cdf(places) - shares) < 4 * drawn.cdf_error(places)).all()
        assert abs(drawn.ppf(shares[1]) - places[1]) < 4 * drawn.ppf_error(shares[1])
        assert abs(drawn.pdf(places[1]) - truth.pdf(places[1])) < 4 * drawn.pdf_error(places[1])
    assert (abs(sample.corr() - exact.corr()) <= 4 * sample.corr_error()).all(axis=None)
    assert ep.corr().to_numpy() == pytest.approx(exact.corr().to_numpy(), abs=0.05)
    event = "x0 > x1 or x2 + x3 > 0.9"
    share, truth, drawn = exact.probability(event), exact.given(event), sample.given(event)
    assert ep.probability(event) == pytest.approx(share, abs=EP_CDF)
    assert abs(sample.probability(event) - share) < 4 * sample.probability_error(event)
    assert (abs(ep.given(event).mean - truth.mean) < 0.1 * truth.std).all()
    assert (abs(drawn.mean - truth.mean) < 4 * drawn.standard_error).all()
    assert abs(drawn.log_z - truth.log_z) < 4 * drawn.log_z_error
    assert truth.log_z == pytest.approx(exact.log_z + math.log(share))


@pytest.mark.parametrize("method", ["exact", "ep"])
def test_a_subpopulation_is_the_region_with_the_event_as_a_constraint(method):
    stated = [x >= 0, y >= 0, z >= 0, x + 2 * y + z <= 3]
    whole = ms.maxent(ms.Polytope(stated), x - z, 1.5, method)
    found = pickle.loads(pickle.dumps(whole.given("y > z + 0.1").given(x < 1)))
    truth = ms.maxent(ms.Polytope([*stated, y >= z + 0.1, x <= 1]), x - z, 1.5, method)
    assert found.to_frame().to_numpy() == pytest.approx(truth.to_frame().to_numpy())
    assert (found.log_z, found.entropy) == pytest.approx((truth.log_z, truth.entropy))
    assert found.marginal(x + y).ppf(0.3) == pytest.approx(truth.marginal(x + y).ppf(0.3), 1e-3)


def test_a_sampled_subpopulation_is_the_draws_that_meet_the_event():
    draws, part = square("sample").draws, square("sample").given("x > y")
    assert part.draws.to_numpy() == pytest.approx(draws[draws.x > draws.y].to_numpy())
    row = part.to_frame(["x - y"]).loc["x - y"]
    assert abs(row["mean"] - 1 / 3) < 4 * row["standard_error"] < 0.03


def test_ep_is_right_where_a_marginal_is_a_truncated_exponential():
    marginal, t = ms.maxent(SQUARE, x, 3, "ep").marginal("x"), np.linspace(0, 1, 11)
    assert marginal.cdf(t) == pytest.approx(np.expm1(3 * t) / np.expm1(3), abs=1e-3)
    assert marginal.pdf(t) == pytest.approx(3 * np.exp(3 * t) / np.expm1(3), rel=0.01)


def test_any_id_can_be_named():
    names = ["EX_glc(e)", "3OAS60", "a-b", "a", "b", "10", "or"]
    cells = ms.maxent(ms.Polytope.from_matrices(bounds=[(0, 1)] * 7, names=names))
    assert cells.probability("EX_glc(e)<2 3OAS60 and `10` < 1/10.0 and `or`<.5") == 0.0375
    assert (cells.probability("a-b < 0.25"), cells.probability("a - b < 0")) == (0.25, 0.5)
    assert cells.marginal("10").support == (0, 1)
    with pytest.raises(ms.InputError, match="a number or an id"):
        cells.probability("10 > 0.5")
    assert read_flux_sum("10 - 2*a-b", names).terms == {"10": 1, "a-b": -2}


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("X > 1", "Did you mean x"),
        ("x * y > 1", "not linear"),
        ("x / y > y / x", "not linear"),
        ("x", "operator"),
        ("__import__('os') > 1", "Unknown"),
        (x > sp.Symbol("U"), "Unknown variable 'U'"),
        (x == y, "sympy.Eq"),
    ],
)
def test_what_is_no_event_is_refused(event, message):
    with pytest.raises(ms.InputError, match=message):
        square().probability(event)


@pytest.mark.parametrize("beta", [430, math.inf])
@pytest.mark.parametrize("method", ["exact", "ep"])
def test_a_culture_answers_in_its_own_names(method, beta):
    state = ms.models.toy().steady_state(10, beta, method)
    means = state.fluxes.to_frame(["growth", "uptake_glucose", "lactate"])["mean"]
    assert means.tolist() == pytest.approx([state.dilution_rate, *state.uptakes])
    assert state.fluxes.probability("glucose >= v_g and uptake_glucose <= v_g") == 1


@pytest.mark.slow
def test_draws_without_loops_have_fluxes_at_exactly_zero(textbook):
    sample = ms.maxent(textbook, method="sample", ess=300).without_loops()
    assert sample.probability("FRD7 > 0 and SUCDi > 0") == 0
    assert sample.probability("FRD7 = 0") > 0.5


def box(*sides):
    return ms.Polytope.from_matrices(bounds=sides, names="xyz"[: len(sides)])


def test_ep_finds_a_population_that_fills_a_sliver_of_its_range():
    cells = ms.maxent(box((-1, 1e12), (0, 1)), -x, 0.1, "ep")
    assert cells.marginal("x").support == (-1, 1e12)
    assert cells.probability("x > 4") == pytest.approx(math.exp(-0.5), abs=1e-3)
    assert cells.probability("x < 0") == pytest.approx(1 - math.exp(-0.1), abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_rounding_decides_no_tie(method):
    root = sp.sqrt(2)
    line = ms.maxent(ms.Polytope([x >= 0, y >= 0, sp.Eq(x + root * y, 1)]), method=method)
    assert line.probability(sp.Eq(root * x + 2 * y, root)) == 1
    wide = ms.Polytope([x >= 0, x <= root, y >= 0, y <= 1])
    face = ms.maxent(wide, x, math.inf, method)
    events = x > root, root * x <= 2, root * x >= 2, x / root < 1, f"x = {face.mean['x']}"
    assert [face.probability(event) for event in events] == [0, 1, 1, 0, 1]
    with pytest.raises(ms.InfeasibleError):
        ms.maxent(wide, method=method).given(root * x >= 2)


@pytest.mark.parametrize(
    ("method", "objective", "beta", "event"),
    [
        ("exact", x, 1e17, "0.25 < x < 0.5 and (y < 0.1 or y > 0.7)"),
        ("ep", x + 10**12, 1e4, "y < 0.1 or y > 0.7 or 0.3 < y < 0.3000001"),
    ],
)
def test_a_union_is_weighed_right_however_large_ln_z_is(method, objective, beta, event):
    found = ms.maxent(SQUARE, objective, beta, method).given(event).mean["y"]
    assert found == pytest.approx(0.65, abs=1e-15 if method == "exact" else 1e-3)


def test_unlike_scales_are_not_taken_for_rounding():
    corner = ms.maxent(box((0, 1e9), (0, 1e-7)), x + 10**9 * y, math.inf, "ep")
    assert corner.probability("y > 0") == 1
    far = ms.maxent(box((1e9, 1e9 + 1), (0, 1)), method="sample").without_loops()
    assert far.probability("x < 1000000000.25") == pytest.approx(0.25, abs=0.03)


def test_odd_corners_of_marginals():
    assert square().given("x < 0.25 or x > 0.75").marginal("x").ppf(0.5) == 0.25
    assert square().marginal("(x + y) / (2*x + 2*y)").support == (0.5, 0.5)
    assert square().probability("x / (x - y) > y / (y - x)") == 0.5
    assert square("sample").marginal("x").cdf(sp.Rational(1, 3)) == pytest.approx(1 / 3, abs=0.03)
    assert ms.maxent(SQUARE, x + y, math.inf, "sample").corr_error().isna().all(axis=None)
    with pytest.raises(ms.InputError, match="give a number"):
        square("ep").marginal("x").cdf("a")
