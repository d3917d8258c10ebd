"""MAT and JSON, field by field. A enters by `in` at up to 10, and leaves by `bio` or `out`."""

import json
import math

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import maxent_sym as ms

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def cells(*names):
    return np.array(names, dtype=object).reshape(-1, 1)


S, EQUAL_SHARES = sparse.csc_matrix([[1.0, -1, -1]]), sparse.csc_matrix([[0.0, 1, -1]])
MODEL = {"S": S, "mets": cells("A[c]"), "rxns": cells("in", "bio", "out"), "c": [0.0, 1, 0]}
MODEL |= {"lb": np.zeros(3), "ub": [10.0, 1000, 1000], "b": [0.0]}
EXTRA = {"evars": cells("w"), "evarlb": [1.0], "evarub": [3.0]}
RAVEN = {"S": [[1.0, -1, -1], [-1, 0, 0]], "mets": cells("A_c", "A_x"), "b": [0.0, 0]}


@pytest.fixture
def mat(tmp_path):
    def read(**fields):
        savemat(tmp_path / "m.mat", {"model": MODEL | fields}, oned_as="column")
        return ms.load_model(tmp_path / "m.mat")

    return read


@pytest.fixture
def from_json(tmp_path):
    def read(feed=(), metabolite=(), **entries):
        reactions = [
            {
                "id": "in",
                "metabolites": {"A": 1},
                "lower_bound": 0,
                "upper_bound": 10,
                **dict(feed),
            },
            {"id": "bio", "metabolites": {"A": -1}, "lower_bound": 0, "upper_bound": "inf"},
        ]
        reactions[1]["objective_coefficient"] = 1
        content = {"reactions": reactions, "metabolites": [{"id": "A", **dict(metabolite)}]}
        (tmp_path / "m.json").write_text(json.dumps(content | entries))
        return ms.load_model(tmp_path / "m.json")

    return read


@pytest.mark.parametrize(
    ("fields", "optimum"),
    [
        ({"C": EQUAL_SHARES, "d": sparse.csc_matrix((1, 1)), "dsense": "L"}, 5),
        ({"C": EQUAL_SHARES, "d": [2.0], "dsense": "L", "mets": cells("C1")}, 6),
        ({"C": EQUAL_SHARES, "d": [0.0], "dsense": "l", "ctrs": cells("a b")}, 5),
        ({"osenseStr": "Min"}, 0),
        ({"osense": 1, "lb": [0, 2, 0]}, 2),
        ({"dxdt": [4.0], "b": [1.0]}, 6),
        ({"b": [[-2.0, 5]]}, 12),
        ({"lb": sparse.csc_matrix((3, 1)), "ub": np.array([10, 9, 9], np.uint8)}, 9),
        ({"lb": [2000, 0, 0], "ub": [3000, math.inf, 0]}, 3000),
        ({"A": sparse.vstack([S, EQUAL_SHARES]), "b": [0.0, 0], "csense": "EL"}, 5),
        (EXTRA | {"E": [[2.0]]}, 16),
        (EXTRA | {"E": [[-2.0]], "evarc": [0.5]}, 8.5),
        (EXTRA | {"C": [[0.0, 1, 0]], "D": [[-2.0]], "d": [0.0], "dsense": "L"}, 6),
        (RAVEN | {"unconstrained": [0.0, 1]}, 10),
        ({"F": sparse.csc_matrix((3, 3)), "vartype": "CCC", "C": [], "d": []}, 10),
    ],
)
def test_what_a_structure_states_is_honoured(mat, fields, optimum):
    assert ms.fba(mat(**fields)).objective_value == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"F": np.eye(3)}, "quadratic"),
        ({"vartype": "CBC"}, "integer variables"),
        ({"var_lb": [0.0]}, "var_lb"),
        ({"csense": "X"}, "csense holds X"),
        ({"osenseStr": "most"}, "direction"),
        ({"c": [1.0, 0]}, "c has 2 entries"),
        ({"ub": [10, math.nan, 1]}, "bounds of bio"),
        ({"rxns": cells("in", "bio", "bio")}, "repeat the ids bio"),
        (RAVEN | {"S": np.transpose(RAVEN["S"])}, "S has the shape"),
        ({"d": [1.0]}, "neither C nor D"),
    ],
)
def test_what_a_structure_cannot_mean_is_refused(mat, fields, message):
    with pytest.raises(ms.InputError, match=message):
        mat(**fields)


@pytest.mark.parametrize(
    ("fields", "message", "optimum"),
    [
        ({"C": EQUAL_SHARES}, "no d, dsense", 5),
        ({"E": [[1.0]], "evarlb": [0.0], "ub": [10, 5000, 0]}, "no evarub", 1010),
        ({"rev": [0, 0, 0], "lb": [0, 0, -1]}, "marks out as irreversible", 11),
        ({"osense": 1, "osenseStr": "max"}, "contradicts", 10),
    ],
)
def test_a_structure_s_defaults_and_contradictions_are_named(mat, fields, message, optimum):
    with pytest.warns(UserWarning, match=message):
        assert ms.fba(mat(**fields)).objective_value == pytest.approx(optimum)


def test_a_pool_of_protein_is_no_nutrient(mat):
    fields = {"S": [[1.0, -1, 0], [0, -1, 1]], "mets": cells("s_1", "pool"), "b": [0.0, 0]}
    model = mat(**fields, comps=cells("c", "e"), metComps=[2, 1], ub=[10.0, 1000, 3])
    culture = ms.Culture.from_cobra(model, {"s_1": 50}, unlisted="closed")
    assert culture.steady_state(1, math.inf).dilution_rate == pytest.approx(3)


@pytest.mark.parametrize(
    ("settings", "optimum"),
    [
        ({"feed": {"lower_bound": 2000, "upper_bound": 3000}}, 3000),
        ({"metabolite": {"_bound": 4, "_constraint_sense": "G"}}, 6),
        ({"feed": {"lower_bound": 1}, "objective_direction": "min"}, 1),
    ],
)
def test_what_json_states_is_honoured(from_json, settings, optimum):
    assert ms.fba(from_json(**settings)).objective_value == pytest.approx(optimum)


def test_what_json_cannot_mean_is_named(from_json):
    for settings, message in [
        ({"feed": {"id": "bio"}}, "repeat the ids bio"),
        ({"feed": {"variable_kind": "integer"}}, r"integer variables \(in\)"),
        ({"feed": {"upper_bound": None}}, "null"),
        ({"couplings": [1]}, "couplings"),
    ]:
        with pytest.raises(ms.InputError, match=message):
            from_json(**settings)
    with pytest.warns(UserWarning, match="entries odd"):
        from_json(odd=1)


def test_one_extra_variable_with_a_long_name(mat):
    model = mat(**EXTRA | {"evars": cells("prot_pool")}, E=[[2.0]])
    assert ms.fba(model).objective_value == pytest.approx(10 + 2 * 3)


def test_a_leftover_matrix_must_agree(mat):
    assert ms.fba(mat(A=S)).objective_value == pytest.approx(10)
    with pytest.raises(ms.InputError, match=r"A contradicts its S in the balance of A\[c\]"):
        mat(A=[[1.0, -2, -1]])
