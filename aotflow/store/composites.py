"""Open the monthly and seasonal means, which lie as groups beside each daily cube."""

from typing import Any

import numpy as np
import xarray as xr

from aotflow.grids.composites import (
    COMPOSITE_VARIABLES,
    Period,
    Weighting,
    composite,
    composite_variables,
)
from aotflow.grids.grid import Grid
from aotflow.store import composite_records as records
from aotflow.store.complete_days import Chunk, CompleteDays
from aotflow.store.composite_records import DAYS_ATTRIBUTE, STATE_ATTRIBUTE
from aotflow.store.cube import VARIABLES_ATTRIBUTE
from aotflow.store.daily import daily_dataset, lazy_cube
from aotflow.store.footprint import footprint
from aotflow.store.snapshot import Snapshot
from aotflow.store.time_axis import as_ranges

PERIODS: tuple[Period, ...] = ("month", "season")


def _naming_days(means: xr.Dataset, snapshot: Snapshot) -> xr.Dataset:
    """A composite with the attributes of a stored one."""
    del means.attrs[VARIABLES_ATTRIBUTE]
    return means.assign_attrs({DAYS_ATTRIBUTE: as_ranges(snapshot.days)})


def average(
    snapshot: Snapshot, profile: str | None, period: Period, weighting: Weighting, min_days: int
) -> xr.Dataset:
    """A lazy composite of the snapshot's days, which names them."""
    means = composite(daily_dataset(snapshot, profile), period, weighting, min_days)
    return _naming_days(means, snapshot)


def average_of_region(
    snapshot: Snapshot, profile: str | None, period: Period, weighting: Weighting, min_days: int
) -> xr.Dataset:
    """The same as `average`, but computed only where the days have data. All else is empty."""
    daily = daily_dataset(snapshot, profile)
    window = footprint(snapshot, profile, Grid(180 / daily.sizes["lat"]))
    means = composite(daily.isel(window), period, weighting, min_days)
    widths = {axis: (part.start, daily.sizes[axis] - part.stop) for axis, part in window.items()}
    whole = means.pad(widths, mode="edge").chunk(time=1, lat=-1, lon=-1)
    return _naming_days(whole.assign_coords(lat=daily["lat"], lon=daily["lon"]), snapshot)


def stored_method(snapshot: Snapshot, path: str) -> tuple[Weighting, int]:
    """The weighting and the least days of the composite at a path, or else the defaults."""
    metadata = snapshot.store.metadata
    attributes: dict[str, Any] = dict(metadata.group(path).attrs) if path in metadata else {}
    return attributes.get("weighting", "day"), attributes.get("min_days", 1)


def _open_stored(snapshot: Snapshot, path: str, period: Period) -> xr.Dataset:
    folder, metadata = snapshot.folder, snapshot.store.metadata
    versions = folder.versions(path)
    axis = metadata.stored_array(folder, f"{path}/{period}")
    stored_time = xr.Dataset({"time": ("time", np.asarray(axis[:]), dict(axis.attrs))})
    sources = {}
    for name in COMPOSITE_VARIABLES:
        if (array := f"{path}/{name}") in metadata:
            files = [f"{array}/c/{position}/0/0" for position in range(axis.shape[0])]
            chunks = [Chunk(n, file, versions.get(file)) for n, file in enumerate(files)]
            stored = metadata.stored_array(folder, array)
            sources[name] = CompleteDays(folder, stored, metadata.document(array), chunks)
    attributes = {**metadata.group(path).attrs, STATE_ATTRIBUTE: "current"}
    return lazy_cube(sources, xr.decode_cf(stored_time)["time"].variable, attributes)


def open_composite(snapshot: Snapshot, profile: str | None, period: Period) -> xr.Dataset:
    """The stored composite if it is current; otherwise a lazy one, made as the stored one was.

    The variables that an older release did not store are lazy too.
    """
    path = records.group_path(snapshot.manifest, profile, period)
    stored = None
    with snapshot.folder.explaining_faults():
        if records.is_current(snapshot, path):
            stored = _open_stored(snapshot, path, period)
            if all(name in stored for name in composite_variables(snapshot.variables(profile))):
                return stored
    afresh = average(snapshot, profile, period, *stored_method(snapshot, path))
    if stored is None:
        return afresh
    return stored.assign({name: afresh[name].variable for name in afresh if name not in stored})
