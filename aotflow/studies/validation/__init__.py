"""Validate a store against sun photometers: match-ups, their statistics and the report."""
