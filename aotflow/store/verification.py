"""Read a whole store, and compare it with its records."""

from collections.abc import Callable

from aotflow.grids.grid import Grid
from aotflow.store import cube, format1
from aotflow.store.composite_records import composite_damage, is_current, stored_composites
from aotflow.store.integrity import chunk_damage
from aotflow.store.metadata import DOCUMENT, Metadata
from aotflow.store.snapshot import Snapshot


def verify_days(snapshot: Snapshot, advance: Callable[[float], object]) -> None:
    """Read every chunk, and move the days that differ from their records to the damaged ones."""
    store = snapshot.store
    headers = [*snapshot.headers.values()]
    is_old = store.format_version == 1 and headers
    old_days = format1.Format1Days(store.folder, store.manifest, store.metadata) if is_old else None
    for done, header in enumerate(headers, 1):
        if old_days:
            _, damage = old_days.read(header.day, header.retrievals)
        else:
            damage = chunk_damage(store.folder, header.chunks)
        # A day that a run has rewritten meanwhile is not damaged.
        if damage and store.records.header(header.day) == header:
            snapshot.set_damaged(header.day, damage)
        advance(done / len(headers))


def _wrong_metadata(snapshot: Snapshot) -> list[str]:
    """The documents and coordinates that are missing, or are not what a run would write."""
    folder = snapshot.folder
    if not folder.exists(DOCUMENT):
        return [DOCUMENT]
    metadata = Metadata.read(folder)
    for path in map(snapshot.manifest.group, snapshot.manifest.cubes):
        group = metadata.group(path)
        if names := cube.variables_of(group):
            _, rows, _ = metadata.stored_array(folder, cube.inside(path, names[0])).shape
            cube.add_axes(group, Grid(180 / rows))
    return sorted(metadata.changes(folder))


def other_damage(snapshot: Snapshot) -> list[str]:
    """What is wrong with the files that belong to no day, each with its remedy."""
    folder, manifest = snapshot.folder, snapshot.manifest
    if manifest.needs_migration:
        return []
    lost = _wrong_metadata(snapshot)
    if manifest.identity["product"] == "calibration" and not folder.exists("surface_ratios.nc"):
        lost.append("surface_ratios.nc")
    lines = [f"{path} is missing or damaged. Any run into the store restores it." for path in lost]
    for path in stored_composites(manifest, snapshot.store.metadata):
        if is_current(snapshot, path) and (damage := composite_damage(folder, path)):
            lines.append(f"{damage}. Run aotflow composite.")
    return lines
