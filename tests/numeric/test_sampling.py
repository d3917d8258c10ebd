import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import maxent_sym as ms
from maxent_sym.numeric.sampling.mixing import mixing


def test_effective_sample_size_of_an_autoregression():
    noise = np.random.default_rng(0).standard_normal((4, 20_000, 3))
    draws = lfilter([1], [1, -0.9], noise, axis=1)
    draws[0, :, 1] += 5
    draws[:, :, 2] = 0.1
    ess, r_hat = mixing(draws)
    assert ess[0] == pytest.approx(80_000 * 0.1 / 1.9, rel=0.1)
    assert r_hat[0] < 1.01 < 1.2 < r_hat[1]
    assert ess[1] < 20
    assert np.isnan(ess[2])


@pytest.mark.slow
def test_95_percent_intervals_cover_the_exact_toy_means():
    toy, covered = ms.models.toy(), []
    region = toy.polytope(50)
    for beta in (0, 2):
        exact = ms.maxent(region, "v_atp", beta, "exact").mean
        for seed in range(150):
            sample = ms.maxent(region, "v_atp", beta, "sample", ess=1000, seed=seed)
            covered.append(((sample.mean - exact).abs() < 1.96 * sample.standard_error).mean())
    assert 0.925 < np.mean(covered) < 0.975


@pytest.mark.parametrize("beta", [0, 100, 1000])
def test_e_coli_core_within_error_bars(textbook, reference, beta):
    exact = pd.Series(reference("ecoli_core_exact.json")[str(beta)]["mean"]).astype(float)
    sample = ms.maxent(textbook, beta=beta, method="sample")
    scores = ((sample.mean - exact) / sample.standard_error)[exact.index]
    assert scores.abs().max() < 4
    assert 0.5 < scores.std() < 1.5
    assert sample.diagnostics["ess"] >= 4000
    assert sample.diagnostics["r_hat"] <= 1.01


@pytest.mark.parametrize("point", [(1, 0), (1, 1000), (1, 10000), (30, 0), (30, 1000)])
@pytest.mark.slow
def test_cho_k1_within_error_bars(cho_reference, cho_moments, point):
    sample = ms.maxent(cho_reference.polytope(point[0]), "z", point[1], "sample", ess=1500)
    rows = cho_moments(*point, sample.mean.index)
    scores = (sample.mean - rows["mean"]) / np.hypot(
        sample.standard_error, rows["mean_standard_error"]
    )
    assert scores[rows.index].abs().max(skipna=False) < 4.5


@pytest.mark.parametrize("name", ms.testing.NAMES)
@pytest.mark.parametrize("beta", [3, 1e9, math.inf])
def test_everything_that_a_sample_reports(name, beta):
    case = ms.testing.case(name)
    exact, sample = case.exact(beta), ms.maxent(case.polytope, "x0", beta, "sample")
    assert ((sample.mean - exact.mean).abs() <= 4.5 * sample.standard_error + 1e-12).all()
    assert sample.std.to_numpy() == pytest.approx(exact.std.to_numpy(), rel=0.1, abs=1e-13)
    assert sample.entropy == pytest.approx(exact.entropy, abs=0.15)
    assert (sample.draws.to_numpy() @ case.A.T <= case.b + 1e-9).all()
    assert sample.draws.mean().to_numpy() == pytest.approx(sample.mean.to_numpy())
    if beta == 3:
        assert sample.log_z == pytest.approx(exact.log_z, abs=0.05)
        middle = exact.mean["x1"]
        assert sample.marginal("x1").cdf(middle) == pytest.approx(
            exact.marginal("x1").cdf(middle), abs=0.04
        )


def test_the_seed_fixes_the_draws():
    region = ms.testing.case("simplex").polytope
    first, again, other = (
        ms.maxent(region, "x0", 1, "sample", seed=seed).draws for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert first.iloc[0, 0] != other.iloc[0, 0]
    assert first.index.names == ["chain", "draw"]


def test_chains_that_have_not_mixed_raise(textbook):
    with pytest.raises(ms.ConvergenceError, match="not mixed"):
        ms.maxent(textbook, method="sample", max_work=1000)


def test_the_sampler_as_a_culture_s_method():
    culture = replace(ms.models.toy(), inhibition={"lactate": 2}, death={})
    exact, sampled = (
        culture.steady_state(20, 900, method, ess=20_000) for method in ("exact", "sample")
    )
    assert (sampled.method, sampled.stable, sampled.beta) == ("sample", exact.stable, 900)
    assert sampled.beta_prime == pytest.approx(exact.beta_prime, rel=0.02)
    assert sampled.dilution_rate == pytest.approx(exact.dilution_rate, rel=0.03)
    assert list(sampled.fluxes.draws) == ["v_atp", "v_g", "v_o", "v_l"]
    with pytest.raises(ms.InputError, match="too noisy"):
        culture.medium_depth(900, "sample")
