import pandas as pd
import pytest
from matplotlib.figure import Figure

import maxent_sym as ms
from maxent_sym.plots.style import COLOURS

STATES = pd.DataFrame(
    {"xi": [1, 2], "beta": 5.0, "beta_prime": 5.0, "root": 0, "viable": True, "stable": True}
)


def corners(band):
    return {tuple(point) for path in band.get_paths() for point in path.vertices}


def test_branches_are_apart_and_unstable_states_are_dashed():
    table = ms.sweep(ms.models.toy(), [1, 10, 30, 50, 60, 70, 100], "inf")
    ax = Figure().subplots()
    assert ms.plots.plot_sweep(table, ax=ax) is ax
    drawn = [
        (line.get_linestyle(), *line.get_xdata()[[0, -1]])
        for line in ax.lines
        if len(line.get_xdata())
    ]
    assert drawn == [("-", 1, 10), ("--", 50, 65), ("-", 65, 100)]
    assert "(1/h)" in ax.get_ylabel()


def test_a_sweep_s_curves_are_its_rows():
    toy = ms.models.toy()
    table = ms.sweep(toy, [1, 10, 100], [4300, 43_000])
    ax = ms.plots.plot_sweep(table, "uptake_glucose", ax=Figure().subplots())
    for colour, (_, curve) in zip(COLOURS, table[table["viable"]].groupby("beta"), strict=False):
        drawn = {tuple(p) for line in ax.lines if line.get_c() == colour for p in line.get_xydata()}
        assert set(zip(curve["xi"], curve["uptake_glucose"], strict=True)) <= drawn
    assert ax.get_legend_handles_labels()[1][:2] == [r"$\beta$ = 4300 h", r"$\beta$ = 43000 h"]
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", r"$\xi = X/D$ (gDW h/L)")
    assert ax.get_ylabel() == "uptake of glucose (mmol/gDW/h)"
    ax = ms.plots.plot_sweep(
        table, "concentration_lactate", "cell_density", Figure().subplots(), max_growth_rate=0.01
    )
    assert ax.get_legend_handles_labels()[1][0] == r"$\lambda_m \beta$ = 43"
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("cell density $X$ (gDW/L)", "lactate (mM)")


def test_an_ensemble_is_its_first_member_in_a_band():
    members = [STATES.assign(member=n, dilution_rate=[3 + n, 2 - n]) for n in (0, 1)]
    ax = ms.plots.plot_sweep(pd.concat(members, ignore_index=True), ax=Figure().subplots())
    assert corners(ax.collections[0]) == {(1, 3), (1, 4), (2, 1), (2, 2)}
    assert ax.lines[0].get_ydata()[[0, -1]].tolist() == [3, 2]


def test_no_viable_state_is_said():
    ax = ms.plots.plot_sweep(STATES.assign(dilution_rate=0, viable=False), ax=Figure().subplots())
    assert (len(ax.lines), ax.texts[0].get_text()) == (0, "no viable state")


def test_a_time_course():
    table = pd.DataFrame({"time": [0, 5], "cell_density": [0.1, 0.4]})
    ax = ms.plots.plot_time_course(table, ax=Figure().subplots())
    assert ax.lines[0].get_xydata().tolist() == [[0, 0.1], [5, 0.4]]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time (h)", "cell density $X$ (gDW/L)")
    with pytest.raises(ms.InputError, match="Did you mean cell_density"):
        ms.plots.plot_time_course(table, "density")


@pytest.mark.parametrize(
    ("name", "line", "label", "title"),
    [
        ("growth", [5, 6], "growth (1/h)", "50% quantile"),
        ("growth / uptake_a", [5, 6], "growth / uptake_a (gDW/mmol)", "50% quantile"),
        ("uptake_a", [4, 7], "uptake of a (mmol/gDW/h)", "mean"),
    ],
)
def test_quantiles_are_a_band(name, line, label, title):
    levels = {0.9: [8, 9], 0.1: [1, 2], 0.5: [5, 6]}
    table = STATES.assign(uptake_a=[4, 7], **{f"quantile_{q}_{name}": v for q, v in levels.items()})
    ax = ms.plots.plot_sweep(table, name, ax=Figure().subplots())
    assert [corners(band) for band in ax.collections] == [{(1, 1), (1, 8), (2, 2), (2, 9)}]
    assert ax.lines[0].get_ydata()[[0, -1]].tolist() == line
    assert (ax.get_ylabel(), ax.get_title()) == (label, f"line: {title}, band: 10% to 90%")


def test_a_share_and_a_single_quantile_are_columns_like_any():
    for column, label in {
        "share_fast": "share of cells\nfast",
        "quantile_0.9_EX_glc(e)": "0.9 quantile of EX_glc(e) (mmol/gDW/h)",
    }.items():
        ax = ms.plots.plot_sweep(
            STATES.assign(**{column: [0.2, 0.6]}), column, ax=Figure().subplots()
        )
        assert (ax.lines[0].get_ydata()[[0, -1]].tolist(), ax.get_ylabel()) == ([0.2, 0.6], label)
