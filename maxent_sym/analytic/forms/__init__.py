"""Formulas as quotients of sums of exponentials, and the shortest ways to write them."""
