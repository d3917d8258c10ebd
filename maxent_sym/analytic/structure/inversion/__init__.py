"""A few rows across many blocks: the Laplace transform is a product, and is inverted."""
