"""Formats with variables, rows and an objective."""
