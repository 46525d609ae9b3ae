"""A solution of a store: what it is made from and with, and where its files lie.

Its name is a digest of all that decides it, so its files never change. That is why any number of
workers can write them without a claim, and why an interrupted solving carries on where it stopped.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

from pydantic import BaseModel

from aotflow.core.errors import StoreError
from aotflow.grids.grid import Grid
from aotflow.optics.tables import table_checksum
from aotflow.products.thaw.day_file import OBSERVATIONS_FILE
from aotflow.store.folder import Folder
from aotflow.store.kept import KeptFiles
from aotflow.store.manifest import Manifest
from aotflow.store.records import DayHeader
from aotflow.thaw.clean_level import Anchor
from aotflow.thaw.places import Places
from aotflow.thaw.settings import ThawSettings

# Raise it with any change to the numbers that solving gives. Stores are then solved again.
SOLVER_VERSION = 1
SOLUTIONS = "thaw"
METHOD = "record/thaw.json"


class Method(BaseModel, frozen=True):
    """How a store is to be solved. It is remembered, so that adding a day changes nothing else."""

    settings: ThawSettings = ThawSettings()
    anchors: tuple[Anchor, ...] = ()

    @classmethod
    def read(cls, folder: Folder) -> Self:
        try:
            return cls.model_validate_json(folder.read(METHOD) or b"{}")
        except ValueError:
            raise StoreError(
                f"{folder}/{METHOD} is damaged. Delete it, and give aotflow solve the store's "
                "--config and --aeronet again."
            ) from None


class TileReport(BaseModel, frozen=True):
    """What solving a tile gave. It is written last, and marks the tile as done."""

    places_learned: int = 0
    places_without_history: int = 0
    places_doubtful: int = 0  # learned, but with a clean level that cannot be trusted
    patch_side: int = 1  # of the squares of places that were solved, and are stored, together
    sizes: dict[str, int] = {}  # of its files, by path


@dataclass(frozen=True)
class SolutionLayout:
    """The files of one solution. Tasks carry this."""

    folder: Folder
    places: Places
    name: str

    @property
    def directory(self) -> str:
        return f"{SOLUTIONS}/{self.name}"

    def report(self, tile: int) -> str:
        return f"{self.directory}/{tile}.json"

    def sums(self, tile: int) -> str:
        """The tile's sums by day and box, in a table for each fortnight; and its learned places."""
        return f"{self.directory}/{tile}.sums.tables"

    def retrievals(self, tile: int, patch: int) -> str:
        """Each fit in one square of the tile's places, in a single table."""
        return f"{self.directory}/{tile}.{patch}.tables"

    def reported_tiles(self) -> list[int]:
        """The tiles that have a report."""
        names = self.folder.names(self.directory)
        return [int(name.removesuffix(".json")) for name in names if name.endswith(".json")]

    def read_report(self, tile: int) -> TileReport | None:
        try:
            return TileReport.model_validate_json(self.folder.read(self.report(tile)) or b"")
        except ValueError:
            return None


def places_of(manifest: Manifest) -> Places:
    return Places(Grid(manifest.identity["grid"]["resolution"]))


def require_thaw(folder: Folder, manifest: Manifest) -> str:
    """The name of the store's profile that learns the ground."""
    if not manifest.deferred:
        raise StoreError(
            f"{folder} holds no observations for the thaw. Make a store with "
            "aotflow run --profile thaw."
        )
    return manifest.deferred[0]


@dataclass(frozen=True)
class Problem:
    """The days that a store has gathered, and the method to solve them with."""

    folder: Folder
    manifest: Manifest
    days: Mapping[date, DayHeader]
    method: Method

    @cached_property
    def layout(self) -> SolutionLayout:
        days = [(str(day), header.attempt) for day, header in sorted(self.days.items())]
        facts = [SOLVER_VERSION, table_checksum(), self.method.model_dump(mode="json"), days]
        name = hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]
        return SolutionLayout(self.folder, places_of(self.manifest), name)

    def observations(self, day: date) -> str:
        """The path of a day's file of observations."""
        return KeptFiles(self.folder, day, self.days[day].attempt).path(OBSERVATIONS_FILE)
