"""Readers that turn each way of stating a polytope into names and constraints."""
