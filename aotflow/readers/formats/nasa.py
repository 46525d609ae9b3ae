"""What NASA's six-minute netCDF products have in common: names, scans and geolocation."""

import math
import re
from itertools import pairwise

import h5py
import numpy as np

from aotflow.core.bands import ROWS_PER_SCAN, SCANS_PER_GRANULE, SWATH_COLUMNS, Platform
from aotflow.core.clocks import utc_from_tai
from aotflow.core.flags import NO_DATA, SurfaceType
from aotflow.readers.caching import remembering
from aotflow.readers.decoding import looked_up, scaled
from aotflow.readers.formats.common import DEGREES, blank, midnight, sampled, seconds_of_day
from aotflow.readers.granule import Granule, Label, Outline
from aotflow.readers.hdf5 import Files, Hdf5File

_NAME = re.compile(r"V(NP|J1|J2)(0[23](?:MOD|IMG))(_NRT)?\.(A.+)\.nc")
_STAMPS = re.compile(r"A(\d{7})\.((?:[01]\d|2[0-3])[0-5]\d)\.(\d{3})(?:\.(\d{13}|nrt).*)?")
# What the SIPS called the same products before 2018.
_OLD_NAME = re.compile(r"(VL1B|VGEO)([MI])_(snpp|npp|j01|noaa20)_d(\d{8})_t(\d{6})_c(\d{14})\.nc")
_FILE_SECONDS = 360
_MOST_SCANS = 600  # a real file has up to 203, and a direct-broadcast pass about 500

# The range and the spellings of the unit of each geolocation array.
_GEOLOCATION = {
    "latitude": ((-90, 90), DEGREES),
    "longitude": ((-180, 360), DEGREES),
    "height": ((-998, 9000), ("m", "meter", "meters", "metre", "metres")),
    "solar_zenith": ((0, 180), DEGREES),
    "solar_azimuth": ((-180, 360), DEGREES),
    "sensor_zenith": ((0, 180), DEGREES),
    "sensor_azimuth": ((-180, 360), DEGREES),
}
_GEOLOCATION_FLAGS, _MISLOCATED = "geolocation_data/quality_flag", 0b11  # bad input or pointing
_LAND_WATER = "geolocation_data/land_water_mask"
_SURFACE_TYPES = np.full(256, NO_DATA, np.uint8)
_SURFACE_TYPES[[0, 6, 7]] = SurfaceType.SEA  # shallow, continental and deep
_SURFACE_TYPES[1], _SURFACE_TYPES[2] = SurfaceType.LAND, SurfaceType.COAST
_SURFACE_TYPES[[3, 4, 5]] = SurfaceType.INLAND_WATER  # shallow, ephemeral and deep


def label_stamps(role: str, platform: str, stamps: str, near_real_time: bool) -> Label | None:
    """From the part of a name that gives the date, time, collection and creation."""
    if not (match := _STAMPS.fullmatch(stamps)) or (day := midnight(match[1], "%Y%j")) is None:
        return None
    start = day + seconds_of_day(match[2] + "000")
    # The standard product supersedes the near-real-time one, and a collection those before it.
    is_standard = not near_real_time and match[4] != "nrt"
    rank = f"{is_standard:d}{match[3]}{match[4] or ''}"
    return Label((role,), Platform(platform), start, start + _FILE_SECONDS, rank)


def label_l1b(name: str) -> Label | None:
    """The roles are 02MOD, 03MOD, 02IMG and 03IMG."""
    if match := _NAME.fullmatch(name):
        return label_stamps(match[2], match[1], match[4], bool(match[3]))
    if not (match := _OLD_NAME.fullmatch(name)) or (day := midnight(match[4])) is None:
        return None
    role = ("02" if match[1] == "VL1B" else "03") + ("MOD" if match[2] == "M" else "IMG")
    start = day + seconds_of_day(match[5] + "0")
    rank = f"0000{match[6]}"  # any numbered collection supersedes these
    return Label((role,), Platform(match[3]), start, start + _FILE_SECONDS, rank)


def collection_in(name: str) -> tuple[str, str] | None:
    """The product and the collection in the name of one of NASA's files."""
    product, _, rest = name.partition(".")
    match = _STAMPS.match(rest)
    return (product.removesuffix("_NRT"), match[3]) if match else None


def nasa_outline(geolocation: str, granule: Granule, files: Files) -> Outline | None:
    """From the file of the `geolocation` role."""
    if geolocation not in granule.parts:
        return None
    file = files.open(granule.parts[geolocation].file)
    return Outline(
        is_night=str(file.attribute("/", "DayNightFlag")).strip().lower() == "night",
        latitude=file.attribute("/", "GRingPointLatitude"),
        longitude=file.attribute("/", "GRingPointLongitude"),
    )


def _scan_times(file: Hdf5File) -> np.ndarray:
    stamps = file.dataset("scan_line_attributes/scan_start_time", (None,), "f8")
    if stamps.size > _MOST_SCANS:
        raise file.refusal(f"declares {stamps.size} scans, far beyond any real granule")
    seconds = file.read(stamps)
    times = utc_from_tai(seconds)
    if np.isnat(times[seconds > 0]).any():
        raise file.refusal("has scan times that are not atomic seconds since 1993 or 1958")
    return times


class NasaGranule:
    """The files of six minutes, cut into blocks of whole scans no larger than an SDR granule.

    Each role is read on its own grid: that of the I bands for 02IMG and 03IMG, and that of the
    M bands for the others. `times`, `columns` and `variables` are those of the `geolocation` role.
    """

    def __init__(self, granule: Granule, files: Files, geolocation: str) -> None:
        self.granule, self._files, self._geolocation = granule, files, geolocation
        file = self.file(geolocation)
        self.simulated = file.attribute("/", "Simulated") is not None
        starts = _scan_times(file)
        self._scans = starts.size
        blocks = max(math.ceil(starts.size / SCANS_PER_GRANULE), 1)
        self._blocks = [*pairwise(starts.size * number // blocks for number in range(blocks + 1))]
        self.scan_shape = remembering(self._scan_shape)
        self.secant = remembering(self._secant, results=1)
        scan_rows, self.columns = self.scan_shape(geolocation)
        self._geolocation_dataset("latitude")
        self.times = [starts[first:stop].repeat(scan_rows) for first, stop in self._blocks]
        self.variables = (*_GEOLOCATION, *(["surface_type"] if _LAND_WATER in file else []))

    def file(self, role: str) -> Hdf5File:
        return self._files.open(self.granule.parts[role].file)

    def _scan_shape(self, role: str) -> tuple[int, int]:
        fineness = 2 if role.endswith("IMG") else 1
        return sampled(self.file(role), (ROWS_PER_SCAN * fineness, SWATH_COLUMNS * fineness))

    def scans(self, block: int) -> int:
        return len(range(*self._blocks[block]))

    def dataset(self, role: str, path: str, dtypes: str) -> h5py.Dataset:
        scan_rows, columns = self.scan_shape(role)
        return self.file(role).dataset(path, (self._scans * scan_rows, columns), dtypes)

    def rows_of(self, role: str, block: int) -> slice:
        """Where a block lies in a role's arrays."""
        top, bottom = (scan * self.scan_shape(role)[0] for scan in self._blocks[block])
        return slice(top, bottom)

    def rows(self, role: str, dataset: h5py.Dataset, block: int) -> np.ndarray:
        return self.file(role).read(dataset, self.rows_of(role, block))

    def flags(self, role: str, path: str, block: int) -> np.ndarray:
        """Zero if the file has no such flags."""
        if path not in self.file(role):
            return np.zeros((), np.uint16)
        return self.rows(role, self.dataset(role, path, "u1 u2"), block)

    def _geolocation_dataset(self, name: str) -> h5py.Dataset:
        if name == "surface_type":
            return self.dataset(self._geolocation, _LAND_WATER, "u1 i1")
        path = f"geolocation_data/{name}"
        dataset = self.dataset(self._geolocation, path, "f4" if "itude" in name else "i2 f4")
        self.file(self._geolocation).require_units(path, _GEOLOCATION[name][1])
        return dataset

    def _geolocation_scaling(self, name: str) -> tuple[float, float]:
        file, dataset = self.file(self._geolocation), self._geolocation_dataset(name)
        is_packed_angle = dataset.dtype.kind == "i" and name != "height"
        scale = file.number(dataset.name, "scale_factor", None if is_packed_angle else 1)
        if not 0 < scale <= (0.1 if is_packed_angle else 1):
            raise file.refusal(f"scales {name} by the unexpected factor {scale:g}")
        return scale, file.number(dataset.name, "add_offset", 0)

    def geolocation(self, name: str, block: int) -> np.ndarray:
        """One of the `variables`."""
        role, dataset = self._geolocation, self._geolocation_dataset(name)
        raw = self.rows(role, dataset, block)
        if name == "surface_type":
            return looked_up(_SURFACE_TYPES, raw.view(np.uint8))
        scale, offset = self._geolocation_scaling(name)
        lowest, highest = ((limit - offset) / scale for limit in _GEOLOCATION[name][0])
        values = scaled(raw, (lowest, highest), scale, offset)
        if (
            lowest
            <= (fill := self.file(role).number(dataset.name, "_FillValue", np.inf))
            <= highest
        ):
            values[raw == fill] = np.nan
        if name in ("latitude", "longitude"):
            blank(values, self.flags(role, _GEOLOCATION_FLAGS, block), _MISLOCATED)
        return values

    def check_geolocation(self) -> None:
        for name in self.variables:
            self._geolocation_dataset(name)
        for name in _GEOLOCATION:
            self._geolocation_scaling(name)

    def _secant(self, block: int) -> np.ndarray:
        """1 / cos(solar zenith), on the geolocation's grid; NaN once the sun has set."""
        zenith = self.geolocation("solar_zenith", block)
        zenith[zenith >= 90] = np.nan
        zenith *= np.float32(np.pi / 180)
        return np.reciprocal(np.cos(zenith, out=zenith), out=zenith)


def nasa_solar_zenith(geolocation: str, granule: Granule, files: Files) -> np.ndarray | None:
    """The solar zenith angles of a granule that may lack bands; None without geolocation."""
    if geolocation not in granule.parts:
        return None
    source = NasaGranule(granule, files, geolocation)
    return np.concatenate([source.geolocation("solar_zenith", b) for b in range(len(source.times))])
