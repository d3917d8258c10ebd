"""What can be integrated, and how it is cut into polynomials times exponentials."""
