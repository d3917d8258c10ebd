"""The exact layer against Normaliz, LattE, samplers, sympy and quadrature."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import sympy as sp
from scipy.integrate import dblquad

import maxent_sym as ms

from . import problems
from .harness import Comparison, Timing, print_heading, print_row, timed
from .peers import latte, normaliz
from .problems import cut_box, ecoli_means, reference
from .sampling import hopsy_on_ecoli_core, optgp

_XIS, _BETAS = np.geomspace(1, 500, 1000), np.geomspace(1e-2, 1e4, 100)
_QUADRATURE_POINTS = 500
_FAMILIES = {
    "Cube": (problems.cube, (18, 100)),
    "Half a cube": (problems.half_cube, (12, 16)),
    "Zigzag": (problems.zigzag, (16, 18)),
    "Cross-polytope": (problems.cross_polytope, (7, 9)),
    "Birkhoff": (problems.birkhoff, (5, 6)),
    "Random order polytope": (problems.order_polytope, (16, 22, 34)),
}
_FORGIVEN_SECONDS, _PEER_SECONDS = 0.1, 45


def families() -> None:
    """Volumes with a structure, against the better of Normaliz's two ways."""
    print_heading("Volume", "Ours", "Descent", "SignedDec", "Ratio", "Target")
    ms.volume(ms.Polytope.from_matrices(*problems.birkhoff(5)))  # Imports are not timed.
    ratios = []
    for name, (make, sizes) in _FAMILIES.items():
        for size in sizes:
            A, b = make(size)
            ours, found = _best_time(lambda A=A, b=b: ms.volume(ms.Polytope.from_matrices(A, b)))
            best, cells = math.inf, {}
            for way in ("SignedDec", "Descent") if name == "Birkhoff" else ("Descent", "SignedDec"):
                # The second way is stopped once it has lost.
                most = math.ceil(min(_PEER_SECONDS, best))
                seconds, value = _best_time(partial(normaliz, A, b, way, most))
                assert value is None or str(value) == str(found)
                best, cells[way] = min(best, seconds), f"over {most}" if value is None else seconds
            ratios.append(best / ours)
            verdict = "met" if ours <= best + _FORGIVEN_SECONDS else "missed"
            print_row(
                f"{name}, {size}", ours, cells["Descent"], cells["SignedDec"], ratios[-1], verdict
            )
    mean = math.prod(ratios) ** (1 / len(ratios))
    print_row("Geometric mean", "", "", "", mean, "met" if mean >= 2 else "missed")


def _best_time(work: Callable[[], object]) -> tuple[float, object]:
    seconds, found = timed(work)
    return (min(seconds, timed(work, 2)[0]) if seconds < 0.9 else seconds), found


def reach() -> None:
    """ln Z, and all means and deviations, of large regions under a generic tilt."""
    print_heading("Region", "Seconds", "Error bound")
    regions = {
        "A cube in 1,000 dimensions": problems.cube(1000),
        "A zigzag in 100": problems.zigzag(100),
        "Half a cube in 100": problems.half_cube(100),
        "1,000 variables under one budget": problems.under_budgets(1000, 1),
        "300 under three": problems.under_budgets(300, 3),
    }
    for name, (A, b) in regions.items():

        def solve(A: np.ndarray = A, b: np.ndarray = b) -> object:
            region = ms.Polytope.from_matrices(A, b)
            slopes = np.random.default_rng(0).integers(1, 100, len(region.names)).tolist()
            found = ms.maxent(region, dict(zip(region.names, slopes, strict=True)), 0.01, "exact")
            _ = found.log_z, found.to_frame()
            return found.diagnostics.get("error_bound", "the last place")

        print_row(name, *timed(solve))


def volume(dimension: int, by_normaliz: bool) -> Timing:
    (A, b), repeats = cut_box(dimension), 3 if dimension < 16 else 1
    ms.volume(ms.Polytope.from_matrices(bounds=[(0, 1)]))  # Imports are not timed.

    def ours() -> object:
        return ms.volume(ms.Polytope.from_matrices(A, b))

    seconds, found = timed(partial(normaliz, A, b, "SignedDec") if by_normaliz else ours, repeats)
    assert not by_normaliz or str(found) == str(ours())
    return Timing(seconds)


def integral(by_latte: bool) -> Timing:
    case = reference("polytopes_large.json")[-1]
    A, b, integrate = case["A_ub"], case["b_ub"], ms.integrate

    def ours() -> object:
        region = ms.Polytope.from_matrices(A, b)
        return integrate(region, math.prod(region.variables[:2]))

    seconds, found = timed(partial(latte, A, b, [1, 1] + [0] * 8) if by_latte else ours, 3)
    assert str(found) == case["integral_of_x0_times_x1"]
    return Timing(seconds)


def ecoli_core() -> Timing:
    model, maxent = ms.load_model("textbook"), ms.maxent
    seconds, means = timed(lambda: maxent(model, beta=100, method="exact").mean)
    expected = ecoli_means(100)
    assert np.allclose(means[expected.index], expected, rtol=1e-12, atol=0)
    return Timing(seconds)


def toy_formulas() -> Timing:
    ms.models.toy().derive().solution  # noqa: B018  (imports are not timed)

    def derive() -> list[sp.Expr]:
        solution, v_atp = ms.models.toy().derive().solution, sp.Symbol("v_atp")
        return [solution.partition_function, solution.mean(v_atp), solution.mean(v_atp**2)]

    return Timing(timed(derive)[0])


def toy_by_sympy() -> Timing:
    a, g, beta, xi = sp.symbols("a g beta xi", positive=True)
    R, weight = sp.Rational(9, 20), sp.exp(beta * (a - 1) / 348)

    def wide(U: sp.Expr) -> list[tuple]:
        return [((a, 2 * g, 38 * g), (g, 0, R / 2)), ((a, 2 * g, 2 * g + 18 * R), (g, R / 2, U))]

    chambers = [wide(sp.Rational(1, 2)), wide(15 / xi), [((a, 2 * g, 38 * g), (g, 0, 15 / xi))]]
    seconds, _ = timed(
        lambda: [
            sum(sp.integrate(a**n * weight, *limits) for limits in parts)
            for parts in chambers
            for n in range(3)
        ]
    )
    return Timing(seconds)


def toy_grid(name: str) -> Timing:
    mean = ms.models.toy().derive().solution.lambdify(name)
    return Timing(timed(lambda: mean(_BETAS, _XIS[:, None]), 3)[0])


def toy_grid_by_quadrature() -> Timing:
    def mean(beta: float, xi: float) -> float:
        limit, knee = min(0.5, 15 / xi), 0.225
        top = min(38 * limit, 2 * limit + 8.1)
        parts = [(0, min(limit, knee), lambda g: 38 * g)] + [
            (knee, limit, lambda g: 2 * g + 8.1)
        ] * (limit > knee)
        z, moment = (
            sum(
                dblquad(
                    lambda a, g, n=n: g**n * math.exp(beta * (a - top) / 348),
                    low,
                    high,
                    lambda g: 2 * g,
                    roof,
                    epsabs=0,
                    epsrel=1e-12,
                )[0]
                for low, high, roof in parts
            )
            for n in (0, 1)
        )
        return moment / z

    generator = np.random.default_rng(0)
    betas, xis = (generator.choice(grid, _QUADRATURE_POINTS).tolist() for grid in (_BETAS, _XIS))
    seconds, found = timed(lambda: list(map(mean, betas, xis)))
    assert np.allclose(
        found, ms.models.toy().derive().solution.lambdify("v_g")(betas, xis), rtol=1e-11, atol=0
    )
    return Timing(
        seconds * _XIS.size * _BETAS.size / _QUADRATURE_POINTS,
        f"scaled from {_QUADRATURE_POINTS} points",
    )


def toy_grid_exactly(name: str) -> Timing:
    """What `lambdify` falls back on where floating point does not settle a value."""
    solution, xis = ms.models.toy().derive().solution, _XIS[100::200]
    (xi,) = solution.parameters
    seconds, found = timed(
        lambda: [[float(solution.evaluate(name, b, {xi: x}, 17)) for b in _BETAS] for x in xis]
    )
    assert np.allclose(found, solution.lambdify(name)(_BETAS, xis[:, None]), rtol=1e-12, atol=0)
    return Timing(seconds * _XIS.size / xis.size, f"scaled from {np.size(found)} points")


COMPARISONS = {
    **{
        f"volume-{dimension}": Comparison(
            f"An exact volume in {dimension} dimensions",
            partial(volume, dimension, False),
            "Normaliz",
            partial(volume, dimension, True),
            2 if dimension < 16 else 1,
        )
        for dimension in (12, 14, 16)
    },
    "latte": Comparison(
        "The integral of x0 x1 in 10 dimensions",
        partial(integral, False),
        "LattE",
        partial(integral, True),
        5,
    ),
    "exact-ecoli": Comparison(
        "All exact means of E. coli core", ecoli_core, "hopsy, 2,000 draws", hopsy_on_ecoli_core, 1
    ),
    "exact-optgp": Comparison("The same", ecoli_core, "OptGP, 2,000 samples", optgp, 1),
    "derive": Comparison(
        "The toy's Z and two moments", toy_formulas, "sympy.integrate", toy_by_sympy, 5
    ),
    "grid": Comparison(
        "A toy mean on 1,000 x 100 points",
        partial(toy_grid, "v_g"),
        "scipy's dblquad",
        toy_grid_by_quadrature,
        100,
    ),
    "grid-cancelling": Comparison(
        "The same, for a mean whose terms cancel beyond a double",
        partial(toy_grid, "v_l"),
        "`evaluate`, point by point",
        partial(toy_grid_exactly, "v_l"),
        10,
    ),
}
