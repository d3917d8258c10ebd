"""Derivations of a problem or a culture: the steps as data, and their pages."""
