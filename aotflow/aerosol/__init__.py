"""The aerosol retrieval on NumPy arrays: select pixels, invert them, grade the result."""
