"""Runs pure per-series functions over a panel: in blocks, on threads, devices or a cluster."""
