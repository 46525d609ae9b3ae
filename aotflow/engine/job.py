"""What the engine asks of a product: reduce blocks of a swath, then finish a day."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Self

import numpy as np

from aotflow.core.region import Region
from aotflow.core.scene import Swath, join
from aotflow.files.listing import File
from aotflow.grids.grid import Grid
from aotflow.grids.sparse_maps import Maps
from aotflow.grids.sums import BoxSums, merge
from aotflow.readers.granule import Granule
from aotflow.store.cube import CubeLayout
from aotflow.store.kept import KeptFiles
from aotflow.store.provenance import AlgorithmVersion
from aotflow.store.records import Outcome


@dataclass(frozen=True)
class PaddedBlock:
    """A block of consecutive scans, and the rows that adjoin it in the neighbouring blocks."""

    before: Swath
    block: Swath
    after: Swath
    rows: range  # those of the block that belong to the day
    simulated: bool = False

    @property
    def label(self) -> str:
        """The platform and the time of the first scan, for the names of kept files."""
        first_scan = self.block.time[self.rows.start].astype("datetime64[ms]").item()
        return f"{self.block.platform}_{first_scan:%Y%m%dT%H%M%S%f}"[:-5]

    def beside(self, rows: range, reach: int) -> tuple[range, range]:
        """The rows above and below `rows` that lie within reach, as far as they exist."""
        above = range(max(rows.start - reach, -len(self.before)), rows.start)
        below = range(rows.stop, min(rows.stop + reach, len(self.block) + len(self.after)))
        return above, below

    def around(self, rows: range, halo: int) -> tuple[Swath, slice]:
        """`rows` with as much of their halo as exists, and where they lie in it.

        Rows are counted from the block's first, and may lie beyond either of its ends.
        """
        top = max(rows.start - halo, -len(self.before))
        swath = join(self._parts(range(top, rows.stop + halo)))
        return swath, slice(rows.start - top, rows.stop - top)

    def image(self, name: str, rows: range) -> np.ndarray:
        """One variable in `rows`, which are counted as for `around`."""
        return np.concatenate([part[name] for part in self._parts(rows) if len(part)])

    def _parts(self, rows: range) -> list[Swath]:
        """What lies in `rows` of the rows before, of the block, and of the rows after."""
        parts = []
        offset = -len(self.before)
        for swath in (self.before, self.block, self.after):
            parts.append(swath.rows(slice(max(rows.start - offset, 0), max(rows.stop - offset, 0))))
            offset += len(swath)
        return parts


@dataclass
class Tally:
    """What is left of some granules once their pixels are gone."""

    sums: dict[str, BoxSums] = field(default_factory=dict)
    # Short lists of rows, in parts that each hold a vector for every column.
    tables: dict[str, list[dict[str, np.ndarray]]] = field(default_factory=dict)
    kept: list[str] = field(default_factory=list)
    fallbacks: set[str] = field(default_factory=set)
    outcomes: list[Outcome] = field(default_factory=list)
    simulated: bool = False
    skipped: str = ""  # why a block held nothing to process

    @classmethod
    def merged(cls, tallies: Iterable["Tally"]) -> Self:
        parts = list(tallies)
        names = {name for part in parts for name in part.sums}
        return cls(
            {name: merge(part.sums[name] for part in parts if name in part.sums) for name in names},
            {
                name: [rows for part in parts for rows in part.tables.get(name, ())]
                for name in {name for part in parts for name in part.tables}
            },
            [name for part in parts for name in part.kept],
            {name for part in parts for name in part.fallbacks},
            [outcome for part in parts for outcome in part.outcomes],
            any(part.simulated for part in parts),
        )

    def __sizeof__(self) -> int:
        """The bytes of the sums and tables, by which Dask places the day's last task."""
        columns = [
            each for parts in self.tables.values() for part in parts for each in part.values()
        ]
        return sum(sums.nbytes for sums in self.sums.values()) + sum(c.nbytes for c in columns)


@dataclass(frozen=True, kw_only=True, repr=False)
class Job(ABC):
    """How one product is made. It travels with every task, so it holds settings and no data."""

    grid: Grid = field(default_factory=Grid)
    region: Region | None = None
    keep: tuple[str, ...] = ()

    # The cube variables that the run's summary totals, and that the dashboard draws.
    counted = "aot550_count"
    pictured = "aot550_mean"

    @property
    def halo(self) -> int:
        """Rows needed from the neighbouring blocks."""
        return 0

    @property
    def deferred(self) -> tuple[str, ...]:
        """The profiles whose cubes are written by a later step, from all days together."""
        return ()

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """All that must be the same in every run into one store, "product" first. Plain values."""

    def default_identity(self) -> dict[str, Any]:
        """The identity with default settings, which a store has for settings newer than itself."""
        return {}

    def unused_settings(self) -> set[str]:
        """The dotted keys of the identity that cannot change what this job stores."""
        return set()

    @abstractmethod
    def algorithm_version(self) -> AlgorithmVersion:
        """The version that this job's days record."""

    @abstractmethod
    def cubes(self) -> dict[str, CubeLayout]:
        """The layout of each cube, by profile."""

    def for_day(self, day: date) -> Self:
        """The job with only what this day's tasks need."""
        return self

    def other_files(self) -> Sequence[File]:
        """The files that are read besides granules. A change redoes the day."""
        return ()

    def other_inputs(self) -> list[str]:
        """Digests of whatever else the day depends on. A change redoes the day."""
        return []

    def skips(self, granule: Granule) -> str | None:
        """A reason to pass over a granule without opening it."""
        return None

    def wants(self, variable: str) -> bool:
        """Whether a scene variable is worth reading."""
        return True

    def anticipate(self, time: np.ndarray) -> None:
        """Fetch what `prepare` will need for rows of these times. Another thread calls this."""
        return

    def prepare(self, block: Swath) -> Swath:
        """Add to a block that has just been read."""
        return block

    @abstractmethod
    def reduce(self, padded: PaddedBlock, kept: KeptFiles | None) -> Tally:
        """Reduce a block to a tally. Without `kept` this is a trial, and nothing is written."""

    @abstractmethod
    def finish(self, tally: Tally, kept: KeptFiles) -> Mapping[str, Maps]:
        """A day's maps, by profile. Files kept here are added to `tally.kept`."""

    def describe_fallback(self, name: str) -> str:
        """What stands in for a scene variable that the inputs lack."""
        return "not available"

    def grid_boxes(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """The grid box of each position, or `OUTSIDE` beyond the job's region."""
        return self.grid.box_within(self.region, latitude, longitude)
