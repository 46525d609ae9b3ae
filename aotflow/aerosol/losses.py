"""Why clear pixels stay out of a mean of AOT."""

import numpy as np

from aotflow.aerosol.inversion import Inversion
from aotflow.aerosol.selection import Selection
from aotflow.core.flags import LandBrightness, LossCause, RatioSource

# Under the other ratios, which are those of vegetation, bare soil lowers the quality.
_KNOW_SOIL = np.array([RatioSource.DATABASE, RatioSource.RELATIONS], np.uint8)
_DOUBTS = ("large_residual", "large_uncertainty", "snow_like")


def unknown_soil(inversion: Inversion) -> np.ndarray:
    """Which of the land sample cannot be of high quality, because it is bright or bare."""
    is_known = np.isin(inversion.land["ratio_source"], _KNOW_SOIL)
    return (inversion.selection.land_tests.brightness > 0) & ~is_known


def doubtful_fit(inversion: Inversion) -> np.ndarray:
    """Which of the land sample fit badly, are too uncertain, or look like snow."""
    return np.logical_or.reduce(
        [inversion.land[flag] for flag in _DOUBTS if flag in inversion.land]
    )


def in_low_sun(selection: Selection) -> np.ndarray:
    """The clear land and sea whose sun is high enough for a retrieval, but not for a good one."""
    limits, zenith = selection.settings.selection, selection.swath["solar_zenith"]
    is_low = (zenith > limits.low_sun_zenith) & (zenith <= limits.max_solar_zenith)
    return is_low & (selection.clear_land | selection.clear & selection.is_sea)


def loss_cause(inversion: Inversion, out_of_range: np.ndarray, is_lost: np.ndarray) -> np.ndarray:
    """An image of the first `LossCause` that applies to each pixel that `is_lost`."""
    selection = inversion.selection
    is_bright = selection.land_tests.brightness == int(LandBrightness.BRIGHT)
    by_ground = np.where(is_bright, np.uint8(LossCause.BRIGHT_LAND), np.uint8(LossCause.BARE_LAND))
    cause = in_low_sun(selection) * np.uint8(LossCause.LOW_SUN)
    by_sun = cause.take(selection.land.index)
    by_fit = doubtful_fit(inversion) * np.uint8(LossCause.DOUBTFUL_FIT)
    on_land = np.select([unknown_soil(inversion), by_sun > 0], [by_ground, by_sun], by_fit)
    selection.land.put(cause, on_land)
    cause[out_of_range] = LossCause.OUT_OF_RANGE
    return cause * is_lost
