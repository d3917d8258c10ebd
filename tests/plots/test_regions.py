import math

import pandas as pd
import pytest
from matplotlib.figure import Figure

import maxent_sym as ms

REGIONS = pd.DataFrame(
    [
        (0, 0, math.inf, "infeasible"),
        *[(10, 0, 2, "stable"), (10, 2, 3, "unstable"), (10, 3, math.inf, "infeasible")],
        *[(100, 0, 4, "stable"), (100, 4, 9, "unstable"), (100, 9, math.inf, "infeasible")],
        (math.inf, 0, 20, "stable"),
    ],
    columns=["beta", "xi_start", "xi_end", "region"],
)


def test_the_borders_and_the_densities():
    table = pd.DataFrame(
        {"beta": [10, 10, 100, 100], "xi": [1, 5, 1, 5], "cell_density": [1.0, -1, 2, 3], "root": 0}
    ).assign(viable=[True, False, True, True])
    ax = ms.plots.plot_phase_diagram(REGIONS, table, Figure().subplots(), max_growth_rate=0.5)
    mesh, unstable = ax.collections
    assert ax.lines[0].get_xydata().tolist() == [[5, 3], [50, 9]]
    assert {*map(tuple, unstable.get_paths()[0].vertices)} == {(5, 2), (5, 3), (50, 4), (50, 9)}
    assert mesh.get_array().tolist() == [[1, 2], [None, 3]]
    assert ax.get_legend_handles_labels()[1] == [r"medium depth $\xi_m$", "unstable"]
    assert ax.get_xlabel() == r"$\lambda_m \beta$ (dimensionless)"
    assert ax.get_ylabel() == r"$\xi = X/D$ (gDW h/L)"
    assert ax.figure.axes[1].get_ylabel() == "cell density $X$ (gDW/L)"


def test_beta_in_hours_and_nothing_to_draw():
    ax = ms.plots.plot_phase_diagram(REGIONS, ax=Figure().subplots())
    assert (ax.lines[0].get_xdata().tolist(), ax.get_xlabel()) == ([10, 100], r"$\beta$ (h)")
    with pytest.raises(ms.InputError, match="No finite beta"):
        ms.plots.plot_phase_diagram(REGIONS[:1], ax=ax)
