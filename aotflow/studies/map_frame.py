"""What part of the globe a map shows, and in which projection."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyproj
import xarray as xr

from aotflow.core.region import Region
from aotflow.grids.grid import OUTSIDE, Grid

View = Literal["data", "global", "north-polar"]

_POLAR = pyproj.Proj(proj="laea", lat_0=90, R=1)
_POLAR_PIXELS = 1400


@dataclass(frozen=True)
class Frame:
    """What a map shows of the globe: a region, or the cap north of the region's southern edge."""

    region: Region
    polar: bool = False

    @classmethod
    def choose(cls, view: View, covered: xr.DataArray, region: Region | None = None) -> "Frame":
        """The frame for a view. `covered` is true on the grid boxes that have data."""
        if view == "north-polar":
            return cls(Region(-180, region.south if region else 30, 180, 90), polar=True)
        whole = view == "global" or not covered.any()
        return cls(region or (Region(-180, -90, 180, 90) if whole else _around(covered)))

    @property
    def aspect(self) -> float:
        """Width over height, with distances true at the middle latitude."""
        _, south, _, north = self.region
        narrowing = max(float(np.cos(np.radians((south + north) / 2))), 0.35)
        return 1.0 if self.polar else self.region.width * narrowing / (north - south)

    @property
    def rim_radius(self) -> float:
        """The radius of a polar map, in the axes' coordinates."""
        return float(abs(_POLAR(0, self.region.south)[1]))

    def project(self, longitude: Any, latitude: Any) -> tuple[np.ndarray, np.ndarray]:
        """Convert degrees to the axes' coordinates, for whatever is drawn on top."""
        if self.polar:
            return _POLAR(np.asarray(longitude), np.maximum(latitude, -89.0))
        middle = self.region.west + self.region.width / 2
        return (np.asarray(longitude) - middle + 180) % 360 - 180 + middle, np.asarray(latitude)

    def raster(self, field: xr.DataArray) -> tuple[np.ndarray, tuple[float, float, float, float]]:
        """A global field as an image with its origin at the bottom, and the image's extent."""
        grid = Grid(180 / field.sizes["lat"])
        if self.polar:
            reach = self.rim_radius
            across = (np.arange(_POLAR_PIXELS) + 0.5) * 2 * reach / _POLAR_PIXELS - reach
            longitude, latitude = _POLAR(*np.meshgrid(across, across), inverse=True)
            extent = (-reach, reach, -reach, reach)
        else:
            step = grid.resolution
            west, south, _, north = self.region
            left, bottom = np.floor(west / step) * step, np.floor((south + 90) / step) * step - 90
            east_of = np.arange(left, west + self.region.width, step)
            north_of = np.arange(bottom, north, step)
            longitude, latitude = np.meshgrid(
                (east_of + step / 2 + 180) % 360 - 180, north_of + step / 2
            )
            extent = (left, east_of[-1] + step, bottom, north_of[-1] + step)
        with np.errstate(invalid="ignore"):
            boxes = grid.box(latitude, longitude)
        values = field.transpose("lat", "lon").values.astype(np.float32).take(boxes)
        return np.where(boxes == OUTSIDE, np.nan, values), extent


def _around(covered: xr.DataArray) -> Region:
    """The smallest region around the data, with a margin; across the date line if that is less."""
    north, east = (
        covered[axis].values[covered.any(other).values]
        for axis, other in (("lat", "lon"), ("lon", "lat"))
    )
    widest = int(np.argmax(np.diff(east, append=east[0] + 360)))
    west = east[(widest + 1) % east.size]
    width = (east[widest] - east[(widest + 1) % east.size]) % 360
    margin = 3 + max(0, 20 - width) / 2
    rise = 2 + max(0, width / 2.5 - np.ptp(north), 15 - np.ptp(north)) / 2
    south, top = max(north[0] - rise, -90), min(north[-1] + rise, 90)
    if width + 2 * margin > 300:
        return Region(-180, south, 180, top)
    return Region(west - margin, south, west + width + margin, top)
