"""Exact marginals as closed forms: against hand derivations, and the integrals over their parts."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp

import maxent_sym as ms
from maxent_sym.analytic.structure.integrals import Law

x, y, z = sp.symbols("x y z")
SIMPLEX = ms.Polytope([x >= 0, y >= 0, z >= 0, x + y + z <= 1])


@pytest.mark.parametrize("beta", [0, 1e-30, -3, 600])
@pytest.mark.parametrize("objective", [x, -x, x + y + z])
def test_a_simplex_by_hand_into_its_tails(objective, beta):
    with mpmath.workdps(400):
        b = mpmath.mpf(str(beta)) * (-1 if objective == -x else 1)
        u, e = sp.symbols("u e")
        if objective.has(y) and beta:
            section = sp.exp(e) * ((1 - u) / e - 1 / e**2) + sp.exp(e * u) / e**2
            mass = sp.exp(e) * ((u - u**2 / 2) / e - u / e**2) + (sp.exp(e * u) - 1) / e**3
        elif beta:
            section = sp.exp(e * u) * (1 - u) ** 2 / 2
            mass = sp.exp(e * u) * ((1 - u) ** 2 / 2 / e + (1 - u) / e**2 + 1 / e**3)
        else:
            section, mass = (1 - u) ** 2 / 2, -((1 - u) ** 3) / 6
        density, below = (sp.lambdify((u, e), f, "mpmath") for f in (section, mass))
        ends = [below(mpmath.mpf(end), b) for end in (0, 1)]
        curve = ms.maxent(SIMPLEX, objective, beta, "exact").marginal("x")
        for t in (0, 1e-40, 0.3, 0.999999, 1):
            at = mpmath.mpf(str(t))
            assert curve.cdf(t) == float((below(at, b) - ends[0]) / (ends[1] - ends[0]))
            assert curve.pdf(t) == float(density(at, b) / (ends[1] - ends[0]) * (t < 1))


def test_a_sum_of_independent_variables_and_the_ends_of_a_facet():
    cube = ms.maxent(ms.Polytope([side for v in (x, y, z) for side in (v >= 0, v <= 1)]))
    assert cube.marginal("x + y + z").pdf([0, 1, 1.5, 3]).tolist() == [0, 0.5, 0.75, 0]
    assert cube.marginal("2 - 4 * x").pdf([-2, 2]).tolist() == [0.25, 0.25]
    top = ms.maxent(SIMPLEX, x, 0).marginal("x + y + z")
    assert (top.pdf(1), top.ppf(1 / 8)) == (3, pytest.approx(0.5, rel=1e-14))
    assert pickle.loads(pickle.dumps(top)).cdf(0.5) == 1 / 8


@pytest.mark.parametrize("seed", range(8))
def test_degenerate_regions_against_an_integral_for_each_point(seed, monkeypatch):
    """Small whole numbers make flat edges, and vertices on many facets and at the levels asked."""
    rng, size = np.random.default_rng(seed), 2 + seed % 4
    rows, sides = rng.integers(-1, 2, (3, size)), rng.integers(1, 3, 3)
    region = ms.Polytope.from_matrices(A_ub=rows, b_ub=sides, bounds=[(0, 2)] * size)
    objective = rng.integers(-1, 2, size).tolist()
    cells = ms.maxent(region, objective, [2, -0.7, 0, 40][seed // 2 % 4], "exact")
    forms = ["x0", "x0 - 2 * x1 + 1", *[[-3 * a for a in objective]] * any(objective)]

    def values():
        for curve in map(cells.marginal, forms):
            grid = [*np.linspace(*curve.support, 5), sum(curve.support) / 2 + math.pi / 10]
            yield curve.pdf(grid).tolist(), curve.cdf(grid).tolist()

    found = list(values())
    monkeypatch.setattr(Law, "curve", lambda *_: None)
    assert found == list(values())


@pytest.mark.slow
def test_e_coli_core_against_its_slices_and_the_sampler(textbook, monkeypatch):
    textbook.reactions.FRD7.bounds = 0, 0
    cells = ms.maxent(textbook, beta=57.2, method="exact")
    growth, acetate = map(cells.marginal, ("Biomass_Ecoli_core", "EX_ac_e"))
    # From 290,000 draws.
    assert growth.cdf(0.3) == pytest.approx(0.01199, abs=6e-4)
    assert 1 - acetate.cdf(1) == pytest.approx(0.2457, abs=3e-3)
    found = growth.pdf(0.85), acetate.pdf(15)
    monkeypatch.setattr(Law, "curve", lambda *_: None)
    assert found == (growth.pdf(0.85), acetate.pdf(15))
