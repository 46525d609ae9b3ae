"""Geometry and weather of a list of pixels, as the one matrix that every kernel takes."""

from collections.abc import Callable

import numpy as np

from aotflow.compiled.angles import arctan2_degrees
from aotflow.core.bands import MODELLED_BANDS
from aotflow.optics.coefficients import STANDARD_PRESSURE

# The rows of the matrix: first the reflectance in each of the modelled bands, then these.
BANDS = len(MODELLED_BANDS)
(
    SUN_ZENITH,
    VIEW_ZENITH,
    AZIMUTH,
    COS_SUN,
    COS_VIEW,
    COS_AZIMUTH,
    SECANT_SUN,
    SECANT_VIEW,
    AIR_MASS,
    LOG_AIR_MASS,
    SCATTERING_ANGLE,
    PRESSURE,
    WATER_PATH,
    LOG_WATER_PATH,
    OZONE,
    ROWS,
) = range(BANDS, BANDS + 16)


def gather_conditions(variable: Callable[[str], np.ndarray]) -> np.ndarray:
    """Build the matrix from a function that gives each scene variable as a vector."""
    sun, view = variable("solar_zenith"), variable("sensor_zenith")
    matrix = np.empty((ROWS, sun.size), np.float32)
    for row, band in enumerate(MODELLED_BANDS):
        matrix[row] = variable(band)
    turn = variable("solar_azimuth") - variable("sensor_azimuth")
    matrix[SUN_ZENITH], matrix[VIEW_ZENITH] = sun, view
    matrix[AZIMUTH] = np.abs(turn - 360 * np.rint(turn / 360))
    radians = matrix[SUN_ZENITH : AZIMUTH + 1] * np.float32(np.pi / 180)
    cosines = np.cos(radians)
    matrix[COS_SUN : COS_AZIMUTH + 1] = cosines
    cos_sun, cos_view, cos_azimuth = cosines
    towards_sun = cos_sun * cos_view + np.sin(radians[0]) * np.sin(radians[1]) * cos_azimuth
    across = np.sqrt(np.maximum((1 - towards_sun) * (1 + towards_sun), 0))
    matrix[SCATTERING_ANGLE] = arctan2_degrees(across, -towards_sun)
    matrix[SECANT_SUN], matrix[SECANT_VIEW] = 1 / cos_sun, 1 / cos_view
    matrix[AIR_MASS] = matrix[SECANT_SUN] + matrix[SECANT_VIEW]
    matrix[PRESSURE] = variable("surface_pressure") / STANDARD_PRESSURE
    # Eq. 3.3 takes a logarithm, and was not fitted to perfectly dry air.
    matrix[WATER_PATH] = matrix[AIR_MASS] * np.maximum(variable("water_vapor"), 0.01)
    # Here they are vectorised, whereas in a kernel each would be a call.
    matrix[LOG_AIR_MASS] = np.log(matrix[AIR_MASS])
    matrix[LOG_WATER_PATH] = np.log(matrix[WATER_PATH])
    matrix[OZONE] = variable("ozone")
    return matrix


def cos_glint_angle(conditions: np.ndarray) -> np.ndarray:
    """Cosine of the angle between the line of sight and the sun's mirror direction."""
    scattering = conditions[SCATTERING_ANGLE] * np.float32(np.pi / 180)
    return np.cos(scattering) + 2 * conditions[COS_SUN] * conditions[COS_VIEW]
