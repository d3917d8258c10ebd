import math

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy.integrate import dblquad
from scipy.optimize import brentq

import maxent_sym as ms

x, y, z = sp.symbols("x y z")
SQUARE = ms.Polytope([x >= 0, x <= 1, y >= 0, y <= 1, sp.Eq(z, x + y)])


def interval_mean(tilt):
    return -1 / math.expm1(-tilt) - 1 / tilt


@pytest.mark.parametrize("method", ["exact", "ep"])
@pytest.mark.parametrize("tilts", [(3, -0.5), (-400, 25)])
def test_known_multipliers_on_a_square(method, tilts):
    square = ms.Polytope([x >= 0, x <= 1, y >= 0, y <= 1])
    found = ms.infer(square, dict(zip("xy", map(interval_mean, tilts), strict=True)), method=method)
    assert list(found.multipliers) == pytest.approx(tilts, rel=1e-9 if method == "exact" else 1e-4)


def test_known_multipliers_of_sums_on_a_triangle():
    def integral(f):
        def weighted(b, a):
            return f(a, b) * math.exp(2 * (a - b) - 3 * (a + 2 * b))

        return dblquad(weighted, 0, 1, 0, lambda a: 1 - a, epsabs=1e-13)[0]

    total = integral(lambda a, b: 1)
    means = {"x - y": integral(lambda a, b: a - b), x + 2 * y: integral(lambda a, b: a + 2 * b)}
    found = ms.infer(
        ms.Polytope([x >= 0, y >= 0, x + y <= 1]), {k: v / total for k, v in means.items()}
    )
    assert list(found.multipliers) == pytest.approx([2, -3], rel=1e-8)
    assert found.log_z == pytest.approx(math.log(total), rel=1e-8)


@pytest.mark.parametrize("target", [0.9, 1.1])
def test_a_mean_with_an_error_gives_way(target):
    tilt = brentq(lambda c: interval_mean(c) + 0.01 * c - target, 0.1, 100)
    found = ms.infer(SQUARE, {"x": target, "y": 0.5}, {"x": 0.1})
    assert list(found.multipliers) == pytest.approx([tilt, 0], abs=1e-8)
    assert found.residuals.loc["x", "residual"] == pytest.approx(-0.1 * tilt)


@pytest.mark.parametrize("method", ["exact", "ep"])
def test_dependent_means(method):
    found = ms.infer(SQUARE, {"x": 0.7, "y": 0.4, "z": 1.1, "z - x - y": 0}, method=method)
    assert list(found.mean) == pytest.approx([0.7, 0.4, 1.1], abs=1e-6)
    assert list(found.multipliers[2:]) == [0, 0]


@pytest.mark.parametrize(
    ("means", "message"),
    [
        ({"y": 0.5, "x": 1.5}, r"has x = 1.5\. The nearest that can be reached is x = 1\."),
        ({"x": 0.9, "x - y": 0.5, "z": 0.2}, "x = 0.9, z = 0.2 together|0.5, z = 0.2 together"),
        ({"x": 0.7, "y": 0.4, "z": 1.2}, "x = 0.7, y = 0.4, z = 1.2 together"),
        ({"x": 0.5, "z": 0.5}, "very edge"),
    ],
)
def test_means_out_of_reach(means, message):
    with pytest.raises(ms.InfeasibleError, match=message):
        ms.infer(SQUARE, means)


def test_a_mean_at_the_end_of_its_range_holds_in_every_cell():
    found = ms.infer(SQUARE, {"x": 0, "y": interval_mean(2)})
    assert list(found.multipliers) == pytest.approx([-math.inf, 2])
    assert found.std["x"] == 0


@pytest.mark.parametrize(
    ("means", "errors", "message"),
    [
        ({"x + w": 1}, None, "Unknown flux 'w'"),
        ({"x*y": 1}, None, "not linear"),
        ({"x": math.nan}, None, "not a number"),
        ({"x": 0.5}, {"y": 1}, "errors of y, and no means"),
        ({"x": 0.5}, -1, "negative"),
        ({}, None, "at least one"),
        (pd.DataFrame({"name": ["x"], "mean": [0.5], "weight": [2]}), None, "'weight'"),
    ],
)
def test_bad_means(means, errors, message):
    with pytest.raises(ms.InputError, match=message):
        ms.infer(SQUARE, means, errors)


@pytest.mark.filterwarnings("ignore:.*form internal cycles")
@pytest.mark.parametrize("name", ["textbook", pytest.param("iJO1366", marks=pytest.mark.slow)])
def test_the_tilt_of_a_model_is_recovered(name):
    model = ms.load_model(name)
    growth = next(r.id for r in model.reactions if r.objective_coefficient)
    mean = ms.maxent(model, {growth: 1500, "PFK": 0.5, "FBP": -0.5}, beta=1).mean
    found = ms.infer(model, {growth: mean[growth], "PFK - FBP": mean["PFK"] - mean["FBP"]})
    assert list(found.multipliers) == pytest.approx([1500, 0.5], rel=1e-4)


def test_the_command_reads_a_table(run, tmp_path):
    (tmp_path / "m.csv").write_text("name;mean (umol/g/h);error\nPGI;4000;\nPFK - FBP;6000;0,5\n")
    assert run("fluxes", "textbook", "--means", "m.csv", "--out", "o")[0] == 0
    mean = pd.read_csv("o/fluxes.csv", index_col="variable")["mean"]
    assert np.array([mean["PGI"], mean["PFK"] - mean["FBP"]]) == pytest.approx([4, 6], rel=1e-5)
    assert list(pd.read_csv("o/multipliers.csv")["error"]) == [0, 0.0005]
    assert run("fluxes", "textbook", "--means", "m.csv", "--beta", 3)[0] == 2
