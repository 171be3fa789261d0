"""Frames in, frames out, and a status for every series."""
