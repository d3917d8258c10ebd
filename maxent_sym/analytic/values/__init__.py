"""Numbers from a parametric problem: to any number of digits, or on arrays."""
