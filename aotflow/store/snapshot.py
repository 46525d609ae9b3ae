"""The days of a store that are complete and whole at one moment, in all of its cubes."""

from collections.abc import Sequence
from datetime import date
from functools import cache, partial
from typing import Any

import zarr

from aotflow.core.errors import StoreError
from aotflow.store import cube, format1, time_axis
from aotflow.store.complete_days import Chunk, CompleteDays
from aotflow.store.folder import Folder
from aotflow.store.formats import once_written, open_store
from aotflow.store.integrity import evident_damage
from aotflow.store.overview import VALID_TIME
from aotflow.store.provenance import Provenance, with_provenance
from aotflow.store.records import LOST_RECORD, DayHeader


class Snapshot:
    """Lists a store's chunks and reads its records, of all days or `only` some.

    `headers` has the days that can be read. `damaged` has the others that were once complete,
    with the reason. `unsolved` has those that wait for the store to be solved for the thaw.
    """

    def __init__(self, folder: Folder, only: Sequence[date] | None = None) -> None:
        self.folder = folder
        self.store = open_store(folder)
        self.manifest = self.store.manifest
        self.headers: dict[date, DayHeader] = {}
        self.damaged: dict[date, str] = {}
        self.unsolved: dict[date, DayHeader] = {}
        self._old_indices = cache(partial(format1.day_indices, folder, self.store.metadata))
        with folder.explaining_faults():
            # Before the records, so that no file in the listing is newer than its record.
            needs_listing = only is None or self.store.format_version == 1
            self._versions = self._list_chunks() if needs_listing else {}
            days = once_written(self.store) if only is None else only
            for day, header in self.store.records.headers(days).items():
                if header:
                    self._admit(header)
                elif only is None:
                    self.damaged[day] = LOST_RECORD

    def _list_chunks(self) -> dict[str, str | None]:
        arrays = []
        for path in map(self.manifest.group, self.manifest.cubes):
            names = [*cube.variables_of(self.store.metadata.group(path)), cube.COMPLETE]
            arrays += [cube.inside(path, name) for name in names]
        return {**self.folder.versions_of_all(arrays)}

    def _admit(self, header: DayHeader) -> None:
        """Sort a day into the whole or the damaged, or leave it out as unfinished."""
        if not header.complete:
            if header.damage:
                self.damaged[header.day] = header.damage
            return
        if evident_damage(header.chunks, self._versions):
            # The day may only be newer than the listing, or a run may be rewriting it.
            versions = self.folder.map(self.folder.version, header.chunks)
            self._versions |= dict(zip(header.chunks, versions, strict=True))
            if self.store.records.header(header.day) != header:
                return
        if damage := evident_damage(header.chunks, self._versions) or self._old_damage(header):
            self.damaged[header.day] = damage
        elif self.manifest.deferred and not header.solution:
            self.unsolved[header.day] = header
        else:
            self.headers[header.day] = header

    def _old_damage(self, header: DayHeader) -> str:
        """A chunk that a day of format 1 must have had, since it counts something, and lacks."""
        if self.store.format_version != 1 or not header.retrievals:
            return ""
        position = self._old_indices("").get(header.day)
        needed = {format1.counted_variable(self.manifest), *format1.WHERE_COUNTED}
        for name in cube.variables_of(self.store.metadata.group()):
            if name in needed and not (chunk := self._format_1_chunk(name, position)).version:
                return f"{chunk.path} is missing"
        return ""

    def set_damaged(self, day: date, damage: str) -> None:
        """Leave out a day that a closer look has shown to be damaged."""
        self.damaged[day] = damage
        self.headers.pop(day, None)
        self.unsolved.pop(day, None)

    @property
    def gathered(self) -> dict[date, DayHeader]:
        """The days that need no granule to be read again."""
        return self.headers | self.unsolved

    @property
    def unfinished(self) -> str:
        """What remains to be solved, as a sentence for the user. Empty if nothing does."""
        remedy = f"Finish it with: aotflow solve {self.folder}"
        if self.unsolved:
            days = time_axis.describe_days(self.unsolved)
            return f"{self.folder} has been gathered but not solved on {days}. {remedy}"
        if len({header.solution for header in self.headers.values()}) > 1:
            return f"{self.folder} has days from before and after its latest solving. {remedy}"
        return ""

    @property
    def days(self) -> list[date]:
        return [*self.headers]

    @property
    def provenances(self) -> dict[date, Provenance]:
        return {day: header.provenance for day, header in self.headers.items()}

    def _group(self, profile: str | None) -> zarr.Group:
        group = self.store.metadata.group(self.manifest.group(profile))
        if not cube.variables_of(group):
            if self.store.format_version == 1 and self.headers:
                raise format1.lost_axis(self.folder)
            raise StoreError(
                f"{self.folder} has no cube: its first run stopped early, or its zarr.json is "
                "lost. Run it again."
            )
        return group

    def variables(self, profile: str | None = None) -> list[str]:
        return cube.variables_of(self._group(profile))

    def attributes(self, profile: str | None = None) -> dict[str, Any]:
        """A cube's attributes, describing exactly the days of this snapshot."""
        stored = {k: v for k, v in self._group(profile).attrs.items() if k not in VALID_TIME}
        return with_provenance(stored, self.provenances)

    def array(self, profile: str | None, name: str) -> CompleteDays:
        """One variable of one profile, on this snapshot's days."""
        group = self.manifest.group(profile)
        path = cube.inside(group, name)
        if self.store.format_version == 1:
            indices = self._old_indices(group)
            chunks = [self._format_1_chunk(path, indices.get(day)) for day in self.headers]
        else:
            chunks = [self._chunk(path, header) for header in self.headers.values()]
        array = self.store.metadata.stored_array(self.folder, path)
        return CompleteDays(self.folder, array, self.store.metadata.document(path), chunks)

    def days_without(self, profile: str | None, name: str) -> list[date]:
        """The days that were stored before a cube had one of its variables."""
        chunks = zip(self.days, self.array(profile, name).chunks, strict=True)
        return [day for day, chunk in chunks if chunk.path is None]

    def _chunk(self, array: str, header: DayHeader) -> Chunk:
        position = time_axis.index_of(header.day)
        path = cube.chunk_path(array, header.day)
        if path not in header.chunks:
            return Chunk(position, None)
        return Chunk(position, path, self._versions[path], header.chunks[path])

    def _format_1_chunk(self, array: str, position: int | None) -> Chunk:
        if position is None:
            raise format1.lost_axis(self.folder)
        path = format1.chunk_path(array, position)
        return Chunk(position, path, self._versions.get(path))
