"""The choice between the two layers."""
