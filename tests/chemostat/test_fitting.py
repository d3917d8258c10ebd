import math

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy import stats

import maxent_sym as ms

INF = math.inf
COLUMNS = ["dilution_rate", "cell_density", "concentration_glucose"]


@pytest.mark.parametrize(
    ("xi", "beta"), [(5, 0), (5, 43), (10, 430), (60, 4300), (100, 1e6), (100, INF)]
)
def test_the_generating_beta_is_recovered(xi, beta):
    toy = ms.models.toy()
    state = toy.steady_state(xi, beta)
    found = toy.fit_beta(state.dilution_rate, state.cell_density)
    assert pytest.approx(beta, rel=1e-8) in [fit.beta for fit in found]
    assert [fit.dilution_rate for fit in found] == pytest.approx([state.dilution_rate] * len(found))


def test_every_state_that_fits_is_returned():
    # Lactate makes D fall again at large beta.
    assert len(ms.models.toy().fit_beta(0.0127, 0.127)) == 2


def test_when_none_fits_the_error_gives_the_range():
    with pytest.raises(ms.InfeasibleError, match=r"xi = 10\. .* from 0.000602373 to 0.01375"):
        ms.models.toy().fit_beta(0.1, 1)


@pytest.mark.parametrize(("xi", "beta"), [(1, 2000), (20, 500)])
def test_the_generating_beta_is_recovered_for_cho_k1(cho, xi, beta):
    state = cho.steady_state(xi, beta)
    found = cho.fit_beta(state.dilution_rate, state.cell_density)
    assert pytest.approx(beta, rel=1e-4) in [fit.beta for fit in found]


def test_a_concentration_chooses_between_two_betas():
    state = ms.models.toy().steady_state(10, 3000)
    fit = ms.models.toy().fit(
        {"D": state.dilution_rate, "X": state.cell_density, **state.concentrations}
    )
    assert fit.beta == pytest.approx(3000, rel=1e-5)
    assert fit.residuals["residual"].abs().max() < 1e-6


@pytest.mark.slow
def test_intervals_cover_the_truth_and_chi_square_is_of_its_size():
    truth, rng = ms.sweep(ms.models.toy(), [5, 12, 80], 430)[COLUMNS], np.random.default_rng(0)
    errors = (0.02 * truth).add_suffix("_error")
    fits = [
        ms.models.toy().fit((truth * rng.normal(1, 0.02, truth.shape)).join(errors))
        for _ in range(12)
    ]
    assert sum(low < 430 < high for low, high in (fit.interval for fit in fits)) >= 10
    assert fits[0].degrees_of_freedom == 5
    assert 3 < np.mean([fit.chi_square for fit in fits]) < 7.5


def test_the_interval_is_that_of_a_linear_fit_by_hand():
    toy = ms.models.toy()
    low, here, high = (toy.steady_state(100, beta).dilution_rate for beta in (999, 1000, 1001))
    fit = toy.fit({"dilution_rate": here, "cell_density": 100 * here, "dilution_rate_error": 1e-6})
    half_width = 1.96e-6 / ((high - low) / 2)
    assert np.array(fit.interval) - 1000 == pytest.approx([-half_width, half_width], rel=0.02)


def test_measurements_from_a_file_with_units(tmp_path):
    state = ms.models.toy().steady_state(10, 430)
    values = [24 * state.dilution_rate, state.cell_density, 1000 * state.concentrations["glucose"]]
    text = "Run 7\nD (1/d);X (g/L);Glucose (\u00b5M)\n" + ";".join(map(str, values)).replace(
        ".", ","
    )
    (tmp_path / "m.csv").write_text(text, "cp1252")
    assert ms.models.toy().fit(tmp_path / "m.csv").beta == pytest.approx(430, rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"glucos": 1}, "Did you mean glucose"),
        ({"glucose": -1}, "zero or more"),
        ({"dilution_rate": 0}, "above zero"),
        ({"glucose_error": 0.1}, "errors of concentration_glucose, and no values"),
        ({"D": 0.1}, "twice"),
    ],
)
def test_bad_measurements(change, message):
    with pytest.raises(ms.InputError, match=message):
        ms.models.toy().fit(pd.DataFrame([{"dilution_rate": 0.01, "cell_density": 0.1} | change]))


@pytest.mark.parametrize("method", ["exact", "ep"])
def test_the_beta_of_a_stated_mean(method):
    x = sp.Symbol("x")
    interval = ms.Polytope([x >= 0, x <= 1])
    for beta in (-7, 0.01, 300):
        assert ms.fit_beta(
            interval, x, mean=-1 / math.expm1(-beta) - 1 / beta, method=method
        ) == pytest.approx(beta, rel=1e-4)
    assert ms.fit_beta(interval, x, mean=1, method=method) == INF
    with pytest.raises(ms.InfeasibleError, match="from 0 to 1"):
        ms.fit_beta(interval, x, mean=2, method=method)


def test_an_interval_does_not_end_where_a_row_strays_to_another_branch():
    toy, names = ms.models.toy(tau=0), ["glucose", "lactate"]
    rates = [0.01877, 0.01883, 0.0191, 0.01764]
    levels = np.array([[14.215, 1.0685], [9.622, 4.839], [4.319, 10.2], [2.881, 6.311]])
    fit = toy.fit(pd.DataFrame(levels, columns=names).assign(D=rates))

    def least_misfit(rate, measured):
        states = toy.at_dilution_rate(rate, fit.interval[0])
        return min(((state.concentrations[names] / measured - 1) ** 2).sum() for state in states)

    freedom = fit.degrees_of_freedom
    ceiling = fit.chi_square * (1 + stats.f.ppf(0.95, 1, freedom) / freedom)
    assert sum(map(least_misfit, rates, levels)) == pytest.approx(ceiling, rel=0.01)
