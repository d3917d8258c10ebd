"""EP and our sampler against other samplers."""

from fractions import Fraction
from functools import partial

import numpy as np
import pandas as pd

import maxent_sym as ms
from maxent_sym.methods.choice import DEFAULT_ESS
from maxent_sym.numeric.ep.family import EpFamily
from maxent_sym.numeric.sampling.mixing import mixing
from maxent_sym.numeric.sampling.rounding import Rounding
from maxent_sym.polytope import to_problem

from .harness import Comparison, Timing, timed
from .peers import hopsy_sampler, hopsy_walk
from .problems import ecoli_means, reference_cho, standard_form


def optgp() -> Timing:
    from cobra.sampling import OptGPSampler

    model = ms.load_model("textbook")
    seconds, draws = timed(lambda: OptGPSampler(model, processes=1, seed=1).sample(2000))
    return Timing(seconds, _worst_error(draws.mean(), model))


def hopsy_on_ecoli_core() -> Timing:
    import cobra
    import hopsy  # noqa: F401  (imports are not timed)

    model = ms.load_model("textbook")
    S, bounds = cobra.util.create_stoichiometric_matrix(model), [r.bounds for r in model.reactions]
    seconds, draws = timed(
        lambda: hopsy_sampler(S, np.zeros(len(S)), *np.transpose(bounds))(2000, 500)
    )
    means = pd.Series(draws[0].mean(axis=0), [r.id for r in model.reactions])
    return Timing(seconds, _worst_error(means, model))


def ep_on_ecoli_core() -> Timing:
    model, maxent = ms.load_model("textbook"), ms.maxent
    seconds, table = timed(lambda: maxent(model, beta=0, method="ep").to_frame(), 5)
    return Timing(seconds, _worst_error(table["mean"], model))


def _worst_error(means: pd.Series, model: object) -> str:
    deviations = ms.maxent(model, method="sample", ess=20_000).std
    return f"worst error {((means - ecoli_means(0)) / deviations).abs().max():.3f} sd"


def _source(name: str) -> tuple[object, str | None]:
    """A region and its objective."""
    if name == "iJO1366":
        return ms.load_model(name), None
    return (reference_cho() if name == "reduced" else ms.models.cho_k1(False)).polytope(1), "z"


def sampler(name: str, ess: int, beta: int = 0, repeats: int = 1) -> Timing:
    source, objective = _source(name)
    ms.maxent(ms.load_model("textbook"), method="sample", ess=100)  # Loads the compiled code.
    seconds, result = timed(lambda: ms.maxent(source, objective, beta, "sample", ess=ess), repeats)
    return _per_thousand(seconds, result.diagnostics["ess"])


def hopsy_with_its_rounding() -> Timing:
    import hopsy  # noqa: F401  (imports are not timed)

    A, b, lower, upper, _ = standard_form(reference_cho(), 1)
    rounding, sample = timed(lambda: hopsy_sampler(A.toarray(), b, lower, upper))
    seconds, draws = timed(lambda: sample(10_000, 1000))
    varying = draws[:, 500:, draws.std(axis=(0, 1)) > 1e-12]
    timing = _per_thousand(rounding + seconds, float(np.nanmin(mixing(varying)[0])))
    return timing._replace(note=f"{timing.note}, {rounding:.0f} s of it rounding")


def hopsy_with_our_rounding(name: str, draws: int) -> Timing:
    rounding = Rounding.of(EpFamily(to_problem(*_source(name))), 0)
    walk = hopsy_walk(rounding.normals, rounding.lower, rounding.upper)
    walk(50, 10)
    seconds, points = timed(lambda: walk(draws, 10))
    return _per_thousand(seconds, float(np.nanmin(mixing(points, rounding.basis)[0])))


def hopsy_on_full_cho() -> Timing:
    """From a run too short to mix, by how far it moves.

    N draws of a reversible chain are worth at most N (1 - r) / (1 + r), where r is the correlation
    of neighbours. One half of the run picks the slowest direction, and the other measures it.
    """
    family = EpFamily(to_problem(*_source("full")))
    rounding, result = Rounding.of(family, 0), family.at(Fraction(0))
    names, directions = family.problem.region.names, family.presolved.directions
    rows = directions.factor[: len(names), None] * rounding.basis[directions.index[: len(names)]]
    variances = result.statistics.variances(names)
    walk = hopsy_walk(rounding.normals, rounding.lower, rounding.upper)
    walk(20, 10)
    seconds, points = timed(lambda: walk(200, 10))
    jumps = (np.diff(points[0], axis=0) @ rows[variances > 0].T) ** 2 / variances[variances > 0]
    slowest = jumps[::2].mean(axis=0).argmin()
    correlation = 1 - float(jumps[1::2, slowest].mean()) / 2
    timing = _per_thousand(seconds, 200 * (1 - correlation) / (1 + correlation))
    return timing._replace(note=f"scaled from a short run: at most {timing.note}")


def _per_thousand(seconds: float, ess: float) -> Timing:
    return Timing(1000 * seconds / ess, f"ESS {ess:.0f} in {seconds:.1f} s")


# A first run may compile, which would swamp a short one.
_ON_IJO = partial(sampler, "iJO1366", DEFAULT_ESS, repeats=2)
_ON_CHO = partial(sampler, "reduced", DEFAULT_ESS, repeats=2)
_LONG_ON_IJO = partial(sampler, "iJO1366", 20_000)
_HOPSY_ON_IJO = partial(hopsy_with_our_rounding, "iJO1366", 5000)
_OUR_ROUNDING = "hopsy, our rounding"

COMPARISONS = {
    "ep-ecoli": Comparison(
        "EP on E. coli core", ep_on_ecoli_core, "hopsy, 2,000 draws", hopsy_on_ecoli_core, 1
    ),
    "ep-optgp": Comparison("The same", ep_on_ecoli_core, "OptGP, 2,000 samples", optgp, 100),
    "hopsy": Comparison(
        "1,000 effective draws of reduced CHO-K1", _ON_CHO, "hopsy", hopsy_with_its_rounding, 2
    ),
    "hopsy-rounded": Comparison(
        "The same", _ON_CHO, _OUR_ROUNDING, partial(hopsy_with_our_rounding, "reduced", 50_000), 1
    ),
    "sample-ijo": Comparison(
        "1,000 effective draws of iJO1366, at the default size",
        _ON_IJO,
        _OUR_ROUNDING,
        _HOPSY_ON_IJO,
        10,
    ),
    "sample-tilted": Comparison(
        "The same at beta = 1000", partial(_ON_IJO, 1000), "Ours at beta = 0", _ON_IJO, 0.5
    ),
    "sample-long": Comparison(
        "The same at beta = 0, in a run of 20,000", _LONG_ON_IJO, _OUR_ROUNDING, _HOPSY_ON_IJO, 10
    ),
    "sample-threads": Comparison(
        "The same on two cores", _LONG_ON_IJO, "Ours on one core", _LONG_ON_IJO, 1.7, cores=2
    ),
    "sample-full": Comparison(
        "1,000 effective draws of full CHO-K1",
        partial(sampler, "full", 400),
        _OUR_ROUNDING,
        hopsy_on_full_cho,
        10,
    ),
}
