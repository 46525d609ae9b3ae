"""Array kernels of the snow-cover products."""
