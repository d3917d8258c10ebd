import json
import math
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import maxent_sym as ms
from maxent_sym.chemostat.sweeps import Plan
from maxent_sym.files.spreadsheet import to_csv

GRID = {"xi": [10, 100, 600], "beta": [0, 430, math.inf]}


def test_a_sweep_loads_back_whole(tmp_path):
    culture = ms.models.toy(growth_floor=True)
    ms.sweep_into(tmp_path, culture, **GRID)
    loaded = ms.load_sweep(tmp_path / "sweep.csv")
    pd.testing.assert_frame_equal(loaded, ms.sweep(culture, **GRID), check_exact=True)
    assert loaded.attrs["record"]["inputs"]["method"] == "exact"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["sweep.csv", "sweep.json"]


def test_shares_and_quantiles_are_saved_and_count_as_inputs(tmp_path):
    toy, asked = ms.models.toy(), {"shares": {"a, b": "v_g > 0.1"}, "quantiles": "growth"}
    saved = ms.sweep_into(tmp_path, toy, 10, 430, **asked)
    pd.testing.assert_frame_equal(saved, ms.sweep(toy, 10, 430, **asked), check_exact=True)
    assert ms.sweep_into(tmp_path, toy, 10, 430, **asked).equals(saved)
    for other in ({}, asked | {"shares": {"a, b": "v_g > 0.2"}}):
        with pytest.raises(ms.InputError, match="differ in shares and quantiles"):
            ms.sweep_into(tmp_path, toy, 10, 430, **other)


def test_line_ends_in_a_question_do_not_spoil_the_saved_table(tmp_path):
    toy, shares = ms.models.toy(), {"a\r\nb": "v_g > 0", "c\r": "v_g < 0"}
    saved = ms.sweep_into(tmp_path, toy, 10, 430, shares=shares)
    assert saved.loc[0, ["share_a b", "share_c"]].tolist() == [1, 0]
    with pytest.raises(ms.InputError, match="Two shares"):
        ms.sweep(toy, 10, 430, shares=shares | {"c": "v_g > 1"})


def test_a_larger_budget_is_not_given_the_saved_failure(tmp_path):
    given = tmp_path, ms.models.toy(), 10, 430, "exact"
    shares = "v_g > 0.1 and growth > 0.012 or v_l < -0.1"
    assert "max_work" in ms.sweep_into(*given, shares=shares, max_work=1000)["message"][0]
    with pytest.raises(ms.InputError, match="differ in max_work"):
        ms.sweep_into(*given, shares=shares)


def test_version_1_of_the_format_still_opens():
    table = ms.load_sweep(Path(__file__).parent / "sweep_v1")
    assert table["status"].tolist() == ["ok", "infeasible"]
    assert table["concentration_lactate"][0] == 5.5


def test_other_results_are_not_overwritten_without_leave(tmp_path):
    first = ms.sweep_into(tmp_path, ms.models.toy(), **GRID)
    for culture, grid, cause in [
        (ms.models.toy(R=0.4), GRID, "culture"),
        (ms.models.toy(), GRID | {"xi": 1}, "xi"),
    ]:
        with pytest.raises(ms.InputError, match=f"differ in {cause}"):
            ms.sweep_into(tmp_path, culture, **grid)
    assert ms.sweep_into(tmp_path, ms.models.toy(), **GRID).equals(first)
    assert len(ms.sweep_into(tmp_path, ms.models.toy(), 1, 0, overwrite=True)) == 1
    (tmp_path / "sweep.json").unlink()
    with pytest.raises(ms.InputError, match="other inputs"):
        ms.sweep_into(tmp_path, ms.models.toy(), 1, 0)


def test_an_interrupted_sweep_resumes_and_keeps_the_old_one_meanwhile(tmp_path, monkeypatch):
    old, rows_at, visited = ms.sweep_into(tmp_path, ms.models.toy(), 1, 0), Plan.rows_at, []

    def interrupted(plan, xi):
        visited.append(xi)
        if len(visited) == 3:
            raise KeyboardInterrupt
        return rows_at(plan, xi)

    monkeypatch.setattr(Plan, "rows_at", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ms.sweep_into(tmp_path, ms.models.toy(), **GRID, overwrite=True)
    assert ms.load_sweep(tmp_path).equals(old)
    with (tmp_path / "sweep.partial").open("a") as journal:
        journal.write('[{"xi": 6')
    resumed = ms.sweep_into(tmp_path, ms.models.toy(), **GRID)
    assert visited == [10, 100, 600, 600]
    assert resumed.equals(ms.sweep(ms.models.toy(), **GRID))


@pytest.mark.slow
def test_a_killed_command_resumes_to_the_same_table(run, tmp_path):
    arguments = ["sweep", "ecoli-core", "--xi", "0.5:45:60", "--beta", "0,100,inf", "--out"]
    journal = tmp_path / "killed" / "sweep.partial"
    with subprocess.Popen([sys.executable, "-m", "maxent_sym", *arguments, "killed"]) as process:
        while process.poll() is None and not (
            journal.exists() and journal.read_text().count("\n") > 25
        ):
            time.sleep(0.01)
        process.kill()
    assert not (tmp_path / "killed" / "sweep.csv").exists()
    assert [run(*arguments, folder)[0] for folder in ("killed", "whole")] == [0, 0]
    resumed, whole = (
        ms.load_sweep(folder).drop(columns="message") for folder in ("killed", "whole")
    )
    pd.testing.assert_frame_equal(resumed, whole, rtol=1e-9, atol=1e-9)


def test_changed_and_newer_files_are_refused(tmp_path):
    ms.sweep_into(tmp_path, ms.models.toy(), 1, 0)
    (tmp_path / "sweep.csv").write_text("xi\n1\n")
    with pytest.raises(ms.InputError, match="has changed"):
        ms.load_sweep(tmp_path)
    record = json.loads((tmp_path / "sweep.json").read_text())
    (tmp_path / "sweep.json").write_text(json.dumps(record | {"version": 2}))
    with pytest.raises(ms.InputError, match="Upgrade"):
        ms.load_sweep(tmp_path)


def test_names_stay_text_in_a_spreadsheet():
    table = pd.DataFrame({"=name": ["=1+1", "@x", "-y", "plain"], "value": [-1.5, 2, 3, 4]})
    assert to_csv(table).split() == [
        "'=name,value",
        "'=1+1,-1.5",
        "'@x,2.0",
        "'-y,3.0",
        "plain,4.0",
    ]
