"""NOAA Sensor Data Records: M bands with their geolocation and, if present, a cloud mask."""

from functools import partial

import numpy as np

from aotflow.core.bands import REFLECTIVE_BANDS, ROWS_PER_SCAN, SWATH_COLUMNS, THERMAL_BANDS
from aotflow.readers.formats import jrr, vcm
from aotflow.readers.formats.common import QUALITY_VARIABLES, blank, quality_variable
from aotflow.readers.formats.noaa import (
    M_GEOLOCATION,
    NoaaGranule,
    label_noaa,
    noaa_outline,
    noaa_solar_zenith,
)
from aotflow.readers.granule import Format, Granule
from aotflow.readers.hdf5 import Files

_ROLES = {band: f"SV{band}" for band in (*REFLECTIVE_BANDS, *THERMAL_BANDS)}
_GROUPS = (
    {role: f"VIIRS-M{int(band[1:])}-SDR" for band, role in _ROLES.items()}
    | M_GEOLOCATION
    | vcm.GROUPS
)
_SCAN_SHAPE = (ROWS_PER_SCAN, SWATH_COLUMNS)
_POOR, _SATURATED, _OUT_OF_RANGE = 0b1, 0b1100, 0b1100_0000


def cloud_mask(source: NoaaGranule) -> vcm.CloudMask | jrr.CloudMask | None:
    """The granule's cloud mask, if it has one.

    The VIIRS Cloud Mask wins over the Enterprise one, since it has more flags.
    """
    if role := vcm.role_in(source.granule):
        return vcm.CloudMask(source, role)
    return jrr.CloudMask(source) if jrr.MASK_ROLE in source.granule.parts else None


class SdrReader:
    """An open granule of NOAA's M bands."""

    def __init__(self, granule: Granule, files: Files) -> None:
        self._source = source = NoaaGranule(
            granule, files, _GROUPS, tuple(M_GEOLOCATION), _SCAN_SHAPE
        )
        self.times, self.columns, self.simulated = source.times, source.columns, source.simulated
        self._bands = [band for band, role in _ROLES.items() if role in granule.parts]
        self._geolocation = source.geolocation_variables
        self._mask = cloud_mask(source)
        self.variables = (
            *self._bands,
            *self._geolocation,
            *(self._mask.variables if self._mask else ()),
            *QUALITY_VARIABLES,
        )

    def read(self, name: str, block: int) -> np.ndarray:
        if name in self._bands:
            return self._band(name, block)
        if name in self._geolocation:
            return self._source.geolocation(name, block)
        if self._mask and name in self._mask.variables:
            return self._mask.read(name, block)
        shape = (self.times[block].size, self.columns)
        return quality_variable(name, shape, lambda band: self._is_poor(band, block))

    def check(self) -> None:
        for band in self._bands:
            self._source.dataset(_ROLES[band], _array(band), "u2")
            self._factors(band, 0)
        for name in self._geolocation:
            self._source.check_geolocation(name)
        if self._mask:
            self._mask.check()

    def _factors(self, band: str, block: int) -> tuple[float, float]:
        return self._source.factors(_ROLES[band], _array(band), block)

    def _flags(self, band: str, block: int) -> np.ndarray:
        return self._source.band_flags(_ROLES[band], band, block)

    def _is_poor(self, band: str, block: int) -> np.ndarray:
        """Where a band's calibration is poor; nowhere if the granule lacks the band."""
        if band not in self._bands:
            return np.zeros((), bool)
        return self._flags(band, block) & 0b11 == _POOR

    def _band(self, band: str, block: int) -> np.ndarray:
        """A band's reflectance or brightness temperature; NaN where it is saturated."""
        values = self._source.unpack(_ROLES[band], _array(band), block, self._factors(band, block))
        # M06 rolls over when it saturates, which only its out-of-range flag shows.
        unusable = _SATURATED | _OUT_OF_RANGE if band == "M06" else _SATURATED
        return blank(values, self._flags(band, block), unusable)


def _array(band: str) -> str:
    return "BrightnessTemperature" if band in THERMAL_BANDS else "Reflectance"


SDR = Format(
    name="sdr",
    title="NOAA SDR",
    content="bands",
    labellers=(label_noaa, jrr.label_jrr),
    required=(tuple(M_GEOLOCATION), *((role,) for role in _ROLES.values() if role != "SVM06")),
    optional=("SVM06", *vcm.GROUPS, jrr.MASK_ROLE),
    shared=(*M_GEOLOCATION, "SVM04", "SVM15", "SVM16"),
    open=SdrReader,
    outline=partial(noaa_outline, M_GEOLOCATION),
    solar_zenith=partial(noaa_solar_zenith, M_GEOLOCATION, _SCAN_SHAPE),
)
