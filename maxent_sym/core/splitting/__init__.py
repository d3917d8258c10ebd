"""Absolute fluxes: splitting a flux in two, and doing without the split."""
