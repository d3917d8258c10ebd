"""Readers of users' relations, models and tables. They give core's types, and nothing higher."""
