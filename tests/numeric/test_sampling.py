import math
import os
import signal
import subprocess
import sys
import threading
from dataclasses import replace

import cobra
import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import linprog
from scipy.signal import lfilter

import maxent_sym as ms
from maxent_sym.numeric.sampling import billiard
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
@pytest.mark.parametrize("name", ["toy", "skinny", "rotated"])
def test_95_percent_intervals_cover_the_exact_means(name):
    covered = []
    region = ms.models.toy().polytope(50) if name == "toy" else ms.testing.case(name).polytope
    for beta in (0, 2):
        exact = ms.maxent(region, region.names[0], beta, "exact").mean
        for seed in range(150):
            sample = ms.maxent(region, region.names[0], beta, "sample", ess=1000, seed=seed)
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


@pytest.mark.parametrize("small", [0, 10**9])
@pytest.mark.parametrize("stiffness", [0.3, 6.0])
def test_flights_on_a_spring_keep_a_truncated_normal(monkeypatch, small, stiffness):
    monkeypatch.setattr(billiard, "_SMALL", small)
    lower, upper, tilt = np.array([[-0.1, -3, -0.5], [2, 0.2, 0.4], [1.5, -2, 0]])
    normals = stats.ortho_group.rvs(3, random_state=0)
    table = billiard.Billiard(normals, lower, upper, tilt @ normals, 8, seed=0).table
    group = billiard.Group(table, np.zeros((20_000, 3)), np.random.default_rng(0))
    for _ in range(15):
        group.advance(table, 1, stiffness)
    centre, width = tilt / stiffness, stiffness**-0.5
    truth = stats.truncnorm((lower - centre) / width, (upper - centre) / width, centre, width)
    assert stats.kstest(truth.cdf(group.points @ normals.T), "uniform").pvalue.min() > 1e-3
    assert group.rejections < 10  # A missed wall would be rejected, and pass the test above.


@pytest.mark.slow
def test_ln_z_where_no_gaussian_overlaps():
    """Birkhoff's volume is from Beck and Pixton, Discrete Comput Geom 30:623, 2003."""
    sums = np.vstack([np.kron(np.eye(10), np.ones(10)), np.kron(np.ones(10), np.eye(10))])
    for region, truth in [
        (ms.testing.case("simplex", 100).polytope, -math.lgamma(101)),
        (ms.Polytope.from_matrices(A_eq=sums, b_eq=[1] * 20, bounds=(0, None)), -124.4695),
    ]:
        sample = ms.maxent(region, method="sample")
        assert abs(sample.log_z - truth) < 3 * sample.log_z_error <= 0.12


@pytest.mark.slow
def test_the_error_bar_of_ln_z_covers_as_often_as_it_claims():
    case = ms.testing.case("rotated-simplices", 9)
    samples = (ms.maxent(case.polytope, "x0", 3, "sample", ess=100, seed=s) for s in range(150))
    truth = case.exact(3).log_z
    scores = np.array([(sample.log_z - truth) / sample.log_z_error for sample in samples])
    assert stats.kstest(scores, "norm").pvalue > 0.01
    assert 0.9 < np.mean(abs(scores) < 1.96) < 0.99


def test_ln_z_keeps_to_the_budget():
    sample = ms.maxent(
        ms.testing.case("simplex", 40).polytope, "x0", 0, "sample", max_work=3000, ess=100
    )
    with pytest.raises(ms.ConvergenceError, match=r"ln Z .* budget"):
        _ = sample.log_z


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
        ms.maxent(textbook, method="sample", max_work=100)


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


@pytest.mark.slow
def test_ijo1366_within_error_bars_and_ep_s_deviations(reference):
    model, rows = ms.load_model("iJO1366"), reference("ijo1366_moments.csv")
    rows = rows.set_index("variable").astype(float)
    with pytest.warns(UserWarning, match=r"without_loops\(\)"):
        sample, ep = (ms.maxent(model, method=method, ess=1000) for method in ("sample", "ep"))
    scores = (sample.mean - rows["mean"]) / np.hypot(sample.standard_error, 0.01 * rows["std"])
    assert scores[rows.index].abs().max(skipna=False) < 4.5
    errors = (ep.std[rows.index] / rows["std"] - 1).abs()
    assert (errors.median() <= 0.03, errors.quantile(0.95) <= 0.10) == (True, True)
    assert_loops_removed(model, sample, draws=3)


def assert_loops_removed(model, sample, draws):
    """Against the linear program over the whole network, solved by scipy."""
    free, growth = sample.without_loops(), [*cobra.util.linear_reaction_coefficients(model)]
    kept = [reaction.id for reaction in (*model.boundary, *growth)]
    assert np.allclose(free.draws[kept], sample.draws[kept], rtol=1e-12, atol=1e-12)
    assert free.draws.mean().to_numpy() == pytest.approx(free.mean.to_numpy())
    assert free.draws.std().to_numpy() == pytest.approx(free.std.to_numpy(), abs=1e-9)
    S = cobra.util.create_stoichiometric_matrix(model, "lil").tocsr()
    assert np.abs(S @ free.draws.to_numpy().T).max() < 1e-7
    lower, upper = np.transpose([reaction.bounds for reaction in model.reactions])
    assert ((lower <= free.draws) & (free.draws <= upper)).all(axis=None)
    for before, after in zip(sample.draws.to_numpy()[:draws], free.draws.to_numpy(), strict=False):
        most = np.where(sample.draws.columns.isin(kept), 0, np.clip(0, lower, upper) - before)
        bounds = np.c_[np.minimum(most, 0), np.maximum(most, 0)]
        zeros, plain = np.zeros(S.shape[0]), {"presolve": False}  # Tiny bounds mislead that.
        best = linprog(np.sign(before), A_eq=S, b_eq=zeros, bounds=bounds, options=plain)
        assert np.abs(after).sum() - np.abs(before).sum() == pytest.approx(best.fun, rel=1e-7)
    return free


@pytest.mark.slow
def test_without_loops(textbook):
    sample = ms.maxent(textbook, method="sample", ess=1000)
    free = assert_loops_removed(textbook, sample, draws=5)
    assert (free.draws[["FRD7", "SUCDi"]].min(axis=1) == 0).all()
    assert 0 < free.standard_error["SUCDi"] < sample.standard_error["SUCDi"] / 10
    with pytest.raises(ms.InputError, match="projection"):
        _ = free.log_z


def test_loops_are_removed_only_as_far_as_the_constraints_allow(textbook):
    total = textbook.reactions.FRD7.flux_expression + textbook.reactions.PFK.flux_expression
    textbook.add_cons_vars(textbook.problem.Constraint(total, lb=200))
    free = ms.maxent(textbook, method="sample", ess=500).without_loops().draws
    assert (free["FRD7"] + free["PFK"]).to_numpy() == pytest.approx(200)


def test_the_same_draws_on_any_number_of_threads(monkeypatch, textbook):
    monkeypatch.setattr(billiard, "_SMALL", 0)
    found = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        found.append(ms.maxent(textbook, beta=100, method="sample", ess=500))
    assert found[0].draws.equals(found[1].draws)
    assert found[0].log_z == found[1].log_z


@pytest.mark.parametrize(("width", "beta"), [(1, 0), (1e-3, 0), (1, 40), (300, 0.02)])
def test_the_billiard_is_exact_in_single_precision_and_a_poor_rounding(monkeypatch, width, beta):
    """A box, of which the flights at first see only the walls that are near."""
    monkeypatch.setattr(billiard, "_SMALL", 0)
    lower, upper = np.array([-1, -0.01, -1]) * width, np.array([1, 1.99, 1]) * width
    chains = billiard.Billiard(np.eye(3), lower, upper, np.array([beta, 0.0, 0]), 8, seed=1)
    points = chains.draw(1200, 1)[:, 200:]
    box = ms.Polytope.from_matrices(bounds=np.c_[lower, upper])
    exact, (ess, _) = ms.maxent(box, "x0", beta, "exact"), mixing(points)
    assert ((lower <= points) & (points <= upper)).all()
    assert (abs(points.mean(axis=(0, 1)) - exact.mean) < 4 * exact.std / np.sqrt(ess)).all()
    assert points.std(axis=(0, 1)) == pytest.approx(exact.std, rel=0.1)


def test_ctrl_c_stops_every_thread(monkeypatch, interruptible):
    # A run in the background starts with the signal ignored.
    monkeypatch.setattr(billiard, "_SMALL", 0)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    chains = billiard.Billiard(np.eye(2), -np.ones(2), np.ones(2), np.zeros(2), 8, seed=0)
    before = set(threading.enumerate())
    (timer := threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))).start()
    with pytest.raises(KeyboardInterrupt):
        chains.draw(1, stride=10**9)
    timer.join()
    assert set(threading.enumerate()) <= before


def test_the_toy_s_first_answer_never_loads_the_compiler():
    script = """
import sys, maxent_sym as ms
assert ms.models.toy().steady_state(10, 430).viable
assert not {"numba", "z3"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
