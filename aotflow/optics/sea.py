"""The wind-roughened sea: sun glint and whitecaps (ATBD section 3.3.3)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from aotflow.optics.coefficients import SEAWATER_INDEX

_RADIANS = np.float32(np.pi / 180)  # np.radians is not vectorised


def fresnel(index: float, cos_incidence: np.ndarray) -> np.ndarray:
    """Reflectance of flat water for unpolarised light."""
    refracted = np.sqrt(index**2 - 1 + cos_incidence**2)
    across = (cos_incidence - refracted) / (cos_incidence + refracted)
    along = (index**2 * cos_incidence - refracted) / (index**2 * cos_incidence + refracted)
    return (across**2 + along**2) / 2


def whitecaps(wind_speed: np.ndarray) -> np.ndarray:
    """Koepke's (1984) reflectance times the share of the sea that foams (ATBD eq. 3.11)."""
    with np.errstate(divide="ignore"):
        power = np.exp(3.52 * np.log(wind_speed))  # ** is not vectorised
    return 0.22 * np.minimum(2.95e-6 * power, 1)


def isotropic_slopes(slope_squared: np.ndarray, wind_speed: Any) -> np.ndarray:
    """Cox and Munk's (1954) density of wave slopes, whatever the wind's direction."""
    variance = 0.003 + 0.00508 * wind_speed
    return np.exp(-slope_squared / variance) / (np.pi * variance)


def _directional_slopes(across: np.ndarray, up: np.ndarray, wind_speed: np.ndarray) -> np.ndarray:
    """Cox and Munk's Gram-Charlier density of crosswind and upwind slopes."""
    across_std = np.sqrt(0.003 + 0.00192 * wind_speed)
    up_std = np.sqrt(0.00316 * np.maximum(wind_speed, 0.5))
    x2 = (across / across_std) ** 2
    y = up / up_std
    y2 = y**2
    skewness = (0.01 - 0.0086 * wind_speed) / 2 * (x2 - 1) + (0.04 - 0.033 * wind_speed) / 6 * (
        y2 - 3
    )
    peakedness = (
        0.40 / 24 * (x2 * (x2 - 6) + 3)
        + 0.12 / 4 * (x2 - 1) * (y2 - 1)
        + 0.23 / 24 * (y2 * (y2 - 6) + 3)
    )
    series = np.maximum(1 - skewness * y + peakedness, 0)
    return series * np.exp(-(x2 + y2) / 2) / (2 * np.pi * across_std * up_std)


def _mirroring_facets(variable: Callable[[str], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Glint from a perfectly reflecting sea, and the cosine of its angle of incidence.

    Where the wind's direction is NaN, waves slope equally in all directions.
    """
    wind_speed, wind_direction = variable("wind_speed"), variable("wind_direction")
    known = np.isfinite(wind_direction)
    upwind = np.where(known, wind_direction, 0)
    across, up, vertical = np.zeros((3, wind_speed.size), np.float32)
    cosines = np.ones_like(vertical)
    for source in ("solar", "sensor"):
        tilt = variable(f"{source}_zenith") * _RADIANS
        turn = (variable(f"{source}_azimuth") - upwind) * _RADIANS
        sine, cosine = np.sin(tilt), np.cos(tilt)
        across += sine * np.sin(turn)
        up += sine * np.cos(turn)
        vertical += cosine
        cosines *= cosine
    # The mirroring facet's normal bisects the two directions.
    across, up = across / vertical, up / vertical
    slope_squared = across**2 + up**2
    if known.all():
        density = _directional_slopes(across, up, wind_speed)
    else:
        density = isotropic_slopes(slope_squared, wind_speed)
        density[known] = _directional_slopes(across[known], up[known], wind_speed[known])
    facets = np.pi / 4 * density * (1 + slope_squared) ** 2 / cosines
    return facets, vertical * np.sqrt(1 + slope_squared) / 2


class SeaState(NamedTuple):
    """The sea surface at a list of pixels."""

    wind_speed: np.ndarray
    foam: np.ndarray
    glint: np.ndarray  # by (modelled band, pixel)


def sea_state(variable: Callable[[str], np.ndarray]) -> SeaState:
    """Compute whitecaps and glint, from a function that gives each scene variable as a vector."""
    facets, cos_incidence = _mirroring_facets(variable)
    glint = {index: facets * fresnel(index, cos_incidence) for index in {*SEAWATER_INDEX.tolist()}}
    wind_speed = variable("wind_speed")
    return SeaState(wind_speed, whitecaps(wind_speed), np.array([glint[n] for n in SEAWATER_INDEX]))
