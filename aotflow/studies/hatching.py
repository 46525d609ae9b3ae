"""Hatch the boxes of a map whose mean rests on few days or few retrievals."""

from typing import NamedTuple

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from aotflow.grids.daily import COUNT_BEHIND
from aotflow.studies.map_frame import Frame

_COUNTS = COUNT_BEHIND | dict.fromkeys(
    ("aot550_std", "aot550_uncertainty", "mean_day"), "aot550_count"
)


class Hatching(NamedTuple):
    """The least sampling that is not hatched. Both defaults are assumed."""

    days: int = 3  # with a retrieval, in a month or a season
    pixels: int = 5  # retrievals behind the mean

    def where(self, maps: xr.Dataset, variable: str) -> xr.DataArray:
        """The boxes in which a variable is thinly sampled. A count never is."""
        field = maps[variable]
        if _COUNTS.get(variable) not in maps:
            return xr.zeros_like(field, bool)
        is_thin = maps[_COUNTS[variable]] < self.pixels
        if "day_count" in maps:
            is_thin = is_thin | (maps["day_count"] < self.days)
        return is_thin & field.notnull()

    def key(self, maps: xr.Dataset) -> Patch:
        """The legend's entry."""
        limits = {"days": self.days if "day_count" in maps else 0, "retrievals": self.pixels}
        fewer = " or ".join(f"{least} {what}" for what, least in limits.items() if least > 1)
        return _hatched(Path.unit_rectangle(), f"Thin sampling: fewer than {fewer}")


def _hatched(outline: Path, label: str = "", colour: str = "0.15", width: float = 0.4) -> Patch:
    with matplotlib.rc_context({"hatch.linewidth": width}):
        return PathPatch(outline, label=label, hatch="/////", fc="none", ec=colour, linewidth=0)


def _outline(mask: np.ndarray, extent: tuple[float, float, float, float]) -> Path:
    """A rectangle for each run of true pixels along the rows of an image."""
    left, right, bottom, top = extent
    steps = np.diff(mask.astype(np.int8), axis=1, prepend=0, append=0)
    (row, start), (_, stop) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    x = left + np.c_[start, stop, stop, start] * (right - left) / mask.shape[1]
    y = bottom + np.c_[row, row, row + 1, row + 1] * (top - bottom) / mask.shape[0]
    return Path.make_compound_path_from_polys(np.stack([x, y], axis=-1))


def draw_hatching(axes: Axes, frame: Frame, is_thin: xr.DataArray) -> None:
    """Hatch exactly the boxes at which a global field is true."""
    if frame.polar:  # whose raster reaches beyond the rim
        is_thin = is_thin & (is_thin["lat"] >= frame.region.south)
    values, extent = frame.raster(is_thin)
    if (values > 0).any():
        outline = _outline(values > 0, extent)
        # Dark lines on a white edge show on either end of a colour bar.
        for patch in (_hatched(outline, colour="white", width=1.1), _hatched(outline)):
            axes.add_artist(patch).set_in_layout(False)
