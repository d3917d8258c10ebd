"""Identities that pay for the structure of a polytope, and not for each of its vertices."""
