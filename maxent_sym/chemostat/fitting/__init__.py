"""From measured steady states to beta, and to the culture's own numbers."""

from .least_squares import least_squares
from .matching import matching_states
from .report import Fit

__all__ = ["Fit", "least_squares", "matching_states"]
