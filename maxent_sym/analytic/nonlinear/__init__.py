"""Beyond the linear chambers: symbolic or irrational coefficients, and open regions."""
