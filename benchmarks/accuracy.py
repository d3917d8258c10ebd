"""Samplers and EP against exact answers, and EP against our sampler on larger networks."""

import warnings
from functools import partial

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

import maxent_sym as ms
from maxent_sym.numeric.ep.family import EpFamily
from maxent_sym.numeric.sampling.rounding import Rounding
from maxent_sym.polytope import to_problem

from .harness import print_heading, print_row, timed
from .peers import hopsy_sampler, hopsy_walk
from .problems import data_file, reference_cho

_DRAWS = 2000
_SHARES = np.r_[0.002, 0.01, 0.03, np.linspace(0.05, 0.95, 19), 0.97, 0.99, 0.998]
_COLUMNS = ("Median error", "95th percentile", "Worst error", "Deviations: median, 95th percentile")


def report() -> None:
    import cobra

    warnings.simplefilter("ignore", UserWarning)
    model = ms.load_model("textbook")
    S = cobra.util.create_stoichiometric_matrix(model)
    bounds = np.array([r.bounds for r in model.reactions])
    candidates = [
        *((f"Our EP, beta = {beta}", beta, "ep") for beta in (0, 100, 1000)),
        *((f"Our sampler, beta = {beta}", beta, "sample") for beta in (0, 100, 1000)),
        (
            "cobra's OptGP",
            0,
            cobra.sampling.OptGPSampler(model, processes=1, seed=1).sample(_DRAWS),
        ),
        ("cobra's ACHR", 0, cobra.sampling.ACHRSampler(model, seed=1).sample(_DRAWS)),
        ("hopsy", 0, hopsy_sampler(S, np.zeros(len(S)), *bounds.T)(_DRAWS, 100)),
    ]
    print_heading("E. coli core", *_COLUMNS, "Least ESS", "Violations", "Verdict")
    for name, beta, candidate in candidates:
        result = ms.crosscheck(model, beta=beta, candidate=candidate, reference="exact")
        ess = "" if result.table["ess"].isna().all() else round(result.table["ess"].min())
        print_row(
            name, *_errors(result), ess, result.violations, "passed" if result.passed else "failed"
        )

    culture = reference_cho()
    print_heading("EP on reduced CHO-K1", *_COLUMNS)
    for xi, beta in ((1, 0), (1, 1000), (1, 10_000), (30, 0), (30, 1000)):
        result = ms.crosscheck(culture.polytope(xi), "z", beta, reference="sample", ess=20_000)
        print_row(f"xi = {xi}, beta' = {beta}", *_errors(result))


def marginals() -> None:
    """EP's curve of every flux that varies, and of some yields, against 40,000 effective draws."""
    warnings.simplefilter("ignore", UserWarning)
    core, compact = ms.load_model("textbook"), ms.load_model(data_file("models/iCH360.json"))
    core.reactions.FRD7.bounds = 0, 0
    cho = reference_cho().polytope(1)
    cases = [
        *((f"E. coli core, beta = {beta}", core, None, beta) for beta in (0, 57)),
        *((f"iCH360, beta = {beta}", compact, None, beta) for beta in (0, 200)),
        *((f"Reduced CHO-K1, beta' = {beta}", cho, "z", beta) for beta in (0, 1000)),
    ]
    columns = "Curves", "A point: median, 95th", "A curve: 95th, worst", "Tails: median, 95th"
    print_heading("EP's cdf", *columns, "Ratios: median, worst", "Seconds a curve")
    for title, source, objective, beta in cases:
        ep = ms.maxent(source, objective, beta, "ep")
        sample = ms.maxent(source, objective, beta, "sample", ess=40_000)
        varying = ep.std.index[ep.std > 0]
        names = varying[~np.tril(ep.corr(varying).abs() > 1 - 1e-9, -1).any(axis=1)]
        signed = names[sample.draws[names].min() * sample.draws[names].max() > 0]
        generator = np.random.default_rng(0)
        pairs = (generator.choice(signed, 2, replace=False) for _ in range(10))
        seconds, shares = timed(partial(_shares, ep, sample, [f"`{name}`" for name in names]))
        ratios = _shares(ep, sample, [f"`{top}` / `{bottom}`" for top, bottom in pairs])
        errors, ratio_errors = (np.abs(found - _SHARES).max(axis=1) for found in (shares, ratios))
        rarity = np.minimum(_SHARES, 1 - _SHARES)
        tails = (np.abs(shares - _SHARES) / rarity)[:, rarity < 0.031]
        print_row(
            title,
            len(names),
            "{:.3f}, {:.3f}".format(*np.quantile(np.abs(shares - _SHARES), [0.5, 0.95])),
            "{:.3f}, {:.3f}".format(*np.quantile(errors, [0.95, 1])),
            "{:.0%}, {:.0%}".format(*np.quantile(tails, [0.5, 0.95])),
            "{:.3f}, {:.3f}".format(*np.quantile(ratio_errors, [0.5, 1])),
            round(seconds / len(names), 2),
        )


def _shares(ep: ms.Distribution, sample: ms.Distribution, quantities: list[str]) -> np.ndarray:
    """EP's cdf at the sample's quantiles."""
    return np.array([ep.marginal(q).cdf(sample.marginal(q).ppf(_SHARES)) for q in quantities])


def hundreds() -> None:
    print_heading("Uniform", "Method", *_COLUMNS, "Least ESS", "Error of ln Z", "Verdict")
    sizes = {"simplex": 100, "rotated-chain": 200, "rotated-simplices": 300, "budget": 500}
    for name, size in sizes.items():
        region = ms.testing.case(name, size).polytope
        truth = ms.maxent(region, method="exact").log_z
        ep, sample = (ms.maxent(region, method=method) for method in ("ep", "sample"))
        for method, candidate, log_z in (
            ("EP", ep, f"{ep.log_z - truth:+.3f}"),
            ("Our sampler", sample, f"{sample.log_z - truth:+.3f} ± {sample.log_z_error:.3f}"),
            ("hopsy", _hopsy_in_our_rounding(region), ""),
        ):
            result = ms.crosscheck(region, candidate=candidate, reference="exact")
            ess = "" if candidate is ep else round(result.table["ess"].min())
            verdict = "passed" if result.passed else f"failed: {result.failures[0]}"
            print_row(f"`{name}`, {size}", method, *_errors(result), ess, log_z, verdict)


def _hopsy_in_our_rounding(region: ms.Polytope) -> np.ndarray:
    family = EpFamily(to_problem(region, tilted=False))
    rounding, directions = Rounding.of(family, 0), family.presolved.directions
    walk = hopsy_walk(rounding.normals, rounding.lower, rounding.upper)
    walk(_DRAWS // 10, 10)
    values = rounding.origin + walk(_DRAWS, 10)[0] @ rounding.basis.T
    return np.array([directions.values(row)[: len(region.names)] for row in values])


def coverage() -> None:
    print_heading("ln Z", "Seeds", "Mean error", "Mean bar", "Within 1 bar", "Within 2", "Worst")
    for name, size, beta, seeds in (
        ("birkhoff", 4, 5, 100),
        ("rotated-chain", 20, 0, 100),
        ("simplex", 30, 100, 50),
    ):
        case = ms.testing.case(name, size)
        truth, runs = case.exact(beta).log_z, []
        for seed in range(seeds):
            sample = ms.maxent(case.polytope, "x0", beta, "sample", ess=500, seed=seed)
            runs.append((sample.log_z - truth, sample.log_z_error))
        errors, bars = np.transpose(runs)
        print_row(
            f"`{name}`, {size}, beta = {beta}",
            seeds,
            f"{errors.mean():+.3f}",
            f"{bars.mean():.3f}",
            *(f"{np.mean(abs(errors) < count * bars):.1%}" for count in (1, 2)),
            f"{abs(errors).max():.3f}",
        )


def false_alarms() -> None:
    """On exact draws: shares of exponential variables, which may follow an autoregression."""
    print_heading("Right draws", "Chains x draws", "Memory", "Failed")
    for size, chains, length, memory, runs in (
        (5, 1, 300, 0, 500),
        (20, 4, 500, 0.8, 200),
        (104, 2, 500, 0.7, 100),
    ):
        case, failed = ms.testing.case("simplices", size), 0
        sums = case.A[size:]
        for seed in range(runs):
            noise = np.random.default_rng(seed).normal(size=(chains, length + 99, len(case.A)))
            normal = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=1)[:, 99:]
            parts, slacks = np.split(-np.log(ndtr(normal)), [size], axis=2)
            draws = parts / ((parts @ sums.T + slacks) @ sums)
            failed += not ms.crosscheck(case.polytope, candidate=draws, seed=seed // 10).passed
        print_row(f"`simplices`, {size}", f"{chains} x {length}", memory, f"{failed} of {runs}")


def genome_scale() -> None:
    import cobra

    warnings.simplefilter("ignore", UserWarning)
    ijo = ms.load_model("iJO1366")
    optgp = cobra.sampling.OptGPSampler(ijo, processes=1, seed=1).sample(_DRAWS)
    rows = [
        ("EP on iCH360", ms.load_model(data_file("models/iCH360.json")), "ep", 20_000),
        ("EP on iJO1366", ijo, "ep", 10_000),
        ("cobra's OptGP on iJO1366", ijo, optgp, 4000),
        ("EP on yeast-GEM", ms.load_model(data_file("models/yeast-GEM.mat")), "ep", 4000),
        ("EP on full CHO-K1, xi = 1", ms.models.cho_k1(reduced=False).polytope(1), "ep", 1000),
    ]
    print_heading("Uniform", "Dimensions", "Reference's ESS", *_COLUMNS, "Verdict")
    for name, source, candidate, ess in rows:
        result = ms.crosscheck(source, candidate=candidate, reference="sample", ess=ess)
        sizes = (round(result.reference.diagnostics[key]) for key in ("dimension", "ess"))
        print_row(name, *sizes, *_errors(result), "passed" if result.passed else "failed")


def _errors(result: ms.CrossCheck) -> list[str]:
    errors, ratios = result.table["error"].abs(), (result.table["std_ratio"] - 1).abs()
    return [
        *(f"{errors.quantile(q):.3f}" for q in (0.5, 0.95, 1)),
        f"{ratios.median():.1%}, {ratios.quantile(0.95):.1%}",
    ]
