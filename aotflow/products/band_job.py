"""What the jobs on M-band radiances share: settings, weather, and work in strips."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Self

import numpy as np

from aotflow.config import Settings
from aotflow.core.scene import Swath, describe_fallback, strip_rows
from aotflow.engine.job import Job, PaddedBlock
from aotflow.files.listing import File

if TYPE_CHECKING:
    from aotflow.readers.ancillary.data import AncillaryData


def is_needed_for_aot(variable: str, settings: Settings) -> bool:
    """Whether a scene variable bears on the AOT and its quality, and not only on flags."""
    if variable == "scan_overlap":
        return settings.selection.ground_trim
    return variable not in ("poor_calibration", "cloud_mask_quality")


def strips(padded: PaddedBlock, rows: range, halo: int) -> Iterator[tuple[Swath, slice]]:
    """Cut rows into strips. Each comes with its halo, and with where its own rows lie in it."""
    for own in strip_rows(rows, padded.block.shape[1]):
        yield padded.around(own, halo)


@dataclass(frozen=True, kw_only=True, repr=False)
class BandJob(Job):
    """A job that reads the M bands, and adds the weather to each block."""

    settings: Settings
    ancillary: "AncillaryData | None" = None

    def for_day(self, day: date) -> Self:
        return replace(self, ancillary=self.ancillary.for_day(day)) if self.ancillary else self

    def other_files(self) -> Sequence[File]:
        return self.ancillary.files if self.ancillary else ()

    def wants(self, variable: str) -> bool:
        return is_needed_for_aot(variable, self.settings)

    def anticipate(self, time: np.ndarray) -> None:
        if self.ancillary:
            self.ancillary.prefetch(time)

    def prepare(self, block: Swath) -> Swath:
        return block.updated(self.ancillary.fields(block)) if self.ancillary else block

    def describe_fallback(self, name: str) -> str:
        return describe_fallback(name, self.settings.ancillary)
