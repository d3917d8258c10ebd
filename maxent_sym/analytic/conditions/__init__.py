"""Conditions on the parameters, and exact decisions about them."""
