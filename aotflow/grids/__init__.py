"""Bin swaths on latitude-longitude grids, and average the grids over time."""
