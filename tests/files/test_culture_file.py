import math
import shutil
from pathlib import Path

import pytest

import maxent_sym as ms

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def edited(tmp_path):
    def edit(old, new):
        for name in ("medium.csv", "enzymes.csv"):
            shutil.copy(EXAMPLES / name, tmp_path)
        text = (EXAMPLES / "culture.toml").read_text()
        assert old in text
        (tmp_path / "c.toml").write_text(text.replace(old, new))
        return tmp_path / "c.toml"

    return edit


def test_the_example_is_the_culture_that_it_describes(textbook, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    by_hand = ms.Culture.from_cobra(
        textbook,
        {"glc__D_e": "4 g/L", "nh4_e": 30},
        max_uptake={"o2_e": 15},
        enzyme_costs=EXAMPLES / "enzymes.csv",
        enzyme_budget=0.06,
        inhibition={"ac_e": 80},
        death={"etoh_e": 0.0005},
    )
    loaded, expected = (
        c.steady_state(3, 500) for c in (ms.load_culture(EXAMPLES / "culture.toml"), by_hand)
    )
    assert loaded.dilution_rate == pytest.approx(expected.dilution_rate, rel=1e-7)
    assert loaded.beta_prime < 500


def test_a_file_can_reduce_its_network(edited):
    whole, reduced = (
        ms.load_culture(edited("reduce = false", f"reduce = {flag}")) for flag in ("false", "true")
    )
    assert len(reduced.reactions) < len(whole.reactions)
    rates = [culture.steady_state(5, math.inf).synthesis_rate for culture in (whole, reduced)]
    assert rates[1] == pytest.approx(rates[0], rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[inhibition]", "[inhibitions]", "Did you mean inhibition"),
        ("budget =", "budgit =", r"\[enzymes\]: Unknown key 'budgit'. Did you mean budget"),
        ("reduce = false", 'reduce = "no"', "true or false"),
        ('"medium.csv"', '"other.csv"', "Cannot read .*other.csv"),
        ('"textbook"', '"medium.csv"', "not a metabolic model"),
        ("Acetate = 80", "Acetate = true", "inhibition constant"),
        ("ATPM = 8.39", "ATPM = [1]", "maintenance of ATPM"),
        ("version = 1", "version = 7", "upgrade"),
    ],
)
def test_bad_files(edited, old, new, message):
    with pytest.raises(ms.InputError, match=message):
        ms.load_culture(edited(old, new))


def test_knockouts(textbook):
    textbook.genes.b4025.knock_out()
    textbook.reactions.EX_o2_e.lower_bound = -15
    culture = ms.load_culture(EXAMPLES / "knockouts.toml")
    assert culture.max_growth_rate == pytest.approx(textbook.slim_optimize())
    assert not culture.steady_state(1, 10).fluxes.mean[["PGI", "FRD7"]].any()


def test_an_exchange_that_is_knocked_out_stays_closed(edited):
    culture = ms.load_culture(edited("version = 1", 'version = 2\nknockouts = ["EX_ac_e"]'))
    assert culture.steady_state(1, 10).uptakes["ac_e"] == 0


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ('["enoo"]', "Did you mean"),
        ("[2779]", "in quotes"),
        ('["ATPM"]', "has a maintenance"),
        ('["EX_glc__D_e"]', "glc__D_e, which is fed"),
    ],
)
def test_bad_knockouts(edited, names, message):
    with pytest.raises(ms.InputError, match=message):
        ms.load_culture(edited("version = 1", f"version = 2\nknockouts = {names}"))
