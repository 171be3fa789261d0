"""Kept apart from matplotlib, so that the command can check its options at once."""

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
MOST_PANELS = 400
