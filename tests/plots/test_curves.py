from matplotlib.figure import Figure

import maxent_sym as ms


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
