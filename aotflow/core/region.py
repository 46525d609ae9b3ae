"""The user's region: a range of longitude and latitude, which may cross the date line."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from aotflow.core.errors import SettingsError

# Pixels this many degrees outside a region can still be the neighbours of its own.
NEIGHBOUR_MARGIN = 0.5
# As a box is copied from a paper.
_TYPOGRAPHY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--", "°")


def _edges_in(text: str) -> list[str]:
    """Split at commas, or else at spaces or semicolons. A mixture may be decimal commas."""
    plain = text.translate(_TYPOGRAPHY).strip("()[] \t")
    return plain.split(",") if "," in plain else plain.replace(";", " ").split()


class Region(NamedTuple):
    """An area by its four edges, in degrees."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, bbox: str | Sequence[float]) -> Self:
        """Read a bbox from "W,S,E,N" or four numbers. West beyond east crosses the date line."""
        try:
            edges = _edges_in(bbox) if isinstance(bbox, str) else bbox
            west, south, east, north = map(float, edges)
        except (TypeError, ValueError):
            west = south = east = north = np.nan
        on_earth = -180 <= west <= 360 and -180 <= east <= 360 and -90 <= south < north <= 90
        if not on_earth or west == east:
            raise SettingsError(
                f"The bbox {bbox} is not a box. Give W,S,E,N in degrees, such as -130,50,-50,90."
            )
        return cls(west, south, east, north)

    @property
    def width(self) -> float:
        """The degrees of longitude from the west edge eastwards to the east edge."""
        return (self.east - self.west) % 360 or 360.0

    def contains(self, latitude: Any, longitude: Any) -> Any:
        """Which positions lie in the region.

        Like a grid box, it holds its south and west edges and not the other two.
        """
        north = self.north + (self.north == 90)
        width = self.width + (self.width == 360)
        in_band = (latitude >= self.south) & (latitude < north)
        # In single precision, a place just beyond an edge would be rounded onto it.
        return in_band & ((longitude - np.float64(self.west)) % 360 < width)

    def widened(self, degrees: float) -> "Region":
        """The region grown by an arc of at least `degrees` on every side."""
        south, north = max(self.south - degrees, -90), min(self.north + degrees, 90)
        across = degrees / float(np.cos(np.radians(max(-south, north))))
        if self.width + 2 * across >= 360:
            return Region(-180, south, 180, north)
        return Region(self.west - across, south, self.east + across, north)
