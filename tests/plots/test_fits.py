from types import SimpleNamespace

import pandas as pd
from matplotlib.figure import Figure

import maxent_sym as ms


def test_each_quantity_is_drawn_over_its_largest_size():
    residuals = pd.DataFrame(
        {"quantity": ["X", "X", "$u"], "measured": [2, 4, -5], "fitted": [1, 5, -4], "residual": 1}
    )
    ax = ms.plots.plot_fit(SimpleNamespace(residuals=residuals), Figure().subplots())
    assert {line.get_label(): line.get_xydata().tolist() for line in ax.lines[:2]} == {
        "X / 4": [[0.5, 0.25], [1, 1.25]],
        r"\$u / 5": [[-1, -0.8]],
    }
    assert (ax.get_xlabel()[:8], ax.get_ylabel()[:6]) == ("measured", "fitted")
