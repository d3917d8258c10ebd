"""Writing results safely, and keeping downloads and reductions."""
