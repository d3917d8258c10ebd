import math
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import minimize_scalar

import maxent_sym as ms

INF = math.inf


@pytest.mark.slow
def test_the_toy_s_landmarks(reference):
    landmarks, toy = reference("toy_landmarks.json"), ms.models.toy()
    for curve in landmarks["curves"]:
        landscape = toy.landscape(curve["beta"])
        ends = {
            xi
            for b in landscape.branches
            for xi, rate in zip(b.xi, b.dilution_rate, strict=True)
            if rate < 1e-8
        }
        assert sorted(ends) == pytest.approx(curve["zeros_of_D"], rel=1e-7)
        assert landscape.medium_depth == pytest.approx(curve["zeros_of_D"][-1], rel=1e-7)
        xi, rate = landscape.folds[-1]
        assert xi == pytest.approx(curve["local_max_of_D"]["xi"], rel=1e-5)
        assert rate == pytest.approx(curve["local_max_of_D"]["D"], rel=1e-6)
    threshold = landmarks["beta_at_which_the_second_branch_appears"]
    assert toy.bistability_threshold() == pytest.approx(threshold, rel=1e-6)


@pytest.mark.parametrize("method", ["exact", "ep"])
def test_three_states_share_a_dilution_rate(method):
    states = ms.models.toy().at_dilution_rate(0.01, INF, method)
    assert [state.stable for state in states] == [True, False, True]
    assert [state.dilution_rate for state in states] == pytest.approx([0.01] * 3, rel=1e-8)
    # By hand, on the first and the last branch.
    assert [states[0].xi, states[2].xi] == pytest.approx([(8.1 / 348 - 0.01) / 0.00121, 570 / 4.48])
    assert ms.models.toy().at_dilution_rate(0.03, INF, method) == []


def test_kinks_are_folds():
    assert [xi for xi, _ in ms.models.toy().landscape(INF).folds] == [30, 200 / 3]


def test_a_flat_stretch_is_a_branch():
    flat, falling = ms.models.ecoli_core().landscape(100).branches
    assert (flat.stable, falling.stable) == (False, True)
    assert flat.xi == pytest.approx((0, 20 / 10), rel=1e-6)
    assert ms.models.toy(tau=0).bistability_threshold() == INF


def test_without_maintenance_growth_never_ends():
    culture = ms.models.toy(e=0, tau=0)
    assert culture.medium_depth(INF) == INF
    (state,) = culture.at_dilution_rate(1e-9, INF)
    assert state.xi == pytest.approx(570 / 348 / 1e-9)


def test_a_landscape_with_inhibition_agrees_with_its_states():
    culture = replace(ms.models.toy(True), inhibition={"lactate": 2}, death={})
    branches = culture.landscape(3000).branches
    assert [branch.stable for branch in branches] == [True, False, True]
    for branch in branches:
        assert culture.steady_state(sum(branch.xi) / 2, 3000).stable == branch.stable


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "ep"])
def test_the_curve_is_followed_through_its_turns(method):
    z = sp.Symbol("z")
    secretion = {"acid": 20 * z - 20, "base": 20 * z - 20}
    culture = ms.Culture(
        ms.Polytope([z >= 0, z <= 1]), z, secretion, {}, inhibition=dict.fromkeys(secretion, 1)
    )

    # By hand the curve is explicit in beta', since K = beta' / beta = 1 / (1 + 20 xi (1 - <z>))^2.
    def state(tilt):
        mean = -1 / math.expm1(-tilt) - 1 / tilt
        return (math.sqrt(100 / tilt) - 1) / (20 * (1 - mean)), mean * tilt / 100

    turns = [
        state(minimize_scalar(lambda t, s=sign: s * state(t)[0], bounds=bounds).x)
        for sign, bounds in [(1, (0.1, 10)), (-1, (10, 100))]
    ]
    landscape, tolerance = culture.landscape(100, method), 1e-6 if method == "exact" else 1e-4
    assert np.array(landscape.turns) == pytest.approx(np.array(turns), rel=tolerance)
    first, middle, last = landscape.branches
    assert [first.stable, middle.stable, last.stable] == [True, False, True]
    assert first.xi[1] == middle.xi[1] > middle.xi[0] == last.xi[0]
    # D falls all along the curve, so no two states share one.
    assert (landscape.folds, landscape.bistable, landscape.medium_depth) == ((), False, INF)
    xi, rate = state(8)
    (found,) = culture.at_dilution_rate(rate, 100, method)
    assert [found.xi, found.beta_prime] == pytest.approx([xi, 8], rel=1e-6)
    assert len(found.other_beta_primes) == 2


def test_the_phase_diagram_covers_the_axis():
    regions = ms.phase_diagram(ms.models.toy(), [43, 430])
    by_beta = regions.groupby("beta")["region"].agg(list)
    assert by_beta[43] == ["stable", "infeasible"]
    assert by_beta[430] == ["stable", "infeasible", "unstable", "stable", "infeasible"]
    assert regions["xi_start"].tolist()[3:] == regions["xi_end"].tolist()[2:-1]


def test_perfusion_divides_the_growth_rate_by_the_bleed():
    plain, perfused = (
        c.steady_state(10, 430) for c in (ms.models.toy(), ms.models.toy().perfused(0.1))
    )
    assert perfused.cell_density == pytest.approx(10 * plain.cell_density)
    assert perfused.concentrations.equals(plain.concentrations)
    with pytest.raises(ms.InputError, match="at most 1"):
        ms.models.toy().perfused(2)


def test_cho_k1_has_three_states_at_one_dilution_rate(cho):
    assert [state.stable for state in cho.at_dilution_rate(0.076, INF)] == [True, False, True]
