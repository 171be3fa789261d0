"""Forecasters that evolve a formula for each value from the ones before it."""
