import numpy as np
import pytest

import maxent_sym as ms
from maxent_sym.core.specification import specification_of
from maxent_sym.reading.cultures.measurements import Measurements

GLUCOSE = 180.15588  # g/mol


@pytest.fixture(scope="module")
def core():
    return specification_of(ms.models.ecoli_core())


@pytest.mark.parametrize(
    ("heading", "name", "value"),
    [
        ("uptake_glucose", "uptake_glc__D_e", 1),
        ("Glucose uptake rate (g/g/h)", "uptake_glc__D_e", 1000 / GLUCOSE),
        ("uptake_o2 [mmol gDW\u207b\u00b9 h\u207b\u00b9]", "uptake_o2_e", 1),
        ("acetate production (\u00b5mol/(gCDW min))", "secretion_ac_e", 0.06),
        ("uptake_glucose (pmol/cell/day)", "uptake_glc__D_e", 1e-9 / 250e-12 / 24),
        ("uptake_glucose (nmol/10^6 cells/h)", "uptake_glc__D_e", 1e-12 / 250e-12),
        ("uptake_glucose (g/L/h)", "uptake_glc__D_e_per_litre", 1000 / GLUCOSE),
        ("EX_ac_e", "flux_EX_ac_e", 1),
        ("PFK - FBP (mmol/gDW/h)", "flux_PFK - FBP", 1),
        ("flux_FUM", "flux_FUM", 1),
        ("EX_ac_e (mM)", "concentration_ac_e", 1),
        ("X (10\u2076 cells/mL)", "cell_density", 0.25),
        ("X (cells/L)", "cell_density", 250e-12),
    ],
)
def test_headings_and_units(core, heading, name, value):
    data = Measurements.of({"D": 0.1, heading: 1}, core, cell_mass=250)
    assert data.columns[name].values == pytest.approx([value])


@pytest.mark.parametrize("heading", ["EX_glc__D_e", "D-Glucose exchange", "EX_glc__D(e)"])
def test_an_exchange_has_cobras_sign(core, heading):
    column = Measurements.of({"D": 0.1, heading: -2}, core).columns[f"flux_{heading}"]
    assert column.quantity.form.terms == {"EX_glc__D_e": 1}
    with pytest.warns(UserWarning, match="uptake_glc__D_e"):
        Measurements.of({"D": 0.1, heading: 2}, core)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"q_glucose": 1}, "uptake_glucose or secretion_glucose"),
        ({"acetate (mmol/g/h)": 1}, "uptake_ac_e or secretion_ac_e"),
        ({"FUM": 1}, "flux_FUM or concentration_fum_e"),
        ({"o2": 1}, "unlimited supply"),
        ({"xenon": 1}, "Unknown metabolite"),
        ({"uptake_o2 (Cmol/g/h)": 1}, "Use a unit such as"),
        ({"PGI (%)": 70}, "Use a unit such as"),
        ({"X (cells/mL)": 1e6}, "cell_mass"),
        ({"X": 1, "feed_glucose": np.nan}, "missing"),
        ({"X": 1, "feed_glucose": 5, "feed_glucose_error": 1}, "taken as exact"),
        ({}, "D alone"),
        ({"X": 1, "sample": "Total"}, "is a Total, and no state"),
    ],
)
def test_what_is_unclear_is_refused(core, columns, message):
    with pytest.raises(ms.InputError, match=message):
        Measurements.of({"D": 0.1, **columns}, core)


def test_errors_for_some_values_only(core):
    table = {
        "sample": ["a", "b"],
        "D": [0.1, 0.2],
        "X": [2, np.nan],
        "X_error (%)": [5, 5],
        "uptake_o2": [4, 8],
        "pH": [7, 7],
    }
    data = Measurements.of(table, core, ignore=["pH"])
    assert data.errors[:, 1:] == pytest.approx(np.array([[0.1, 0.2], [np.nan, 0.4]]), nan_ok=True)
    assert data.is_exact.all()
    assert "uptake_o2_e" in data.notes[0]
    with pytest.raises(ms.InputError, match="column to ignore"):
        Measurements.of(table, core, ignore=["ph"])


@pytest.mark.parametrize(
    ("name", "renamed", "ignore", "shape"),
    [
        ("nanchen2006_states", {"q_glc": "uptake_glucose", "q_ac": "secretion_ac"}, [], (17, 4)),
        ("heerden2013", {"malate": "L-malate"}, [], (15, 7)),
        (
            "kayser2005",
            {"q_glc": "uptake_glucose", "q_o2": "uptake_o2", "q_nh4": "uptake_nh4"}
            | {"q_": "secretion_", "CTR": "secretion_co2", "OTR": "uptake_o2"},
            ["ammonium", "carbon recovery", "nitrogen recovery"],
            (15, 11),
        ),
        (
            "vanhoek1998",
            {"q_O2": "uptake_O2", "q_glucose": "uptake_glucose", "q_": "secretion_"},
            ["secretion_glycerol"],
            (10, 8),
        ),
    ],
)
def test_published_tables(core, data_file, tmp_path, name, renamed, ignore, shape):
    text = data_file(f"cultures/{name}.csv").read_text()
    for old, new in renamed.items():
        text = text.replace(old, new)
    (tmp_path / "t.csv").write_text(text)
    assert Measurements.of(tmp_path / "t.csv", core, ignore).values.shape == shape


def test_a_row_of_units_may_give_errors_in_percent(core, tmp_path):
    (tmp_path / "t.csv").write_text("D,X,X_error\n1/d,mg/L,%\n2.4,500,10\n")
    data = Measurements.of(tmp_path / "t.csv", core)
    assert [*data.values[0], data.errors[0, 1]] == pytest.approx([0.1, 0.5, 0.05])
