"""Both inversions on the same random pixels, for comparing two processes."""

import numpy as np

from aotflow.aerosol.inversion_settings import Errors
from aotflow.aerosol.land_inversion import invert_land
from aotflow.aerosol.ocean_inversion import invert_ocean
from aotflow.core.bands import Platform
from aotflow.optics.conditions import gather_conditions
from aotflow.optics.sea import sea_state
from tests.reference import land, samples


def invert_samples(count=2000):
    """The AOT over land, and then at sea."""
    dry, wet = samples.land_pixels(count).get, samples.ocean_pixels(count).get
    every = np.ones(count, bool)
    on_land = invert_land(gather_conditions(dry), Platform.SNPP, land.RATIOS[:, None], every)
    at_sea = invert_ocean(gather_conditions(wet), Platform.SNPP, sea_state(wet), Errors(), every)
    return np.r_[on_land.aot550, at_sea.aot550]
