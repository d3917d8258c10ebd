"""Metabolic models from files, a module for each format."""
