"""The Zarr store: its cubes, its record of runs, and what is kept and exported from it."""
