"""The volume of a degenerate polytope, by descent through its faces."""
