"""The reactor: a thin loop around whichever method computes the distribution."""
