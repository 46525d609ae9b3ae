"""Reflectances and brightness temperatures from NASA's 02MOD and 02IMG files."""

import h5py
import numpy as np

from aotflow.core.bands import LARGEST_COUNT
from aotflow.readers.decoding import looked_up, scaled
from aotflow.readers.formats.common import KELVINS, UNITLESS, blank
from aotflow.readers.formats.nasa import NasaGranule

# The other reflective bands are also recorded at night.
_DAY_BANDS = ("M01", "M02", "M03", "M04", "M05", "M06", "M09", "I01", "I02", "I03")
_OUT_OF_RANGE, _SATURATED = 2, 4 | 128


class Bands:
    """The calibrated bands of a granule's 02MOD or 02IMG file, on that file's grid."""

    def __init__(self, source: NasaGranule, role: str) -> None:
        self._source = source
        self._role = role
        self._file = source.file(role)
        if "observation_data" not in self._file:
            raise self._file.refusal("has no observation_data")
        self._is_night = not any(band in self for band in _DAY_BANDS)
        self._tables: dict[str, np.ndarray] = {}

    def __contains__(self, band: str) -> bool:
        return f"observation_data/{band}" in self._file

    def is_dark(self, band: str) -> bool:
        """Whether this is a night file, which leaves the reflective `band` out."""
        return self._is_night and band not in self

    def flags(self, band: str, block: int) -> np.ndarray:
        """A band's quality flags; zero if the file has none."""
        return self._source.flags(self._role, f"observation_data/{band}_quality_flags", block)

    def _counts(self, band: str) -> tuple[h5py.Dataset, float]:
        """A band's array of counts, and the largest count that is a measurement."""
        dataset = self._source.dataset(self._role, f"observation_data/{band}", "u2")
        stated = self._file.number(dataset.name, "valid_max", LARGEST_COUNT)
        return dataset, min(stated, LARGEST_COUNT)

    def _scaling(self, band: str) -> tuple[float, float]:
        """A reflective band's scale and offset. Refuses those that give no reflectance."""
        path = self._counts(band)[0].name
        self._file.require_units(path, UNITLESS)
        scale = self._file.number(path, "scale_factor")
        offset = self._file.number(path, "add_offset", 0)
        if not 0.5 <= (top := LARGEST_COUNT * scale + offset) <= 10:
            raise self._file.refusal(f"scales {band} up to {top:.4g}, which is not a reflectance")
        return scale, offset

    def undivided(self, band: str, block: int) -> np.ndarray:
        """Reflectance × cos(solar zenith), as it is stored."""
        if self.is_dark(band):
            scan_rows, columns = self._source.scan_shape(self._role)
            return np.full((self._source.scans(block) * scan_rows, columns), np.nan, np.float32)
        dataset, largest = self._counts(band)
        counts = self._source.rows(self._role, dataset, block)
        values = scaled(counts, (0, largest), *self._scaling(band))
        # M06 rolls over when it saturates, which only its out-of-range flag shows.
        unusable = _SATURATED | _OUT_OF_RANGE if band == "M06" else _SATURATED
        return blank(values, self.flags(band, block), unusable)

    def reflectance(self, band: str, block: int) -> np.ndarray:
        """Reflectance, divided by cos(solar zenith). The file must be on the geolocation's grid."""
        values = self.undivided(band, block)
        values *= self._source.secant(block)
        return values

    def _kelvins(self, band: str) -> np.ndarray:
        """A thermal band's table of brightness temperatures, by raw count."""
        path = f"observation_data/{band}_brightness_temperature_lut"
        largest = self._counts(band)[1]
        table = self._file.read(self._file.dataset(path, (65536,), "f4"))
        self._file.require_units(path, KELVINS)
        coldest = max(self._file.number(path, "valid_min", 0), 100)
        table = scaled(table, (coldest, min(self._file.number(path, "valid_max", np.inf), 700)))
        table[int(largest) + 1 :] = np.nan
        if not (table > 250).any():
            raise self._file.refusal(f"has a table for {band} that is not in kelvins")
        return table

    def temperature(self, band: str, block: int) -> np.ndarray:
        """Brightness temperature in kelvins; NaN where the band is saturated."""
        counts = self._source.rows(self._role, self._counts(band)[0], block)
        if band not in self._tables:
            self._tables[band] = self._kelvins(band)
        return blank(looked_up(self._tables[band], counts), self.flags(band, block), _SATURATED)

    def check(self, reflective: tuple[str, ...], thermal: tuple[str, ...]) -> None:
        """Refuse a file in which these bands cannot be decoded."""
        for band in reflective:
            if not self.is_dark(band):
                self._scaling(band)
        for band in thermal:
            self._kelvins(band)
