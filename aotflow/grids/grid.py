"""The global equal-angle grid."""

from dataclasses import dataclass

import numpy as np

from aotflow.core.region import Region

OUTSIDE = -1


@dataclass(frozen=True)
class Grid:
    """A global latitude-longitude grid of boxes that are `resolution` degrees on a side.

    Rows ascend from the south pole and columns from 180° W. Boxes include those two edges.
    """

    resolution: float = 0.25

    @property
    def shape(self) -> tuple[int, int]:
        rows = round(180 / self.resolution)
        return rows, 2 * rows

    @property
    def latitudes(self) -> np.ndarray:
        """The latitude of each row's centre."""
        return np.round((np.arange(self.shape[0]) + 0.5) * self.resolution - 90, 9)

    @property
    def longitudes(self) -> np.ndarray:
        """The longitude of each column's centre."""
        return np.round((np.arange(self.shape[1]) + 0.5) * self.resolution - 180, 9)

    def box(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """The flat index of each position's box; `OUTSIDE` where the position is missing."""
        rows, columns = self.shape
        # Double precision, or a pixel just short of an edge would be rounded over it.
        row = np.floor(np.multiply(latitude, rows / 180, dtype=float) + rows / 2)
        column = np.floor(np.multiply(longitude, rows / 180, dtype=float) + rows)
        column[column >= columns] -= columns
        located = (np.abs(latitude) <= 90) & (column >= 0) & (column < columns)
        flat = np.minimum(row, rows - 1) * columns + column
        return np.where(located, flat, OUTSIDE).astype(np.int32)

    def box_within(
        self, region: Region | None, latitude: np.ndarray, longitude: np.ndarray
    ) -> np.ndarray:
        """Like `box`, with `OUTSIDE` beyond the region too."""
        boxes = self.box(latitude, longitude)
        if region:
            boxes[~region.contains(latitude, longitude)] = OUTSIDE
        return boxes
