import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

import maxent_sym as ms

INF = math.inf
a, b, z, net = sp.symbols("a b z net")


def test_every_row_of_the_toy_reference(reference):
    for row in reference("toy.csv").itertuples():
        state = ms.models.toy(row.growth_floor == "true").steady_state(row.xi, row.beta)
        found = [*state.fluxes.mean[["v_atp", "v_g"]], *state.concentrations]
        found += [state.dilution_rate, state.cell_density]
        expected = [row.v_atp, row.v_g, row.s_glc, row.s_lac, row.D, row.X]
        assert found == pytest.approx(list(map(float, expected)), rel=1e-12, abs=0), row
        assert (state.method, state.viable) == ("exact", float(row.D) > 0)
        if row.log_z:
            assert state.fluxes.log_z == pytest.approx(float(row.log_z), rel=1e-12)


def test_ep_and_fba_on_the_toy_grid(reference):
    for row in reference("toy.csv").itertuples():
        culture = ms.models.toy(row.growth_floor == "true")
        exact, ep = (culture.steady_state(row.xi, row.beta, m).fluxes for m in ("exact", "ep"))
        assert ((ep.mean - exact.mean).abs() <= 0.1 * exact.std + 1e-12).all(), row


def inhibited_toy():
    return replace(ms.models.toy(), inhibition={"lactate": 2}, death={})


@pytest.mark.parametrize("method", ["exact", "ep"])
def test_beta_is_solved_self_consistently(method):
    state = inhibited_toy().steady_state(20, 900, method)
    factor = 1 / (1 + state.concentrations["lactate"] / 2)
    assert state.beta_prime == pytest.approx(900 * factor, rel=1e-7)
    assert state.dilution_rate == pytest.approx(state.synthesis_rate * factor)
    again = inhibited_toy().steady_state(20, beta_prime=state.beta_prime, method=method)
    assert again.beta == pytest.approx(900, rel=1e-7)


@pytest.mark.parametrize("method", ["exact", "ep"])
@pytest.mark.parametrize("beta", [0, 3000, INF])
def test_stability_is_the_slope_at_fixed_beta(method, beta):
    culture = inhibited_toy()
    for xi in (0, 5, 35, 50, 63, 90):
        here, above = (culture.steady_state(point, beta, method) for point in (xi, xi + 1e-3))
        assert here.stable == (above.dilution_rate < here.dilution_rate), xi


def test_every_self_consistent_state_is_reported():
    # Slow cells secrete a strong inhibitor, so selection feeds on itself.
    network = ms.Polytope([z >= 0, z <= 1, sp.Eq(a, -20 * (1 - z) - b), b >= 0, b <= 0])
    culture = ms.Culture(network, z, {"acid": a, "base": a}, {}, inhibition={"acid": 1, "base": 1})

    def beta_of(tilt):
        return tilt * (1 + 20 * (1 / tilt - 1 / math.expm1(tilt))) ** 2

    expected = [brentq(lambda t: beta_of(t) - 100, *ends) for ends in ((0.1, 3), (3, 20), (20, 99))]
    table = ms.sweep(culture, 1, 100)
    assert table["beta_prime"].tolist() == pytest.approx(expected, rel=1e-10)
    assert table["root"].tolist() == [0, 1, 2]
    with pytest.warns(UserWarning, match="Several states"):
        state = culture.steady_state(1, 100)
    assert [state.beta_prime, *state.other_beta_primes] == pytest.approx(expected, rel=1e-10)
    # Just above the fold at beta = 80, two roots lie within one step of the scan.
    assert len(ms.sweep(culture, 1, 80.001)) == 3


def two_routes(**settings):
    network = ms.Polytope([sp.Eq(z, a + b), a >= 0, b >= -1, b <= 1, z >= 0], [a, b, z])
    return ms.Culture(network, z, {"sugar": z}, {"sugar": 1}, **settings)


@pytest.mark.parametrize("method", ["exact", "ep"])
def test_infinite_beta_is_the_least_cost_optimum(method):
    culture = two_routes(enzyme_costs={"a": 3, "b": (1, 2)}, enzyme_budget=4)
    assert culture.steady_state(0, INF, method).fluxes.mean.tolist() == pytest.approx([1, 1, 2])
    assert culture.steady_state(2, INF, method).fluxes.mean.tolist() == pytest.approx([0, 0.5, 0.5])


def test_a_budget_splits_reversible_fluxes_and_users_see_net_ones():
    network = ms.Polytope([net >= -5, net <= 5, z >= 0, z <= 1])
    culture = ms.Culture(network, z, {}, {}, enzyme_costs={"net": (1, 2)}, enzyme_budget=2)
    fluxes = culture.steady_state(1, 0).fluxes
    assert culture.polytope(1).names == ("net", "z", "net+", "net-")
    assert fluxes.mean.to_dict() == pytest.approx({"net": 2 / 3 - 1 / 3, "z": 1 / 2})


def test_a_sweep_keeps_the_points_around_an_infeasible_one():
    table = ms.sweep(ms.models.toy(growth_floor=True), xi=[10, 600, 100], beta=[INF, 0])
    assert table["status"].tolist() == ["ok"] * 2 + ["infeasible"] * 2 + ["ok"] * 2
    assert table["beta"].tolist() == [INF, 0] * 3
    assert "the supply of glucose" in table["message"][2]
    assert not table["viable"][2:4].any()
    assert table["dilution_rate"][4] == ms.models.toy(True).steady_state(100, INF).dilution_rate


def test_a_flat_dilution_rate_is_not_stable():
    culture = ms.models.toy(tau=0)
    assert [culture.steady_state(xi, 100).stable for xi in (10, 40)] == [False, True]


def test_restrict_closes_what_is_not_listed():
    fermenting = ms.models.toy().restrict(forward=[])
    assert fermenting.steady_state(0, INF).fluxes.mean.to_dict() == {
        "v_atp": 1,
        "v_g": 0.5,
        "v_l": -1,
    }
    respiring = ms.models.toy().restrict(exchanged=["glucose"]).steady_state(10, INF)
    assert respiring.concentrations.to_dict() == {"glucose": 12.75, "lactate": 0}
    with pytest.raises(ms.InputError, match="Did you mean v_o"):
        ms.models.toy().restrict(forward=["v_O"])


def test_restrict_cannot_drop_maintenance():
    culture = ms.models.ecoli_core()
    closed = culture.restrict(forward=set(culture.reactions) - {"ATPM"})
    with pytest.raises(ms.InfeasibleError, match="ATPM"):
        closed.steady_state(1, INF)


def test_reduce_keeps_the_optimum():
    culture = ms.models.ecoli_core()
    reduced, grid = culture.reduce(), np.geomspace(0.3, 41, 9)
    assert len(reduced.reactions) < 0.7 * len(culture.reactions)
    before, after = (ms.sweep(c, grid, INF)["synthesis_rate"] for c in (culture, reduced))
    assert after.to_numpy() == pytest.approx(before.to_numpy(), rel=1e-3)


def test_cultures_and_states_survive_pickling():
    culture = pickle.loads(pickle.dumps(ms.models.toy()))
    state = pickle.loads(pickle.dumps(culture.steady_state(10, 430)))
    assert "D = 0.0127125 1/h" in repr(state)
    assert state.fluxes.std["v_g"] > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda toy: toy.steady_state(-1, 0), "xi is -1"),
        (lambda toy: toy.steady_state(1, -1), "zero or more"),
        (lambda toy: toy.steady_state(1), "either beta or beta_prime"),
        (lambda toy: ms.sweep(toy, [1, math.nan], 0), "not a number"),
        (lambda toy: replace(toy, medium={"glucos": 1}), "Did you mean glucose"),
        (lambda toy: replace(toy, medium={"glucose": -1}), "zero or more"),
        (lambda toy: replace(toy, medium={"lactate": INF}), "toxic lactate is unlimited"),
        (lambda toy: replace(toy, enzyme_budget=1), "give both"),
        (lambda toy: ms.models.toy(R=sp.Symbol("R")).steady_state(1, 0), "without a value: R"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ms.InputError, match=message):
        call(ms.models.toy())


def test_a_supply_that_just_touches_the_optimum():
    """Near the corner (1, 0) each of the two slacks costs 1 / beta. Any larger xi cuts it off."""
    x, y = sp.symbols("x y")
    culture = ms.Culture(ms.Polytope([x >= 0, y >= 0, x + y <= 1]), 2 * x + y, {"a": x}, {"a": 1})
    state = culture.steady_state(1, 1e6, "ep")
    assert 2 - state.dilution_rate == pytest.approx(2e-6)
    assert state.stable
