import io
from pathlib import Path

import pandas as pd
import pytest

PROBLEM = Path(__file__).parents[2] / "examples" / "trapezoid.toml"


def test_fluxes_of_a_mutant(run, textbook):
    textbook.genes.b4025.knock_out()
    status, out, errors = run(
        "fluxes", "textbook", "--beta", "inf", "--knockout", "pgi", "--knockout", "FRD7"
    )
    means = pd.read_csv(io.StringIO(out), index_col="variable")["mean"]
    assert (status, means["PGI"], means["FRD7"]) == (0, 0, 0)
    assert means["Biomass_Ecoli_core"] == pytest.approx(textbook.slim_optimize())
    assert "close FRD7, PGI" in errors


@pytest.mark.parametrize(("model", "message"), [("textbook", "Did you mean"), (PROBLEM, "models")])
def test_a_knockout_that_names_nothing(run, model, message):
    status, _, errors = run("check", model, "--knockout", "b27799")
    assert status == 2
    assert message in errors
