import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import sympy as sp

import maxent_sym as ms
from maxent_sym.chemostat.dynamics import _Balance
from maxent_sym.chemostat.steady.reactor import Reactor
from maxent_sym.core.specification import specification_of

INF = math.inf


def final_density(culture, state, push, hours):
    course = culture.time_course(
        state.dilution_rate, state.beta, push * state.cell_density, hours, state.concentrations
    )
    return course["cell_density"].iloc[-1]


@pytest.mark.parametrize("beta", [INF, 4300])
@pytest.mark.slow
def test_stable_states_attract_and_the_unstable_one_repels(beta):
    toy = ms.models.toy()
    low, middle, high = toy.at_dilution_rate(0.01, beta)
    for start, push, end in [
        (low, 1.05, low),
        (high, 0.95, high),
        (middle, 0.99, low),
        (middle, 1.01, high),
    ]:
        assert final_density(toy, start, push, 3000) == pytest.approx(end.cell_density, rel=1e-3)


@pytest.mark.slow
def test_the_slope_rule_in_cho_k1(cho):
    low, middle, high = cho.at_dilution_rate(0.076, INF)
    for start, push, end in [(high, 1.02, high), (middle, 0.98, low)]:
        assert final_density(cho, start, push, 2500) == pytest.approx(end.cell_density, rel=1e-2)


@pytest.mark.slow
def test_hysteresis_and_washout():
    toy = ms.models.toy(growth_floor=True)
    high = toy.at_dilution_rate(0.01, INF)[-1]
    schedule = {0: 0.01, 500: 0.03, 1500: 0.01}
    course = toy.time_course(
        schedule, INF, high.cell_density, [0, 499, 1499, 5000], high.concentrations
    )
    before, washed, after = course["cell_density"][1:]
    assert before == pytest.approx(high.cell_density)
    assert washed < before / 100
    assert after == pytest.approx(toy.at_dilution_rate(0.01, INF)[0].cell_density, rel=1e-3)


def test_unlimited_growth_by_hand():
    # With nothing limiting, X grows at z - bleed D, and D(t) = 0.03 + t / 10000 integrates simply.
    culture = ms.models.toy(tau=0).perfused(0.5)
    course = culture.time_course(lambda t: 0.03 + t / 10_000, INF, 0.01, np.linspace(0, 100, 11))
    t = course["time"]
    expected = 0.01 * np.exp(8.1 / 348 * t - 0.5 * (0.03 * t + t**2 / 20_000))
    assert course["cell_density"].to_numpy() == pytest.approx(expected, rel=1e-6)


def test_an_exception_to_the_slope_rule():
    # Scarcer sugar squeezes out slow cells, so <z> rises with xi. Only the poison, which
    # follows late, makes D fall, and the culture spirals outward.
    z, u = sp.symbols("z u")
    network = ms.Polytope([z >= 0, z <= 1, u >= 1 - z, u <= 1])
    culture = ms.Culture(
        network, z, {"sugar": u, "poison": -z}, {"sugar": 1}, death={"poison": 0.45}
    )
    state = culture.steady_state(2, 0)
    assert (state.viable, state.stable) == (True, True)
    course = culture.time_course(
        state.dilution_rate, 0, 1.001 * state.cell_density, 150, state.concentrations
    )
    assert abs(course["cell_density"] / state.cell_density - 1).max() > 0.02
    # By hand: <z> = 1 - 1 / (3 xi), so D = 1/12 and X = 1/6. In ln X and the poison, the Jacobian
    # is [[1/6, -0.45], [1/6, -1/12]], and the sugar follows at the rate -D.
    spiral = 1 / 24 + 1j * math.sqrt(0.075 - 1 / 72 - 1 / 24**2)
    assert state.eigenvalues == pytest.approx([spiral, spiral.conjugate(), -1 / 12], rel=1e-4)


@pytest.mark.parametrize(("xi", "beta"), [(10, 900), (50, 900), (50, INF)])
def test_eigenvalues_are_those_of_the_equations_that_are_integrated(xi, beta):
    culture = replace(ms.models.toy(tau=1e-4), inhibition={"lactate": 4}).perfused(0.5)
    state = culture.steady_state(xi, beta)
    balance = _Balance(Reactor(specification_of(culture)), beta)
    rest = np.array([math.log(state.cell_density), *state.concentrations])
    slopes = partial(balance.slopes, state.dilution_rate)
    columns = [(slopes(rest + step) - slopes(rest - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    expected = np.sort_complex(np.linalg.eigvals(columns))[::-1]
    assert state.eigenvalues == pytest.approx(expected, rel=1e-3)


def test_starvation_and_bad_schedules():
    toy = ms.models.toy(growth_floor=True)
    with pytest.raises(ms.InfeasibleError, match="t = 10 h"):
        toy.time_course({0: 0.01, 10: 0.0001}, INF, 1, 20)
    for schedule, message in [(0, "above zero"), ({5: 0.01}, "no dilution rate for t = 0")]:
        with pytest.raises(ms.InputError, match=message):
            toy.time_course(schedule, INF, 1, 20)
