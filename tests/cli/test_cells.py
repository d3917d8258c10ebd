"""`compare`, and the options that ask about the cells."""

import io
from pathlib import Path

import pandas as pd
import pytest

import maxent_sym as ms

GROWTH = "Biomass_Ecoli_core"


def problem(name, bound):
    text = (
        f'version = 1\nvariables = ["x", "y"]\nconstraints = ["0 <= x <= 1", "0 <= y <= {bound}"]'
    )
    Path(name).write_text(text)
    return name


def test_two_problems(run):
    status, out, _ = run("compare", problem("a.toml", 1), problem("b.toml", "1 - x"), "--out", "c")
    table = pd.read_csv(io.StringIO(out), index_col="variable")
    assert (status, Path("c/compare.csv").read_text()) == (0, out)
    assert table.loc["x", ["difference", "overlap"]].tolist() == pytest.approx([-1 / 6, 3 / 4])


def test_two_sets_of_knockouts(run, textbook):
    knockouts = "--knockout", "FRD7", "--first-knockout", "zwf", "--second-knockout", "pgi"
    status, out, _ = run("compare", "textbook", *knockouts, "--beta", "inf", "--only", GROWTH)
    rates = []
    for reaction in ("G6PDH2r", "PGI"):
        with textbook:
            textbook.reactions.get_by_id(reaction).knock_out()
            rates.append(textbook.slim_optimize())
    table = pd.read_csv(io.StringIO(out))
    assert (status, table["difference"].tolist()) == (0, pytest.approx([rates[1] - rates[0]]))
    status, _, errors = run("compare", "textbook", "--knockout", "pgi")
    assert (status, "--second-knockout" in errors) == (2, True)


def test_a_pair_plot(run):
    assert run("fluxes", problem("a.toml", 1), "--pair", "x", "--pair", "x + y")[0] == 0
    assert Path("results/a/pairs.png").exists()
    assert run("fluxes", "a.toml", "--pair", "x", "--pair", "z")[:2] == (2, "")


def test_a_sweep_with_a_quantile_that_fails(run):
    asked = "--share", "v_g > 0", "--quantiles", "v_g / v_l", "--levels", 0.1, 0.9
    status, out, errors = run("sweep", "toy", "--xi", 100, "--beta", 4300, "inf", *asked)
    assert (status, "1 states lack" in out, "zero in every cell" in errors) == (1, True, True)
    assert ms.load_sweep("results/toy").iloc[:, -3:].count().to_dict() == {
        "share_v_g > 0": 2,
        "quantile_0.1_v_g / v_l": 1,
        "quantile_0.9_v_g / v_l": 1,
    }
    assert Path("results/toy/cells.png").exists()
