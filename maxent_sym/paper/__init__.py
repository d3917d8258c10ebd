"""The figures and the claims of the paper, computed anew."""
