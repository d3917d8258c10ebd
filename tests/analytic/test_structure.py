"""Each identity against the sum over the cones of the whole region, and against closed forms."""

from fractions import Fraction

import numpy as np
import pytest
from flint import ctx
from scipy.linalg import block_diag

import maxent_sym as ms
from maxent_sym.analytic.brion import rational_region, volume as lawrence
from maxent_sym.analytic.brion.rational_region import ONE, product
from maxent_sym.analytic.exact import ExactFamily, _latest
from maxent_sym.analytic.geometry.budget import Work
from maxent_sym.analytic.geometry.hull import find_hull
from maxent_sym.analytic.structure import block
from maxent_sym.polytope import to_problem
from tests.cases import random_system


def eye(size):
    return np.eye(size, dtype=int)


def in_box(cuts, levels, uppers):
    sides = eye(len(uppers))
    return np.vstack([cuts, -sides, sides]), np.array([*levels, *[0] * len(uppers), *uppers])


def in_cube(size, cuts=None, levels=None):
    return ms.Polytope.from_matrices(cuts, levels, bounds=[(0, 1)] * size)


def disguised(A, b, rng):
    """The region sheared and moved, with slacks, a total and redundant rows, all in any order."""
    size = A.shape[1]
    for i, j in (rng.choice(size, 2, replace=False) for _ in range(rng.choice([0, 3]))):
        A = A + np.outer(A[:, i], eye(size)[j]) * rng.integers(-2, 3)
    b = b + A @ rng.integers(-2, 3, size)
    mixes = rng.random((3, len(A))) < 3 / len(A)
    A, b = np.vstack([A, mixes @ A]), np.concatenate([b, mixes @ b + [0, 0, 1]])
    has_slack = rng.random(len(A)) < 0.3
    count = has_slack.sum()
    equalities = block_diag(np.hstack([A[has_slack], 2 * eye(count)]), [[-1]])
    equalities[-1, :2] = 1
    inequalities = block_diag(A[~has_slack], np.pad(-eye(count), ((0, 0), (0, 1))))
    rows, columns = rng.permutation(len(inequalities)), rng.permutation(size + count + 1)
    levels = np.concatenate([b[~has_slack], [0] * count])
    names = [f"x{j}" for j in columns]
    return ms.Polytope.from_matrices(
        inequalities[rows][:, columns],
        levels[rows],
        equalities[:, columns],
        [*b[has_slack], 0],
        names=names,
    )


def blocks(rng):
    parts = [random_system(rng.integers(999), size)[:2] for size in (1, 2, 3)]
    return block_diag(*(A for A, _ in parts)), np.concatenate([b for _, b in parts])


def tree(rng, size=6):
    """With polygons on its edges."""
    cuts = []
    for child in range(1, size):
        pair = eye(size)[[rng.integers(child), child]]
        cuts += [rng.choice([-2, -1, 1, 2, 3], 2) @ pair for _ in range(rng.integers(1, 3))]
    return in_box(cuts, rng.integers(1, 5, len(cuts)), rng.integers(2, 4, size))


def band(rng, size=6):
    weights = rng.choice([-1, 1, 2, 3], size)
    return in_box([weights, -weights], [5, -1], rng.integers(1, 3, size))


def nested_sums(rng):
    """Three capped pairs under one cap, which takes a convolution."""
    cuts = np.vstack([np.kron(eye(3), rng.integers(1, 3, 2)), rng.integers(1, 3, 6)])
    return in_box(cuts, [3, 3, 3, 5], [2] * 6)


def by_cones(region, objective, beta, names):
    """ln Z, means and covariances, from one sum over the whole region."""
    problem = to_problem(region, objective)
    hull = find_hull(problem.region.names, problem.region.rows, Work())
    whole = rational_region.Integrals(hull, problem.objective, Work())
    with ctx.workprec(2048):
        z, rows = whole.ball(ONE, beta), [(hull.embedding[name], 1) for name in names]
        means = np.array([whole.ball(product([row]), beta) / z for row in rows])
        squares = np.array([[whole.ball(product([a, b]), beta) / z for a in rows] for b in rows])
        return float(z.log()), means.astype(float), (squares - np.outer(means, means)).astype(float)


@pytest.fixture
def always_structured(monkeypatch):
    monkeypatch.setattr(block, "FEW_CONES", 0)
    monkeypatch.setattr(block, "most_cones", lambda *_: 10**9)
    _latest.clear()
    yield
    _latest.clear()


@pytest.mark.parametrize("seed", SEEDS := range(3))
@pytest.mark.parametrize("shape", [blocks, tree, band, nested_sums])
def test_blocks_and_trees_equal_the_sum_over_cones(always_structured, shape, seed):
    rng = np.random.default_rng(seed)
    region = disguised(*shape(rng), rng)
    objective = {f"x{j}": int(c) for j, c in enumerate(rng.integers(-3, 4, 6)) if c}
    beta, names = [Fraction(1, 3), Fraction(-(10**5)), Fraction(0)][seed % 3], region.names[:3]
    found, (log_z, means, covariance) = (
        ms.maxent(region, objective, beta, "exact"),
        by_cones(region, objective, beta, names),
    )
    assert found.diagnostics["blocks"] >= 3 if shape is blocks else not found.diagnostics["cones"]
    assert found.log_z == pytest.approx(log_z, rel=1e-15)
    assert found.mean[list(names)].to_numpy() == pytest.approx(means, rel=1e-15, abs=1e-100)
    assert found.cov(names).to_numpy() == pytest.approx(covariance, rel=1e-15, abs=1e-100)
    assert found.std[list(names)].to_numpy() ** 2 == pytest.approx(np.diag(covariance), rel=1e-15)

    ours = ExactFamily(problem := to_problem(region, objective)).integrals
    whole = rational_region.Integrals(ours.hull, problem.objective, Work())
    cubic = product([(ours.hull.embedding[names[0]], 2), (ours.hull.embedding[names[1]], 1)])
    assert ours.exact(cubic, beta) == whole.exact(cubic, beta)
    assert ours.extremes == whole.extremes
    assert str(ms.volume(region)) == str(lawrence.volume(ours.hull, Work()))
