"""Tell that a block is of no use, reading as little of it as possible."""

import numpy as np

from aotflow.core.region import NEIGHBOUR_MARGIN, Region
from aotflow.core.scene import NIGHT_ZENITH
from aotflow.readers.granule import Reader


def geometry_to_check(reader: Reader, region: Region | None) -> list[str]:
    """The variables that `why_out_of_view` may read."""
    sun = ["solar_zenith"] if "solar_zenith" in reader.variables else []
    return [*sun, "latitude", "longitude"] if region else sun


def why_out_of_view(
    reader: Reader, number: int, region: Region | None, arrays: dict[str, np.ndarray]
) -> str:
    """Why a block's geometry is of no use, if it is not. What is read goes in `arrays`."""
    if "solar_zenith" in reader.variables:
        arrays["solar_zenith"] = zenith = reader.read("solar_zenith", number)
        if not (zenith <= NIGHT_ZENITH).any():
            return "night" if np.isfinite(zenith).any() else "no geolocation"
    if region:
        arrays |= {name: reader.read(name, number) for name in ("latitude", "longitude")}
        nearby = region.widened(NEIGHBOUR_MARGIN)
        if not nearby.contains(arrays["latitude"], arrays["longitude"]).any():
            return "outside the bbox"
    return ""


def why_block_is_useless(
    reader: Reader, number: int, region: Region | None, arrays: dict[str, np.ndarray]
) -> str:
    """Why a block can be passed over, if it can. What is read to find out goes in `arrays`."""
    if reason := why_out_of_view(reader, number, region, arrays):
        return reason
    for band in {"M03", "I01"} & {*reader.variables}:
        arrays[band] = reader.read(band, number)
        if np.isnan(arrays[band]).all():  # the instrument was in night mode
            return "no reflective bands"
    return ""
