"""How cost grows: with the length of a sweep, and with the dimension of an exact problem."""

from functools import partial

import numpy as np

import maxent_sym as ms
from maxent_sym.analytic.exact import exact_size

from .harness import isolated, print_heading, print_row, timed


def report() -> None:
    print_heading("Sweep of reduced CHO-K1", "Seconds", "Peak MB")
    for count in (20, 200):
        seconds, memory = isolated(partial(_sweep, count))
        print_row(f"{count} xi by 3 beta", seconds, round(memory))
    print_heading("Dimension", "Bound on cones", "Cones", "Seconds", "Peak MB", "`auto`")
    for dimension in range(2, 16, 2):
        (bound, cones, seconds, method), memory = isolated(partial(_cut_box, dimension))
        print_row(dimension, f"{bound:,}", f"{cones:,}", seconds, round(memory), method)


def full_against_reduced() -> None:
    """What the reduction changes, and that the whole network converges."""
    cultures = {"reduced": ms.models.cho_k1(), "full": ms.models.cho_k1(reduced=False)}
    products = {"lac_L_e": "Lactate", "nh4_e": "Ammonia", "for_e": "Formate"}
    print_heading("xi", "beta'", "Network", "z / optimum", "D", *products.values())
    for xi in (1, 30, 300):
        for name, culture in cultures.items():
            table = ms.sweep(culture, xi, beta_prime=[0, 1e4, 1e6, 1e8, "inf"])
            assert (table["status"] == "ok").all()
            for _, state in table.iterrows():
                share = state["synthesis_rate"] / table["synthesis_rate"].iloc[-1]
                levels = (round(state[f"concentration_{m}"], 6) for m in products)
                print_row(
                    xi, f"{state['beta_prime']:g}", name, share, state["dilution_rate"], *levels
                )


def _sweep(count: int) -> float:
    culture = ms.models.cho_k1()
    return timed(lambda: ms.sweep(culture, np.geomspace(0.1, 1000, count), [0, 1000, "inf"]))[0]


def _cut_box(dimension: int) -> tuple[int, int, float, str]:
    """A box with four generic cuts, and all its means and deviations."""
    generator = np.random.default_rng(dimension)
    cuts = generator.integers(-3, 8, (4, dimension))
    region = ms.Polytope.from_matrices(cuts, 2 * np.abs(cuts).sum(axis=1) - 1, bounds=(0, 4))
    objective = dict(zip(region.names, generator.integers(1, 100, dimension).tolist(), strict=True))
    maxent = ms.maxent

    def solve() -> ms.Distribution:
        result = maxent(region, objective, 0.1, "exact")
        result.to_frame()
        return result

    seconds, result = timed(solve)
    return (
        exact_size(region)[1],
        result.diagnostics["cones"],
        seconds,
        maxent(region, objective).method,
    )
