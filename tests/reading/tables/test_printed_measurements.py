"""Tables as papers print them. The right values are worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import maxent_sym as ms
from maxent_sym.core.specification import specification_of
from maxent_sym.reading.cultures.means import read_means
from maxent_sym.reading.cultures.measurements import Measurements

GLUCOSE, ACETATE = 180.15588, 59.04402  # g/mol, as in textbook
CARBON = 42.5555  # mmol/gDW: textbook's glucose carbon less its CO2, over its growth
RATH = {"CVv": "X", "c*": "feed_*", "s*": "*", "q*": "uptake_*", "yCVv/*": "yield on *"}


@pytest.fixture(scope="module")
def core():
    return specification_of(ms.models.ecoli_core())


@pytest.fixture
def read(core, tmp_path):
    def from_text(text, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return Measurements.of(tmp_path / "t.csv", core, **options)

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        "D,X\n0.3,1.4 ± 0.07\n0.15,1.0±0.05\n",
        "D,X\n0.3,1.4 +/- 5%\n0.15,1.0 +- 5 %\n",
        "D;X (mg/L)\n0,3;1400 ± 70\n0,15;1000,0 ± 5,0 %\n",
        "D,X,X_error\n0.3,1.4,5%\n0.15,1.0,±0.05\n",
        "D,X,X_error (mg/L)\n0.3,1.4,5%\n0.15,1.0,50\n",
        "D,X,X_error\n0.3,1.4 ± 0.07,\n0.15,1.0,0.05\n",
        "Phase,D,X\nearly,0.3,1.4 ± 0.07\nlate,0.15,1.0 ± 0.05\n",
        "state,quantity,value,error\nA,D,0.3,\nB,D,0.15,\nB,X,1.0,5%\nA,X,1.4,0.07\n",
        "D,quantity,value,error_percent,unit\n0.3,X,1400,5,mg/L\n0.15,X,1000,5,mg/L\n",
        "D,X,X % error\n0.3,1.4,5\n0.15,1.0,5\n",
        "D,X,X_error %\n0.3,1.4,5\n0.15,1.0,5\n",
        "D,quantity,value,error %\n0.3,X,1.4,5\n0.15,X,1,5\n",
        "D,quantity,value,% SE\n0.3,X,1.4,5\n0.15,X,1,5\n",
        "D,quantity,value\n0.3,X,1.4\n0.30,X_error,0.07\n0.15,X,1\n1.5e-1,X_error,0.05\n",
        "D,X,X_error\n0.3,1.4 ± 0.07,\N{EN DASH}\n0.15,1.0,0.05\n",
        "D (1/d),variable,mean,note\n7.2,X (g/L),1.4 ± 0.07,a\n3.6,X (g/L),1 ± 0.05,b\n",
    ],
)
def test_one_table_in_many_forms(core, read, text, tmp_path):
    tables = [read(text)]
    if ";" not in text:
        tables.append(Measurements.of(pd.read_csv(tmp_path / "t.csv"), core))
    for data in tables:
        assert data.values == pytest.approx(np.array([[0.3, 1.4], [0.15, 1.0]]))
        assert data.errors[:, 1] == pytest.approx([0.07, 0.05])


def test_a_workbooks_percentage_is_what_it_shows(core, tmp_path):
    book = Workbook()
    for row in (["D", "X", "X_error"], [0.3, 1.4, 0.05], [0.2, 1.2, 5]):
        book.active.append(row)
    book.active["C2"].number_format, book.active["C3"].number_format = "0.0%", '0"%"'
    book.save(tmp_path / "t.xlsx")
    assert Measurements.of(tmp_path / "t.xlsx", core).errors[:, 1] == pytest.approx([0.07, 0.06])


def test_means_take_the_same_cells():
    table = pd.DataFrame({"name": ["a", "b"], "mean": ["4 ± 0.5", -6], "error": ["", "5%"]})
    found = read_means(table, None, ["a", "b"])
    assert [(mean.value, mean.error) for mean in found] == [(4, 0.5), (-6, 0.3)]


@pytest.mark.parametrize(
    ("heading", "name", "value"),
    [
        ("glc uptake (Cmmol/gCDW/h)", "uptake_glc__D_e", 1 / 6),
        ("acetate secretion (mmol C/g/h)", "secretion_ac_e", 1 / 2),
        ("acetate secretion (C-mol/C-mol/h)", "secretion_ac_e", CARBON / 2),
        ("CO2 production (mCmol/L/h)", "secretion_co2_e_per_litre", 1),
        ("acetate (Cmmol/L)", "concentration_ac_e", 1 / 2),
        ("X (Cmmol/L)", "cell_density", 1 / CARBON),
        ("X (µL/mL)", "cell_density", 0.25),
        ("uptake_o2 (nmol/µL/h)", "uptake_o2_e", 1 / 250),
        ("uptake_o2 (mmol/L cells/h)", "uptake_o2_e", 1 / 250),
        ("acetate yield (Cmol/Cmol)", "yield_ac_e_on_glc__D_e", 3),
        ("yield of acetate on glucose (g/g)", "yield_ac_e_on_glc__D_e", GLUCOSE / ACETATE),
        ("Y_co2/o2 (mol/mol)", "yield_co2_e_on_o2_e", 1),
        ("biomass yield (Cmol/Cmol)", "yield_biomass_on_glc__D_e", 6 / CARBON),
        ("Yxs (g/g)", "yield_biomass_on_glc__D_e", GLUCOSE / 1000),
        ("Y_X/S (gDW/mol)", "yield_biomass_on_glc__D_e", 1 / 1000),
        ("yield on O2 (µL/mmol)", "yield_biomass_on_o2_e", 0.25e-3),
        ("µ (1/d)", "growth_rate", 1 / 24),
    ],
)
def test_carbon_yields_and_volumes(core, heading, name, value):
    data = Measurements.of({"D": 0.1, heading: 1}, core, cell_mass="0.25 g/mL")
    assert data.columns[name].values == pytest.approx([value], rel=1e-5)


def test_the_carbon_of_biomass_closes_the_balance(textbook):
    fluxes = textbook.optimize().fluxes
    taken = -6 * fluxes["EX_glc__D_e"] - fluxes["EX_co2_e"]
    assert taken / fluxes["Biomass_Ecoli_core"] == pytest.approx(CARBON, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("D,X\n0.1,5%\n", "row 2: X is '5%', which is not a number"),
        ("D,X\n0.1,± 0.1\n", "Put a value before"),
        ("D,X\n0.1,1 ± -0.1\n", "zero or more"),
        ("D,X,X_error\n0.1,1 ± 0.1,0.2\n", "row 2: X has an error in its cell, and another"),
        ("D,X,acetate\n0.1,1,n.d.\n", "not detected or not determined"),
        ("D;X\n0,1;1.400 ± 70\n", "may group thousands"),
        ("D,acetate yield\n0.1,0.1\n", "has no unit"),
        ("D,biomass yield (mol/mol)\n0.1,0.1\n", "such as g/g"),
        ("D,X (uL/mL)\n0.1,1\n", "volume of cells"),
        ("D,glucose %\n0.1,1\n", "is in %"),
        ("D,cell mass (g/L),acetate\n0.1,2,5\n", "head it X"),
        ("D,glucose yield (g/g)\n0.1,0.4\n", "biomass yield on glucose"),
        ("D,Yxs (g/g),feed_fructose\n0.1,0.4,10\n", "fed glc__D_e, fru_e"),
        ("D,pH,OD,X\n0.1,7,1,1\n", "'pH' cannot be read.*Nor can these be read: OD"),
        ("Phase,D,X\nlate,0.1,1\nSD,0.01,0.1\n", "is a SD, and no state"),
        ("quantity,value\nD,0.1\nX,1\nD,0.2\n", "row 4 repeats D from row 2"),
        ("D,quantity,value,unit\n0.1,X,1,g/L\n0.2,X,1,mg/L\n", "cell_density twice"),
        ("D,quantity,value,unit\n0.1,X (g/L),1,mg/L\n", "has the units"),
        ("D,quantity,value\n0.1,X,1\n0.1,acetate,-1\n", "In row 3 .* zero or more"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(ms.InputError, match=message):
        read(text)


def test_a_yield_needs_its_substrate_if_there_are_two(textbook):
    culture = ms.Culture.from_cobra(textbook, {"glucose": 10, "fructose": 5, "ammonium": 9})
    with pytest.raises(ms.InputError, match=r"fed glc__D_e, fru_e\."):
        culture.fit({"D": 0.1, "biomass yield (g/g)": 0.4})


def test_headings_are_renamed_and_ignored_by_pattern(read):
    text = "Rate,q_o2,q_o2_error,OD600,OD660\n0.1,4,0.2,1,1\n"
    data = read(text, rename={"Rate": "D", "q_*": "uptake_* (mol/g/h)"}, ignore=["OD*"])
    assert (data.values[0, 2], data.errors[0, 2]) == (4000, 200)
    with pytest.raises(ms.InputError, match="column to rename 'p_"):
        read(text, rename={"Rate": "D", "p_*": "*"})


def test_a_rename_counts_for_errors_remarks_and_the_long_form(read):
    data = read("D,X,X_error\n0.1,2,5\n", rename={"X_error": "X_error (%)"})
    assert data.errors[0, 1] == pytest.approx(0.1)
    data = read("D,X,source\n0.1,2,5\n", rename={"source": "feed_glucose"})
    assert data.feeds == [{"glc__D_e": 5}]
    data = read("D,what,value,sd (%)\n0.1,X,2,5\n", rename={"what": "quantity", "sd": "error"})
    assert data.errors[0, 1] == pytest.approx(0.1)


@pytest.mark.parametrize(("heading", "pattern"), [("id", "id"), ("method", "meth*")])
def test_a_label_that_splits_a_state_is_named_and_can_be_ignored(read, heading, pattern):
    text = f"D,quantity,value,{heading}\n0.1,X,2,a\n0.1,acetate,3,b\n"
    assert f"two states, since they differ in {heading}" in " ".join(read(text).notes)
    assert read(text, ignore=[pattern]).values.tolist() == [[0.1, 2, 3]]
    assert "two states" not in " ".join(read(text + "0.1,X,2.1,b\n").notes)


def test_the_long_forms_errors_can_be_ignored(read):
    assert not read("D,quantity,value,error\n0.1,X,2,0.1\n", ignore=["error"]).has_errors


def test_a_percentage_in_a_heading_of_means():
    (mean,) = read_means(pd.DataFrame({"name": ["a"], "mean": [4], "error %": [5]}), None, ["a"])
    assert mean.error == pytest.approx(0.2)


def test_a_microlitre_is_the_cultures_unless_cells_have_a_mass_by_volume(read):
    data = read("D,uptake_o2 (nmol/uL/h)\n0.1,4\n")
    assert data.columns["uptake_o2_e_per_litre"].values == pytest.approx([4])
    assert "taken as the culture's" in data.notes[0]
    data = read("D,uptake_o2 (nmol/uL/h),cell_mass (g/mL)\n0.1,4,0.25\n")
    assert data.columns["uptake_o2_e"].values == pytest.approx([4 / 250])


def test_a_row_of_units_takes_what_a_heading_does(read):
    text = "D,X,glc uptake,o2 uptake\nh-1,1e6 cells/mL,C-mmol/g/h,pmol/cell/h\n0.1,2,6,1\n"
    assert read(text, cell_mass=500).values[0] == pytest.approx([0.1, 1, 1, 2])


def test_a_minus_before_an_exchange(read):
    (_, _, minus) = read("D,flux_-EX_o2_e\n0.1,4\n").columns.values()
    assert minus.quantity.form.terms == {"EX_o2_e": -1}


def test_a_yield_of_what_is_fed_gets_a_warning(read):
    with pytest.warns(UserWarning, match="biomass yield on o2_e"):
        read("D,O2 yield (g/mol)\n0.1,30\n")


def test_only_protons_have_a_ph(textbook):
    medium = pd.DataFrame(
        {"name": ["H+", "glucose"], "conc": [7.4, 5], "unit": ["pH", "mM"], "max_uptake": [3, 8]}
    )
    culture = ms.Culture.from_cobra(textbook, medium)
    assert (culture.medium["h_e"], culture.max_uptake["h_e"]) == (None, 3)
    with pytest.raises(ms.InputError, match="glc__D_e is a pH"):
        ms.Culture.from_cobra(textbook, medium.assign(unit="pH"))


def test_labels_name_the_rows(read):
    data = read("Phase,D,X\nearly,0.3,1.4\nlate,0.15,1.0\n")
    assert data.rows_named([1]) == "the rows labelled late"
    assert "'Phase' holds only text" in data.notes[0]


def test_how_zeros_are_weighed(read):
    data = read(
        "D,X,acetate,formate,glucose\n"
        "0.1,1 ± 0.1,0 ± 0,0 ± 0,<0.02\n"
        "0.2,1 ± 0.1,0.01 ± 0,0 ± 0,0.1 ± 0.01\n"
        "0.3,1 ± 0.1,0.1 ± 0.05,0 ± 0,0.1 ± 0.01\n"
    )
    assert data.errors[:, 2] == pytest.approx([0.05] * 3)  # The largest in the column.
    assert data.errors[:, 3] == pytest.approx([2] * 3)  # The median 10%, of a feed of 20 mM.
    assert (data.values[0, 4], data.errors[0, 4]) == (0, 0.02)
    assert "concentration_ac_e 0.05, concentration_for_e 2." in data.notes[0]


def test_an_error_of_d_changes_no_other_weight(core):
    row = {"D": 0.1, "X": 1, "X_error": 0.1, "uptake_o2": 4}
    exact, loose = (Measurements.of(r, core) for r in (row, row | {"D_error": 1e-4}))
    assert loose.errors[0, 1:] == pytest.approx(exact.errors[0, 1:])
    assert loose.with_exact_rates().errors == pytest.approx(exact.errors)


def test_folsoms_table(core, data_file):
    path = data_file("cultures/folsom2014.csv")
    data, table = Measurements.of(path, core), pd.read_csv(path)
    assert data.values.shape == (4, 11)
    assert data.values[:, 2] == pytest.approx(table["glucose uptake (Cmmol/gCDW/h)"] / 6)
    assert data.errors[:, -1] == pytest.approx(table["CO2 yield_error"] * 6)


def test_raths_table(cho_full, data_file):
    path, culture = data_file("cultures/rath2017_states.csv"), specification_of(cho_full)
    data = Measurements.of(path, culture, ["CD", "Xd", "Xv", "*A1AT"], "0.25 g/mL", RATH)
    table = pd.read_csv(path).pivot(index="state", columns="quantity")
    values, percent, lactate = table["value"], table["error_percent"], "uptake_lac_L_e"
    assert data.labels == list(values.index)
    assert data.values[:, 1] == pytest.approx(values["CVv"] / 4)
    assert data.columns[lactate].values == pytest.approx(values["qLAC"] / 250)
    errors = abs(values["qLAC"]) * percent["qLAC"] / 25_000
    assert data.columns[lactate].errors == pytest.approx(errors)
    assert [feed["gln_L_e"] for feed in data.feeds] == list(values["cGLN"])
    assert any("count twice" in note for note in data.notes)
