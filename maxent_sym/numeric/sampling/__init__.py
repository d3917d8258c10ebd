"""Sampling, in the coordinates that EP makes round."""

from ...distribution import Sample

__all__ = ["Sample"]
