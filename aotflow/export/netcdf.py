"""Write a Dataset as CF netCDF, holding one variable or one time in memory at once."""

import io
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr

from aotflow.core.flags import NO_DATA

_TYPED_ATTRIBUTES = ("flag_values", "flag_masks", "valid_range", "valid_min", "valid_max")
_BOOLEAN = {"flag_values": [0, 1], "flag_meanings": "false true", "dtype": "bool"}
_LONGEST_CHUNK = 1024
# A number, because NCO does not take NaN for missing.
_FILL = -9999.0


class _Sink(io.FileIO):
    """A file that holds back a failure to write until `check` is called.

    Told of the failure, HDF5 would print a traceback for each open object.
    """

    failure: OSError | None = None

    def write(self, content: Any) -> int:
        """Write all of `content`, and report success even after a failure."""
        remaining = memoryview(content)
        try:
            while remaining:
                remaining = remaining[super().write(remaining) :]
        except OSError as error:
            self.failure = error.with_traceback(None)
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error.with_traceback(None)
            return 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


def _set(target: Any, attributes: Mapping[Any, Any]) -> None:
    """Set the attributes of a file or a variable."""
    for key, value in attributes.items():
        # Bytes become character attributes, the only text that older netCDF programs read.
        is_plain = isinstance(value, str) and value.isascii() and value
        target.attrs[key] = np.bytes_(value) if is_plain else value


def _time_as_numbers(dataset: xr.Dataset) -> xr.Dataset:
    """Encode time and its bounds as CF numbers: days for a cube, microseconds for a swath.

    Doubles hold a scan's time exactly if they count from its own day.
    """
    if "time" not in dataset.variables:
        return dataset
    time = dataset["time"].variable
    known = dataset["time"].values
    known = known[~np.isnat(known)]
    unit, code, epoch = "days", "D", np.datetime64("1970-01-01")
    if "time" not in dataset.dims and known.size:
        unit, code, epoch = "microseconds", "us", known.min().astype("datetime64[D]")

    def numbers(variable: xr.Variable, attributes: dict[str, str]) -> xr.Variable:
        elapsed = (variable.values - epoch) / np.timedelta64(1, code)  # type: ignore[call-overload]
        return xr.Variable(variable.dims, elapsed, variable.attrs | attributes)

    counting = {
        "units": f"{unit} since {epoch} 00:00:00",
        "calendar": "standard",
        "units_metadata": "leap_seconds: none",
    }
    if bounds := time.attrs.get("bounds"):
        dataset = dataset.assign({bounds: numbers(dataset[bounds].variable, {})})
    return dataset.assign_coords(time=numbers(time, counting))


def _declare(file: h5netcdf.File, dataset: xr.Dataset, name: Hashable) -> None:
    """Create an empty variable with its type, fill value, chunks and CF attributes."""
    variable = dataset.variables[name]
    attributes = dict(variable.attrs)
    dtype = variable.dtype
    fill: float | None = None
    is_axis = name in dataset.dims or name == dataset["time"].attrs.get("bounds")
    if dtype.kind == "b":
        attributes = attributes | _BOOLEAN
        dtype = np.dtype("int8")
    elif dtype.kind == "f" and not is_axis:
        fill = _FILL
    elif dtype == np.uint8 and "flag_masks" not in attributes:
        fill = None if NO_DATA in attributes.get("flag_values", [NO_DATA]) else NO_DATA
    for key in attributes.keys() & _TYPED_ATTRIBUTES:
        attributes[key] = np.array(attributes[key], dtype)
    if attributes.get("units") == "K":
        attributes["units_metadata"] = "temperature: on_scale"
    located_by = [str(other) for other in dataset[name].coords if other not in dataset.dims]
    if located_by and name in dataset.data_vars:
        attributes["coordinates"] = " ".join(located_by)
    layout = {}
    if variable.ndim and variable.size and not is_axis:
        chunks = tuple(
            1 if dimension in ("time", "wavelength") else min(length, _LONGEST_CHUNK)
            for dimension, length in variable.sizes.items()
        )
        layout = {"chunks": chunks, "compression": "gzip", "compression_opts": 2, "shuffle": True}
    _set(file.create_variable(name, variable.dims, dtype, fillvalue=fill, **layout), attributes)


def _stored(values: np.ndarray, target: h5netcdf.Variable) -> np.ndarray:
    """Values in the type of their variable, with its fill value for NaN."""
    if values.dtype.kind == "f":
        values = np.where(np.isnan(values), _FILL, values)
    return values.astype(target.dtype)


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    """Write a Dataset, computing it one variable or one time after another."""
    dataset = _time_as_numbers(dataset)
    stepped = [name for name, array in dataset.data_vars.items() if array.dims[:1] == ("time",)]
    # A chunk cache would write from destructors, where Python drops an interruption.
    with _Sink(path, "w+") as sink, h5netcdf.File(sink, "w", rdcc_nbytes=0) as file:
        _set(file, dataset.attrs)
        # NCO joins and averages files only along an unlimited dimension.
        file.dimensions = {k: None if k == "time" else n for k, n in dataset.sizes.items()}
        if "time" in dataset.dims:
            file.resize_dimension("time", dataset.sizes["time"])
        for name in (*dataset.coords, *dataset.data_vars):
            _declare(file, dataset, name)
            if name not in stepped:
                file[name][...] = _stored(dataset.variables[name].values, file[name])
                sink.check()
        for step in range(dataset.sizes.get("time", 0)):
            # Together, because the variables of a composite come from one pass over its days.
            for name, array in dataset[stepped].isel(time=step).compute().items():
                file[name][step] = _stored(array.values, file[name])
                sink.check()
    sink.check()
