"""Cut a day's granules into stretches of orbit, each the work of one task."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from aotflow.readers.granule import Granule, Reader
from aotflow.sources.catalog import DAY, SEAM, start_of

# About 32 SDR granules: long enough that the scheduler has little to do and few neighbours are
# read twice, short enough that a lost worker costs under a minute.
_STRETCH_SECONDS = 2750
_MIDNIGHT_MARGIN = np.timedelta64(int(SEAM), "s")


@dataclass(frozen=True, repr=False)
class Stretch:
    """Granules in order, and those on either side, which are read only for their nearest rows."""

    day: date
    granules: tuple[Granule, ...]
    before: Granule | None = None
    after: Granule | None = None

    def __repr__(self) -> str:
        return f"<{len(self.granules)} granules of {self.day}>"

    @property
    def touched(self) -> list[Granule]:
        """Every granule that is read, the two neighbours included."""
        return [granule for granule in (self.before, *self.granules, self.after) if granule]

    def is_neighbour(self, granule: Granule) -> bool:
        return granule is self.before or granule is self.after

    def is_of_day(self, granule: Granule) -> bool:
        """Whether by its name a granule reaches into the day, and is not merely next to it."""
        opens = start_of(self.day)
        return granule.end > opens and granule.start < opens + DAY

    def without(self, names: Collection[str]) -> "Stretch":
        before, after = (
            None if g is None or g.name in names else g for g in (self.before, self.after)
        )
        granules = tuple(granule for granule in self.granules if granule.name not in names)
        return Stretch(self.day, granules, before, after)


def split_into_stretches(
    day: date, granules: Sequence[Granule], multiple: int, halo: int
) -> list[Stretch]:
    """Even stretches, as many as a multiple of `multiple` where there are enough granules."""
    fewest = sum(granule.end - granule.start for granule in granules) / _STRETCH_SECONDS
    count = min(max(math.ceil(fewest / multiple), 1) * multiple, len(granules))

    def needs_previous(index: int) -> bool:
        """Whether a granule and the one before it lie in each other's halo."""
        if not halo or not 0 < index < len(granules):
            return False
        earlier, later = granules[index - 1 : index + 1]
        return earlier.platform == later.platform and later.start - earlier.end < SEAM

    edges = [index * len(granules) // max(count, 1) for index in range(count + 1)]
    return [
        Stretch(
            day,
            tuple(granules[start:stop]),
            granules[start - 1] if needs_previous(start) else None,
            granules[stop] if needs_previous(stop) else None,
        )
        for start, stop in pairwise(edges)
    ]


def blocks_of_day(stretch: Stretch, granule: Granule, reader: Reader) -> list[int]:
    """The blocks with scans in or next to the stretch's day; of a neighbour, only the nearest."""
    numbers = [*range(len(reader.times))]
    if stretch.is_neighbour(granule):
        numbers = numbers[:1] if granule is stretch.after else numbers[-1:]
    midnight = np.datetime64(stretch.day, "ns")
    opens = midnight - _MIDNIGHT_MARGIN
    closes = midnight + np.timedelta64(1, "D") + _MIDNIGHT_MARGIN
    return [n for n in numbers if ((reader.times[n] > opens) & (reader.times[n] < closes)).any()]
