"""The bounds that are kept are the facets, however they are found."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial import HalfspaceIntersection

import maxent_sym as ms
from maxent_sym.numeric.presolve.presolved import presolve
from maxent_sym.numeric.presolve.tableau import Tableau
from maxent_sym.polytope import to_problem


def cut_cube(seed, levels):
    """Its problem, and qhull's count of facets. Sums of two cuts touch it without being facets."""
    cuts = np.random.default_rng(seed).integers(-50, 50, (len(levels), 5))
    A = np.vstack([np.eye(5, dtype=int), -np.eye(5, dtype=int), cuts])
    b = np.concatenate([np.full(10, 3), levels])
    facets = HalfspaceIntersection(np.column_stack([A, -b]), np.zeros(5)).dual_facets
    A, b = np.vstack([A, A[10:-1] + A[11:]]), np.concatenate([b, b[10:-1] + b[11:]])
    region = ms.Polytope.from_matrices(A_ub=A, b_ub=[*map(Fraction, b.tolist())])
    return to_problem(region, {}), len({bound for facet in facets for bound in facet})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tableau_fails", [False, True])
def test_as_the_bounds_move(monkeypatch, seed, tableau_fails):
    if tableau_fails:
        monkeypatch.setattr(Tableau, "climb", lambda *_, **__: np.full(5, 1e-3))
    generator, presolved = np.random.default_rng(seed), None
    for _ in range(4):
        problem, facets = cut_cube(seed, generator.integers(50, 200, 30))
        presolved = presolve(problem, presolved)
        assert np.isfinite([presolved.lower, presolved.upper]).sum() == facets
