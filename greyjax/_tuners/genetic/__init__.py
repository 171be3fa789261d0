"""Genetic programming (Koza, 1992): a search for the expression that best maps some inputs to a target."""
