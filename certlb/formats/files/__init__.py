"""The first steps of every reader: from a path to bytes, text, fields and numbers."""
