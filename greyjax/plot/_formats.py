"""Kept apart from matplotlib, so that the command can check a file's name at once."""

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
