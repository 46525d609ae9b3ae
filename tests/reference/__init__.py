"""The inversions in plain NumPy, written to be read. The kernels must agree with them."""
