"""Forecasters that are made of other fits, or learned across a panel."""
