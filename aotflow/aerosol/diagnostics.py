"""Lay the tests' and inversions' by-products out as images, for users who want the pixels."""

import numpy as np

from aotflow.aerosol import land_selection, ocean_selection, snow_screening
from aotflow.aerosol.inversion import Inversion
from aotflow.aerosol.pixels import COPIED_FROM_SCENE, PIXEL_VARIABLES, SOLUTION
from aotflow.aerosol.profiles import Profile
from aotflow.aerosol.sample import Sample
from aotflow.aerosol.selection import Selection
from aotflow.core.flags import NO_DATA, Daylight, Glint, SurfaceType
from aotflow.core.scene import NIGHT_ZENITH


def _bad_sdr(selection: Selection) -> np.ndarray:
    """Where a band that the surface needs is missing, or an essential one poorly calibrated.

    The bands are those of users guide A.1.2, which leaves M10 off the list for land.
    """
    swath = selection.swath
    bad = np.zeros(swath.shape, bool)
    for surface, tests, ignored in (
        (selection.is_land, land_selection, {"M10"}),
        (selection.is_sea, ocean_selection, set()),
    ):
        needed = {*tests.ESSENTIAL_BANDS, *tests.TEST_BANDS} - ignored
        poor_bits = sum(1 << int(band[1:]) - 1 for band in tests.ESSENTIAL_BANDS)
        missing = np.logical_or.reduce([np.isnan(swath[band]) for band in needed])
        bad |= surface & (missing | (swath["poor_calibration"] & poor_bits > 0))
    return bad


def _daylight(selection: Selection) -> np.ndarray:
    """Each pixel's `Daylight` category, from its solar zenith angle."""
    zenith = selection.swath["solar_zenith"]
    limits = selection.settings.selection
    steps = (limits.low_sun_zenith, limits.max_solar_zenith, NIGHT_ZENITH)
    daylight = np.full(zenith.shape, Daylight.DAY, np.uint8)
    for step in steps:
        daylight += zenith > step
    daylight[np.isnan(zenith)] = NO_DATA
    return daylight


def surface_type(selection: Selection, rows: slice, snow: np.ndarray) -> np.ndarray:
    """The surface of some rows, with the ephemeral water that the land tests found."""
    nowhere = np.zeros(selection.swath.shape, bool)
    is_flooded = selection.land.put(nowhere, selection.land_tests.ephemeral_water)[rows] & ~snow
    types = selection.surface_type[rows].copy()
    types[is_flooded] = SurfaceType.EPHEMERAL_WATER
    return types


def diagnostics(inversion: Inversion, profile: Profile, snow: np.ndarray) -> dict[str, np.ndarray]:
    """Images of the `SOLUTION`, `COPIED_FROM_SCENE` and `TESTED` variables for one profile."""
    selection = inversion.selection
    swath, land, sea = selection.swath, selection.land, selection.sea
    on_land, at_sea = selection.land_tests, selection.ocean_tests

    def spread(sample: Sample, values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        return sample.put(np.full(swath.shape, elsewhere, values.dtype), values)

    images = {name: inversion.image(name) for name in SOLUTION}
    for name, image in images.items():
        image[snow] = PIXEL_VARIABLES[name].missing
    # Over land only the internal test counts, and it sets the first bit.
    glint = land.put(swath["glint"] * ~selection.is_land, on_land.glint * np.uint8(Glint.GEOMETRY))
    return (
        images
        | {name: swath[name] for name in COPIED_FROM_SCENE}
        | {
            "observed": selection.observed,
            "surface_type": surface_type(selection, slice(None), snow),
            "cloud_confidence": selection.cloud_confidence,
            "called_back": selection.called_back,
            "adjacent_cloud": selection.adjacent_cloud,
            "bad_sdr": _bad_sdr(selection),
            "missing_weather": selection.missing_weather,
            "daylight": _daylight(selection),
            "glint": sea.put(glint, at_sea.glint),
            "cirrus": selection.cirrus,
            "fire": land.put(swath["fire"].copy(), on_land.fire),
            "land_brightness": spread(land, on_land.brightness),
            "turbid": spread(sea, at_sea.turbid),
            "sea_ice": spread(sea, at_sea.ice),
            "ndsi": spread(land, snow_screening.ndsi(selection, profile), np.nan),
            "m1_std": selection.m1_std,
        }
    )
