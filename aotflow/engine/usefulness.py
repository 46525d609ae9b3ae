"""Tell which of a granule's blocks a task needs, reading as little as possible."""

import numpy as np

from aotflow.core.region import NEIGHBOUR_MARGIN, Region
from aotflow.core.scene import NIGHT_ZENITH
from aotflow.engine.stretch import Stretch
from aotflow.readers.granule import Granule, Reader

_MIDNIGHT_MARGIN = np.timedelta64(8, "s")


def blocks_of_day(stretch: Stretch, granule: Granule, reader: Reader) -> list[int]:
    """The blocks with scans in or next to the stretch's day; of a neighbour, only the nearest."""
    numbers = [*range(len(reader.times))]
    if stretch.is_neighbour(granule):
        numbers = numbers[:1] if granule is stretch.after else numbers[-1:]
    midnight = np.datetime64(stretch.day, "ns")
    opens = midnight - _MIDNIGHT_MARGIN
    closes = midnight + np.timedelta64(1, "D") + _MIDNIGHT_MARGIN
    return [n for n in numbers if ((reader.times[n] > opens) & (reader.times[n] < closes)).any()]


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


def why_useless(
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
