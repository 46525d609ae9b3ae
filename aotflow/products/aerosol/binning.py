"""Sum pixels or cells by grid box, though a user has masked them or left variables out."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from aotflow.aerosol.pixels import CELL_VARIABLES, PIXEL_VARIABLES
from aotflow.core.flags import CellQuality
from aotflow.core.region import Region
from aotflow.core.variables import Variable
from aotflow.grids import daily
from aotflow.grids.grid import Grid
from aotflow.grids.sums import BoxSums, sum_by_box
from aotflow.lazy.blocks import Images
from aotflow.products.aerosol import box_terms
from aotflow.products.aerosol.masked import consistent, typed

_ERROR = "aot550_uncertainty"
_GRIDDED_CELLS = ("land_or_ocean", "angstrom_exponent", "angstrom_quality")


def _with_stand_ins(images: Images, names: Iterable[str], schema: dict[str, Variable]) -> Images:
    """Images of missing values for what the Dataset lacks. Their sums never reach the cube."""
    shape = images["aot550"].shape
    lacking = {name: schema[name] for name in names if name not in images}
    return images | {name: np.full(shape, v.missing, v.dtype) for name, v in lacking.items()}


@dataclass(frozen=True)
class Binning:
    """Sums a strip of pixels or cells by grid box."""

    grid: Grid
    region: Region | None
    worst: int  # the worst `Quality` that is taken
    further: tuple[str, ...]  # variables to average over the same retrievals

    def _of_pixels(self, images: Images) -> Images:
        """The pixels' terms."""
        pixels = _with_stand_ins(consistent(images), box_terms.GRIDDED_PIXELS, PIXEL_VARIABLES)
        terms = box_terms.pixel_terms(pixels, self.worst, _ERROR in images)
        return terms | box_terms.count_terms(pixels, self.worst)

    def _of_cells(self, images: Images) -> Images:
        """The cells' terms."""
        cells = _with_stand_ins(typed(images, CELL_VARIABLES), _GRIDDED_CELLS, CELL_VARIABLES)
        is_void = ~np.isfinite(cells["aot550"]) | (cells["cell_quality"] > int(CellQuality.HIGH))
        lacks_size = ~np.isfinite(cells["angstrom_exponent"])
        lacks_size |= cells["angstrom_quality"] > int(CellQuality.HIGH)
        cells["cell_quality"] = cells["cell_quality"] * ~is_void
        cells["angstrom_quality"] = cells["angstrom_quality"] * ~(is_void | lacks_size)
        return box_terms.cell_terms(cells, self.worst, _ERROR in images)

    def __call__(self, images: Images) -> BoxSums:
        terms = self._of_cells(images) if "cell_quality" in images else self._of_pixels(images)
        accepted = terms["aot550_count"]
        for name in self.further:
            values = images[name].astype(float)
            terms |= daily.mean_terms(name, values, accepted & np.isfinite(values))
        boxes = self.grid.box_within(self.region, images["latitude"], images["longitude"])
        return sum_by_box(boxes, terms)
