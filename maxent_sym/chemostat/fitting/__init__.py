"""From measured steady states to beta, and to the culture's own numbers."""

from .report import Fit

__all__ = ["Fit"]
