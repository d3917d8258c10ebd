"""Steady states of a specification: at one xi, and over the range where it grows."""
