"""Formats with a line for each edge, coupling or entry."""
