"""Formulas over the chambers, and their values."""
