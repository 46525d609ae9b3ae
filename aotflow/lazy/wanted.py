"""The days and the region that a scene was opened for, and the marks that carry them on."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import xarray as xr

from aotflow.core.dates import DayLike, parse_span
from aotflow.core.errors import InputError
from aotflow.core.region import Region
from aotflow.lazy.images import computed
from aotflow.sources.pairing import SEAM

BBOX_ATTRIBUTE = "aotflow_bbox"
_IN_DAYS, _OF_BBOX = "in_days", "bbox_checksum"


def _checksum(bbox: str) -> int:
    return zlib.crc32(bbox.encode()) >> 1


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
        first, last = parse_span(start, end)
        return cls(first, last, None if bbox is None else Region.parse(bbox))

    def mark(self, dataset: xr.Dataset) -> xr.Dataset:
        """A scene that says what it was opened for.

        The marks are on each row, since joining scenes keeps only the first one's attributes.
        """
        if (self.first, self.last) != (date.min, date.max):
            is_wanted = ~np.isnat(self.day_of(dataset["time"].values))
            described = {"long_name": "the scan lies between the start and the end"}
            dataset = dataset.assign_coords({_IN_DAYS: ("y", is_wanted, described)})
        if self.region:
            bbox = ",".join(map(str, self.region))
            checksums = np.full(dataset.sizes["y"], _checksum(bbox), np.int32)
            described = {"long_name": f"checksum of the attribute {BBOX_ATTRIBUTE}"}
            dataset = dataset.assign_coords({_OF_BBOX: ("y", checksums, described)})
            dataset = dataset.assign_attrs({BBOX_ATTRIBUTE: bbox})
        return dataset

    def day_of(self, time: np.ndarray) -> np.ndarray:
        """The day of each time; NaT where that is not wanted."""
        days = time.astype("datetime64[D]")
        is_wanted = (days >= np.datetime64(self.first)) & (days <= np.datetime64(self.last))
        return np.where(is_wanted, days, np.datetime64("NaT", "D"))

    def is_near(self, time: np.ndarray) -> bool:
        """Whether any scan lies in the days, or so near that it is a neighbour of theirs."""
        seam = np.timedelta64(int(SEAM), "s")
        return not np.isnat(self.day_of(np.r_[time - seam, time + seam])).all()


def rows_in_days(dataset: xr.Dataset) -> np.ndarray:
    """Which rows lie in the days that they were opened for. The others are only neighbours."""
    marks = dataset.variables.get(_IN_DAYS, xr.Variable((), True))
    return np.broadcast_to(computed(marks) != 0, dataset.sizes["y"])


def stated_region(dataset: xr.Dataset) -> Region | None:
    """The bbox that the rows were opened for, which must be the same for all."""
    bbox = dataset.attrs.get(BBOX_ATTRIBUTE)
    marks = dataset.variables.get(_OF_BBOX)
    if marks is not None and (bbox is None or (computed(marks) != _checksum(bbox)).any()):
        raise InputError(
            "These pixels were opened with several bboxes, or have lost their attributes. "
            "Pass the bbox to grid."
        )
    return None if marks is None else Region.parse(str(bbox))
