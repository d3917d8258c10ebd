"""EP and our sampler against other samplers."""

import numpy as np
import pandas as pd

import maxent_sym as ms
from maxent_sym.numeric.sampling.mixing import mixing

from .harness import Comparison, Timing, timed
from .peers import hopsy_sampler
from .problems import ecoli_means, reference_cho, standard_form


def optgp() -> Timing:
    from cobra.sampling import OptGPSampler

    model = ms.load_model("textbook")
    seconds, draws = timed(lambda: OptGPSampler(model, processes=1, seed=1).sample(2000))
    return Timing(seconds, _worst_error(draws.mean(), model))


def ep_on_ecoli_core() -> Timing:
    model, maxent = ms.load_model("textbook"), ms.maxent
    seconds, table = timed(lambda: maxent(model, beta=0, method="ep").to_frame(), 5)
    return Timing(seconds, _worst_error(table["mean"], model))


def _worst_error(means: pd.Series, model: object) -> str:
    deviations = ms.maxent(model, method="sample", ess=20_000).std
    return f"worst error {((means - ecoli_means(0)) / deviations).abs().max():.3f} sd"


def sampler_on_cho() -> Timing:
    region, maxent = reference_cho().polytope(1), ms.maxent
    seconds, result = timed(lambda: maxent(region, "z", 0, "sample"))
    return _per_thousand(seconds, result.diagnostics["ess"])


def hopsy_on_cho() -> Timing:
    import hopsy  # noqa: F401  (imports are not timed)

    A, b, lower, upper, _ = standard_form(reference_cho(), 1)
    rounding, sample = timed(lambda: hopsy_sampler(A.toarray(), b, lower, upper))
    seconds, draws = timed(lambda: sample(30_000, 1000))
    varying = draws[:, 500:, draws.std(axis=(0, 1)) > 1e-12]
    timing = _per_thousand(rounding + seconds, float(np.nanmin(mixing(varying)[0])))
    return timing._replace(note=f"{timing.note}, {rounding:.0f} s of it rounding")


def _per_thousand(seconds: float, ess: float) -> Timing:
    return Timing(1000 * seconds / ess, f"ESS {ess:.0f} in {seconds:.1f} s")


COMPARISONS = {
    "ep-ecoli": Comparison(
        "EP on E. coli core", ep_on_ecoli_core, "OptGP, 2,000 samples", optgp, 100
    ),
    "hopsy": Comparison(
        "1,000 effective draws of reduced CHO-K1", sampler_on_cho, "hopsy", hopsy_on_cho, 2
    ),
}
