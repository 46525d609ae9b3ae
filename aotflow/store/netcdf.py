"""Encode a Dataset as a compressed netCDF-4 file in memory."""

import io
import threading

import xarray as xr


def netcdf_bytes(dataset: xr.Dataset) -> bytes:
    encoding = {
        name: {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": variable.shape}
        for name, variable in dataset.variables.items()
        if variable.ndim and variable.size and variable.dtype.kind in "biuf"
    }
    content = io.BytesIO()
    # On a worker, `to_netcdf` would ask the scheduler for a lock on this private buffer.
    with xr.backends.H5NetCDFStore.open(content, mode="w", lock=threading.Lock()) as store:
        dataset.dump_to_store(store, encoding=encoding)
    return content.getvalue()
