"""The two layers against each other."""

import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import numpy as np
import pytest

import maxent_sym as ms
from tests.cases import random_polytope, random_system

SEEDS = range(15)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("beta", [0, 1, -30, 1e7])
def test_ep_is_close_to_exact(seed, beta):
    region, objective = random_polytope(seed)
    exact, ep = (ms.maxent(region, objective, beta, method) for method in ("exact", "ep"))
    assert ((ep.mean - exact.mean).abs() / exact.std).max() < 0.15
    assert (ep.std / exact.std).between(0.75, 1.25).all()
    assert ep.log_z == pytest.approx(exact.log_z, abs=0.3)
    assert ep.entropy == pytest.approx(exact.entropy, abs=0.3)


@pytest.mark.parametrize("seed", SEEDS)
def test_fba_is_the_exact_limit(seed):
    region, objective = random_polytope(seed)
    weights, best = list(objective.values()), ms.fba(region, objective).objective_value
    limit, large = (ms.maxent(region, objective, beta, "exact") for beta in (math.inf, 1e12))
    assert limit.mean @ weights == pytest.approx(best, abs=1e-9)
    assert large.mean.to_numpy() == pytest.approx(limit.mean.to_numpy(), abs=1e-9)
    ep = ms.maxent(region, objective, math.inf, "ep")
    assert ep.diagnostics["face_dimension"] == limit.diagnostics["face_dimension"]
    assert ((ep.mean - limit.mean).abs() <= 0.15 * limit.std + 1e-9).all()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("method", "tolerance"), [("exact", 1e-14), ("ep", 1e-6)])
def test_the_answer_survives_reordering_rescaling_and_repeating(seed, method, tolerance):
    A, b, objective = random_system(seed)
    plain = ms.maxent(ms.Polytope.from_matrices(A, b), objective, 2, method)
    rng = np.random.default_rng(seed)
    A, b = np.vstack([A, A[:3], A[-1] + A[-2]]), np.concatenate([b, b[:3], [b[-1] + b[-2]]])
    rows, columns = rng.permutation(len(A)), rng.permutation(A.shape[1])
    units, sizes = (
        np.array([Fraction(10) ** int(k) for k in rng.integers(-9, 10, n)]) for n in A.T.shape
    )
    names = np.array(list(objective))
    region = ms.Polytope.from_matrices(
        (A * sizes[:, None] * units)[rows][:, columns], (b * sizes)[rows], names=names[columns]
    )
    scaled = {name: c * unit for (name, c), unit in zip(objective.items(), units, strict=True)}
    other, units = ms.maxent(region, scaled, 2, method), units.astype(float)
    assert ((other.mean[names] * units - plain.mean) / plain.std).abs().max() < tolerance
    assert (other.std[names] * units / plain.std - 1).abs().max() < tolerance
    assert other.log_z + np.log(units).sum() == pytest.approx(plain.log_z, abs=10 * tolerance)


def test_auto_depends_on_the_size_of_the_problem(textbook):
    simplex = ms.Polytope.from_matrices([[1] * 30], [1], bounds=(0, None))
    cuts = np.random.default_rng(0).integers(1, 99, (8, 30))
    cut_cube = ms.Polytope.from_matrices(cuts, cuts.sum(axis=1) // 2, bounds=(0, 1))
    assert [ms.maxent(r, "x0").method for r in (simplex, cut_cube)] == ["exact", "ep"]
    assert ms.maxent(textbook).method == "ep"
    angles = np.linspace(0, 6.28, 3000)
    disc = ms.Polytope.from_matrices(np.c_[np.cos(angles), np.sin(angles)], np.ones(3000))
    with pytest.warns(UserWarning, match="3000 bounds in 2 dimensions"):
        assert ms.maxent(disc, "x0").method == "ep"


def test_cones_are_listed_once_for_a_loop_over_beta_and_again_after_a_change(monkeypatch):
    from maxent_sym.analytic.brion import rational_region as integrals

    walks, find_cones = [], integrals.find_cones
    monkeypatch.setattr(integrals, "find_cones", lambda *args: walks.append(1) or find_cones(*args))
    means = [
        ms.maxent(ms.Polytope.from_matrices(bounds=[(0, top)]), "x0", beta).mean["x0"]
        for top, beta in [(7, 1), (7, 0), (9, 0)]
    ]
    assert (len(walks), means[1:]) == (2, [3.5, 4.5])


def test_an_interrupted_walk_leaves_the_budget_whole(monkeypatch):
    from maxent_sym.analytic.brion import rational_region as integrals

    def interrupted(start, wanted):
        start.work.spend(start.work.limit - start.work.spent)
        raise KeyboardInterrupt

    cube = ms.Polytope.from_matrices(bounds=[(0, 11)] * 3)
    with monkeypatch.context() as patch:
        patch.setattr(integrals, "find_cones", interrupted)
        with pytest.raises(KeyboardInterrupt):
            ms.maxent(cube, "x0")
    assert ms.maxent(cube, "x0").mean["x0"] == 5.5


def test_threads_get_their_own_answers_and_leave_the_precision_alone():
    cube, betas = ms.Polytope.from_matrices(bounds=[(0, 1)] * 4), np.linspace(1, 50, 400)
    interval, precision = sys.getswitchinterval(), flint.ctx.prec
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            means = list(pool.map(lambda beta: ms.maxent(cube, "x0", beta).mean["x0"], betas))
    finally:
        sys.setswitchinterval(interval)
    assert means == pytest.approx(-1 / np.expm1(-betas) - 1 / betas, rel=1e-14)
    assert flint.ctx.prec == precision


@pytest.mark.parametrize("method", ["exact", "ep"])
def test_a_distribution_survives_pickling(method):
    result = ms.maxent(*random_polytope(0), 3, method)
    expected = result.mean
    copy = pickle.loads(pickle.dumps(result))
    assert copy.mean.equals(expected)
    assert copy.cov().to_numpy() == pytest.approx(result.cov().to_numpy())
    assert "x0" in repr(copy)


def test_imports_are_lazy():
    script = """
import sys, maxent_sym as ms
assert not {"sympy", "numpy"} & set(sys.modules)
ms.sweep(ms.models.toy(), beta=[0, "inf"])
assert not {"cobra", "cvxpy"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
