"""Migrate a store of format 1 to format 2, in place, so that it can be killed at any moment.

1. The manifest is changed, which keeps older releases out.
2. Each day is checked and copied to its new chunks and record. These have other names than the
   old ones, which readers go on using. A second attempt skips the days that are done.
3. The root's zarr.json is replaced. From this one write on, readers see format 2.
4. The other documents follow, and the old files are deleted.
5. The composites are made again, since nothing vouches for the old ones.
6. The manifest says that the migration is over.
"""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from functools import partial

from aotflow.core.errors import StoreError
from aotflow.grids.grid import Grid
from aotflow.store import composite_records, cube, format1, heartbeats, time_axis
from aotflow.store.claims import Claim, Tell, Writer, pause
from aotflow.store.day_writing import DayLayout
from aotflow.store.folder import Folder
from aotflow.store.formats import FORMAT_ATTRIBUTE, OpenStore, open_store
from aotflow.store.json_files import fields_of
from aotflow.store.kept import KeptFiles
from aotflow.store.manifest import FORMAT_VERSION, MANIFEST, Manifest, find_manifest, read_manifest
from aotflow.store.metadata import METADATA_CLAIM, Metadata
from aotflow.store.overview import OVERVIEW, Overview
from aotflow.store.provenance import AlgorithmVersion, Provenance
from aotflow.store.records import DAYS, LOST_RECORD, DayRecord, Failures, InputDigests, Records

_MOST_THREADS = 8
_DAYS_BETWEEN_REPORTS = 200


def _leases(folder: Folder) -> list[str]:
    """The files by which runs of format 1 held the whole store."""
    return [f"record/{name}" for name in folder.names("record") if name.startswith("lease-")]


def _shut_out_old_runs(folder: Folder, tell: Tell) -> None:
    """Refuse if a run of format 1 is writing. A stalled one stops when it finds no lease."""
    for path in _leases(folder):
        lease = fields_of(folder.read(path))
        if time.time() - lease.get("beat", 0) < heartbeats.EXPIRY_SECONDS:
            holder = f"process {lease['pid']} on {lease['host']}"
            tell(f"Waiting to see whether {holder}, an older aotflow, is still writing.")
            deadline = time.monotonic() + heartbeats.EXPIRY_SECONDS
            while time.monotonic() < deadline and (latest := fields_of(folder.read(path))):
                if latest != lease:
                    raise StoreError(
                        f"An older aotflow ({holder}) is writing to {folder}. "
                        "Wait for it to end, or stop it."
                    )
                pause()
        folder.remove(path)


def _new_metadata(old: OpenStore) -> Metadata:
    """The store's groups and attributes, with the cubes' arrays on the fixed time axis."""
    metadata = Metadata.read_separately(old.folder)
    for path in map(old.manifest.group, old.manifest.cubes):
        group = metadata.group(path)
        if not (names := cube.variables_of(group)):
            continue  # its first run was cut short, and the next will start it afresh
        arrays = [old.metadata.stored_array(old.folder, cube.inside(path, name)) for name in names]
        grid = Grid(180 / arrays[0].shape[1])
        cube.add_axes(group, grid)
        for name, array in zip(names, arrays, strict=True):
            cube.add_daily_array(group, name, grid, array.dtype, array.fill_value, array.attrs)
        group.update_attributes({FORMAT_ATTRIBUTE: FORMAT_VERSION})
    return metadata


class _DayCopier:
    """Copies single days from their old files to their new ones."""

    def __init__(self, claim: Claim, old: OpenStore, layout: DayLayout) -> None:
        self._claim = claim
        self._old = old
        self._layout = layout
        self._grids = format1.Format1Days(old.folder, old.manifest, old.metadata)
        self._recorded = {*old.records.recorded_days()}
        if not all(map(self._grids.has, self._recorded)):
            raise format1.lost_axis(old.folder)

    def _record(self, day: date) -> DayRecord | None:
        """The day's old record. A damaged one gives way to one that says so."""
        record = self._old.records.latest(day)
        if record or day not in self._recorded:
            return record
        unknown = Provenance(algorithm=AlgorithmVersion(1), package_version="")
        return DayRecord(
            day=day,
            attempt="",
            inputs=InputDigests(""),
            provenance=unknown,
            complete=False,
            damage=LOST_RECORD,
        )

    def __call__(self, day: date) -> None:
        claim = self._claim
        if Records(claim.folder).latest(day) or not self._grids.has(day):
            return
        record = self._record(day)
        grids, damage = self._grids.read(day, record.retrievals if record else 0)
        if not record and not damage:
            return  # it was only planned, and is empty
        staged = self._layout.stage(claim, day, grids)
        if record and record.complete and not damage:
            kept = KeptFiles.of(claim.folder, record).sizes(record.kept)
            copied = record.model_copy(update={"chunks": staged.checksums, "kept": kept})
            self._layout.publish(claim, staged, copied, None)
        else:
            # What can be read is saved, though hidden. The record still guards the day's inputs.
            claim.publish(staged.chunks)
            if record:
                hidden = {"complete": False, "damage": damage if record.complete else record.damage}
                claim.publish(claim.stage(record.model_copy(update=hidden).as_file()))
        claim.discard(staged.chunks)


def _copy_days(copier: _DayCopier, days: list[date], tell: Tell) -> None:
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        for done, _ in enumerate(pool.map(copier, days), 1):
            if done % _DAYS_BETWEEN_REPORTS == 0:
                tell(f"Migrated {done:,} of {len(days):,} days.")
    finally:
        pool.shutdown(cancel_futures=True)


def _copy_failures(claim: Claim, old: OpenStore) -> None:
    for day in filter(time_axis.is_on_axis, old.records.days_with_failures()):
        standing = old.records.header(day)
        outcomes = old.records.failures(day, standing)
        noted = Failures(day=day, standing=standing.attempt if standing else "", outcomes=outcomes)
        claim.publish(claim.stage(noted.as_file()))


def _convert(claim: Claim, old: OpenStore, tell: Tell) -> Metadata:
    """Write the days and records of format 2, and return the metadata that shows them."""
    folder = old.folder
    # Whatever can refuse the store comes before its first change.
    if strays := [day for day in old.records.recorded_days() if not time_axis.is_on_axis(day)]:
        raise StoreError(
            f"{folder} holds {strays[0]}, and a store now spans {time_axis.FIRST_DAY} to "
            f"{time_axis.LAST_DAY}. It can still be read; to add days, use another --output."
        )
    metadata = _new_metadata(old)
    copier = _DayCopier(claim, old, DayLayout.of(old.manifest, metadata))
    _shut_out_old_runs(folder, tell)

    tell(f"Migrating {folder} from store format 1 to {FORMAT_VERSION}. It is safe to interrupt.")
    migrating = replace(old.manifest, format_version=FORMAT_VERSION, migrating=True)
    claim.write(MANIFEST, migrating.to_bytes())
    planned = [*filter(time_axis.is_on_axis, format1.day_indices(folder, old.metadata, ""))]
    _copy_days(copier, planned, tell)
    _copy_failures(claim, old)
    overview = Overview({*planned})
    overview.reread(folder, Records(folder).recorded_days())
    overview.annotate(old.manifest, metadata)
    claim.write(OVERVIEW, overview.to_bytes())
    composite_records.mark_stale(old.manifest, metadata)
    return metadata


def _delete_old_files(folder: Folder, manifest: Manifest, metadata: Metadata) -> None:
    """Format 2 uses none of these names, so even a stalled process may delete them."""
    paths = [format1.SUPERSEDED, format1.ATTEMPTS]
    paths += [f"{DAYS}/{name}" for name in folder.names(DAYS) if name.endswith(".json")]
    for path in map(manifest.group, manifest.cubes):
        paths.append(cube.inside(path, "time/c"))
        for name in cube.variables_of(metadata.group(path)):
            array = cube.inside(path, name)
            paths += [f"{array}/{file}" for file in folder.names(array) if file.startswith("c.")]
    folder.map(folder.remove, paths)


def _migrate_days(tell: Tell, claim: Claim) -> None:
    store = open_store(claim.folder)
    if store.manifest.needs_migration:  # else another run has done it meanwhile
        metadata = _convert(claim, store, tell) if store.format_version == 1 else store.metadata
        metadata.publish(claim, root_first=True)
        _delete_old_files(claim.folder, store.manifest, metadata)


def _conclude(claim: Claim) -> bool:
    """End the migration, unless another run has."""
    manifest = read_manifest(claim.folder)
    if manifest.migrating:
        claim.write(MANIFEST, replace(manifest, migrating=False).to_bytes())
    return manifest.migrating


def migrate(writer: Writer) -> bool:
    """Bring the writer's store to today's format, and say whether this call had to."""
    manifest = find_manifest(writer.folder)
    if manifest is None or not manifest.needs_migration:
        return False
    from aotflow.store.composite_writing import renew_composites  # brings in xarray

    writer.exclusively(METADATA_CLAIM, partial(_migrate_days, writer.tell))
    renew_composites(writer)
    return writer.exclusively(METADATA_CLAIM, _conclude)
