"""CHO-K1: the sweep, the whole network and the reduction."""

from functools import partial

import numpy as np

import maxent_sym as ms
from maxent_sym.chemostat.steady import ranges
from maxent_sym.core.specification import specification_of

from .harness import Comparison, Timing, timed
from .peers import dense_ep_sweep, published_ep, unit_box
from .problems import standard_form

_DENSE_SWEEPS = 43
_COLD_SOLVES = 5


def sweep() -> Timing:
    culture = ms.models.cho_k1()
    seconds, table = timed(lambda: ms.sweep(culture))
    assert (table["status"] == "ok").all()
    states = int(np.isfinite(table["beta"]).sum())
    return Timing(seconds / states, f"{states} states, self-consistency and stability included")


def published_recipe() -> Timing:
    culture = ms.models.cho_k1()
    stated = specification_of(culture)
    xis, betas = ranges.default_xis(stated)[10::20], ranges.default_betas(stated)[:-1:2]
    times, sweeps, errors = [], [], []
    for state in ms.sweep(culture, xis, betas).itertuples():
        *problem, z = standard_form(culture, state.xi)
        A, b, least, widths = unit_box(*problem)
        tilt = state.beta_prime * widths * (np.arange(len(widths)) == z)
        seconds, (means, count) = timed(partial(published_ep, A, b, tilt))
        times.append(seconds)
        sweeps.append(count)
        errors.append(abs((least[z] + widths[z] * means[z]) / state.synthesis_rate - 1))
    assert max(errors) < 0.1
    note = f"{len(times)} states at a given beta', median {np.median(sweeps):.0f} sweeps"
    return Timing(float(np.mean(times)), note)


def full_network() -> Timing:
    region, maxent = ms.models.cho_k1(reduced=False).polytope(1), ms.maxent
    seconds, result = timed(lambda: maxent(region, "z", 0, "ep"))
    return Timing(seconds, f"mean z {result.mean['z']:.3g}")


def dense_full_network() -> Timing:
    # The cost of dense algebra depends on the shape alone.
    directions = np.random.default_rng(0).standard_normal((4617, 3507))
    seconds, _ = timed(lambda: dense_ep_sweep(directions, np.ones(len(directions))), 3)
    return Timing(
        seconds * _DENSE_SWEEPS, f"{_DENSE_SWEEPS} sweeps, scaled from the best of 3; no presolve"
    )


def reduction() -> Timing:
    seconds, reduced = timed(lambda: ms.models.cho_k1(reduced=False).reduce())
    return Timing(seconds, f"{len(reduced.reactions)} reactions")


def cold_reduction() -> Timing:
    culture, scanned, fba = ms.models.cho_k1(reduced=False), [], ms.fba
    solve = ranges.FbaScan.__call__

    def recording(scan: ranges.FbaScan, xi: float) -> np.ndarray:
        scanned.extend([xi] * (len(values := solve(scan, xi)) > len(culture.uptakes)))
        return values

    ranges.FbaScan.__call__ = recording
    culture.reduce()
    regions = [
        culture.polytope(xi) for xi in np.quantile(scanned, np.linspace(0.1, 0.9, _COLD_SOLVES))
    ]
    seconds, _ = timed(
        lambda: [
            fba(region, "z", then_minimize=specification_of(culture).enzyme_cost)
            for region in regions
        ]
    )
    return Timing(
        seconds * len(scanned) / _COLD_SOLVES,
        f"{len(scanned)} values of xi, scaled from {_COLD_SOLVES}",
    )


COMPARISONS = {
    "sweep": Comparison(
        "One state of `sweep cho-k1`", sweep, "The published EP", published_recipe, 10
    ),
    "full": Comparison(
        "EP on full CHO-K1", full_network, "Dense null-space EP", dense_full_network, 5
    ),
    "reduction": Comparison("Reducing CHO-K1", reduction, "Cold cvxpy solves", cold_reduction, 5),
}
