"""What NOAA's finished aerosol products have in common: one scale of quality, chosen by name."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from aotflow.core.flags import Quality
from aotflow.core.scene import OPERATIONAL, POSITION
from aotflow.readers.caching import remembering

_LEVELS = {
    "high": Quality.HIGH,
    "medium": Quality.DEGRADED,
    "low": Quality.EXCLUDED,
    "none": Quality.NOT_PRODUCED,
}
# The names of codes 0 to 3. The products disagree on the direction.
BEST_FIRST = tuple(_LEVELS)
BEST_LAST = BEST_FIRST[::-1]


def quality_by_name(codes: np.ndarray, scale: Sequence[str]) -> np.ndarray:
    """A product's codes as the pixels' `Quality`. Any code beyond its `scale` is not produced."""
    levels = np.full(256, Quality.NOT_PRODUCED, np.uint8)
    levels[: len(scale)] = [_LEVELS[name] for name in scale]
    return levels[codes.view(np.uint8)]


class OperationalReader(ABC):
    """An open granule of AOT that NOAA retrieved.

    The AOT is NaN exactly where its quality is "not produced".
    """

    variables: tuple[str, ...] = (*POSITION, *OPERATIONAL)

    def __init__(self) -> None:
        self._graded = remembering(self._reconciled, results=1)

    @abstractmethod
    def position(self, name: str, block: int) -> np.ndarray:
        """A block's "latitude" or "longitude"."""

    @abstractmethod
    def aot550(self, block: int) -> np.ndarray:
        """A block's AOT at 550 nm, whatever its quality."""

    @abstractmethod
    def quality(self, block: int) -> np.ndarray:
        """A block's `Quality`, whether or not there is an AOT."""

    def _reconciled(self, block: int) -> dict[str, np.ndarray]:
        """A block's AOT and quality, each marked absent wherever the other is."""
        aot550, quality = self.aot550(block), self.quality(block)
        absent = np.isnan(aot550) | (quality == Quality.NOT_PRODUCED)
        aot550[absent], quality[absent] = np.nan, Quality.NOT_PRODUCED
        return {"aot550": aot550, "aot_quality": quality}

    def read(self, name: str, block: int) -> np.ndarray:
        return self.position(name, block) if name in POSITION else self._graded(block)[name]
