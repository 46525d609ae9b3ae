"""The Dask graphs over the kernels, and the engine that runs them over an archive."""
