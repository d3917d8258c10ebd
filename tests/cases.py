"""Seeded polytopes and small helpers that several test files use."""

import mpmath
import numpy as np

import maxent_sym as ms


def random_system(seed, dimension=None):
    """A box cut by planes with small normals, so degenerate vertices and ties are common."""
    rng = np.random.default_rng(seed)
    size = dimension or int(rng.integers(2, 6))
    cuts = rng.integers(-2, 3, (int(rng.integers(1, 5)), size))
    A = np.vstack([np.eye(size, dtype=int), -np.eye(size, dtype=int), cuts])
    b = np.concatenate([rng.integers(1, 4, 2 * size), rng.integers(1, 5, len(cuts))])
    objective = rng.integers(-1, 3, size)
    objective[0] += not objective.any()
    return A, b, {f"x{j}": int(c) for j, c in enumerate(objective)}


def random_polytope(seed, dimension=None):
    A, b, objective = random_system(seed, dimension)
    return ms.Polytope.from_matrices(A, b), objective


def agrees(value, expected, digits):
    """Whether two numbers, of which either may be decimal text, share so many digits."""
    with mpmath.workdps(digits + 20):
        value, expected = mpmath.mpf(value), mpmath.mpf(expected)
        return abs(value - expected) <= abs(expected) * mpmath.mpf(10) ** -digits
