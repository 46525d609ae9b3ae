"""By-products of the aerosol job, gathered while the pixels are in memory anyway."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from aotflow.aerosol.retrieval import Pixels, Retrieval
from aotflow.engine.job import PaddedBlock, Tally
from aotflow.store.kept import KeptFiles


@dataclass(frozen=True)
class Strip:
    """A few scans of one block, retrieved with every profile of the run."""

    retrieval: Retrieval  # its swath has halo rows around `retrieval.core`
    grid_boxes: np.ndarray  # `OUTSIDE` beyond the run's region
    pixels: Mapping[str, Pixels]  # by profile
    cells: Mapping[str, Pixels]  # by profile; empty unless the block was retrieved in full
    before_screen: Mapping[str, Pixels]  # the pixels as they were before any screen of the user's


class Collector(ABC):
    """Gathers one by-product. It travels with every task, so it must be small."""

    def for_day(self, day: date) -> Self:
        """The collector with only what this day's tasks need."""
        return self

    def inputs(self) -> list[str]:
        """Digests of what it depends on. A change redoes the day."""
        return []

    def needs_everything(self, padded: PaddedBlock) -> bool:
        """Whether it needs this block's cells, and more of its pixels than the `GRADED` ones."""
        return False

    @abstractmethod
    def collect(self, strip: Strip) -> Tally:
        """Sums and tables under names of its own, which no profile can have, such as "a/b"."""

    @abstractmethod
    def finish(self, tally: Tally, kept: KeptFiles) -> list[str]:
        """Save the day's results, and return the files' names."""
