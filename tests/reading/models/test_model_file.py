import gzip
import math
import zipfile

import cobra
import numpy as np
import openpyxl
import pytest
from scipy.io import loadmat, savemat

import maxent_sym as ms
from maxent_sym.reading import model_file
from maxent_sym.reading.models import statement

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("ecoli_core_model.mat", 0.873922),
        ("iJR904.json", 0.921948),
        ("ECC2comp.xml", 2.374995),
        ("iJO1366", 0.982372),
    ],
)
@pytest.mark.slow
def test_published_models(request, name, optimum):
    model = ms.load_model(
        request.getfixturevalue("data_file")(f"models/{name}") if "." in name else name
    )
    assert ms.fba(model).objective_value == pytest.approx(optimum, abs=1e-6)
    S, bounds = (
        cobra.util.create_stoichiometric_matrix(model),
        np.array([r.bounds for r in model.reactions]),
    )
    for beta in (0, 1000):
        means = ms.maxent(model, beta=beta, method="ep").mean.to_numpy()
        assert np.all((bounds[:, 0] <= means) & (means <= bounds[:, 1]))
        assert np.all(abs(S @ means) <= 1e-8 * abs(S) @ abs(means))
    table = ms.sweep(ms.Culture.from_cobra(model, {"glucose": 20}), 5, [1000, math.inf])
    assert 0 < table["dilution_rate"][0] < table["dilution_rate"][1] < optimum
    assert table["stable"].all()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ENGRO1.xml", "biomass_synthesis"),
        ("rbc.mat", "'-v7'"),
        ("bit26858-sup-0001-S1_Model.xml", "biomass_reaction"),
    ],
)
def test_awkward_models_get_a_cause_and_a_remedy(run, data_file, name, message):
    status, _, errors = run("fluxes", data_file(f"models/{name}"), "--beta", 1)
    assert status == 2
    assert message in errors


def test_an_irreversible_reaction_without_bounds_stays_irreversible(data_file):
    path = data_file("models/ENGRO1.xml")
    with pytest.warns(UserWarning, match="gives no bounds"):
        model = ms.load_model(path)
    assert sum(r.lower_bound == 0 for r in model.reactions) == path.read_text().count(
        'reversible="false"'
    )


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("m.xml", cobra.io.write_sbml_model),
        ("m.json", cobra.io.save_json_model),
        ("m.yml", cobra.io.save_yaml_model),
        ("m.mat", cobra.io.save_matlab_model),
    ],
)
def test_every_format_plain_and_gzipped(textbook, tmp_path, name, save):
    save(textbook, str(path := tmp_path / name))
    (packed := tmp_path / f"{name}.gz").write_bytes(gzip.compress(path.read_bytes()))
    for source in (path, packed):
        assert ms.fba(ms.load_model(source)).objective_value == pytest.approx(
            textbook.slim_optimize()
        )
    path.write_bytes(path.read_bytes()[: 300 if name == "m.yml" else 3000])
    with pytest.raises(ms.InputError, match="not a metabolic model"):
        ms.load_model(path)


def test_a_mat_file_s_right_hand_sides_senses_and_direction(tmp_path):
    fields = {
        "S": [[1.0, -1, 0], [0, 1, -1]],
        "lb": [0, 0, 0],
        "ub": [10, 10, 10],
        "c": [0, 0, 1],
        "b": [2, -1],
    }
    fields |= {
        "rxns": np.array(["in", "go", "out"], object),
        "mets": np.array(["a[e]", "b[c]"], object),
    }
    for extra, optimum in [
        ({}, 9),
        ({"csense": "EL"}, 10),
        ({"osense": 1}, 1),
        ({"C": [[1.0, 1, 0]], "d": [6], "dsense": "L"}, 3),
    ]:
        savemat(tmp_path / "m.mat", {"model": fields | extra}, do_compression=True)
        assert "model" in loadmat(tmp_path / "m.mat")
        assert ms.fba(ms.load_model(tmp_path / "m.mat")).objective_value == pytest.approx(optimum)


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(model_file, "MOST_MEGABYTES", 1)
    (tmp_path / "m.xml.gz").write_bytes(gzip.compress(b" " * 2**21))
    savemat(tmp_path / "m.mat", {"zeros": np.zeros(2**18)}, do_compression=True)
    for name in ("m.xml.gz", "m.mat"):
        with pytest.raises(ms.TooLargeError, match="1 MB"):
            ms.load_model(tmp_path / name)
    monkeypatch.setattr(statement, "MOST_REACTIONS", 50)
    with pytest.raises(ms.TooLargeError, match="50 reactions"):
        ms.load_model("textbook")


@pytest.mark.parametrize("empty", ["!!omap", "", "!!omap []"])
def test_ravens_empty_reaction(tmp_path, empty):
    (tmp_path / "m.yml").write_text(
        "!!omap\n- metabolites: []\n- reactions:\n  - !!omap\n    - id: r\n"
        f"    - metabolites: {empty}\n    - lower_bound: 0\n    - upper_bound: 10\n"
    )
    (reaction,) = ms.load_model(tmp_path / "m.yml").reactions
    assert (reaction.metabolites, reaction.bounds) == ({}, (0, 10))


def test_a_workbook_and_an_archive_are_called_so(tmp_path):
    openpyxl.Workbook().save(tmp_path / "m.xlsx")
    with zipfile.ZipFile(tmp_path / "m.zip", "w") as archive:
        archive.writestr("m.xml", "<sbml/>")
    for name, kind in {"m.xlsx": "is a workbook", "m.zip": "is a zip archive"}.items():
        with pytest.raises(ms.InputError, match=kind):
            ms.load_model(tmp_path / name)
