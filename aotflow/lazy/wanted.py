"""The days and the region that a scene was opened for, which travel in its attributes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np

from aotflow.core.dates import DayLike, parse_day
from aotflow.core.errors import SettingsError
from aotflow.core.region import Region
from aotflow.sources.pairing import SEAM

_ATTRIBUTES = ("aotflow_start", "aotflow_end", "aotflow_bbox")


@dataclass(frozen=True)
class Wanted:
    """A range of UTC days, and a region or else the globe."""

    first: date
    last: date
    region: Region | None

    @classmethod
    def of(
        cls, start: DayLike | None, end: DayLike | None, bbox: str | Sequence[float] | None
    ) -> Self:
        """From a user's arguments."""
        first = parse_day(start, "start") or date.min
        last = parse_day(end, "end") or date.max
        if first > last:
            raise SettingsError(f"The start {first} is after the end {last}. Swap them.")
        return cls(first, last, None if bbox is None else Region.parse(bbox))

    @classmethod
    def in_attributes(cls, attributes: Mapping[Any, Any]) -> Self:
        return cls.of(*map(attributes.get, _ATTRIBUTES))

    def attributes(self) -> dict[str, str]:
        """The limits that were given, as a Dataset's attributes."""
        limits = (
            None if self.first == date.min else str(self.first),
            None if self.last == date.max else str(self.last),
            ",".join(map(str, self.region)) if self.region else None,
        )
        return {key: limit for key, limit in zip(_ATTRIBUTES, limits, strict=True) if limit}

    def day_of(self, time: np.ndarray) -> np.ndarray:
        """The day of each time; NaT where that is not wanted."""
        days = time.astype("datetime64[D]")
        is_wanted = (days >= np.datetime64(self.first)) & (days <= np.datetime64(self.last))
        return np.where(is_wanted, days, np.datetime64("NaT", "D"))

    def is_near(self, time: np.ndarray) -> bool:
        """Whether any scan lies in the days, or so near that it is a neighbour of theirs."""
        seam = np.timedelta64(int(SEAM), "s")
        return not np.isnat(self.day_of(np.r_[time - seam, time + seam])).all()
