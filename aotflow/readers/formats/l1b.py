"""NASA Level 1B: 02MOD bands with 03MOD geolocation and, if present, CLDMSK_L2."""

from functools import partial

import numpy as np

from aotflow.core.bands import REFLECTIVE_BANDS, THERMAL_BANDS
from aotflow.readers.formats import cldmsk
from aotflow.readers.formats.common import QUALITY_VARIABLES, quality_variable
from aotflow.readers.formats.nasa import NasaGranule, label_l1b, nasa_outline, nasa_solar_zenith
from aotflow.readers.formats.nasa_bands import Bands
from aotflow.readers.granule import Format, Granule
from aotflow.readers.hdf5 import Files

# Substitute calibration, temperature not nominal, dual-gain anomaly, dead and noisy detectors.
_POOR = 1 | 8 | 64 | 2048 | 4096


class L1bReader:
    """An open granule of NASA's M bands."""

    def __init__(self, granule: Granule, files: Files) -> None:
        self._source = source = NasaGranule(granule, files, "03MOD")
        self.times, self.columns, self.simulated = source.times, source.columns, source.simulated
        self._bands = bands = Bands(source, "02MOD")
        self._reflective = tuple(
            band
            for band in REFLECTIVE_BANDS
            if band != "M06" or band in bands or bands.is_dark(band)
        )
        self._mask = cldmsk.CloudMask(source) if cldmsk.ROLE in granule.parts else None
        self.variables = (
            *self._reflective,
            *THERMAL_BANDS,
            *source.variables,
            *(self._mask.variables if self._mask else ()),
            *QUALITY_VARIABLES,
        )

    def read(self, name: str, block: int) -> np.ndarray:
        if name in REFLECTIVE_BANDS:
            return self._bands.reflectance(name, block)
        if name in THERMAL_BANDS:
            return self._bands.temperature(name, block)
        if name in self._source.variables:
            return self._source.geolocation(name, block)
        if self._mask and name in self._mask.variables:
            return self._mask.read(name, block)
        shape = (self.times[block].size, self.columns)
        return quality_variable(
            name, shape, lambda band: self._bands.flags(band, block) & _POOR > 0
        )

    def check(self) -> None:
        self._bands.check(self._reflective, THERMAL_BANDS)
        self._source.check_geolocation()
        if self._mask:
            self._mask.check()


L1B = Format(
    name="l1b",
    title="NASA L1B",
    content="bands",
    labellers=(label_l1b, cldmsk.label_cldmsk),
    required=(("03MOD",), ("02MOD",)),
    optional=(cldmsk.ROLE,),
    shared=("02MOD",),
    open=L1bReader,
    outline=partial(nasa_outline, "03MOD"),
    solar_zenith=partial(nasa_solar_zenith, "03MOD"),
    nominal_length=True,
)
