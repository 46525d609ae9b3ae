"""VIIRS Global Area Coverage from NOAA NCEI: M bands at about 4 km, an orbit in each file."""

import re

import h5py
import numpy as np

from aotflow.core.bands import REFLECTIVE_BANDS, THERMAL_BANDS, Platform
from aotflow.readers.caching import remembering
from aotflow.readers.decoding import scaled
from aotflow.readers.formats.common import DEGREES, KELVINS, midnight, seconds_of_day
from aotflow.readers.granule import Format, Granule, Label
from aotflow.readers.hdf5 import Files

_NAME = re.compile(r"VGAC_V(NPP|J1|J2)02MOD_A(\d{7})_(\d{4})_n\d+_K005\.nc")
_ORBIT_SECONDS = 104 * 60  # with the minute or two by which the name precedes the first scan
_COLUMNS = 801
_MOST_ROWS = 20_000
_BLOCK_ROWS = 2048
_GEOMETRY = {
    "latitude": ("lat", 90),
    "longitude": ("lon", 360),
    "solar_zenith": ("sza", 180),
    "sensor_zenith": ("vza", 180),
    "solar_azimuth": ("azn", 360),
    "sensor_azimuth": ("azi", 360),
}
# M06 saturates near this reflectance times cos(solar zenith), and then rolls over unflagged.
_M06_SATURATION = 0.095


def label_vgac(name: str) -> Label | None:
    """What the name of a VGAC file says; None for any other name."""
    if not (match := _NAME.fullmatch(name)) or (day := midnight(match[2], "%Y%j")) is None:
        return None
    start = day + seconds_of_day(match[3] + "000")
    return Label(("VGAC",), Platform(match[1]), start, start + _ORBIT_SECONDS)


class VgacReader:
    """An open orbit of VGAC."""

    columns = _COLUMNS
    variables = (*REFLECTIVE_BANDS, *THERMAL_BANDS, *_GEOMETRY)
    simulated = False

    def __init__(self, granule: Granule, files: Files) -> None:
        self._file = file = files.open(granule.parts["VGAC"].file)
        stamps = file.dataset("time", (None,), "f8 f4")
        if (rows := len(stamps)) > _MOST_ROWS:
            raise file.refusal(f"declares {rows} rows, far beyond an orbit")
        for name, unit in (("time", "hours since proj_time0"), ("proj_time0", "days since")):
            units = str(file.attribute(file.dataset(name).name, "units", ""))
            if not units.startswith(unit) or (name == "proj_time0" and "2010" not in units):
                raise file.refusal(f"gives {name} in the unexpected unit '{units}'")
        if (origin := file.dataset("proj_time0", dtypes="f8")).size != 1:
            raise file.refusal("has more than one proj_time0")
        days = file.read(origin).item() + file.read(stamps).astype(float) / 24
        elapsed = np.where(np.abs(days) < 1e5, days * 86_400e3, np.nan).round().astype("m8[ms]")
        time = np.datetime64("2010-01-01", "ns") + elapsed
        self._rows = rows
        self.times = [time[top : top + _BLOCK_ROWS] for top in range(0, rows, _BLOCK_ROWS)]
        self._geometry = remembering(self._read_geometry, results=2)

    def read(self, name: str, block: int) -> np.ndarray:
        if name in THERMAL_BANDS:
            table = scaled(self._file.read(self._table(name)), (100, 700))
            counts = self._counts(name, block)
            return np.where(
                (counts > 0) & (counts < table.size), table.take(counts, mode="clip"), np.nan
            )
        if name in REFLECTIVE_BANDS:
            return self._reflectance(name, block)
        values = self._geometry(name, block)
        if name in ("latitude", "longitude"):
            return values
        return np.where(self._is_padding(block), np.nan, values)

    def check(self) -> None:
        for name in self.variables:
            self._dataset(name)
        for band in REFLECTIVE_BANDS:
            self._needs_cosine(band)
            self._reflectance_scaling(band)
        for band in THERMAL_BANDS:
            self._table(band)

    def _dataset(self, name: str) -> h5py.Dataset:
        """The array of a scene variable, checked for its shape, type and units."""
        array, dtypes = (_GEOMETRY[name][0], "i2 f4") if name in _GEOMETRY else (name, "i2 u2")
        dataset = self._file.dataset(array, (self._rows, _COLUMNS), dtypes)
        if name in _GEOMETRY:
            self._file.require_units(array, DEGREES)
        return dataset

    def _table(self, band: str) -> h5py.Dataset:
        """A thermal band's table of brightness temperatures, by raw count."""
        table = self._file.dataset(f"{band}_LUT", (None,), "f4")
        if table.size > 2**16:
            raise self._file.refusal(f"declares {band}_LUT longer than its counts can reach")
        self._file.require_units(table.name, KELVINS)
        return table

    def _counts(self, name: str, block: int) -> np.ndarray:
        rows = slice(block * _BLOCK_ROWS, (block + 1) * _BLOCK_ROWS)
        return self._file.read(self._dataset(name), rows)

    def _scaling(self, name: str) -> tuple[float, float]:
        path = self._dataset(name).name
        return self._file.number(path, "scale_factor", 1), self._file.number(path, "add_offset", 0)

    def _read_geometry(self, name: str, block: int) -> np.ndarray:
        """A coordinate or an angle in degrees; NaN beyond its possible range."""
        scale, offset = self._scaling(name)
        limit = _GEOMETRY[name][1] / scale
        return scaled(self._counts(name, block), (-limit, limit), scale, offset)

    def _is_padding(self, block: int) -> np.ndarray:
        """Which pixels lie beyond the scan's edge. They hold zeros that no fill value marks."""
        sun, view = (self._geometry(name, block) for name in ("solar_zenith", "sensor_zenith"))
        return (sun == 0) & (view == 0)

    def _needs_cosine(self, band: str) -> bool:
        """Whether a band is yet to be divided by cos(solar zenith).

        It is in files made from NASA's L1B, which the band's note tells.
        """
        note = str(self._file.attribute(band, "Note", ""))
        if "NASA" not in note and "SDR" not in note:
            raise self._file.refusal(f"does not say whether {band} comes from L1B or from SDR")
        return "NASA" in note

    def _reflectance_scaling(self, band: str) -> tuple[float, float]:
        """The scale and offset that give a band's reflectance as a fraction."""
        # The units say percent either way, so only the scale tells a fraction from a percentage.
        scale, offset = self._scaling(band)
        if not (is_fraction := 1e-5 <= scale <= 2e-4) and not 1e-3 <= scale <= 2e-2:
            raise self._file.refusal(f"scales {band} by {scale:g}, neither fraction nor percent")
        unit = 1 if is_fraction else 0.01
        return scale * unit, offset * unit

    def _reflectance(self, band: str, block: int) -> np.ndarray:
        """A band's reflectance; NaN at night, in the padding and where M06 may roll over."""
        values = scaled(self._counts(band, block), (-1000, 32000), *self._reflectance_scaling(band))
        cos_sun = np.cos(self._geometry("solar_zenith", block) * np.float32(np.pi / 180))
        divisor = np.where(cos_sun > 0, cos_sun if self._needs_cosine(band) else 1, np.nan)
        values[self._is_padding(block)] = np.nan
        values /= divisor
        if band == "M06":
            either_side = self._reflectance("M05", block) + self._reflectance("M07", block)
            values[either_side / 2 * cos_sun > _M06_SATURATION] = np.nan
        return values


VGAC = Format(
    name="vgac",
    title="VGAC",
    content="bands",
    labellers=(label_vgac,),
    required=(("VGAC",),),
    optional=(),
    shared=(),
    open=VgacReader,
    nominal_length=True,
)
