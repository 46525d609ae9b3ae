"""Put one day into the store, or take it out, so that no reader ever sees half of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

from aotflow.grids.sparse_maps import Maps, SparseMaps
from aotflow.store import cube
from aotflow.store.chunks import DECODING_ERRORS, decode_chunk, encode_chunk
from aotflow.store.claims import Claim, Staged
from aotflow.store.folder import Folder
from aotflow.store.manifest import Manifest
from aotflow.store.metadata import Metadata
from aotflow.store.records import Checksum, DayRecord


@dataclass(frozen=True)
class StagedDay:
    """A day's files, waiting inside its claim."""

    chunks: Staged
    flags: Staged
    checksums: dict[str, Checksum]


@dataclass(frozen=True, repr=False)
class DayLayout:
    """Where a day's files go and how they are encoded. Workers carry it."""

    cubes: dict[str, str]  # path, by profile
    documents: dict[str, bytes]  # the zarr.json of each daily array, by path

    @classmethod
    def of(cls, manifest: Manifest, metadata: Metadata) -> Self:
        cubes = {profile: manifest.group(profile) for profile in manifest.cubes}
        arrays = [
            cube.inside(path, name)
            for path in cubes.values()
            for name in cube.variables_of(metadata.group(path))
        ]
        return cls(cubes, {array: metadata.document(array) for array in arrays})

    def _flags(self, day: date, value: bytes, profiles: Iterable[str]) -> dict[str, bytes]:
        return {cube.flag_path(self.cubes[profile], day): value for profile in profiles}

    def files(self, profile: str, day: date) -> list[str]:
        """The paths of one cube's chunks and flag on a day."""
        path = self.cubes[profile]
        arrays = [array for array in self.documents if array.rpartition("/")[0] == path]
        return [*(cube.chunk_path(array, day) for array in arrays), cube.flag_path(path, day)]

    def total(self, folder: Folder, day: date, name: str) -> int:
        """The sum of a count of the first cube on a stored day; zero if it cannot be read."""
        try:
            content = folder.read(cube.chunk_path(name, day))
            return int(decode_chunk(self.documents[name], content).sum()) if content else 0
        except DECODING_ERRORS:
            return 0

    def stage(self, claim: Claim, day: date, maps: Mapping[str, Maps]) -> StagedDay:
        """Write each profile's maps of a day inside the claim. The store is not changed yet."""
        chunks = {}
        for profile, own in maps.items():
            sparse = SparseMaps.of(own)
            for name in sparse.values:
                array = cube.inside(self.cubes[profile], name)
                content = encode_chunk(self.documents[array], sparse, name)
                chunks[cube.chunk_path(array, day)] = content
        flags = self._flags(day, cube.IS_COMPLETE, maps)
        checksums = {path: Checksum.of(content) for path, content in (chunks | flags).items()}
        return StagedDay(claim.stage(chunks), claim.stage(flags), checksums)

    def _withdrawal(
        self, claim: Claim, day: date, record: DayRecord | None, damage: str = ""
    ) -> list[Staged]:
        """The steps that hide a day: from aotflow by its record, from xarray by its flags."""
        steps = [claim.stage(self._flags(day, cube.IS_INCOMPLETE, self.cubes))]
        if record and record.complete:
            withdrawn = record.model_copy(update={"complete": False, "damage": damage})
            steps.insert(0, claim.stage(withdrawn.as_file()))
        return steps

    def withdraw(self, claim: Claim, record: DayRecord, damage: str) -> None:
        """Hide a day that has been found damaged."""
        claim.publish(*self._withdrawal(claim, record.day, record, damage))

    def publish(
        self, claim: Claim, staged: StagedDay, record: DayRecord, previous: DayRecord | None
    ) -> None:
        """Put a staged day in the place of the previous one, which is hidden meanwhile.

        Everything is written before anything is moved, so a full disk leaves the old day whole.
        """
        withdrawal = self._withdrawal(claim, record.day, previous)
        claim.publish(*withdrawal, staged.chunks, staged.flags, claim.stage(record.as_file()))

    def amend(
        self, claim: Claim, staged: StagedDay, record: DayRecord, profile: str, solution: str
    ) -> None:
        """Put one cube's staged day in place, while the rest of the day stays complete."""
        own = self.files(profile, record.day)
        others = {path: each for path, each in record.chunks.items() if path not in own}
        withdrawal = []
        if record.solution:
            unsolved = record.model_copy(update={"chunks": others, "solution": ""})
            withdrawal.append(claim.stage(unsolved.as_file()))
        withdrawal.append(claim.stage(self._flags(record.day, cube.IS_INCOMPLETE, [profile])))
        solved = record.model_copy(
            update={"chunks": others | staged.checksums, "solution": solution}
        )
        claim.publish(*withdrawal, staged.chunks, staged.flags, claim.stage(solved.as_file()))
