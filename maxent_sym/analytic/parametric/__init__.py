"""Regions with parameters, and the chambers in which their shape stays the same."""
