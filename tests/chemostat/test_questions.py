"""Shares and quantiles as columns of a sweep."""

import numpy as np
import pytest

import maxent_sym as ms

ASKED = {"shares": {"fast": "growth > 0.012"}, "quantiles": {"uptake_glucose": [0.25, 0.9]}}
COLUMNS = ["share_fast", "quantile_0.25_uptake_glucose", "quantile_0.9_uptake_glucose"]


def test_the_columns_are_the_state_s_own_answers():
    toy = ms.models.toy()
    row, cells = ms.sweep(toy, 10, 430, **ASKED).iloc[0], toy.steady_state(10, 430).fluxes
    assert 0.05 < row["share_fast"] < 0.95
    assert row["share_fast"] == pytest.approx(1 - cells.marginal("growth").cdf(0.012))
    assert cells.marginal("v_g").cdf(row[COLUMNS[1:]].tolist()) == pytest.approx([0.25, 0.9])


def test_sampled_columns_have_error_bars_that_hold():
    exact, sampled = (ms.sweep(ms.models.toy(), 10, 430, m, **ASKED) for m in ("exact", "sample"))
    errors = sampled[[f"error_{column}" for column in COLUMNS]].to_numpy()
    assert np.all((errors > 0) & (errors < 0.02))
    assert np.all(abs(sampled[COLUMNS] - exact[COLUMNS]) < 4 * errors)


def test_a_question_that_fails_loses_nothing_else():
    """Without limit to the tilt, these cells make no lactate at xi = 100."""
    table = ms.sweep(
        ms.models.toy(), 100, [430, "inf"], shares="v_g > 0", quantiles={"v_g / v_l": 0.5}
    )
    assert table["status"].tolist() == ["ok", "ok"]
    assert table["share_v_g > 0"].tolist() == [1, 1]
    assert table["quantile_0.5_v_g / v_l"].isna().tolist() == [False, True]
    assert (table["message"][0], "zero in every cell" in table["message"][1]) == ("", True)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"shares": "grwth > 0"}, "Did you mean growth"),
        ({"shares": "growth"}, "operator"),
        ({"quantiles": "uptake_glucos"}, "Did you mean uptake_glucose"),
        ({"quantiles": {"growth": [5, 95]}}, "from 0 to 1"),
    ],
)
def test_a_bad_question_is_refused_before_any_work(asked, message, tmp_path):
    with pytest.raises(ms.InputError, match=message):
        ms.sweep_into(tmp_path, ms.models.toy(), **asked)
    assert not list(tmp_path.iterdir())
