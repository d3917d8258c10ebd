"""SBML, field by field. In each file `in` makes A, `bio` uses it, and `bio` is the objective."""

import math
import warnings

import cobra
import pytest

import maxent_sym as ms

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:The file gives no bounds")

MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'
VALUES = {"zero": 0, "one": 1, "two": 2, "ten": 10, "big": 5000, "minus": -4}
TERM = '<fbc:fluxObjective fbc:reaction="bio" fbc:coefficient="1" {}/>'


def reaction(name, side, lower=None, upper=None, amount='stoichiometry="1"', inner="", more=""):
    ends = (("lower", lower), ("upper", upper))
    bounds = "".join(f' fbc:{end}FluxBound="{value}"' for end, value in ends if value)
    return (
        f'<reaction\nid="{name}" reversible="false" fast="false"{bounds}><listOf{side}>'
        f'<speciesReference species="A" {amount} constant="true"/>{more}</listOf{side}>{inner}'
        "</reaction>"
    )


FEED, GROW = reaction("in", "Products", "zero", "ten"), reaction("bio", "Reactants", "zero", "big")


def level_3(reactions=FEED + GROW, *, core="", fbc="", version=2, terms=None, edit=("", "")):
    parameters = "".join(
        f'<parameter id="{k}" value="{v}" constant="true"/>' for k, v in VALUES.items()
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1"
 fbc:required="false" xmlns:fbc="http://www.sbml.org/sbml/level3/version1/fbc/version{version}">
<model id="m"><listOfCompartments><compartment id="c" constant="true"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="c" hasOnlySubstanceUnits="false"
 boundaryCondition="false" constant="false"/></listOfSpecies>
<listOfParameters>{parameters}<parameter id="free" constant="false"/></listOfParameters>
{core}<listOfReactions>{reactions}</listOfReactions>
<fbc:listOfObjectives fbc:activeObjective="o"><fbc:objective fbc:id="o" fbc:type="maximize">
<fbc:listOfFluxObjectives>{terms or TERM.format("")}</fbc:listOfFluxObjectives></fbc:objective>
</fbc:listOfObjectives>{fbc}</model></sbml>""".replace(*edit)


def assigned(symbol, formula):
    return (
        f'<listOfInitialAssignments><initialAssignment symbol="{symbol}">{MATH.format(formula)}'
        "</initialAssignment></listOfInitialAssignments>"
    )


def ruled(kind, variable, formula="<cn>3</cn>"):
    target = f' variable="{variable}"' if variable else ""
    return f"<listOfRules><{kind}{target}>{MATH.format(formula)}</{kind}></listOfRules>"


def constraints(*rows):
    def component(coefficient, variable, kind="linear"):
        return (
            f'<fbc:userDefinedConstraintComponent fbc:coefficient="{coefficient}" '
            f'fbc:variable="{variable}" fbc:variableType="{kind}"/>'
        )

    body = "".join(
        f'<fbc:userDefinedConstraint fbc:lowerBound="{lower}" fbc:upperBound="{upper}">'
        "<fbc:listOfUserDefinedConstraintComponents>"
        f"{''.join(component(*term) for term in terms)}"
        "</fbc:listOfUserDefinedConstraintComponents></fbc:userDefinedConstraint>"
        for lower, upper, *terms in rows
    )
    return f"<fbc:listOfUserDefinedConstraints>{body}</fbc:listOfUserDefinedConstraints>"


def flux_bounds(*rows):
    body = "".join(
        f'<fbc:fluxBound fbc:reaction="{r}" fbc:operation="{operation}" fbc:value="{value}"/>'
        for r, operation, value in rows
    )
    return f"<fbc:listOfFluxBounds>{body}</fbc:listOfFluxBounds>"


def local(**values):
    body = "".join(f'<localParameter id="{k}" value="{v}"/>' for k, v in values.items())
    return f"<kineticLaw><listOfLocalParameters>{body}</listOfLocalParameters></kineticLaw>"


def two_sugars(stoichiometry=""):
    """Level 2, with exchanges that end in boundary species."""

    def step(name, used, made, lower, weight=0, inner=""):
        sides = f'<listOfReactants><speciesReference species="M_{used}">{inner}'
        sides += "</speciesReference></listOfReactants>"
        if made:
            sides += f'<listOfProducts><speciesReference species="M_{made}"/></listOfProducts>'
        values = {"LOWER_BOUND": lower, "UPPER_BOUND": 9000, "OBJECTIVE_COEFFICIENT": weight}
        law = "".join(f'<parameter id="{k}" value="{v}"/>' for k, v in values.items())
        return (
            f'<reaction id="R_{name}">{sides}<kineticLaw>{MATH.format("<cn>0</cn>")}'
            f"<listOfParameters>{law}</listOfParameters></kineticLaw></reaction>"
        )

    species = '<species id="M_g_c" name="G" compartment="c"/>' + "".join(
        f'<species id="M_{m}_{end}" name="{name}" compartment="e" boundaryCondition="{flag}"/>'
        for m, name in (("glc", "Glucose"), ("fru", "Fructose"))
        for end, flag in (("e", "false"), ("b", "true"))
    )
    steps = step("EX_glc_e", "glc_e", "glc_b", -10) + step("EX_fru_e", "fru_e", "fru_b", 0)
    steps += step("T1", "glc_e", "g_c", 0) + step("T2", "fru_e", "g_c", 0)
    steps += step("bio", "g_c", "", 0, 1, stoichiometry)
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level2" level="2" version="1"><model id="m">'
        '<listOfCompartments><compartment id="c"/><compartment id="e"/></listOfCompartments>'
        f"<listOfSpecies>{species}</listOfSpecies><listOfReactions>{steps}</listOfReactions>"
        "</model></sbml>"
    )


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "m.xml").write_text(text)
        return ms.load_model(tmp_path / "m.xml")

    return read


UNBOUNDED = reaction("in", "Products") + reaction("bio", "Reactants")
AGAIN = '<speciesReference species="A" stoichiometry="3" constant="true"/>'
HONOURED = {
    "no bounds on one reaction": (level_3(FEED + GROW + reaction("out", "Reactants")), 10),
    "no upper bound": (
        level_3(reaction("in", "Products", "zero", "big") + reaction("bio", "Reactants", "zero")),
        5000,
    ),
    "a lower bound over 1000": (level_3(reaction("in", "Products", "big", "big") + GROW), 5000),
    "an initial assignment": (
        level_3(core=assigned("ten", "<apply><times/><ci>two</ci><cn>3.5</cn></apply>")),
        7,
    ),
    "an assignment rule": (level_3(core=ruled("assignmentRule", "ten")), 3),
    "an assigned coefficient": (
        level_3(
            FEED + reaction("bio", "Reactants", "zero", "big", 'id="n"'),
            core=assigned("n", "<ci>two</ci>"),
        ),
        5,
    ),
    "a species twice": (level_3(FEED + reaction("bio", "Reactants", "zero", more=AGAIN)), 2.5),
    "a term twice": (level_3(terms=2 * TERM.format("")), 20),
    "minimise": (
        level_3(FEED + reaction("bio", "Reactants", "two"), edit=("maximize", "minimize")),
        2,
    ),
    "no active objective": (level_3(edit=(' fbc:activeObjective="o"', "")), 10),
    "bounds in a kinetic law": (
        level_3(reaction("in", "Products", inner=local(LOWER_BOUND=0, UPPER_BOUND=6)) + GROW),
        6,
    ),
    "fbc 1": (
        level_3(
            UNBOUNDED, version=1, fbc=flux_bounds(("in", "lessEqual", 4), ("in", "lessEqual", 8))
        ),
        4,
    ),
    "fbc 1, equal": (level_3(UNBOUNDED, version=1, fbc=flux_bounds(("in", "equal", 2e3))), 2e3),
    "fbc 3": (level_3(version=3, fbc=constraints(("zero", "one", ("two", "bio")))), 0.5),
    "fbc 3, a variable and a constant": (
        level_3(
            version=3,
            fbc=constraints(
                ("zero", "zero", ("one", "bio"), ("minus", "free")),
                ("zero", "two", ("one", "free"), ("one", "one")),
            ),
        ),
        4,
    ),
    "a comment": (level_3(core="<!-- <!ENTITY <reaction listOfFluxBounds -->"), 10),
    "stoichiometryMath": (
        two_sugars(f"<stoichiometryMath>{MATH.format('<cn>4</cn>')}</stoichiometryMath>"),
        2.5,
    ),
    "a boundary species takes any flux": (two_sugars().replace('"-10"', '"-3000"'), 3000),
}
TIME = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'
BELOW_ONE = MATH.format("<apply><lt/><ci>bio</ci><cn>1</cn></apply>")
PACKAGE = ' xmlns:q="http://www.sbml.org/sbml/level3/version1/odd/version1" q:required="true">'
REFUSED = {
    "quadratic in bio": [
        level_3(version=3, terms=TERM.format('fbc:variableType="quadratic"')),
        level_3(version=3, fbc=constraints(("zero", "one", ("one", "bio", "quadratic")))),
    ],
    "rate rule": [level_3(core=ruled("rateRule", "ten"))],
    "algebraic rule": [level_3(core=ruled("algebraicRule", ""))],
    "depends on time": [level_3(core=ruled("assignmentRule", "ten", TIME))],
    "no constant value": [
        level_3(reaction("in", "Products", "zero", "free") + GROW),
        level_3(reaction("in", "Products", "zero", "missing") + GROW),
        level_3(core=assigned("ten", "<ci>ten</ci>")),
    ],
    "constraint bio < 1": [
        level_3(core=f"<listOfConstraints><constraint>{BELOW_ONE}</constraint></listOfConstraints>")
    ],
    "stoichiometry of A in bio": [level_3(FEED + reaction("bio", "Reactants", amount=""))],
    "'1,5'": [level_3(FEED + reaction("bio", "Reactants", amount='stoichiometry="1,5"'))],
    "'True'": [two_sugars().replace('"true"', '"True"')],
    "repeat the ids in": [level_3(FEED + GROW + reaction("R_in", "Products"))],
    "bounds of in": [level_3(reaction("in", "Products", "ten", "one") + GROW)],
    "activeObjective": [level_3(edit=('activeObjective="o"', 'activeObjective="p"'))],
    "constant or set by a rule": [level_3(core=ruled("assignmentRule", "A"))],
    "package": [level_3(edit=('version2">', 'version2"' + PACKAGE))],
    "entity": [level_3(edit=("<sbml ", '<!DOCTYPE s [<!ENTITY a "b">]><sbml '))],
}


@pytest.mark.parametrize(("text", "optimum"), HONOURED.values(), ids=HONOURED)
def test_what_is_honoured(load, text, optimum):
    assert ms.fba(load(text)).objective_value == pytest.approx(optimum)


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_refused_by_name(load, message):
    for text in REFUSED[message]:
        with pytest.raises(ms.InputError, match=message):
            load(text)


@pytest.mark.parametrize(
    ("reactions", "message"),
    [
        (FEED + reaction("bio", "Reactants", "zero"), "no bounds for bio"),
        (FEED + reaction("bio", "Reactants", "minus", "big"), "marks bio as irreversible"),
        (FEED + reaction("bio", "Reactants", "zero", "big", inner=local(UPPER_BOUND=1)), "kinetic"),
    ],
)
def test_what_is_doubtful_is_named(load, reactions, message):
    with pytest.warns(UserWarning, match=message):
        assert ms.fba(load(level_3(reactions))).objective_value == pytest.approx(10)


def test_every_digit_of_a_coefficient_is_kept(load):
    grow = reaction("bio", "Reactants", "zero", "big", f'stoichiometry="{1 / 3}"')
    assert load(level_3(FEED + grow)).reactions.bio.get_coefficient("A") == -1 / 3


@pytest.mark.parametrize("reader", ["ours", "cobra's"])
@pytest.mark.parametrize(
    ("medium", "settings", "rate"),
    [
        ({"Fructose": 5, "Glucose": 0}, {}, 5),
        ({"Glucose": 50}, {}, 10),
        ({"Glucose": 50}, {"max_uptake": {"Glucose": 20}}, 20),
        ({"EX_glc_e": 5}, {}, 5),
        ({"glc_e": 5}, {}, 5),
        ({"glc_b": 5}, {}, 5),
        ({"glc_b": 50}, {"enzyme_costs": {"T1": 1}, "enzyme_budget": 3}, 3),
    ],
)
def test_an_exchange_that_ends_in_a_boundary_species(load, reader, medium, settings, rate):
    with warnings.catch_warnings(action="ignore"):
        read = load if reader == "ours" else cobra.io.read_sbml_model
        culture = ms.Culture.from_cobra(read(two_sugars()), medium, **settings)
    assert culture.steady_state(1, math.inf).dilution_rate == pytest.approx(rate)
