"""Support for the hot loops: how kernels are compiled, their vector type, and their memory."""
