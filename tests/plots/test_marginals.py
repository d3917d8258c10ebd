import numpy as np
import pandas as pd
import pytest
import sympy as sp
from matplotlib.figure import Figure

import maxent_sym as ms

x, y = sp.symbols("x y")
SQUARE = ms.Polytope([x >= 0, x <= 1, y >= 0, y <= 1])
TRIANGLE = ms.Polytope([x >= 0, y >= 0, x + y <= 1])


def drawn(distribution, name, **options):
    return ms.plots.plot_marginal(distribution, name, Figure().subplots(), **options)


@pytest.mark.parametrize(
    ("name", "ends", "density", "label"),
    [
        ("x", [0, 1], np.ones_like, "x (mmol/gDW/h)"),
        (x + y, [0, 2], lambda t: 1 - abs(t - 1), "x + y (mmol/gDW/h)"),
        ("y / x", [0, 8.75], lambda t: 0.5 / np.maximum(t, 1) ** 2, "y / x (mmol/mmol)"),
    ],
)
def test_a_density(name, ends, density, label):
    ax = drawn(ms.maxent(SQUARE), name)
    grid, values = ax.lines[0].get_data()
    assert (grid[[0, -1]], values) == (pytest.approx(ends), pytest.approx(density(grid)))
    assert ax.get_xlabel() == label


def test_a_culture_s_units_and_single_values():
    state = ms.models.toy().steady_state(10, "inf")
    ax = drawn(state.fluxes, "growth")
    assert ax.lines[0].get_xdata() == pytest.approx([state.dilution_rate] * 2)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("growth (1/h)", "density (h)")
    for name, unit in {
        "uptake_lactate": "mmol/gDW/h",
        "growth / glucose": "gDW/mmol",
        "v_atp / growth": "mmol/gDW",
        "v_g / 2 + 1": "mmol/gDW/h",
        "growth + v_g": "mixed units",
    }.items():
        assert drawn(state.fluxes, name).get_xlabel() == f"{name} ({unit})"
    ax = drawn(state.fluxes, "growth", unit="1/d")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("growth (1/d)", "density (per 1/d)")


def test_a_cross_check_shows_the_worst_variable():
    draws = pd.DataFrame(np.random.default_rng(0).random((500, 2)) * [1, 0.5], columns=["x", "y"])
    ax = ms.plots.plot_crosscheck(ms.crosscheck(SQUARE, candidate=draws), ax=Figure().subplots())
    lines = {line.get_label(): line for line in ax.lines}
    assert ax.get_xlabel() == "y (mmol/gDW/h)"
    assert lines["candidate's mean"].get_xdata()[0] == pytest.approx(draws["y"].mean())
    assert lines["reference mean"].get_xdata()[0] == 0.5
    assert lines["reference (exact)"].get_ydata() == pytest.approx(1)
    heights = np.histogram(draws["y"], 40, density=True)[0]
    assert [bar.get_height() for bar in ax.patches] == pytest.approx(heights)


def test_a_pair_plot_s_ellipses_are_the_covariance():
    figure = ms.plots.plot_pairs(ms.maxent(TRIANGLE), ["x", "2*y"], Figure())
    first, second, joint, caption = figure.axes
    inverse = np.linalg.inv([[1 / 18, -1 / 18], [-1 / 18, 4 / 18]])
    for radius, line in zip((1, 2, 0), joint.lines, strict=True):
        offsets = line.get_xydata() - [1 / 3, 2 / 3]
        assert (offsets @ inverse * offsets).sum(axis=1) == pytest.approx(radius**2)
    assert (joint.get_xlabel(), joint.get_ylabel()) == ("x\n(mmol/gDW/h)", "2*y\n(mmol/gDW/h)")
    assert (joint.get_title(), second.lines[0].get_xdata()[-1]) == ("r = -0.50", 2)
    assert first.lines[0].get_ydata()[0] == 2
    assert 'method="sample"' in caption.texts[0].get_text()


def test_a_pair_plot_s_dots_are_draws():
    sample = ms.maxent(TRIANGLE, method="sample", ess=500)
    dots = ms.plots.plot_pairs(sample, ["x", "y"], Figure()).axes[2].lines[0].get_xydata()
    assert len(dots) >= 500
    assert {*map(tuple, dots.round(9))} <= {*map(tuple, sample.draws.to_numpy().round(9))}
    with pytest.raises(ms.InputError, match="2 to 8"):
        ms.plots.plot_pairs(sample, "x")
