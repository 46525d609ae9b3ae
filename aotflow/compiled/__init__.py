"""Numba support for the hot loops: how kernels are compiled, and the vector type they use."""
