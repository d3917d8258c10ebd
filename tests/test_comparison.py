import math

import numpy as np
import pytest
import sympy as sp

import maxent_sym as ms
from maxent_sym import comparison

x, y, z, w = sp.symbols("x y z w")
SQUARE = ms.Polytope([x >= 0, x <= 1, y >= 0, y <= 1])
TRIANGLE = ms.Polytope([x >= 0, y >= 0, x + y <= 1])
TRIANGLE_WITH_Z = ms.Polytope([x >= 0, y >= 0, x + y <= 1, sp.Eq(z, 3 - 2 * x)])


def line(lower, upper, *others):
    return ms.Polytope([x >= lower, x <= upper, *others])


def test_a_square_and_a_triangle():
    """The densities of x are 1 and 2 (1 - x), and those of x + y are min(t, 2 - t) and 2 t."""
    table = ms.compare(ms.maxent(SQUARE), ms.maxent(TRIANGLE), ["x", x + y])
    expected = [1 / 2, 12**-0.5, 1 / 3, 18**-0.5, -1 / 6, -(0.4**0.5), 3 / 4]
    assert table.loc["x"][:-1].tolist() == pytest.approx(expected, rel=1e-10)
    assert table.loc["x + y", "overlap"] == pytest.approx(1 / 2)


@pytest.mark.parametrize(("method", "tolerance"), [("exact", 1e-10), ("ep", 0.01)])
def test_overlaps_by_hand(method, tolerance):
    def overlap(first, second, beta=0):
        sides = ms.maxent(first, method=method), ms.maxent(second, x, beta, method)
        return ms.compare(*sides)["overlap"]["x"]

    crossing = math.log(math.expm1(7) / 7) / 7
    tilted = math.expm1(7 * crossing) / math.expm1(7) + 1 - crossing
    found = [overlap(line(0, 1), line(*ends)) for ends in [(0, 1), (0.7, 1.7), (2, 3), (0.1, 0.11)]]
    assert found == pytest.approx([1, 0.3, 0, 0.01], abs=tolerance)
    assert overlap(line(0, 1), line(0, 1), 7) == pytest.approx(tilted, abs=tolerance)


@pytest.mark.parametrize("method", ["exact", "ep", "sample"])
def test_fixed_variables_and_those_of_one_side(method):
    first = line(0, 1, sp.Eq(y, 0.1), sp.Eq(z, 1), sp.Eq(w, 0.5), sp.Eq(sp.Symbol("a"), x))
    second = line(0, 1, sp.Eq(3 * y, 0.3), sp.Eq(z, 0), sp.Eq(w, 2 * x), sp.Eq(sp.Symbol("b"), 1))
    table = ms.compare(ms.maxent(first), ms.maxent(second, method=method, ess=500))
    assert table.loc[["y", "z"], "deviations"].tolist() == [0, -math.inf]
    assert table.loc[["y", "z", "w"], "overlap"].tolist() == [1, 0, 0]
    assert table.loc[["a", "b"], "note"].tolist() == ["only in the first", "only in the second"]
    assert (table["first_mean"]["a"], table["second_mean"]["b"]) == (0.5, 1)
    assert table.loc[["a", "b"], "difference":].iloc[:, :-1].isna().all(axis=None)


@pytest.mark.parametrize(
    ("second", "truth"), [(TRIANGLE, [-1 / 6, -(0.4**0.5), 0.75]), (SQUARE, [0, 0, 1])]
)
def test_sampled_error_bars_hold(second, truth):
    columns, misses = ["difference", "deviations", "overlap"], []
    for seed in range(0, 12, 2):
        sides = (
            ms.maxent(r, method="sample", ess=1000, seed=seed + k)
            for k, r in enumerate([SQUARE, second])
        )
        table = ms.compare(*sides)
        errors = table[[f"{column}_error" for column in columns]].to_numpy()
        misses.extend((table[columns] - truth).to_numpy() / errors)
    sizes = np.sqrt(np.mean(np.square(misses), axis=0))
    assert np.all(sizes < 1.6)
    assert np.all(sizes[:2] > 0.5)


def test_a_pathway_shares_its_curves_and_costly_overlaps_are_marked(monkeypatch):
    """z follows x alike on both sides. w has the same moments as x, but is mirrored on one."""
    sides = [
        ms.maxent(line(0, 1, sp.Eq(z, 3 - 2 * x), sp.Eq(w, mirror)), x, 4)
        for mirror in (x, 2 * ms.maxent(line(0, 1), x, 4).mean["x"] - x)
    ]
    named = ms.compare(*sides, ["x", "z", "w"])["overlap"]
    assert named["x"] == named["z"] == 1 > 0.8 > named["w"]
    monkeypatch.setattr(comparison, "_BUDGET", 2)
    with pytest.warns(UserWarning, match="1 of 3 overlaps"):
        table = ms.compare(ms.maxent(TRIANGLE_WITH_Z), ms.maxent(TRIANGLE_WITH_Z, x, 3))
    assert table["overlap"]["x"] == table["overlap"]["z"]
    assert (math.isnan(table["overlap"]["y"]), "by name" in table["note"]["y"]) == (True, True)


def test_steady_states_have_growth_and_uptakes():
    states = [ms.models.toy().steady_state(10, beta) for beta in (430, "inf")]
    table = ms.compare(*states)["difference"]
    assert table["growth"] == pytest.approx(states[1].dilution_rate - states[0].dilution_rate)
    assert table["uptake_lactate"] == pytest.approx(
        (states[1].uptakes - states[0].uptakes)["lactate"]
    )


def test_bad_input():
    square = ms.maxent(SQUARE)
    for arguments, message in [
        ((SQUARE,), "Polytope"),
        ((square, "X"), "Did you mean x"),
        ((square, "x / y"), "ratio"),
    ]:
        with pytest.raises(ms.InputError, match=message):
            ms.compare(square, *arguments)


@pytest.mark.parametrize(("method", "tolerance"), [("exact", 1e-9), ("ep", 0.01), ("sample", 0.01)])
def test_subpopulations_whose_parts_alternate_do_not_overlap(method, tolerance):
    cells = ms.maxent(line(0, 1), method=method)
    first = cells.given("x < 0.05 or 0.1 < x < 0.15 or x > 0.95")
    second = cells.given("0.05 < x < 0.1 or 0.15 < x < 0.2 or 0.9 < x < 0.95")
    assert ms.compare(first, second)["overlap"]["x"] == pytest.approx(0, abs=tolerance)
