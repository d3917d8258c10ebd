import mpmath
import pandas as pd
import pytest
import sympy as sp

import maxent_sym as ms
from tests.cases import agrees


@pytest.mark.slow
def test_certified_digits_through_derive(textbook, reference):
    solution, growth = ms.derive(textbook), sp.Symbol("Biomass_Ecoli_core")
    with mpmath.workdps(40):
        for beta, expected in reference("ecoli_core_exact.json").items():
            for name, mean in expected["mean"].items():
                assert agrees(solution.evaluate(name, beta, digits=24), mean, 20), name
            first, second = (solution.evaluate(growth**n, beta, digits=35) for n in (1, 2))
            assert agrees(second - first**2, expected["growth_variance"], 20)
            ratio = solution.log_z(beta, digits=30) - solution.log_z(0, digits=30)
            assert agrees(ratio, expected["log_z_ratio"], 20)
    assert solution.lambdify(growth)(1000) == pytest.approx(float(first), rel=1e-15)


@pytest.mark.slow
def test_doubles_through_maxent_and_ep_against_them(textbook, reference):
    expected = reference("ecoli_core_exact.json")["100"]
    check = ms.crosscheck(textbook, beta=100, candidate="ep")
    means, exact = pd.Series(expected["mean"]).astype(float), check.reference
    assert exact.method == "exact"
    assert exact.mean[means.index].to_numpy() == pytest.approx(means.to_numpy(), rel=1e-12, abs=0)
    assert not exact.mean.drop(means.index).any()
    assert exact.std["Biomass_Ecoli_core"] ** 2 == pytest.approx(
        float(expected["growth_variance"]), rel=1e-12
    )
    assert check.table["error"].abs().max() < 0.1
