"""Read a store of format 1, without changing it.

Its time axis holds only the days that were planned, in order. A record is one JSON object, without
checksums, and a day that holds nothing but the fill value has no chunk.
"""

import json
from datetime import date, timedelta
from typing import Any

import numpy as np

from aotflow.core.errors import StoreError
from aotflow.store.chunks import DECODING_ERRORS
from aotflow.store.cube import inside, variables_of
from aotflow.store.folder import Folder
from aotflow.store.manifest import Manifest
from aotflow.store.metadata import Metadata
from aotflow.store.provenance import AlgorithmVersion, Provenance
from aotflow.store.records import (
    DAYS,
    DayHeader,
    DayRecord,
    InputDigests,
    Outcome,
    Records,
    dated_files,
)
from aotflow.store.time_axis import UNIX_EPOCH

# The records of days that were being rewritten, and of attempts that left their day as it was.
SUPERSEDED, ATTEMPTS = "record/superseded", "record/attempts"
# The variables that have a value exactly where something is counted.
WHERE_COUNTED = {"aot550_mean", "aot550_std", "snow_fraction"}

Grids = dict[str, dict[str, np.ndarray]]  # by profile and variable


def chunk_path(array: str, index: int) -> str:
    return f"{array}/c.{index}.0.0"


class Format1Records(Records):
    """The records of a format 1 store, in the shape of today's."""

    def __init__(self, folder: Folder, manifest: Manifest, metadata: Metadata) -> None:
        super().__init__(folder)
        self._algorithm = AlgorithmVersion(1, manifest.identity.get("tables", ""))
        self._stand_ins = json.loads(str(metadata.group().attrs.get("aotflow_fallbacks", "{}")))

    def _read(self, path: str, day: date) -> DayRecord | None:
        try:
            return self._convert(json.loads(self.folder.read(f"{path}/{day}.json") or b""), path)
        except (ValueError, KeyError):
            return None

    def _convert(self, fields: dict[str, Any], path: str) -> DayRecord:
        outcomes = [Outcome.model_validate(outcome) for outcome in fields["outcomes"]]
        platforms = {outcome.platform for outcome in outcomes if outcome.state == "used"}
        fallbacks = {name for outcome in outcomes for name in outcome.fallbacks}
        provenance = Provenance(
            algorithm=self._algorithm,
            package_version=fields["package_version"],
            platforms=tuple(sorted(platforms)),
            fallbacks=tuple((name, self._stand_ins.get(name, "")) for name in sorted(fallbacks)),
            simulated=fields.get("simulated", False),
        )
        return DayRecord(
            day=fields["day"],
            attempt=fields["run"],
            inputs=InputDigests(fields["fingerprint"]),
            provenance=provenance,
            complete=path == DAYS,
            retrievals=fields.get("retrievals", 0),
            keep=fields.get("keep", ()),
            overhang=fields.get("overhang", False),
            outcomes=tuple(outcomes),
            kept=dict.fromkeys(fields.get("kept", ())),
        )

    def recorded_days(self) -> list[date]:
        places = (DAYS, SUPERSEDED)
        return sorted({day for path in places for day in dated_files(self.folder, path, ".json")})

    def latest(self, day: date) -> DayRecord | None:
        return self._read(DAYS, day) or self._read(SUPERSEDED, day)

    def header(self, day: date) -> DayHeader | None:
        record = self.latest(day)
        # Ten years of granules would fill the memory.
        return record and record.model_copy(update={"outcomes": (), "kept": {}})

    def failures(self, day: date, standing: DayHeader | None) -> tuple[Outcome, ...]:
        attempt = self._read(ATTEMPTS, day)
        return tuple(attempt.having("failed")) if attempt else ()

    def days_with_failures(self) -> list[date]:
        return dated_files(self.folder, ATTEMPTS, ".json")


def day_indices(folder: Folder, metadata: Metadata, cube: str) -> dict[date, int]:
    """Each planned day's place on a cube's time axis. A killed run may have left gaps in it."""
    if inside(cube, "time") not in metadata:
        return {}
    numbers = np.asarray(metadata.stored_array(folder, inside(cube, "time"))[:])
    return {
        UNIX_EPOCH + timedelta(number): index
        for index, number in enumerate(numbers)
        if np.isfinite(number)
    }


def lost_axis(folder: Folder) -> StoreError:
    return StoreError(f"{folder} has lost a time axis or a zarr.json. Restore it from a backup.")


def counted_variable(manifest: Manifest) -> str:
    """The variable of the first cube whose sum a record gives as its `retrievals`."""
    counted = {"snow": "clear_land_count", "calibration": "sample_count"}
    return counted.get(manifest.identity["product"], "aot550_count")


class Format1Days:
    """Reads whole days of a format 1 store, and finds what damage can be found."""

    def __init__(self, folder: Folder, manifest: Manifest, metadata: Metadata) -> None:
        self._manifest = manifest
        self._indices = {}
        self._arrays = {}
        for profile in manifest.cubes:
            path = manifest.group(profile)
            self._indices[profile] = day_indices(folder, metadata, path)
            self._arrays[profile] = {
                name: metadata.stored_array(folder, inside(path, name))
                for name in variables_of(metadata.group(path))
            }
        self._folder = folder

    def has(self, day: date) -> bool:
        """Whether the day has a place in every cube."""
        return all(day in self._indices[name] and self._arrays[name] for name in self._arrays)

    def read(self, day: date, retrievals: int) -> tuple[Grids, str]:
        """The day's grids that can be read, and what is wrong with the day, if anything."""
        if not self.has(day):
            raise lost_axis(self._folder)
        grids: Grids = {profile: {} for profile in self._arrays}
        damage = ""
        for profile, arrays in self._arrays.items():
            index = self._indices[profile][day]
            for name, array in arrays.items():
                try:
                    grids[profile][name] = np.asarray(array[index])
                except DECODING_ERRORS:
                    damage = f"{chunk_path(array.path, index)} is damaged"
        if not damage and not self._is_consistent(grids, retrievals):
            damage = "some of its chunks are missing"
        return grids, damage

    def _is_consistent(self, grids: Grids, retrievals: int) -> bool:
        """Whether the counts equal the record's, and there is a value wherever one is counted."""
        counted = counted_variable(self._manifest)
        if grids[self._manifest.cubes[0]][counted].sum() != retrievals:
            return False
        return all(
            np.array_equal(np.isfinite(cube[name]), cube[counted] > 0)
            for cube in grids.values()
            for name in cube.keys() & WHERE_COUNTED
        )
