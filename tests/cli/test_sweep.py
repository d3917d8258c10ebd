import math

import pytest

import maxent_sym as ms


def test_a_sweep_leaves_a_table_and_plots(run, tmp_path):
    status, out, _ = run("sweep", "toy", "--xi", 10, 50, "--xi", "100:400:3", "--beta", "430,inf")
    folder = tmp_path / "results" / "toy"
    table = ms.load_sweep(folder)
    assert (status, out.splitlines()[0]) == (0, "toy: 10 states (exact), 0 infeasible, 0 failed")
    assert table["xi"].unique().tolist() == [10, 50, 100, 200, 400]
    assert table["dilution_rate"][0] == pytest.approx(0.01271247511220880318702438, rel=1e-14)
    assert {path.name for path in folder.glob("*.png")} == {"states.png", "concentrations.png"}


def test_beta_in_units_of_the_largest_growth_rate(run):
    assert run("sweep", "toy", "--xi", 1, "--scaled-beta", 0, 81, "inf", "--out", "o")[0] == 0
    assert ms.load_sweep("o")["beta"].tolist() == pytest.approx([0, 3480, math.inf])


def test_a_sweep_with_no_state_fails(run):
    status, _, errors = run("sweep", "ecoli-core", "--xi", 100, "--beta", 0)
    assert status == 1
    assert "the supply of glc__D_e" in errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["tyo"], "Did you mean toy"),
        (["toy", "--xi", "ten"], "not a number"),
        (["toy", "--xi", "5:1:3"], "FIRST:LAST:COUNT"),
        (["toy", "--beta", "-1"], "zero or more"),
        (["toy", "--method", "guess"], "Unknown method"),
        (["toy", "--full"], "cho-k1"),
        (["toy", "--jobs", "0"], "number of jobs"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, message):
    status, out, errors = run("sweep", *arguments)
    assert (status, out) == (2, "")
    assert message in errors
