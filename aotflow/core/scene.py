"""The scene: what readers produce and kernels consume, on dimensions (y, x)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Self

import numpy as np

from aotflow.core.bands import REFLECTIVE_BANDS, SCAN_SECONDS, THERMAL_BANDS, Platform
from aotflow.core.flags import (
    NOT_SUPPLIED,
    CloudConfidence,
    CloudMaskQuality,
    Glint,
    Quality,
    SurfaceType,
)
from aotflow.core.imagery import IMAGERY
from aotflow.core.settings import Ancillary
from aotflow.core.variables import Variable, category, flag, optical_thickness

BANDS = {
    band: Variable(f"{band} top-of-atmosphere reflectance, divided by cos(solar zenith)", "1")
    for band in REFLECTIVE_BANDS
} | {band: Variable(f"{band} brightness temperature", "K") for band in THERMAL_BANDS}

POSITION = {
    "latitude": Variable("latitude", "degrees_north", standard_name="latitude"),
    "longitude": Variable("longitude", "degrees_east", standard_name="longitude"),
}
ANGLES = {
    "solar_zenith": Variable("solar zenith angle", "degree"),
    "solar_azimuth": Variable("direction of the sun, clockwise from north", "degree"),
    "sensor_zenith": Variable("sensor zenith angle", "degree"),
    "sensor_azimuth": Variable("direction of the satellite, clockwise from north", "degree"),
}
MASKS = {
    "cloud_confidence": category("cloud confidence", CloudConfidence),
    "surface_type": category("surface type", SurfaceType),
}
UPSTREAM_FLAGS = {
    "cirrus": flag("cirrus"),
    "cloud_shadow": flag("cloud shadow"),
    "snow_ice": flag("snow or ice, according to the cloud mask"),
    "fire": flag("fire"),
    "glint": Variable("sun glint, by the tests that found it", dtype="uint8", bits=Glint),
    "heavy_aerosol": flag("heavy aerosol that the cloud mask took for cloud"),
    "volcanic_ash": flag("volcanic ash"),
    "cloud_mask_quality": category("quality of the cloud mask", CloudMaskQuality),
    "poor_calibration": Variable("bit n − 1 is set where band Mn is poor", dtype="uint16"),
    "scan_overlap": flag("overlap between scans that NOAA trims on the ground"),
}
WEATHER = {
    "surface_pressure": Variable("air pressure at the pixel's height", "hPa"),
    "water_vapor": Variable("precipitable water", "cm"),
    "ozone": Variable("ozone column, in atm-cm", "cm"),
    "wind_speed": Variable("wind speed at 10 m", "m s-1"),
    "wind_direction": Variable("direction that the wind blows from", "degree"),
    "air_temperature": Variable("air temperature at 2 m", "K"),
}
# Weather beyond these limits is a fill value, or is in other units.
POSSIBLE_WEATHER = {
    "surface_pressure": (300, 1100),
    "water_vapor": (0, 12),
    "ozone": (0, 1),
    "wind_speed": (0, 100),
    "wind_direction": (-360, 360),
    "air_temperature": (170, 345),
}
# What the readers of NOAA's own aerosol products offer, in place of bands.
OPERATIONAL = {
    "aot550": optical_thickness("aerosol optical thickness at 550 nm"),
    "aot_quality": category("quality of the AOT", Quality),
}
SCENE_VARIABLES = (
    BANDS
    | POSITION
    | {"height": Variable("terrain height above sea level", "m")}
    | ANGLES
    | MASKS
    | UPSTREAM_FLAGS
    | WEATHER
    | IMAGERY
    | OPERATIONAL
    | {"aot550_background": Variable("modelled or climatological AOT, for filling gaps", "1")}
)

# The `simulated` attribute of everything that derives from simulated files.
SIMULATED = "Simulated data, not observations"
NIGHT_ZENITH = 85.0
PRESSURE_SCALE_HEIGHT = 8240.0  # m, ATBD eq. 3.8
# One missing scan is already a gap.
LONGEST_STEP = np.timedelta64(round(1500 * SCAN_SECONDS), "ms")
# Few enough that NumPy's temporaries stay in the processor's cache.
_STRIP_PIXELS = 96 * 3200


def absent(name: str) -> np.generic:
    """The value that stands for a variable which a granule lacks."""
    variable = SCENE_VARIABLES[name]
    return np.dtype(variable.dtype).type(NOT_SUPPLIED if name in MASKS else variable.missing)


def unbroken_runs(time: np.ndarray, platform: np.ndarray | None = None) -> list[slice]:
    """Split rows wherever the next is not the same platform's same or next scan."""
    unknown = np.isnat(time)
    broken = (np.abs(np.diff(time)) > LONGEST_STEP) | (unknown[1:] != unknown[:-1])
    if platform is not None:
        broken |= platform[1:] != platform[:-1]
    edges = [0, *(np.flatnonzero(broken) + 1), time.size]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def strip_rows(rows: range, columns: int) -> list[range]:
    """Cut rows into strips, each of a whole number of cells."""
    height = max(_STRIP_PIXELS // max(columns, 1) // 8, 1) * 8
    return [range(top, min(top + height, rows.stop)) for top in rows[::height]]


@dataclass(frozen=True)
class Swath:
    """Rows of one platform's scene, in memory."""

    arrays: Mapping[str, np.ndarray] = field(repr=False)
    time: np.ndarray = field(repr=False)
    platform: Platform = Platform.SNPP

    @property
    def shape(self) -> tuple[int, ...]:
        return next(iter(self.arrays.values())).shape

    def __len__(self) -> int:
        return self.time.size

    def __contains__(self, name: str) -> bool:
        return name in self.arrays

    def __getitem__(self, name: str) -> np.ndarray:
        """A variable, or its stand-in if the swath lacks it."""
        return self.arrays[name] if name in self else np.full(self.shape, absent(name))

    def rows(self, rows: slice) -> Self:
        """The swath of some of the rows, which shares their memory."""
        arrays = {name: values[rows] for name, values in self.arrays.items()}
        return replace(self, arrays=arrays, time=self.time[rows])

    def updated(self, arrays: Mapping[str, np.ndarray]) -> Self:
        """A swath with these variables added or replaced."""
        return replace(self, arrays={**self.arrays, **arrays})


def join(swaths: Iterable[Swath]) -> Swath:
    """Stack swaths of one platform along their rows."""
    parts = [swath for swath in swaths if len(swath)]
    first, *others = parts
    if not others:
        return first
    names = {name: None for part in parts for name in part.arrays}
    arrays = {name: np.concatenate([part[name] for part in parts]) for name in names}
    return Swath(arrays, np.concatenate([part.time for part in parts]), first.platform)


def describe_fallback(name: str, defaults: Ancillary) -> str:
    """What stands in for a scene variable that the inputs lack."""
    if name in ("water_vapor", "ozone", "wind_speed", "air_temperature"):
        units = "atm-cm" if name == "ozone" else WEATHER[name].units
        return f"default of {getattr(defaults, name):g} {units}"
    return {
        "cloud_confidence": "internal cloud mask",
        "surface_type": "built-in land mask",
        "height": "sea level",
        "surface_pressure": f"default of {defaults.sea_level_pressure:g} hPa at sea level",
        "wind_direction": "no preferred direction",
        "M06": "ocean inversion without it",
    }[name]
