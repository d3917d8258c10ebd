"""Derivations: the steps as data, and their rendering."""
