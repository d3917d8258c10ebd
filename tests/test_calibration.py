"""beta from a spread. The mean's is in tests/chemostat/test_fitting.py."""

import math
import re

import pytest
import sympy as sp
from scipy.optimize import minimize_scalar

import maxent_sym as ms

x, y = sp.symbols("x y")


def interval(lower, upper):
    return ms.Polytope([x >= lower, x <= upper])


def cv_on_unit_interval(beta, shift=0):
    mean = shift - 1 / math.expm1(-beta) - 1 / beta
    return math.sqrt(1 / beta**2 - 1 / (2 * math.sinh(beta / 2)) ** 2) / abs(mean)


def listed(error):
    return [float(beta) for beta in re.findall(r"(\S+) \(mean", str(error.value))]


@pytest.mark.parametrize(("method", "tolerance"), [("exact", 1e-10), ("ep", 1e-5)])
@pytest.mark.parametrize("beta", [-6, 1, 300])
def test_one_beta(method, tolerance, beta):
    found = ms.fit_beta(interval(0, 1), x, cv=cv_on_unit_interval(beta), method=method)
    assert found == pytest.approx(beta, rel=tolerance)


def test_a_narrow_sum_keeps_its_digits():
    """On the triangle, 1 - x - y has the density (1 - t) exp(-beta t)."""
    beta, triangle = 1e7, ms.Polytope([x >= 0, y >= 0, x + y <= 1])
    gap, square = (beta - 2) / (beta - 1) / beta, (2 * beta - 6) / (beta - 1) / beta**2
    cv = math.sqrt(square - gap**2) / (1 - gap)
    assert ms.fit_beta(triangle, x + y, cv=cv) == pytest.approx(beta, rel=1e-10)


def test_the_ends_of_the_range():
    assert ms.fit_beta(interval(0, 1), x, cv=0) == math.inf
    assert ms.fit_beta(interval(0, 1), x, cv=3**-0.5) == pytest.approx(0, abs=1e-12)
    for cv in (1, 1.5):
        with pytest.raises(ms.InfeasibleError, match=r"from 0 to 1, .* beta = -inf"):
            ms.fit_beta(interval(0, 1), x, cv=cv)


def test_two_betas_are_found_however_close_and_above_them_the_peak():
    peak = minimize_scalar(lambda beta: -cv_on_unit_interval(beta, 1), bounds=(-5, -0.1))
    for cv in (0.05, -peak.fun * (1 - 1e-6)):
        with pytest.raises(ms.InputError, match="Several") as error:
            ms.fit_beta(interval(1, 2), x, cv=cv)
        low, high = listed(error)
        assert low < peak.x < high
        assert [cv_on_unit_interval(b, 1) for b in (low, high)] == pytest.approx([cv, cv], rel=1e-8)
    with pytest.raises(ms.InfeasibleError, match=f"from 0 to {-peak.fun:.6g},"):
        ms.fit_beta(interval(1, 2), x, cv=0.3)


def test_a_mean_that_passes_through_zero():
    with pytest.raises(ms.InputError, match="Several") as error:
        ms.fit_beta(interval(-0.25, 0.75), x, cv=40)
    assert [cv_on_unit_interval(b, -0.25) for b in listed(error)] == pytest.approx([40, 40])


def test_a_model_that_minimises():
    import cobra

    model = cobra.Model()
    model.add_reactions([cobra.Reaction("v", lower_bound=0, upper_bound=1)])
    model.objective, model.objective_direction = "v", "min"
    assert ms.fit_beta(model, cv=cv_on_unit_interval(-3)) == pytest.approx(3)


def test_e_coli_core_against_its_exact_moments(textbook, reference):
    exact = reference("ecoli_core_exact.json")["100"]
    cv = math.sqrt(float(exact["growth_variance"])) / float(exact["mean"]["Biomass_Ecoli_core"])
    assert ms.fit_beta(textbook, cv=cv) == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize(
    ("objective", "given", "message"),
    [
        (x, {}, "either mean or cv"),
        (x, {"mean": 0.5, "cv": 0.5}, "either mean or cv"),
        (x, {"cv": -0.1}, "size of the mean"),
        (x, {"cv": 0.1, "method": "sample"}, "too noisy"),
        (x + y, {"cv": 0.1}, "is 1 in every cell"),
    ],
)
def test_bad_input(objective, given, message):
    with pytest.raises(ms.MaxEntError, match=message):
        ms.fit_beta(ms.Polytope([x >= 0, y >= 0, sp.Eq(x + y, 1)]), objective, **given)


def test_a_spread_at_the_limits_of_floating_point():
    """Far from the other end, the deviation is 1 / |beta|."""
    segment = ms.Polytope([x >= 10**15, x <= 10**15 + 1])
    with pytest.raises(ms.InputError, match=r"Several .* -1000 .*, 1000 "):
        ms.fit_beta(segment, x, cv=1e-18)
    for scale in (1e-170, 1e170):
        with pytest.raises(ms.InputError, match="beyond floating point"):
            ms.fit_beta(segment, scale * x, cv=0.3)
