"""Plots. Each function draws on the Axes that it is given, or on a new one, and returns it."""

from .curves import plot_sweep

__all__ = ["plot_sweep"]
