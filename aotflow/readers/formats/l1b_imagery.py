"""NASA Level 1B on the I-band grid: 02IMG and 03IMG, with 02MOD and CLDMSK_L2 repeated onto it."""

from functools import partial

import numpy as np

from aotflow.core.imagery import FAULT_BANDS, I_BANDS, REFLECTIVE_I_BANDS, BandFault
from aotflow.readers.formats import cldmsk
from aotflow.readers.formats.imagery import M_BANDS, band_faults, repeated
from aotflow.readers.formats.nasa import NasaGranule, label_l1b, nasa_outline, nasa_solar_zenith
from aotflow.readers.formats.nasa_bands import Bands
from aotflow.readers.granule import Format, Granule
from aotflow.readers.hdf5 import Files

_FILLS = {65532: BandFault.MISSING, 65533: BandFault.BOW_TIE, 65535: BandFault.FILL}
_SATURATED = 4 | 128


class L1bImageryReader:
    """An open granule of NASA's I bands."""

    def __init__(self, granule: Granule, files: Files) -> None:
        self._source = source = NasaGranule(granule, files, "03IMG")
        self.times, self.columns, self.simulated = source.times, source.columns, source.simulated
        self._fine, self._coarse = Bands(source, "02IMG"), Bands(source, "02MOD")
        self._backup = tuple(band for band in M_BANDS if band != "M04" and band in self._coarse)
        self._mask = cldmsk.CloudMask(source) if cldmsk.ROLE in granule.parts else None
        self.variables = (
            *(*I_BANDS, "M04", *self._backup, "band_fault"),
            *source.variables,
            *(self._mask.variables if self._mask else ()),
        )

    def read(self, name: str, block: int) -> np.ndarray:
        if name in REFLECTIVE_I_BANDS:
            return self._fine.reflectance(name, block)
        if name == "I05":
            return self._fine.temperature(name, block)
        if name == "M04":
            values = repeated(self._coarse.undivided(name, block))
            values *= self._source.secant(block)
            return values
        if name in self._backup:
            return repeated(self._coarse.temperature(name, block))
        if name in self._source.variables:
            return self._source.geolocation(name, block)
        if self._mask and name in self._mask.variables:
            return repeated(self._mask.read(name, block))
        return np.maximum.reduce([self._faults(band, block) for band in FAULT_BANDS])

    def check(self) -> None:
        self._fine.check(REFLECTIVE_I_BANDS, ("I05",))
        self._coarse.check(("M04",), self._backup)
        self._source.check_geolocation()
        if self._mask:
            self._mask.check()

    def _faults(self, band: str, block: int) -> np.ndarray:
        """Why one band's values are absent, on the I-band grid."""
        role, bands = ("02IMG", self._fine) if band in I_BANDS else ("02MOD", self._coarse)
        if bands.is_dark(band):
            return np.full((self.times[block].size, self.columns), BandFault.FILL, np.uint8)
        dataset = self._source.dataset(role, f"observation_data/{band}", "u2")
        counts = self._source.rows(role, dataset, block)
        faults = band_faults(counts, _FILLS, bands.flags(band, block), _SATURATED)
        return faults if band in I_BANDS else repeated(faults)


L1B_IMAGERY = Format(
    name="l1b-imagery",
    title="NASA L1B I bands",
    content="imagery",
    labellers=(label_l1b, cldmsk.label_cldmsk),
    required=(("03IMG",), ("02IMG",), ("02MOD",)),
    optional=(cldmsk.ROLE,),
    shared=("02MOD",),
    open=L1bImageryReader,
    outline=partial(nasa_outline, "03IMG"),
    solar_zenith=partial(nasa_solar_zenith, "03IMG"),
    nominal_length=True,
)
