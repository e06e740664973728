"""Formats that hold whole matrices, as text or in binary."""
