"""Find the part of the globe beyond which a cube is empty, so that only that need be averaged."""

from functools import partial

import numpy as np

from aotflow.core.region import Region
from aotflow.grids.grid import Grid
from aotflow.store.chunks import areas_with_data
from aotflow.store.complete_days import Chunk
from aotflow.store.records import Checksum
from aotflow.store.snapshot import Snapshot

Window = dict[str, slice]  # by axis


def _near_region(region: Region, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Which rows and which columns a region may touch."""
    rim = grid.resolution
    rows = (grid.latitudes > region.south - rim) & (grid.latitudes < region.north + rim)
    return rows, (grid.longitudes - region.west + rim) % 360 < region.width + 2 * rim


def _with_data(
    snapshot: Snapshot, profile: str | None, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """Which rows and which columns lie in a tile that has data on any day."""
    rows, columns = (np.zeros(size, bool) for size in grid.shape)
    everything = [(slice(None), slice(None))]

    def areas_of(document: bytes, chunk: Chunk) -> list[tuple[slice, slice]]:
        if chunk.path is None:
            return []
        content = snapshot.folder.read(chunk.path)
        if content is None or Checksum.of(content) != chunk.checksum:
            return everything  # the averaging then finds the fault, and reports it
        return areas_with_data(document, content)

    for name in snapshot.variables(profile):
        array = snapshot.array(profile, name)
        for chunk_areas in snapshot.folder.map(partial(areas_of, array.document), array.chunks):
            for own_rows, own_columns in chunk_areas:
                rows[own_rows] = columns[own_columns] = True
        if rows[[0, -1]].all() and columns[[0, -1]].all():
            break  # the window is the whole globe
    return rows, columns


def _with_rim(is_used: np.ndarray) -> slice:
    """From the first that is used to the last, with an unused one on either side if possible."""
    used = np.flatnonzero(is_used).tolist() or [0]
    return slice(max(used[0] - 1, 0), min(used[-1] + 2, is_used.size))


def footprint(snapshot: Snapshot, profile: str | None, grid: Grid) -> Window:
    """The rows and columns that hold a cube's data, with a rim of empty boxes around them."""
    if bbox := snapshot.manifest.identity.get("bbox"):
        rows, columns = _near_region(Region(*bbox), grid)
    else:
        rows, columns = _with_data(snapshot, profile, grid)
    return {"lat": _with_rim(rows), "lon": _with_rim(columns)}
