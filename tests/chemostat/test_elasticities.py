import math
import pickle
from dataclasses import replace

import pytest

import maxent_sym as ms


def test_the_toys_optimum_by_hand():
    # D = (2 u + 18 R - 1) / 348 - tau xi (2 u - R), with u = V_g = 0.5 at xi = 10.
    rate = 8.1 / 348 - 0.0022 * 10 * 0.55
    found = ms.models.toy().steady_state(10, math.inf).elasticities
    expected = {
        "feed_glucose": 0,
        "max_uptake_glucose": (1 / 348 - 0.022) / rate,
        "death_lactate": -0.022 * 0.55 / rate,
    }
    assert dict(found) == pytest.approx(expected, rel=1e-4)


def test_at_a_kink_it_is_the_derivative_for_a_rise():
    state = ms.models.toy(tau=0).steady_state(30, math.inf)  # c / xi = V_g
    assert list(state.elasticities[["feed_glucose", "max_uptake_glucose"]]) == [0, 0]


@pytest.mark.parametrize("method", ["exact", "ep"])
def test_beta_is_held_and_not_beta_prime(method):
    culture = replace(
        ms.models.toy(tau=0), inhibition={"lactate": 3}, enzyme_costs={"v_o": 1}, enzyme_budget=0.3
    )
    found = pickle.loads(pickle.dumps(culture.steady_state(50, 900, "ep"))).elasticities
    if method == "exact":
        found = culture.steady_state(50, 900, method).elasticities
    for name, changed in {
        "feed_glucose": lambda f: replace(culture, medium={"glucose": 15 * f}),
        "inhibition_lactate": lambda f: replace(culture, inhibition={"lactate": 3 * f}),
        "enzyme_budget": lambda f: replace(culture, enzyme_budget=0.3 * f),
    }.items():
        low, high = (changed(f).steady_state(50, 900, method).dilution_rate for f in (0.999, 1.001))
        assert found[name] == pytest.approx(math.log(high / low) / 0.002, abs=2e-4)


def test_a_dead_culture_has_none():
    with pytest.raises(ms.InputError, match="viable"):
        _ = ms.models.toy().steady_state(30, math.inf).elasticities


def test_a_sweep_names_the_limit(run):
    out = run("sweep", "ecoli-core", "--xi", "1,1.5,5,10", "--beta", "inf")[1]
    assert "xi = 1 to 1.5: max_uptake_glc__D_e (+)\n  xi = 5 to 10: feed_glc__D_e (+)" in out
