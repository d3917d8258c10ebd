import math
from dataclasses import replace

import pytest
import sympy as sp

import maxent_sym as ms
from tests.cases import agrees, value_of


def test_z_with_every_parameter_symbolic_is_the_hand_derived_formula():
    R, e, y, V, c, tau = symbols = sp.symbols("R e y V_g c_g tau")
    formulas = ms.models.toy(**{symbol.name: symbol for symbol in symbols}).derive()
    b, xi = formulas.beta / y, formulas.xi
    paper = {R: sp.Rational(9, 20), V: sp.Rational(1, 2), c: 15}
    for point, U in ((10, V), (50, c / xi)):
        found = next(
            f
            for f, where in formulas.solution.partition_function.args
            if where.subs({**paper, xi: point})
        )
        by_hand = (
            9 * (1 - sp.exp(19 * R * b)) / 19 + sp.exp(2 * U * b) * (sp.exp(18 * R * b) - 1) / 2
        ) / b**2
        assert sp.expand(found - by_hand * sp.exp(-b * e)) == 0
    assert tau in formulas.dilution_rate.free_symbols


def test_the_breaks_in_xi():
    formulas = ms.models.toy().derive()
    sets = [chamber.condition.as_set() for chamber in formulas.solution.chambers]
    assert [part.boundary for part in sets] == [
        {30},
        {30, sp.Rational(200, 3)},
        {sp.Rational(200, 3)},
    ]


@pytest.mark.parametrize("floor", [False, True])
def test_the_formulas_meet_the_reference_to_22_digits(reference, floor):
    culture = ms.models.toy(floor)
    general, special = culture.derive(), {beta: culture.derive(beta) for beta in ("0", "inf")}
    for row in reference("toy.csv").query(f"growth_floor == '{str(floor).lower()}'").itertuples():
        formulas = special.get(row.beta, general)
        at = {formulas.xi: row.xi} | ({} if row.beta in special else {formulas.beta: row.beta})
        found = [*formulas.concentrations.values(), formulas.dilution_rate, formulas.cell_density]
        for formula, expected in zip(found, (row.s_glc, row.s_lac, row.D, row.X), strict=True):
            assert agrees(value_of(formula, at), expected, 22), row
        assert agrees(general.solution.evaluate("v_g", row.beta, {"xi": row.xi}, 24), row.v_g, 22)
        if row.log_z:
            assert agrees(general.solution.log_z(row.beta, {"xi": row.xi}, 24), row.log_z, 22)
    means = general.solution.lambdify("v_g")([0, 430, math.inf], 0)
    assert means[2] == 0.5


def test_with_inhibition_the_formulas_are_in_beta_prime():
    culture = replace(ms.models.toy(), inhibition={"lactate": 2}, bleed=0.5)
    formulas, state = culture.derive(), culture.steady_state(40, beta_prime=700)
    at = {formulas.xi: 40, formulas.beta_prime: 700}
    for name in ("beta", "dilution_rate", "cell_density", "synthesis_rate"):
        assert float(value_of(getattr(formulas, name), at)) == pytest.approx(
            getattr(state, name), rel=1e-13
        )
    assert "From the fluxes to the reactor" in formulas.steps.to_markdown()
