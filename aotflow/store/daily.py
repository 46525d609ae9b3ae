"""Open the complete days of a store as a lazy cube."""

import warnings
from collections.abc import Mapping
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from aotflow.core.errors import StoreError
from aotflow.files.locations import PathLike
from aotflow.grids.grid import Grid
from aotflow.store.complete_days import CompleteDays
from aotflow.store.cube import COORDINATES, DIMENSIONS
from aotflow.store.folder import Folder
from aotflow.store.snapshot import Snapshot
from aotflow.store.time_axis import describe_days


def lazy_maps(source: CompleteDays) -> da.Array:
    """A task for each day. Dask hands a selection on to the source, which reads only its tiles."""
    empty = np.empty((0, *source.shape[1:]), source.dtype)
    values = source if source.chunks else empty
    return da.from_array(values, (1, -1, -1), name=False, meta=empty[:, :0, :0])


def labelled_cube(
    arrays: Mapping[str, tuple[da.Array, Mapping[str, Any]]],
    time: xr.Variable,
    attributes: Mapping[str, Any],
) -> xr.Dataset:
    """Global maps, each with its attributes, as a Dataset on `time`, `lat` and `lon`."""
    first, _ = next(iter(arrays.values()))
    grid = Grid(180 / first.shape[1])
    coordinates = {
        "lat": ("lat", grid.latitudes, COORDINATES["lat"]),
        "lon": ("lon", grid.longitudes, COORDINATES["lon"]),
        "time": time,
    }
    variables = {name: (DIMENSIONS, *labelled) for name, labelled in arrays.items()}
    return xr.Dataset(variables, coordinates, attributes)


def lazy_cube(
    sources: Mapping[str, CompleteDays], time: xr.Variable, attributes: Mapping[str, Any]
) -> xr.Dataset:
    """Stored arrays as a lazy Dataset on `time`, `lat` and `lon`."""
    arrays = {}
    for name, source in sources.items():
        described = {key: value for key, value in source.array.attrs.items() if key != "_FillValue"}
        arrays[name] = (lazy_maps(source), described)
    return labelled_cube(arrays, time, attributes)


def day_axis(days: np.ndarray) -> xr.Variable:
    """The `time` of a daily cube."""
    described = {key: COORDINATES["time"][key] for key in ("standard_name", "long_name", "axis")}
    return xr.Variable("time", days.astype("datetime64[ns]"), described)


def daily_dataset(snapshot: Snapshot, profile: str | None = None) -> xr.Dataset:
    """One profile's cube of a snapshot's days. It warns of days that are left out as damaged."""
    with snapshot.folder.explaining_faults():
        sources = {name: snapshot.array(profile, name) for name in snapshot.variables(profile)}
    if snapshot.unsolved and not snapshot.days:
        raise StoreError(snapshot.unfinished)
    if snapshot.unfinished:
        warnings.warn(snapshot.unfinished, stacklevel=3)
    if damaged := snapshot.damaged:
        warnings.warn(
            f"{snapshot.folder} is damaged on {describe_days(damaged)} ({damaged[min(damaged)]}). "
            "Such days are left out until you run them again.",
            stacklevel=3,
        )
    time = day_axis(np.array(snapshot.days, "datetime64[D]"))
    return lazy_cube(sources, time, snapshot.attributes(profile))


def open_daily(
    store: PathLike, profile: str | None = None, *, storage_options: dict[str, Any] | None = None
) -> xr.Dataset:
    """Open a store's daily cube, lazily, on `time`, `lat` and `lon`.

    Only complete days are there, so this is safe during a run and after a killed one. A day that
    has lost a file is left out, with a warning. If the days come from several versions of the
    algorithm, or from several collections, the attribute `aotflow_mixed` says so.

    Parameters
    ----------
    store
        A path or an fsspec URL.
    profile
        Which screening profile; by default the first that the store was made with.
    storage_options
        Passed to fsspec.
    """
    return daily_dataset(Snapshot(Folder.at(store, storage_options)), profile)
