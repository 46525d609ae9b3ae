"""Run the land and ocean inversions on a swath's usable pixels."""

from dataclasses import dataclass

import numpy as np

from aotflow.aerosol.land_inversion import invert_land
from aotflow.aerosol.ocean_inversion import invert_ocean
from aotflow.aerosol.selection import Selection
from aotflow.model.flags import LandBrightness
from aotflow.model.pixels import PIXEL_VARIABLES


@dataclass(frozen=True)
class Inversion:
    """The solutions over the land and the sea sample, by pixel variable."""

    selection: Selection
    land: dict[str, np.ndarray]
    sea: dict[str, np.ndarray]

    def image(self, name: str) -> np.ndarray:
        variable = PIXEL_VARIABLES[name]
        image = np.full(self.selection.swath.shape, variable.missing, variable.dtype)
        for sample, solution in ((self.selection.land, self.land), (self.selection.sea, self.sea)):
            if name in solution:
                sample.put(image, solution[name])
        return image


def invert(selection: Selection, land_wanted: np.ndarray, sea_wanted: np.ndarray) -> Inversion:
    """The two masks are over the samples; pixels that failed a surface test are left out too."""
    land_tests, ocean_tests = selection.land_tests, selection.ocean_tests
    platform, limits = selection.swath.platform, selection.settings.selection
    given = selection.settings.surface_ratios
    ratios = np.array([[given.M01, given.M02, given.M03, 1, given.M11]]).T
    dark = ~land_tests.ephemeral_water & (land_tests.brightness < int(LandBrightness.BRIGHT))
    land = invert_land(
        selection.land.conditions, platform, ratios, land_wanted & land_tests.usable & dark
    )._asdict()
    sea = invert_ocean(
        selection.sea.conditions, platform, ocean_tests.state, sea_wanted & ocean_tests.usable
    )._asdict()
    for solution, limit in ((land, limits.land_residual), (sea, limits.ocean_residual)):
        heavy = solution["aot550"] > limits.residual_min_aot
        solution["large_residual"] = heavy & (solution["residual"] > limit)
    return Inversion(selection, land, sea)
