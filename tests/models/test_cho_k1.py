import math

import numpy as np
import pytest

import maxent_sym as ms
from maxent_sym.core.specification import specification_of
from maxent_sym.models._cho_k1_metabolites import _KNOWN
from maxent_sym.reading.cultures.measurements import Measurements


@pytest.mark.slow
def test_the_full_network_meets_the_fba_reference(cho_full, reference):
    for row in reference("cho_k1_fba.csv").astype(float).itertuples():
        state = cho_full.steady_state(row.xi, math.inf)
        fluxes = state.fluxes.mean
        used = sum(
            float(backward if fluxes[reaction] < 0 else forward) * abs(fluxes[reaction])
            for reaction, (forward, backward) in cho_full.enzyme_costs.items()
        )
        assert state.synthesis_rate == pytest.approx(row.z, rel=1e-6)
        assert used == pytest.approx(row.enzyme_budget_used, rel=1e-3)
    assert ms.sweep(cho_full, [1116.3, 1116.4], math.inf)["status"].tolist() == ["ok", "infeasible"]


@pytest.mark.slow
def test_the_reduction_has_the_paper_s_size_and_keeps_the_optimum(cho, cho_full):
    assert abs(len(cho.reactions) / 401 - 1) <= 0.15
    grid = np.sort(np.exp(np.random.default_rng(0).uniform(math.log(0.01), math.log(1116), 25)))
    full, reduced = (
        ms.sweep(c, [*grid, 1110], math.inf)["synthesis_rate"] for c in (cho_full, cho)
    )
    assert reduced.to_numpy() == pytest.approx(full.to_numpy(), rel=1e-3)


@pytest.mark.slow
def test_a_sweep_converges_up_to_the_edge_of_feasibility(cho):
    table = ms.sweep(cho, [0, 0.01, 5, 60, 1116, 1200])
    assert table["status"].tolist() == ["ok"] * 35 + ["infeasible"] * 7
    solved = table[:35].query("beta < inf")
    factor = (
        1 / (1 + solved["concentration_nh4_e"] / 1.05) / (1 + solved["concentration_lac_L_e"] / 8)
    )
    assert solved["beta_prime"].to_numpy() == pytest.approx(solved["beta"] * factor, rel=1e-6)


@pytest.mark.slow
def test_ep_on_the_full_network(cho_full):
    result = ms.maxent(cho_full.polytope(1), "z", 0, "ep")
    assert result.diagnostics["dimension"] == 3507
    assert result.mean["z"] == pytest.approx(4.68e-5, rel=2e-3)


def test_the_last_bit_of_xi_does_not_change_which_bounds_count(cho):
    for xi in (3, 20, 200):
        table = ms.sweep(cho, xi * (1 + 2e-16 * np.arange(-2, 3)), beta_prime=100)
        assert np.ptp(table["dilution_rate"]) < 1e-7 * table["dilution_rate"][0]


def test_metabolites_go_by_their_usual_names(cho):
    row = {"D": 0.02, "glucose (g/L)": 1.8016, "Lactate": 2, "GLN uptake": 0.01, "ammonia": 1}
    columns = Measurements.of(row, specification_of(cho)).columns
    assert columns["concentration_glc_D_e"].values == pytest.approx([10], rel=1e-4)
    assert list(columns)[3:] == ["concentration_lac_L_e", "uptake_gln_L_e", "concentration_nh4_e"]


def test_another_medium(cho_full, data_file):
    medium = ms.models.cho_k1(False, medium=data_file("cultures/rath2017_medium.csv")).medium
    assert medium["glc_D_e"] == pytest.approx(5500 / 180.156)
    assert (medium["pyr_e"], medium["h_e"]) == (pytest.approx(2.9), None)
    assert medium["pi_e"] == cho_full.medium["pi_e"]
    assert _KNOWN.keys() <= cho_full.uptakes.keys()
