"""Integrals as Brion's sum over vertex cones, and their certified digits."""
