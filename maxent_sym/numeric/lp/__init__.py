"""Linear programs on a scaled region: optima, conflicts and open directions."""
