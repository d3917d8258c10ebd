"""Plots. Each function draws on the Axes that it is given, or on a new one, and returns it.

`plot_pairs` does the same with a Figure.
"""

from .curves import plot_sweep, plot_time_course
from .fits import plot_fit
from .marginals import plot_crosscheck, plot_marginal
from .pairs import plot_pairs
from .regions import plot_phase_diagram

__all__ = [
    "plot_crosscheck",
    "plot_fit",
    "plot_marginal",
    "plot_pairs",
    "plot_phase_diagram",
    "plot_sweep",
    "plot_time_course",
]
