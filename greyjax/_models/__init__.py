"""The equations: one family of models a file."""
