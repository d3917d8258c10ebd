import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy import stats
from scipy.signal import lfilter

import maxent_sym as ms

CUBE = ms.testing.case("cube", 5).polytope


def cube_draws(seed, beta=2.0, memory=0.0, shape=(2, 1000)):
    """Exact draws from the tilted cube, as the quantiles of a Gaussian autoregression."""
    noise = np.random.default_rng(seed).standard_normal((shape[0], shape[1] + 500, 5))
    draws = stats.norm.cdf(
        lfilter([math.sqrt(1 - memory**2)], [1, -memory], noise, axis=1)[:, 500:]
    )
    draws[..., 0] = np.log1p(draws[..., 0] * math.expm1(beta)) / beta
    return draws


def check(candidate, beta=2, **settings):
    return ms.crosscheck(CUBE, "x0", beta, candidate, **settings)


@pytest.mark.parametrize(
    ("beta", "memory", "shape"),
    [(2, 0, (1, 200)), (50, 0, (1, 300)), (2, 0.9, (1, 3000)), (50, 0.95, (4, 1500))],
)
def test_right_samples_pass(beta, memory, shape):
    assert (
        sum(check(cube_draws(seed, beta, memory, shape), beta).passed for seed in range(60)) >= 57
    )


@pytest.mark.parametrize("seed", range(5))
def test_wrong_samples_fail(seed):
    right, (stuck, slow) = cube_draws(seed), (cube_draws(seed, shape=(4, 500)) for _ in range(2))
    stuck[0] = stuck.mean(axis=(0, 1))
    slow[0] = slow[0, 0] + 1e-4 * (slow[0] - slow[0, 0])
    drifting = right.copy()
    drifting[0, :, 2] = cube_draws(seed, memory=0.998)[0, :, 2]
    centre = right.mean(axis=(0, 1))
    cases = [
        (cube_draws(seed, beta=2.7), "mean is off in x0"),
        (centre + 0.9 * (right - centre), "deviation is off"),
        (right * 0.9, "mean is off"),
        (stuck, "never moves"),
        (slow, "stuck"),
        (drifting, "too short to judge, in x2"),
        (cube_draws(seed, memory=0.995), "too short"),
    ]
    for draws, reason in cases:
        result = check(draws)
        assert not result.passed
        assert reason in str(result)


def simplex_draws(seed, size, memory=0.0, shape=(1, 4000)):
    """Exact uniform draws, as shares of exponential variables that may follow autoregressions."""
    noise = np.random.default_rng(seed).standard_normal((shape[0], shape[1] + 100, size + 1))
    lengths = -stats.norm.logcdf(lfilter([math.sqrt(1 - memory**2)], [1, -memory], noise, axis=1))
    return (lengths / lengths.sum(axis=2, keepdims=True))[:, 100:, :size]


@pytest.mark.slow
def test_right_samples_with_long_tails_pass():
    region = ms.testing.case("simplex", 40).polytope
    draws = (simplex_draws(seed, 40, 0.8, (2, 500)) for seed in range(100))
    assert sum(not ms.crosscheck(region, candidate=given).passed for given in draws) <= 3


@pytest.mark.parametrize("seed", range(3))
def test_right_moments_in_a_wrong_shape_fail(seed):
    generator = np.random.default_rng(seed)
    lumps = generator.choice([-1, 1], 2000) * generator.uniform(0.5, 1.4, 2000)
    for values in (lumps, generator.beta(0.9, 1.1, 2000) ** 1.5, generator.integers(0, 3, 2000)):
        draws = cube_draws(seed, shape=(1, 2000))
        draws[0, :, 3] = 0.5 + stats.zscore(values) / math.sqrt(12)
        result = check(draws)
        assert result.failures[0] == "The shape is off in x3."
        assert result.table["passed"].tolist() == [True, True, True, False, True]


def test_right_marginals_with_a_wrong_correlation_fail():
    normal = np.random.default_rng(0).standard_normal((2000, 2)) @ [[1, 0.2], [0, 0.96**0.5]]
    draws = cube_draws(0, shape=(1, 2000))
    draws[0, :, [1, 4]] = stats.norm.cdf(normal).T
    assert check(draws).failures == ("The correlation is off between x1 and x4.",)
    assert check(draws, tolerance=0.1).passed


@pytest.mark.parametrize(
    ("size", "kept", "reason"), [(3, 2, "between x0 and x1"), (60, 40, "in the sum of x0 + x1")]
)
def test_shuffled_columns_fail_though_they_break_no_constraint(size, kept, reason):
    region, draws = ms.testing.case("simplex", size).polytope, simplex_draws(0, size)[0, :, :kept]
    right, shuffled = (
        ms.crosscheck(region, candidate=pd.DataFrame(values, columns=region.names[:kept]))
        for values in (draws, np.random.default_rng(0).permuted(draws, axis=0))
    )
    assert (right.passed, shuffled.passed, shuffled.violations) == (True, False, 0)
    assert reason in str(shuffled)


def test_a_thin_direction_is_judged_as_far_as_the_digits_reach():
    region = ms.Polytope.from_matrices([[1, -1], [-1, 1]], [1e-7, 0], bounds=[(None, None), (1, 2)])
    y, share = np.random.default_rng(0).uniform([1, 0], [2, 1], (2000, 2)).T
    right, narrow = (np.c_[y + 1e-7 * s, y] for s in (share, share / 2))
    assert ms.crosscheck(region, candidate=right).passed
    assert ms.crosscheck(region, candidate=right.round(6)).passed
    assert "in the sum of" in str(ms.crosscheck(region, candidate=narrow))


def test_shapes_that_cannot_be_tested_are_not_passed_in_silence():
    with pytest.warns(UserWarning, match="not tested"):
        assert check(cube_draws(0), ess=1e7, max_work=1e4).passed


def test_a_model_that_cannot_grow_is_named(textbook):
    textbook.reactions.GLNS.knock_out()
    with pytest.warns(UserWarning, match="cannot grow|default bounds") as caught:
        ms.crosscheck(textbook, reference="sample", ess=200)
    assert [w.filename for w in caught if "cannot grow" in str(w.message)] == [__file__]


def test_the_table_by_hand_and_violations():
    draws = cube_draws(0, shape=(1, 4000))[0]
    draws[:3, 1] = 1.001
    result = check(pd.DataFrame(draws, columns=CUBE.names))
    row = result.table.loc["x2"]
    assert (result.violations, result.passed, result.reference_method) == (3, False, "exact")
    assert row["error"] == pytest.approx((draws[:, 2].mean() - 0.5) * math.sqrt(12))
    assert row["z_score"] == pytest.approx(row["error"] * math.sqrt(4000), rel=0.1)
    assert row["std_ratio"] == pytest.approx(draws[:, 2].std(ddof=1) * math.sqrt(12))


def test_a_file_of_some_variables_with_chains(tmp_path):
    draws = cube_draws(1)
    table = pd.DataFrame(draws.reshape(-1, 5), columns=CUBE.names).assign(
        chain=np.repeat(["a", "b"], 1000)
    )
    table.drop(columns="x3").to_csv(tmp_path / "draws.csv", float_format="%.6g")
    result = check(tmp_path / "draws.csv")
    assert result.passed
    assert result.table["ess"].to_numpy() == pytest.approx(
        check(draws).table["ess"].drop("x3"), rel=1e-3
    )


def test_tables_of_means(tmp_path):
    exact = ms.maxent(CUBE, "x0", 2)
    assert check(exact.mean + 0.1 * exact.std).passed
    assert not check(exact.mean + 0.1 * exact.std, tolerance=0.05).passed
    assert not check(exact.to_frame() * [1, 2]).passed
    exact.to_frame().assign(mean=exact.mean + 0.01, standard_error=0.001).to_csv(
        tmp_path / "means.csv"
    )
    assert check(tmp_path / "means.csv").table["z_score"].tolist() == pytest.approx([10] * 5)


def test_our_methods_and_the_choice_of_reference():
    chosen = {name: check(name) for name in ("ep", "sample", "exact")}
    assert {name: result.reference_method for name, result in chosen.items()} == {
        "ep": "exact",
        "sample": "exact",
        "exact": "sample",
    }
    assert all(result.passed for result in chosen.values())
    cuts = np.random.default_rng(0).integers(1, 99, (8, 30))
    large = ms.Polytope.from_matrices(cuts, cuts.sum(axis=1) * 3 // 4, bounds=(0, 1))
    result = ms.crosscheck(large, dict.fromkeys(large.names, 1), 1, "sample", max_work=1e6)
    assert (result.reference_method, result.passed) == ("sample", True)
    assert result.table["error"].abs().min() > 0


def test_a_fixed_variable_must_have_its_value():
    x, y = sp.symbols("x y")
    region = ms.Polytope([x >= 0, x <= 1, sp.Eq(y, 2)])
    for level, verdict in [(2 + 1e-9, True), (2.01, False)]:
        draws = pd.DataFrame({"x": np.random.default_rng(0).random(500), "y": level})
        assert ms.crosscheck(region, x, 0, draws).passed == verdict


def test_the_assertion_for_other_people_s_tests():
    draws = np.random.default_rng(0).dirichlet(np.ones(4), 2000)[:, :3]
    assert ms.testing.assert_matches(draws, ms.testing.case("simplex")).violations == 0
    with pytest.raises(AssertionError, match="mean is off in x0"):
        ms.testing.assert_matches(draws, ms.testing.case("simplex"), beta=2)


@pytest.mark.parametrize(
    ("name", "size", "volume"),
    [
        ("simplex", 6, "1/720"),
        ("cube", 4, "1"),
        ("cross-polytope", 4, "2/3"),
        ("birkhoff", 4, "11/11340"),
        ("skinny", 3, "1/6000000000"),
        ("rotated", 3, "1/6000000000"),
        ("simplices", 11, "1/576"),
        ("chain", 7, "272/5040"),
        ("budget", 2, "1/5"),
        ("skinny-cube", 3, "1/1000000000"),
        ("rotated-chain", 3, "1/3000000000"),
    ],
)
def test_the_catalogue_has_the_known_volumes(name, size, volume):
    assert ms.integrate(ms.testing.case(name, size).polytope, 1) == sp.Rational(volume)


@pytest.mark.parametrize(
    ("name", "log_volume"),
    [("cube", 0), ("simplices", -sum(math.lgamma(k + 1) for k in range(2, 21)))],
)
def test_images_in_hundreds_of_dimensions(name, log_volume):
    shrunk = math.log(10) * sum(3 * j % 7 for j in range(209))
    case = ms.testing.case(f"rotated-{name}", 209)
    assert case.exact().log_z == pytest.approx(log_volume - shrunk, rel=1e-14)
    assert (np.count_nonzero(case.A, axis=1) > 1).all()


@pytest.mark.parametrize(
    ("candidate", "message"),
    [
        (pd.DataFrame({"X0": range(20)}), "Did you mean x0"),
        (pd.DataFrame({"x0": [0.1, math.nan] * 10}), "Row 1 .* no finite x0"),
        (pd.DataFrame({"x0": [0.1, 0.2]}), "at least 8"),
        (np.zeros((10, 3)), "5 variables"),
        ("eps", "Unknown method"),
        ("missing.csv", "Cannot read"),
    ],
)
def test_bad_candidates(candidate, message):
    with pytest.raises(ms.InputError, match=message):
        check(candidate)


def test_right_draws_pass_where_our_own_sampler_is_off():
    """It takes two sides that differ in the twelfth digit for parallel."""
    width, rng = Fraction(1, 10**13), np.random.default_rng(0)
    thin = ms.Polytope.from_matrices(
        [[1, -1], [width - 1, 1]], [0, width], bounds=[(0, 1), (None, None)]
    )
    draws = pd.DataFrame({"x0": 1 - np.sqrt(rng.random(4000))})
    with pytest.warns(UserWarning, match="not the exact ones"):
        assert ms.crosscheck(thin, candidate=draws).passed
