"""`fluxes`, `check`, `fit` and `paper`."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import maxent_sym as ms

SQUARE = """version = 1
variables = ["x", "y"]
constraints = ["0 <= x <= 1", "0 <= y <= 1"]
objective = "x"
"""


def test_fluxes(run, reference):
    status, out, errors = run(
        "fluxes", "textbook", "--beta", 100, "--marginal", "PGI", "--out", "f"
    )
    table = pd.read_csv(io.StringIO(out), index_col="variable")
    exact = float(reference("ecoli_core_exact.json")["100"]["mean"]["PGI"])
    assert (status, len(table)) == (0, 95)
    assert table["mean"]["PGI"] == pytest.approx(exact, abs=0.1 * table["std"]["PGI"])
    assert Path("f/fluxes.csv").read_text() == out
    assert Path("f/marginals.png").exists()
    assert "95 fluxes" in errors


def test_draws_are_in_cobra_s_layout_and_check_reads_them(run):
    Path("square.toml").write_text(SQUARE)
    status, out, _ = run("fluxes", "square.toml", "--beta", 2, "--draws", "--ess", 1000)
    draws = pd.read_csv("results/square/draws.csv")
    assert (status, list(draws)) == (0, ["x", "y"])
    assert draws.mean().tolist() == pytest.approx(pd.read_csv(io.StringIO(out))["mean"].tolist())
    check = "check", "square.toml", "--candidate", "results/square/draws.csv", "--beta"
    assert [run(*check, beta)[0] for beta in (2, 0)] == [0, 1]


def test_check_s_exit_status_is_its_verdict(run):
    Path("square.toml").write_text(SQUARE)
    pd.DataFrame(np.random.default_rng(0).random((2000, 2)), columns=["x", "y"]).to_csv("draws.csv")
    status, out, _ = run("check", "square.toml", "--candidate", "draws.csv")
    assert (status, out[:6]) == (0, "PASSED")
    status, out, _ = run(
        "check", "square.toml", "--candidate", "draws.csv", "--beta", 1, "--out", "c"
    )
    assert (status, out[:6]) == (1, "FAILED")
    assert pd.read_csv("c/check.csv")["passed"].tolist() == [False, True]
    assert Path("c/check.png").exists()


def test_fit(run):
    state = ms.models.toy().steady_state(10, 430)
    measured = "--dilution-rate", state.dilution_rate, "--cell-density", state.cell_density
    assert run("fit", "toy", *measured, "--out", "two")[0] == 0
    assert pd.read_csv("two/fit_states.csv")["beta"][0] == pytest.approx(430)
    status, out, _ = run(
        "fit", "toy", *measured, "--concentration", f"lactate={state.concentrations['lactate']}"
    )
    assert (status, out[:13]) == (0, "beta = 430 h,")
    status, _, errors = run("fit", "toy", "--dilution-rate", 1, "--cell-density", 10)
    assert (status, "reaches D from" in errors) == (1, True)


@pytest.mark.slow
def test_paper_without_the_tables_makes_the_toy_s_figures(run, monkeypatch, tmp_path):
    monkeypatch.setenv("MAXENT_SYM_DATA", str(tmp_path))
    status, _, errors = run("paper", "--out", "p")
    figures = {path.stem for path in Path("p").glob("*.png")}
    assert (status, len(figures)) == (0, 4)
    assert figures <= {path.stem for path in Path("p").glob("*.csv")}
    assert "cho.mets" in errors
    assert pd.read_csv("p/claims.csv")["holds"].tolist() == [True] * 7
    assert run("paper", "--out", "p")[0] == 2


@pytest.mark.slow
def test_the_paper_s_cho_k1_figures(cho, tmp_path, monkeypatch):
    from maxent_sym.paper import cho_k1
    from maxent_sym.paper.report import Report

    monkeypatch.setattr(cho_k1, "default_xis", lambda _: [0.5, 37.0, 650.0])
    verdicts = {
        claim.claim: claim.holds for claim in cho_k1.cho_k1_results(Report(tmp_path), cho, 1, 0)
    }
    assert len(list(tmp_path.glob("*.png"))) == len(list(tmp_path.glob("*.csv"))) == 4
    assert verdicts["Heterogeneity depletes valine"]
    assert not verdicts["Glucose hardly depends on beta"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fluxes", "nothing.xml"], "Cannot read"),
        (["fluxes", "."], "Cannot read"),
        (["fluxes", "textbook", "--beta", "hot"], "not a number"),
        (["fluxes", "textbook", "--marginal", "pgi"], "Did you mean PGI"),
        (["fluxes", "textbook", "--objective", "growth"], "Unknown variable"),
        (["fluxes", "textbook", "--method", "exact", "--max-work", "1000"], "raise max_work"),
        (["fluxes", "textbook", "--draws", "--method", "ep"], "Only the sampler"),
        (["check", "textbook", "--reference", "ep"], "Unknown reference"),
        (["fit", "toy", "--dilution-rate", "0.01"], "--cell-density"),
        (
            ["fit", "toy", "--dilution-rate", "1", "--cell-density", "1", "--concentration", "5"],
            "NAME=VALUE",
        ),
        (["sweep", "nothing.toml"], "Cannot read"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, message):
    status, out, errors = run(*arguments)
    assert (status, out) == (2, "")
    assert message in errors


def test_a_report_of_the_paper_writes_each_figure_beside_its_table(tmp_path):
    from maxent_sym.paper.report import Report, crossing

    table = ms.sweep(toy := ms.models.toy(), [10, 47], [4300, "inf"])
    Report(tmp_path).curves("x", "X", table, [("cell_density", "xi")], toy.max_growth_rate)
    assert {path.name for path in tmp_path.iterdir()} == {"x.csv", "x.png"}
    assert crossing("toy", table, toy.max_growth_rate).holds
