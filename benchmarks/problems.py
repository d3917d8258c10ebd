"""The inputs that the benchmarks share."""

import itertools
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import maxent_sym as ms
from maxent_sym.polytope import region_of

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"


def reference(name: str) -> Any:
    """A JSON file of the tests' reference values."""
    return json.loads((REFERENCE / name).read_text())


def data_file(name: str) -> Path:
    """Other people's models and measurements, which are not shipped."""
    if not (path := Path(os.environ.get("MAXENT_SYM_DATA", ""), name)).exists():
        raise SystemExit(f"Set MAXENT_SYM_DATA to a folder that holds {name}.")
    return path


def cut_box(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """`A x <= b` for a box with four generic cuts."""
    cuts, sides = (
        np.random.default_rng(dimension).integers(-3, 8, (4, dimension)),
        np.eye(dimension, dtype=int),
    )
    levels = [*(2 * np.abs(cuts).sum(axis=1) - 1), *[0] * dimension, *[4] * dimension]
    return np.vstack([cuts, -sides, sides]), np.array(levels)


def in_cube(cuts: Any, levels: Any) -> tuple[np.ndarray, np.ndarray]:
    """`A x <= b` for some cuts of the unit cube."""
    sides = np.eye(size := np.shape(cuts)[1], dtype=int)
    return np.vstack([cuts, -sides, sides]), np.array([*levels, *[0] * size, *[1] * size])


def cube(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The unit cube."""
    return in_cube(np.zeros((0, size), dtype=int), [])


def half_cube(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The part of it with the smaller sums."""
    return in_cube([[1] * size], [size // 2])


def under_budgets(size: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The part in which some generic sums are at most two fifths of their largest."""
    weights = np.random.default_rng(size).integers(1, 1000, (rows, size))
    return in_cube(weights, 2 * weights.sum(axis=1) // 5)


def zigzag(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The part in which neighbours add up to at most one."""
    sides = np.eye(size, dtype=int)
    return in_cube(sides[:-1] + sides[1:], [1] * (size - 1))


def order_polytope(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The part in which each pair is in order, with a chance of one in five that it must be."""
    sides, generator = np.eye(size, dtype=int), np.random.default_rng(size)
    cuts = [a - b for a, b in itertools.combinations(sides, 2) if generator.random() < 0.2]
    return in_cube(cuts, [0] * len(cuts))


def cross_polytope(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The points whose absolute values add up to at most one."""
    return np.array(list(itertools.product((-1, 1), repeat=size))), np.ones(2**size, dtype=int)


def birkhoff(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The doubly stochastic matrices, less their last row and column."""
    sides, ones = np.eye(size - 1, dtype=int), np.ones(size - 1, dtype=int)
    rows = -np.kron(sides, sides), np.kron(sides, ones), np.kron(ones, sides), -np.kron(ones, ones)
    return np.vstack(rows), np.array([0] * (size - 1) ** 2 + [1] * (2 * size - 2) + [2 - size])


def ecoli_means(beta: int) -> pd.Series:
    """The exact means of E. coli core."""
    return pd.Series(reference("ecoli_core_exact.json")[str(beta)]["mean"]).astype(float)


def reference_cho() -> ms.Culture:
    """CHO-K1 on the network of the reference moments."""
    return ms.models.cho_k1(reduced=False).restrict(**reference("cho_k1_reduced_support.json"))


def standard_form(
    culture: ms.Culture, xi: float
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray, np.ndarray, int]:
    """`A x = b`, bounds, and the column of z, as the paper states the problem.

    Each direction of a reaction is a variable, net fluxes are not, and the budget has a slack.
    """
    from maxent_sym.numeric.lp.system import System

    system = System.of(region_of(culture.polytope(xi)))
    count, names = len(system.names), pd.Index(system.names)
    lower, upper = system.lower * system.units, system.upper * system.units
    matrix = (
        sparse.diags_array(system.units[count:])
        @ system.matrix
        @ sparse.diags_array(1 / system.units[:count])
    )
    split = [name for name in names if f"{name}+" in names]
    net, forward, backward = (
        names.get_indexer([name + end for name in split]) for end in ("", "+", "-")
    )
    expansion = sparse.eye_array(count, format="lil")
    expansion[net, net], expansion[net, forward], expansion[net, backward] = 0, 1, -1
    kept = np.setdiff1d(np.arange(count), net)
    matrix = sparse.csr_array(matrix @ expansion.tocsr()[:, kept])
    matrix.eliminate_zeros()
    rows = np.flatnonzero(np.diff(matrix.indptr))
    is_budget = lower[count:][rows] < upper[count:][rows]
    with_slack = sparse.hstack(
        [matrix[rows], sparse.csr_array(is_budget[:, None] * 1.0)], format="csr"
    )
    bounds = np.append(lower[kept], 0), np.append(upper[kept], 1)
    return with_slack, upper[count:][rows], *bounds, list(names[kept]).index("z")
