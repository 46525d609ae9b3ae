"""What NOAA's HDF5 products have in common: names, aggregation, scaling and fill values."""

import functools
import re
from collections.abc import Mapping

import h5py
import numpy as np

from aotflow.core.bands import GRANULE_SECONDS, LARGEST_COUNT, SCANS_PER_GRANULE, Platform
from aotflow.core.clocks import utc_from_iet
from aotflow.readers.decoding import scaled
from aotflow.readers.formats.common import midnight, sampled, seconds_of_day
from aotflow.readers.granule import Granule, Label, Outline
from aotflow.readers.hdf5 import Files, Hdf5File

_NAME = re.compile(r"([A-Z0-9-]+)_(npp|j01|j02)_d(\d{8})_t(\d{7})_e(\d{7})_b\d+_c(\d+)_.+\.h5")
_PLATFORMS = {platform.value: platform for platform in Platform}
_MOST_GRANULES = 72  # an orbit
# What the largest count may scale to. Beyond it, the file is in other units.
_FULL_SCALES = {
    "Reflectance": (0.5, 10),
    "BrightnessTemperature": (250, 1000),
    "AerosolOpticalDepth": (1, 100),
}

# The products that locate M-band pixels, the terrain-corrected one first.
M_GEOLOCATION = {"GMTCO": "VIIRS-MOD-GEO-TC", "GMODO": "VIIRS-MOD-GEO"}
_TERRAIN_CORRECTED = ("GMTCO", "GITCO")

# The range of each geolocation array. Fill values lie below −999.
_GEOLOCATION = {
    "latitude": ("Latitude", (-90, 90)),
    "longitude": ("Longitude", (-180, 360)),
    "height": ("Height", (-998, 9000)),
    "solar_zenith": ("SolarZenithAngle", (0, 180)),
    "solar_azimuth": ("SolarAzimuthAngle", (-360, 360)),
    "sensor_zenith": ("SatelliteZenithAngle", (0, 180)),
    "sensor_azimuth": ("SatelliteAzimuthAngle", (-360, 360)),
}


@functools.cache
def _roles(identifiers: str) -> tuple[str, ...]:
    return tuple(identifiers.split("-"))


def label_noaa(name: str) -> Label | None:
    """What the name of one of NOAA's HDF5 files says; None for any other name."""
    if not (match := _NAME.fullmatch(name)) or (day := midnight(match[3])) is None:
        return None
    start = seconds_of_day(match[4])
    duration = (seconds_of_day(match[5]) - start) % 86400
    granules = round(duration / GRANULE_SECONDS) or 1
    start += day
    return Label(
        _roles(match[1]), _PLATFORMS[match[2]], start, start + duration, match[6], granules
    )


def noaa_outline(geolocation: Mapping[str, str], granule: Granule, files: Files) -> Outline | None:
    """From the first of the `geolocation` roles that is present, each given with its product."""
    if (role := next((role for role in geolocation if role in granule.parts), None)) is None:
        return None
    part, product = granule.parts[role], geolocation[role]
    file = files.open(part.file)
    aggregate = f"Data_Products/{product}/{product}_Aggr"
    own = f"Data_Products/{product}/{product}_Gran_{part.slot}"
    if aggregate not in file or own not in file:
        return None
    if not np.array_equal(file.attribute(aggregate, "AggregateNumberGranules"), part.slots):
        return None
    return Outline(
        is_night=str(file.attribute(own, "N_Day_Night_Flag")).strip().lower() == "night",
        latitude=file.attribute(own, "G-Ring_Latitude"),
        longitude=file.attribute(own, "G-Ring_Longitude"),
    )


class NoaaGranule:
    """The part of each product file that belongs to one granule. A block is a granule's slot.

    `groups` gives each role's product name. The first `geolocation` role present sets the scans.
    """

    def __init__(
        self,
        granule: Granule,
        files: Files,
        groups: Mapping[str, str],
        geolocation: tuple[str, ...],
        scan_shape: tuple[int, int],
    ) -> None:
        self.granule, self._files, self._groups = granule, files, groups
        self.geolocation_role = role = next(role for role in geolocation if role in granule.parts)
        file = self.file(role)
        self.simulated = file.attribute("/", "Simulated") is not None
        self.scan_rows, self.columns = sampled(file, scan_shape)

        times, scans = self._scans(role)
        self.slot_rows = times.shape[1] * self.scan_rows
        self._blocks = scans.size if granule.parts[role].slots == 1 else 1
        if scans.size != self._slots(role):
            raise file.refusal(f"holds {scans.size} granules, which its name does not imply")
        self.dataset(role, "Latitude", "f4")
        slots = [self._slot(role, block) for block in range(self._blocks)]
        # A short granule keeps its whole slot. Its absent scans are dropped, so that the scans
        # on either side, which are consecutive, become neighbours.
        self.times = [times[slot, : max(scans[slot], 0)].repeat(self.scan_rows) for slot in slots]

    def _scans(self, role: str) -> tuple[np.ndarray, np.ndarray]:
        """The scan times of each slot, and how many of its scans exist."""
        file = self.file(role)
        starts = file.dataset(self.path(role, "StartTime"), (None,), "i8")
        counts = None
        if self.has(role, "NumberOfScans"):
            counts = file.dataset(self.path(role, "NumberOfScans"), (None,), "i4 i8")
            slots = counts.size
        else:
            slots = max(self.granule.parts[role].slots, starts.size // SCANS_PER_GRANULE)
        slot_scans, spare = divmod(starts.size, max(slots, 1))
        if spare or not (0 < slots <= _MOST_GRANULES and 0 < slot_scans <= SCANS_PER_GRANULE):
            raise file.refusal(f"declares {starts.size} scans in {slots} granules")
        stamps = file.read(starts).reshape(slots, slot_scans)
        times = utc_from_iet(stamps)
        if np.isnat(times[stamps > 0]).any():
            raise file.refusal("has scan times that are not microseconds since 1958")
        if counts is None:  # up to the last scan that has a time
            return times, ((stamps > 0) * np.arange(1, slot_scans + 1)).max(axis=1)
        return times, file.read(counts)

    def file(self, role: str) -> Hdf5File:
        return self._files.open(self.granule.parts[role].file)

    def path(self, role: str, array: str) -> str:
        """Where an array of a product lies within its file."""
        return f"All_Data/{self._groups[role]}_All/{array}"

    def has(self, role: str, array: str) -> bool:
        return self.path(role, array) in self.file(role)

    def _slots(self, role: str) -> int:
        """How many granules the role's file must hold."""
        return self.granule.parts[role].slots * self._blocks

    def _slot(self, role: str, block: int) -> int:
        """A block's place among the granules of the role's file."""
        return self.granule.parts[role].slot + block

    def dataset(self, role: str, array: str, dtypes: str) -> h5py.Dataset:
        """An image of the whole file, checked for its shape and type."""
        shape = (self._slots(role) * self.slot_rows, self.columns)
        return self.file(role).dataset(self.path(role, array), shape, dtypes)

    def raw(self, role: str, array: str, dtypes: str, block: int) -> np.ndarray:
        """A block's rows of an image, as they are stored."""
        top = self._slot(role, block) * self.slot_rows
        rows = slice(top, top + self.times[block].size)
        return self.file(role).read(self.dataset(role, array, dtypes), rows)

    def factors(self, role: str, array: str, block: int) -> tuple[float, float]:
        """This granule's own scale and offset; NaN where they are fill, as at night."""
        file = self.file(role)
        pairs = file.dataset(self.path(role, f"{array}Factors"), (2 * self._slots(role),), "f4 f8")
        scale, offset = file.read(pairs).reshape(-1, 2)[self._slot(role, block)].tolist()
        if not min(scale, offset) > -999:
            return np.nan, np.nan
        least, most = _FULL_SCALES[array]
        if not least <= (top := LARGEST_COUNT * scale + offset) <= most:
            raise file.refusal(f"scales {array} up to {top:.4g}, which is not in NOAA's units")
        return scale, offset

    def unpack(self, role: str, array: str, block: int, factors: tuple[float, float]) -> np.ndarray:
        """A block's counts scaled by `factors`, with NaN for fill."""
        return scaled(self.raw(role, array, "u2", block), (0, LARGEST_COUNT), *factors)

    def band_flags(self, role: str, band: str, block: int) -> np.ndarray:
        """The quality flags of an M or I band; zero if its file has none."""
        array = f"QF1_VIIRS{band[0]}BANDSDR"
        return self.raw(role, array, "u1", block) if self.has(role, array) else np.zeros((), "u1")

    @property
    def geolocation_variables(self) -> list[str]:
        """The scene variables that the geolocation supplies.

        The height is among them only if it is the terrain's: in GMODO and GIMGO it is the geoid's.
        """
        on_terrain = self.geolocation_role in _TERRAIN_CORRECTED
        return [name for name in _GEOLOCATION if name != "height" or on_terrain]

    def geolocation(self, name: str, block: int) -> np.ndarray:
        """One of the `geolocation_variables`, with NaN for fill."""
        array, valid = _GEOLOCATION[name]
        return scaled(self.raw(self.geolocation_role, array, "f4", block), valid)

    def check_geolocation(self, name: str) -> None:
        self.dataset(self.geolocation_role, _GEOLOCATION[name][0], "f4")


def noaa_solar_zenith(
    geolocation: Mapping[str, str], scan_shape: tuple[int, int], granule: Granule, files: Files
) -> np.ndarray | None:
    """The solar zenith angles of a granule that may lack bands; None without geolocation."""
    if granule.parts.keys().isdisjoint(geolocation):
        return None
    source = NoaaGranule(granule, files, geolocation, tuple(geolocation), scan_shape)
    return np.concatenate([source.geolocation("solar_zenith", b) for b in range(len(source.times))])
