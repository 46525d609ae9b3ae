"""Find and open the swaths and other products that a store keeps beside its cube."""

import warnings
from collections.abc import Iterator
from datetime import date
from typing import Any

import xarray as xr

from aotflow.core.dates import DayLike, parse_day
from aotflow.core.errors import StoreError
from aotflow.files.locations import PathLike
from aotflow.store.folder import Folder
from aotflow.store.formats import once_written, open_store
from aotflow.store.kept import KeptFiles, kept_names
from aotflow.store.manifest import Manifest, read_manifest
from aotflow.store.time_axis import describe_days


def _profile_with_swaths(folder: Folder, manifest: Manifest, profile: str | None) -> str:
    """The profile that is named, or else the first that has swaths. The thaw has none."""
    having = [name for name in manifest.cubes if name not in manifest.deferred]
    name = manifest.cube(profile or next(iter(having), None))
    if name not in having:
        raise StoreError(f"{name} has places, and no swaths in {folder}. Choose another profile.")
    return name


def kept_files(
    folder: Folder,
    kind: str,
    profile: str | None,
    start: date | None = None,
    end: date | None = None,
) -> Iterator[tuple[KeptFiles, str]]:
    """Each kept file of one kind from the complete days, in order of time."""
    store = open_store(folder)
    name = _profile_with_swaths(folder, store.manifest, profile)
    without = []
    lost = []
    for day in once_written(store):
        if not (start or day) <= day <= (end or day):
            continue
        if record := store.records.get(day):
            if kind in store.manifest.keep and kind not in record.keep:
                without.append(day)
            files = KeptFiles.of(folder, record)
            yield from ((files, file) for file in kept_names(record, kind, name))
        elif not (header := store.records.header(day)) or header.damage:
            lost.append(day)
    if without:
        warnings.warn(
            f"{len(without)} of the days kept no {kind}, the first being {without[0]}, and are "
            f"left out. Run them with --keep {kind}.",
            stacklevel=2,
        )
    if lost:
        warnings.warn(
            f"{folder} is damaged on {describe_days(lost)}. Such days are left out until you run "
            "them again.",
            stacklevel=2,
        )


def require_kept(folder: Folder, kind: str) -> None:
    """Refuse a store in which no run has kept this kind of product."""
    if kind not in read_manifest(folder).keep:
        raise StoreError(f"{folder} holds no {kind}. Run it again with --keep {kind}.")


def open_kept(
    store: PathLike,
    kind: str = "pixels",
    profile: str | None = None,
    *,
    start: DayLike | None = None,
    end: DayLike | None = None,
    storage_options: dict[str, Any] | None = None,
) -> Iterator[xr.Dataset]:
    """Iterate over the swaths that `run(keep=...)` kept: one Dataset for each granule.

    `kind` is "pixels" or "cells", or of a snow store "swaths", "tiles" or "cmg". `start` and
    `end` are the first and the last day.
    """
    folder = Folder.at(store, storage_options)
    require_kept(folder, kind)
    found = kept_files(folder, kind, profile, parse_day(start, "start"), parse_day(end, "end"))
    return (files.open(name) for files, name in found)
