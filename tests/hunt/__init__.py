"""A seeded hunt for wrong formulas. `python -m tests.hunt` runs it at length."""
