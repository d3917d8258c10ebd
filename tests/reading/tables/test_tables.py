import math
from fractions import Fraction

import pandas as pd
import pytest
from openpyxl import Workbook

import maxent_sym as ms
from maxent_sym.reading.tables.costs import read_costs
from maxent_sym.reading.tables.medium import read_medium

CLEAN = """name,concentration,unit,max_uptake
glucose,4.5,g/L,10
acetate,250,\u00b5M,
oxygen,inf,,0.5
"""
EXPECTED = {"glucose": (25, 10), "acetate": (0.25, None), "oxygen": (math.inf, 0.5)}


def in_mm(source):
    return {
        name.lower(): (c.millimolar(name, 180), c.max_uptake)
        for name, c in read_medium(source).items()
    }


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
def test_encodings(saved, encoding):
    assert in_mm(saved(CLEAN, encoding)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("\n", "\r\n,,,\r\n\r\n"),
        CLEAN.replace(",", " , "),
        CLEAN.upper(),
        "Our medium, May\n# by weight\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Metabolite,Conc,Vmax (mmol/gDW/h),Notes\n"
        "glucose,4.5 g/L,10,a\nacetate,250uM\noxygen,Inf,0.5",
        "id,Concentration (mg/L),MW,max uptake\nglucose,4500,,10\nacetate,15,60\noxygen,inf,,0.5",
        "id g/L mM v\nglucose 9 25 10\nacetate 9 0.25\noxygen inf inf 0.5",
    ],
)
def test_the_same_medium_written_otherwise(saved, text):
    assert in_mm(saved(text)) == EXPECTED


def test_a_workbook_and_a_data_frame(tmp_path, saved):
    book = Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in (
        ["Medium"],
        [],
        [None, "Name", "mM", "Max uptake"],
        [None, "glucose", 25, 10],
        [None, "acetate", 0.25],
        [None, "oxygen", "inf", 0.5],
    ):
        sheet.append(row)
    book.save(tmp_path / "medium.xlsx")
    assert in_mm(tmp_path / "medium.xlsx") == EXPECTED
    assert in_mm(pd.read_csv(saved(CLEAN), index_col=0)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("250", "-250"), "row 3: the concentration is -250"),
        (CLEAN + "\nglucose,1,mM", "row 6 repeats glucose from row 2"),
        (CLEAN.replace("4.5", "4,5"), "row 2: there are more cells"),
        (CLEAN.replace("250", '"1,250"'), "row 3: in '1,250' a mark may group"),
        ("name;mM\na;1.250\nb;0,5", "row 2: in '1.250'"),
        (CLEAN.replace("250", "lots"), "row 3: the concentration is 'lots'"),
        (CLEAN.replace("250", ""), "row 3 has no concentration"),
        (CLEAN.replace("g/L", ""), "row 2 has no unit"),
        (CLEAN.replace("acetate", ""), "row 3 has no name"),
        (CLEAN.replace("concentration", "concentration (mM)"), "row 2 has the units"),
        (CLEAN.replace("max_uptake", "max_uptak"), "Did you mean max_uptake"),
        (CLEAN.replace("max_uptake", "max_uptake (mol/s)"), "mmol/gDW/h"),
        ("mM,name\n1,a\n#DIV/0!,b", "row 3: the concentration is '#DIV/0!'"),
        ("glucose,4.5\n", "no header row"),
        ("name,mM\n", "no rows"),
    ],
)
def test_a_bad_table_names_its_row(saved, text, message):
    with pytest.raises(ms.InputError, match=message):
        read_medium(saved(text))


def test_an_unknown_or_doubled_metabolite_names_its_row(saved, textbook):
    with pytest.raises(ms.InputError, match=r"row 3: Unknown .* 'acetat'. Did you mean Acetate"):
        ms.Culture.from_cobra(textbook, saved("name,mM\nglucose,1\nacetat,2"))
    with pytest.raises(ms.InputError, match=r"row 2.*row 3.* both stand for"):
        ms.Culture.from_cobra(textbook, saved("name,mM\nglucose,1\nglc__D_e,2"))


def test_costs_directly_and_from_kcat(saved):
    costs = read_costs(
        saved("reaction,cost,backward cost,MW (kDa),kcat (1/s)\nA,2,3\nB,,,36,10\nC,,,36,\n")
    )
    assert costs == {"A": (2, 3), "B": (Fraction(1, 1000),) * 2, "C": ()}
