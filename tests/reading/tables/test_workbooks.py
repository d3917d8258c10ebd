"""A workbook means what its user sees, and a row of units is read as units."""

import zipfile

import pytest
from openpyxl import Workbook

import maxent_sym as ms
from maxent_sym.reading.tables.costs import read_costs
from maxent_sym.reading.tables.medium import read_medium

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HEADER = ["reaction", "cost"]


def workbook(*sheets):
    book = Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def saved(tmp_path):
    def save(book, *edits):
        book.save(draft := tmp_path / "draft.xlsx")
        with zipfile.ZipFile(draft) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
            for name in old.namelist():
                text = old.read(name).decode().replace("<v></v>", "<v/>").replace(" />", "/>")
                for edit in edits:
                    text = text.replace(*edit)
                new.writestr(name, text)
        return tmp_path / "b.xlsx"

    return save


def costs(path):
    return {name: float(cost[0]) for name, cost in read_costs(path).items()}


def test_the_sheet_that_is_open_is_read(saved):
    book = workbook([HEADER, ["PFK", 1]], [HEADER, ["PFK", 2]], [["notes"]])
    book.active = 1
    with pytest.warns(UserWarning, match="is open and is read"):
        assert costs(saved(book)) == {"PFK": 2}
    book.active = 2
    with pytest.raises(ms.InputError, match="all fit"):
        costs(saved(book))
    book.worksheets[0].sheet_state = "hidden"
    assert costs(saved(book)) == {"PFK": 2}


def test_hidden_rows_and_columns_and_merged_cells(saved):
    book = workbook([["reaction", "cost", "cost"], ["PGI", 9, 1], ["PFK", 9, 2], ["PFK", 9, 3]])
    sheet = book.worksheets[0]
    sheet.append(["CS", 9])
    sheet.merge_cells("C4:C5")
    sheet.column_dimensions["B"].hidden = sheet.row_dimensions[3].hidden = True
    with pytest.warns(UserWarning, match="column B, row 3"):
        assert costs(saved(book)) == {"PGI": 1, "PFK": 3, "CS": 3}


def test_a_formula_is_its_value_or_an_error(saved):
    book = workbook([[*HEADER, "note"], ["PGI", 1, "=1+1"], ["PFK", "=B2*50"]])
    assert costs(saved(book, ("50</f><v/>", "50</f><v>50</v>"))) == {"PGI": 1, "PFK": 50}
    for edits in [(), [("50</f><v/>", "50</f><v>0</v>")]]:
        with pytest.raises(ms.InputError, match="formula in B3 has never been calculated"):
            costs(saved(book, *edits))


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#REF!"])
def test_a_spreadsheet_s_error_is_never_the_median(saved, error):
    with pytest.raises(ms.InputError, match="row 3"):
        costs(saved(workbook([HEADER, ["PGI", 1], ["PFK", error]])))


def test_a_unit_in_a_cell_s_format(saved):
    book = workbook([["name", "concentration"], ["glucose", 4.5]])
    book.worksheets[0]["B2"].number_format = '0.0 "g/L"'
    assert read_medium(saved(book))["glucose"].millimolar("glucose", 180) == 25


@pytest.mark.parametrize(
    "units", [",g/L,umol/gDW/h", "unit,(g/L),[umol/gDW/h]", "-,g/l,umol/gDW/h"]
)
def test_a_row_of_units(tmp_path, units):
    (path := tmp_path / "t.csv").write_text(f"name,concentration,vmax\n{units}\nglucose,4.5,2000")
    (entry,) = read_medium(path).values()
    assert (entry.millimolar("glucose", 180), entry.max_uptake) == (25, 2)
    path.write_text(f"name,concentration (mM),vmax\n{units}\nglucose,4.5,2000")
    with pytest.raises(ms.InputError, match="Keep one unit"):
        read_medium(path)


def test_a_row_of_units_over_costs_and_measurements(tmp_path):
    (path := tmp_path / "t.csv").write_text("reaction,mw,kcat\n,kDa,1/min\nPFK,36,60")
    assert costs(path) == {"PFK": 0.01}
    state = ms.models.toy().steady_state(10, 430)
    values = 24 * state.dilution_rate, 1e3 * state.cell_density, state.concentrations["lactate"]
    path.write_text("D,X,lactate\n1/d,mg/L,mM\n{},{},{}".format(*values))
    assert ms.models.toy().fit(path).beta == pytest.approx(430, rel=1e-5)
