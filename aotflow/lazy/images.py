"""Take a Dataset on (y, x) as users hand it over: masked, cut, transposed or chunked in any way."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple, Self

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from distributed import futures_of

from aotflow.core.bands import Platform
from aotflow.core.errors import InputError
from aotflow.core.variables import Variable
from aotflow.lazy.blocks import Sizes

_ROWS_PER_CHUNK = 768


def require(dataset: xr.Dataset, names: Iterable[str], remedy: str) -> None:
    """Refuse anything but a Dataset that has all of `names`."""
    if not isinstance(dataset, xr.Dataset):
        raise InputError(f"A Dataset is needed, not a {type(dataset).__name__}. {remedy}")
    if missing := sorted({*names} - {*map(str, dataset.variables)}):
        raise InputError(f"The Dataset lacks {', '.join(missing)}. {remedy}")


def is_image(variable: xr.Variable) -> bool:
    """Whether a variable has a number for each pixel, if only by broadcasting."""
    return variable.dtype.kind in "biuf" and {*variable.dims} <= {"y", "x"}


def users_images(dataset: xr.Dataset, ours: Collection[str]) -> list[str]:
    """The variables that a user has added and that can be averaged. Others get a warning."""
    added = [str(name) for name in dataset if name not in ours and name not in ("time", "platform")]
    if unfit := [name for name in added if not is_image(dataset.variables[name])]:
        warnings.warn(
            f"{', '.join(unfit)} cannot be averaged, and is left out. Only numbers on y and x can.",
            stacklevel=3,
        )
    return [name for name in added if name not in unfit]


def coerce(values: np.ndarray, variable: Variable) -> np.ndarray:
    """Convert values to the variable's own type.

    Users' arrays come in any type, and hold NaN where a flag or a category is masked.
    """
    if values.dtype.kind == "f" and np.dtype(variable.dtype).kind != "f":
        values = np.where(np.isnan(values), variable.missing, values)
    return np.ascontiguousarray(values, variable.dtype)


def chunks_of(dataset: xr.Dataset, names: Collection[str]) -> tuple[Sizes, ...]:
    """The chunks on (y, x) of the first of `names` that is chunked on both.

    If none is, a chunk is a granule's rows. Refuses variables on other dimensions.
    """
    if missing := {"y", "x"} - {*dataset.dims}:
        raise InputError(
            f"Pixels lie on the dimensions y and x, and the Dataset lacks {min(missing)}. "
            "To select a single row or column, give a list, as in isel(y=[5])."
        )
    for name in names:
        if not is_image(dataset.variables[name]):
            raise InputError(f"{name} must hold numbers on the dimensions y and x, and no others.")
    by_variable = (dataset.variables[name].chunksizes for name in names)
    chunked = (sizes for sizes in by_variable if len(sizes) == 2)
    sizes = next(chunked, {"y": _ROWS_PER_CHUNK, "x": -1})
    shape = (dataset.sizes["y"], dataset.sizes["x"])
    return tuple(da.core.normalize_chunks((sizes["y"], sizes["x"]), shape))


def _as_image(variable: xr.Variable, sizes: Mapping[Any, int], chunks: Any) -> da.Array:
    """Any variable on some of (y, x), as a Dask array on both."""
    own = variable.transpose("y", "x", missing_dims="ignore")
    if own.chunks is not None and own.ndim == 2:
        return own.data
    own_chunks = tuple(chunks[("y", "x").index(str(name))] for name in own.dims)
    # Naming a NumPy array by its content would read all of it.
    data = (
        own.data.rechunk(own_chunks)
        if own.chunks is not None
        else da.from_array(own.values, own_chunks, name=False)
    )
    expanded = data[tuple(slice(None) if name in own.dims else None for name in ("y", "x"))]
    return da.broadcast_to(expanded, (sizes["y"], sizes["x"]), chunks)


def as_images(dataset: xr.Dataset, names: Collection[str]) -> dict[str, da.Array]:
    """The named variables as Dask arrays on (y, x)."""
    chunks = chunks_of(dataset, names)
    return {name: _as_image(dataset.variables[name], dataset.sizes, chunks) for name in names}


class Scans(NamedTuple):
    """The time and the platform of some rows, given once for each scan to keep graphs small."""

    lengths: np.ndarray
    times: np.ndarray
    platforms: np.ndarray

    @classmethod
    def of(cls, time: np.ndarray, platform: np.ndarray) -> Self:
        """From a time and a platform for each row."""
        is_first = np.ones(time.size, bool)
        is_first[1:] = (np.diff(time.view(np.int64)) != 0) | (platform[1:] != platform[:-1])
        starts = np.flatnonzero(is_first)
        return cls(np.diff(starts, append=time.size), time[starts], platform[starts])

    def by_row(self) -> tuple[np.ndarray, np.ndarray]:
        """The time and the platform of each row."""
        return self.times.repeat(self.lengths), self.platforms.repeat(self.lengths)


def computed(small: xr.Variable) -> np.ndarray:
    """A variable's values, without waking a cluster unless they lie there."""
    (values,) = dask.compute(small.data, scheduler=None if futures_of(small.data) else "sync")
    return np.asarray(values)


def _platform_codes(names: np.ndarray) -> np.ndarray:
    """Names of satellites in any spelling and any type of text, as "npp", "j01" or "j02"."""
    numbers, distinct = pd.factorize(names.astype(object).ravel(), use_na_sentinel=False)
    try:
        return np.array([Platform(name).value for name in distinct], str)[numbers]
    except ValueError:
        named = ", ".join(map(str, distinct))
        raise InputError(f"The scene's platform is {named}. Use npp, j01 or j02.") from None


def row_facts(dataset: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Each row's time and platform. Without them, all rows are consecutive and from S-NPP.

    They decide the shape of the work, so they are computed now if they are lazy.
    """
    time = dataset.variables.get("time", xr.Variable((), np.datetime64("NaT", "ns")))
    if time.dtype.kind != "M" or {*time.dims} - {"y"}:
        raise InputError("The scene's time must be of type datetime64, on the dimension y.")
    stated = xr.Variable((), dataset.attrs.get("platform", "npp"))
    platform = dataset.variables.get("platform", stated)
    if {*platform.dims} - {"y"}:
        raise InputError("The scene's platform must lie on the dimension y, or on none.")
    platforms = _platform_codes(computed(platform))
    rows = dataset.sizes["y"]
    times = np.broadcast_to(computed(time), rows).astype("datetime64[ns]")
    return times, np.broadcast_to(platforms, rows)
