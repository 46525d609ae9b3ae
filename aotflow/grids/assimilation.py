"""Super-observations for data assimilation: 1° and 6 hours, from strictly filtered cells.

The steps are those of the US Navy's pre-processor, as the JPSS validation review of 2014 reports
them. It gives no limits for the textural filter or the sample size, so those are assumed.
"""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from aotflow.core.flags import CellQuality, CellSurface
from aotflow.core.variables import Variable, count
from aotflow.grids import daily
from aotflow.grids.grid import Grid
from aotflow.grids.sums import BoxSums, sum_by_box

GRID = Grid(1.0)
WINDOW = np.timedelta64(6, "h")
INPUTS = (
    "aot550",
    "aot550_uncertainty",
    "cell_quality",
    "land_or_ocean",
    "pixel_count",
    "latitude",
    "longitude",
)
VARIABLES = daily.AOT_VARIABLES | {
    "aot550_count": count("8×8 cells in the mean"),
    "aot550_uncertainty": Variable(
        "retrieval error, taken as shared, and sampling error, one sigma", "1"
    ),
}

# What trimming leaves of 32 pixels. Fewer high-quality ones mean cloud, snow or glint close by.
_FEWEST_PIXELS = 14
_FEWEST_NEIGHBOURS, _FEWEST_CELLS = 2, 3
_SMOOTH_ABSOLUTE, _SMOOTH_RELATIVE = 0.03, 0.2
_NORTHERNMOST_SEA = 65.0


def _window_centre(time: np.ndarray) -> np.ndarray:
    """The centre of each time's 6-hour window: the nearest of 00, 06, 12 and 18 UTC."""
    epoch = np.datetime64(0, "ns")
    return epoch + (time - epoch + WINDOW // 2) // WINDOW * WINDOW


def trusted(cells: Mapping[str, np.ndarray]) -> np.ndarray:
    """Well-filled cells of high quality that have such neighbours, and agree with them.

    No value is rejected for being negative: that would bias the mean in clean air.
    """
    strict = (cells["cell_quality"] == CellQuality.HIGH) & (cells["pixel_count"] >= _FEWEST_PIXELS)
    strict &= (cells["land_or_ocean"] == CellSurface.LAND) | (
        cells["latitude"] <= _NORTHERNMOST_SEA
    )
    aot550 = np.where(strict, cells["aot550"], 0).astype(float)
    number, total, squares = (
        ndimage.correlate(term, np.ones((3, 3)), mode="constant")
        for term in (strict * 1.0, aot550, aot550**2)
    )
    mean = total / np.maximum(number, 1)
    deviation = np.sqrt(np.maximum(squares / np.maximum(number, 1) - mean**2, 0))
    smooth = deviation <= _SMOOTH_ABSOLUTE + _SMOOTH_RELATIVE * np.maximum(mean, 0)
    return strict & smooth & (number > _FEWEST_NEIGHBOURS)


def window_sums(cells: Mapping[str, np.ndarray], time: np.ndarray) -> dict[np.datetime64, BoxSums]:
    """Sum one swath's trusted cells by grid box, for each time window by its centre."""
    accepted = trusted(cells)
    centres = _window_centre(time)
    boxes = GRID.box(cells["latitude"], cells["longitude"])
    sums = {}
    for centre in np.unique(centres):
        in_window = accepted & (centres == centre)[:, None]
        sums[centre] = sum_by_box(boxes, daily.aot_terms(cells, in_window, with_uncertainty=True))
    return sums


def super_observations(sums: BoxSums) -> dict[str, np.ndarray]:
    """The `VARIABLES` of one time window, from its sums. Boxes with too few cells are empty."""
    grids = daily.daily_statistics(sums, GRID, VARIABLES)
    enough = grids["aot550_count"] >= _FEWEST_CELLS
    sampling = grids["aot550_std"] / np.sqrt(np.maximum(grids["aot550_count"] - 1, 1), dtype="f4")
    grids["aot550_uncertainty"] = np.hypot(grids["aot550_uncertainty"], sampling)
    return {name: np.where(enough, grid, VARIABLES[name].missing) for name, grid in grids.items()}
