"""Formulas in SBML. The expected values follow from the definitions in MathML 2."""

import math

import libsbml
import pytest

import maxent_sym as ms
from tests.reading.models.test_sbml import assigned, level_3

pytestmark = pytest.mark.filterwarnings("ignore:The file marks bio")


def mathml(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


@pytest.fixture
def value(tmp_path):
    """A formula's value, as the lower bound of a reaction. f(x, y) is x - y."""

    def read(formula):
        body = mathml(formula).partition(">")[2].rpartition("</math>")[0]
        definition = f'<functionDefinition id="f">{mathml("lambda(one, two, one - two)")}'
        core = f"<listOfFunctionDefinitions>{definition}</functionDefinition>"
        text = level_3(core=f"{core}</listOfFunctionDefinitions>{assigned('minus', body)}")
        text = text.replace('"zero" fbc:upperFluxBound="big"', '"minus" fbc:upperFluxBound="big"')
        text = text.replace(
            'version1/core" level="3" version="1"', 'version2/core" level="3" version="2"'
        )
        (tmp_path / "m.xml").write_text(text.replace(' fast="false"', ""))
        return ms.load_model(tmp_path / "m.xml").reactions.bio.lower_bound

    return read


VALUES = {
    "piecewise(10, and(one > 0, big > 0, zero > 0), 1)": 1,
    "piecewise(10, or(false, false, true), 1)": 10,
    "piecewise(10, xor(true, true, true), 1)": 10,
    "piecewise(10, lt(1, 3, 2), 7, geq(3, 3, 2), 1)": 7,
    "piecewise(10, eq(1, 1, 2), 7, implies(true, not(one != two)), 1)": 1,
    "piecewise(0 / 0, gt(2, 1, 1), 3, leq(1, 1, 2))": 3,
    "quotient(-7, 2)": -3,
    "rem(-7, 2)": -1,
    "rem(7, -2)": 1,
    "log(2, 8) + log10(1000) + ln(exponentiale)": 7,
    "root(3, -8) * sqrt(9)": -6,
    "min(3, 2, 1) - max(1, 2, 5)": -4,
    "floor(-1.5) * ceil(2.5) * abs(-2)": -12,
    "factorial(4) / 2^3": 3,
    "-one / zero": -math.inf,
    "1.1e-3": 0.0011,
    "cos(pi) + arctan(1) + exp(0)": math.pi / 4,
    "f(two, one) + f(ten, f(two, one))": 10,
}


@pytest.mark.parametrize("formula", VALUES)
def test_values(value, formula):
    assert value(formula) == pytest.approx(VALUES[formula], rel=1e-15)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("arccot(-1)", "needs arccot"),
        ("rateOf(one)", "needs rateOf"),
        ("g(1)", "needs g"),
        ("f(1)", "cannot take 1"),
        ("piecewise(1, true, 2, true)", "several pieces"),
        ("piecewise(1, false)", "no constant value"),
        ("piecewise(1, 0 / 0 > 1, 2)", "no constant value"),
        ("factorial(1.5)", "no constant value"),
    ],
)
def test_refusals(value, formula, message):
    with pytest.raises(ms.InputError, match=message):
        value(formula)


@pytest.mark.parametrize(
    "number",
    [
        "<cn>1,5</cn>",
        "<cn>2 3</cn>",
        '<cn type="integer">1.5</cn>',
        '<cn type="integer" base="16">10</cn>',
        '<cn type="integer">5000000000</cn>',
        '<cn type="rational">1.5<sep/>2</cn>',
        '<cn type="e-notation">1<sep/>0.5</cn>',
    ],
)
def test_a_number_that_libsbml_would_misread(tmp_path, number):
    (tmp_path / "m.xml").write_text(level_3(core=assigned("big", number)))
    with pytest.raises(ms.InputError, match="number in a formula"):
        ms.load_model(tmp_path / "m.xml")
