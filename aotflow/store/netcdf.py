"""Encode a Dataset as a compressed netCDF-4 file in memory."""

import io
import threading
from collections.abc import Mapping
from typing import Any

import h5py
import xarray as xr

from aotflow.store.deflated import Deflated


class _Holder:
    """Stands in for xarray's writer, and holds back the arrays that are to be compressed."""

    def __init__(self, names: set[Any], ready: Mapping[str, Deflated]) -> None:
        self.names = names
        self.arrays = dict(ready)

    def add(self, source: Any, target: Any) -> None:
        name = target.variable_name
        if name not in self.names:
            target[...] = source
        elif name not in self.arrays:
            self.arrays[name] = Deflated(source.astype(target.dtype, copy=False))


def netcdf_bytes(dataset: xr.Dataset, ready: Mapping[str, Deflated] | None = None) -> bytes:
    """The content of a netCDF file with each array in one compressed chunk.

    Those that are `ready` keep their own chunks, and the Dataset needs only their `stand_in`.
    """
    ready = ready or {}
    chunks = {
        name: variable.shape
        for name, variable in dataset.variables.items()
        if variable.ndim and variable.size and variable.dtype.kind in "biuf"
    }
    chunks |= {name: array.chunk_shape for name, array in ready.items()}
    encoding = {
        name: {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": shape}
        for name, shape in chunks.items()
    }
    content, holder = io.BytesIO(), _Holder({*encoding}, ready)
    # On a worker, `to_netcdf` would ask the scheduler for a lock on this private buffer.
    with xr.backends.H5NetCDFStore.open(content, mode="w", lock=threading.Lock()) as store:
        dataset.dump_to_store(store, encoding=encoding, writer=holder)
    with h5py.File(content, "r+") as file:
        for name, array in holder.arrays.items():
            array.write_to(file[name])
    return content.getvalue()
