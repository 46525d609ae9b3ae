"""What NOAA derives from each retrieved pixel: particle size and suspended matter.

The rules and their limits are those of the users guide, table 3 and appendices A.1 and A.3.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from aotflow.aerosol.flag_bytes import PIXEL_BYTES
from aotflow.aerosol.pixels import DERIVED
from aotflow.aerosol.spectrum import angstrom_exponent
from aotflow.core.flags import (
    NO_DATA,
    CellQuality,
    CellSurface,
    CloudConfidence,
    Daylight,
    LandModel,
    Quality,
    SurfaceType,
    SuspendedMatter,
)

Arrays = Mapping[str, np.ndarray]

ENOUGH_AEROSOL, _ENOUGH_TO_DETECT, _ENOUGH_TO_TYPE = 0.15, 0.5, 1.0


def _worsen(quality: np.ndarray, where: np.ndarray, to: Quality) -> np.ndarray:
    """Lower the quality to `to` at the pixels `where`, unless it is worse already."""
    return np.maximum(quality, where * np.uint8(to))


def particle_size(pixels: Arrays) -> Arrays:
    """The Ångström exponent, with its quality and flags."""
    exponent = angstrom_exponent(pixels)
    out_of_range = (exponent < -1) | (exponent > 3)
    thin = pixels["aot550"] < ENOUGH_AEROSOL
    quality = _worsen(pixels["aot_quality"], thin, Quality.DEGRADED)
    quality = _worsen(quality, out_of_range, Quality.EXCLUDED)
    return {
        "angstrom_exponent": exponent,
        "angstrom_quality": _worsen(quality, np.isnan(exponent), Quality.NOT_PRODUCED),
        "angstrom_out_of_range": out_of_range,
        "low_aot_for_angstrom": thin,
    }


def _matter_type(pixels: Arrays) -> np.ndarray:
    """Each pixel's type of suspended matter, by the first rule that holds."""
    aot550, fine, model = pixels["aot550"], pixels["fine_fraction"], pixels["land_model"]
    rules = {
        SuspendedMatter.ASH: pixels["volcanic_ash"] & pixels["observed"],
        NO_DATA: np.isnan(aot550),
        SuspendedMatter.NONE: aot550 <= ENOUGH_AEROSOL,
        SuspendedMatter.DUST: (model == LandModel.DUST) | (fine < 0.2),
        SuspendedMatter.SMOKE: (model != NO_DATA) | (fine >= 0.5),
        SuspendedMatter.SEA_SALT: aot550 < 0.3,
    }
    return np.select([*rules.values()], [*rules], SuspendedMatter.UNDETERMINED)


def _suspended_matter(pixels: Arrays) -> Arrays:
    """The type of suspended matter and the smoke concentration, with their qualities and flags."""
    aot550 = pixels["aot550"]
    matter = _matter_type(pixels)
    thin_to_type = (aot550 > ENOUGH_AEROSOL) & (aot550 < _ENOUGH_TO_TYPE)
    thin_to_detect = thin_to_type & (aot550 < _ENOUGH_TO_DETECT)
    quality = _worsen(pixels["aot_quality"], thin_to_detect, Quality.EXCLUDED)
    quality[matter == SuspendedMatter.ASH] = Quality.HIGH
    # Suspended matter ATBD (D43315), eq. 4.
    smoke = np.where(matter == SuspendedMatter.SMOKE, 253.5 * aot550 - 21.5, np.nan)
    implausible = (smoke < 0) | (smoke > 1000)

    def reversed_scale(low: np.ndarray) -> np.ndarray:
        """The quality, excluded where `low`, on the scale of `CellQuality`."""
        return CellQuality.HIGH - _worsen(quality, low, Quality.EXCLUDED)

    return {
        "suspended_matter": matter,
        "suspended_matter_quality": quality,
        "low_aot_for_typing": thin_to_type,
        "low_aot_for_detection": thin_to_detect,
        "detection_quality": CellQuality.HIGH - quality,
        "typing_quality": reversed_scale(thin_to_type),
        "smoke_concentration": smoke,
        "smoke_quality": reversed_scale(implausible),
        "smoke_out_of_range": implausible,
    }


@np.errstate(all="ignore")
def derive(pixels: Arrays) -> dict[str, np.ndarray]:
    """Compute the `DERIVED` variables from the `RETRIEVED` ones."""
    slant = pixels["aot550"] / np.cos(np.radians(pixels["sensor_zenith"]))
    derived = {"aot550_slant": slant, **particle_size(pixels), **_suspended_matter(pixels)}
    return {name: derived[name].astype(DERIVED[name].dtype, copy=False) for name in DERIVED}


def exclude(pixels: Arrays, rejected: np.ndarray) -> dict[str, np.ndarray]:
    """The pixels, with the `rejected` ones excluded, and so all that derives from them."""
    graded = {**pixels, "aot_quality": _worsen(pixels["aot_quality"], rejected, Quality.EXCLUDED)}
    return graded | derive(graded)


def conditions(pixels: Mapping[str, Any]) -> dict[str, Any]:
    """The `CONDITIONS` of each pixel. Like `flag_bytes`, it works on lazy arrays too."""
    cloud = pixels["cloud_confidence"]
    surface = pixels["surface_type"]
    is_land, is_sea = surface <= int(SurfaceType.LAND), surface == int(SurfaceType.SEA)
    neither = ~(is_land | is_sea) * np.uint8(CellSurface.NOT_PRODUCED)
    probably_cloudy = int(CloudConfidence.PROBABLY_CLOUDY)
    daylight = pixels["daylight"]
    return {
        "land_or_ocean": is_sea * np.uint8(CellSurface.OCEAN) + neither,
        "snow_or_ice": pixels["snow"] | pixels["sea_ice"],
        "cloudy": (cloud >= probably_cloudy) & (cloud != NO_DATA),
        "cloud_adjacent": pixels["adjacent_cloud"] >= probably_cloudy,
        "any_glint": pixels["glint"] > 0,
        "low_sun": daylight == int(Daylight.LOW_SUN),
        "twilight_or_night": (daylight >= int(Daylight.TWILIGHT)) & (daylight != NO_DATA),
        "bright_or_turbid": (pixels["land_brightness"] > 0) | pixels["turbid"],
    }


def flag_bytes(pixels: Mapping[str, Any]) -> dict[str, Any]:
    """Pack each pixel's `PIXEL_BYTES`. Without a `fill_origin`, no pixel counts as filled."""
    fields = {"fill_origin": np.uint8(0), **pixels, **conditions(pixels)}
    return {name: byte.pack(fields) for name, byte in PIXEL_BYTES.items()}
