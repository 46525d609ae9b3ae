"""NOAA Sensor Data Records on the I-band grid, with M4 and the cloud mask repeated onto it."""

from functools import partial, reduce

import numpy as np

from aotflow.core.bands import LARGEST_COUNT, ROWS_PER_SCAN, SWATH_COLUMNS
from aotflow.core.imagery import FAULT_BANDS, I_BANDS, REFLECTIVE_I_BANDS, BandFault
from aotflow.readers.decoding import scaled
from aotflow.readers.formats import jrr, vcm
from aotflow.readers.formats.common import blank
from aotflow.readers.formats.imagery import M_BANDS, band_faults, repeated
from aotflow.readers.formats.noaa import NoaaGranule, label_noaa, noaa_outline, noaa_solar_zenith
from aotflow.readers.formats.sdr import cloud_mask
from aotflow.readers.granule import Format, Granule
from aotflow.readers.hdf5 import Files

_ROLES = {band: f"SV{band}" for band in (*I_BANDS, *M_BANDS)}
_GEOLOCATION = {"GITCO": "VIIRS-IMG-GEO-TC", "GIMGO": "VIIRS-IMG-GEO"}
_GROUPS = (
    {role: f"VIIRS-{band[0]}{int(band[1:])}-SDR" for band, role in _ROLES.items()}
    | _GEOLOCATION
    | vcm.GROUPS
)
_SCAN_SHAPE = (2 * ROWS_PER_SCAN, 2 * SWATH_COLUMNS)
_UNUSABLE = 0b1110  # the flags for no calibration and for saturation
_FILLS = {
    65535: BandFault.FILL,  # not applicable
    65534: BandFault.MISSING,
    65533: BandFault.BOW_TIE,  # trimmed on board
    65532: BandFault.BOW_TIE,  # trimmed on the ground
    65529: BandFault.FILL,  # the scan does not exist
}
_FOREST = 0b100  # in the cloud mask's fourth byte


class _CoarseGranule(NoaaGranule):
    """The 750 m products of a granule whose scans are set by the I bands' geolocation."""

    def __init__(self, granule: Granule, files: Files) -> None:
        super().__init__(granule, files, _GROUPS, tuple(_GEOLOCATION), _SCAN_SHAPE)
        self.scan_rows //= 2
        self.slot_rows //= 2
        self.columns //= 2
        self.times = [time[::2] for time in self.times]


class SdrImageryReader:
    """An open granule of NOAA's I bands."""

    def __init__(self, granule: Granule, files: Files) -> None:
        self._fine = fine = NoaaGranule(granule, files, _GROUPS, tuple(_GEOLOCATION), _SCAN_SHAPE)
        self._coarse = _CoarseGranule(granule, files)
        self.times, self.columns, self.simulated = fine.times, fine.columns, fine.simulated
        self._bands = [band for band, role in _ROLES.items() if role in granule.parts]
        self._geolocation = fine.geolocation_variables
        self._mask = cloud_mask(self._coarse)
        self._vcm = vcm.role_in(granule)
        self._faults: dict[str, tuple[int, np.ndarray]] = {}  # with their block, by band
        self.variables = (
            *self._bands,
            "band_fault",
            *self._geolocation,
            *(self._mask.variables if self._mask else ()),
            *(["forest"] if self._vcm else []),
        )

    def read(self, name: str, block: int) -> np.ndarray:
        if name in self._bands:
            return _on_fine_grid(name, self._band(name, block))
        if name in self._geolocation:
            return self._fine.geolocation(name, block)
        if self._mask and name in self._mask.variables:
            return repeated(self._mask.read(name, block))
        if self._vcm and name == "forest":
            array = vcm.byte_array(self._vcm, 4)
            return repeated(self._coarse.raw(self._vcm, array, "u1", block) & _FOREST > 0)
        return self._band_fault(block)

    def check(self) -> None:
        for band in self._bands:
            self._source(band).dataset(_ROLES[band], _array(band), "u2")
            self._source(band).factors(_ROLES[band], _array(band), 0)
        for name in self._geolocation:
            self._fine.check_geolocation(name)
        if self._mask:
            self._mask.check()

    def _source(self, band: str) -> NoaaGranule:
        return self._fine if band in I_BANDS else self._coarse

    def _band(self, band: str, block: int) -> np.ndarray:
        """A band's values on its own grid. Its faults are noted for `_band_fault`."""
        source = self._source(band)
        role = _ROLES[band]
        array = _array(band)
        counts = source.raw(role, array, "u2", block)
        flags = source.band_flags(role, band, block)
        if band in FAULT_BANDS:
            self._faults[band] = block, band_faults(counts, _FILLS, flags, _UNUSABLE)
        values = scaled(counts, (0, LARGEST_COUNT), *source.factors(role, array, block))
        return blank(values, flags, _UNUSABLE)

    def _band_fault(self, block: int) -> np.ndarray:
        """Each pixel's highest fault code among the `FAULT_BANDS`.

        Reading a band notes its faults, so that it need not be inflated a second time.
        """
        for band in FAULT_BANDS:
            if band not in self._faults or self._faults[band][0] != block:
                self._band(band, block)
        return reduce(np.maximum, (_on_fine_grid(b, self._faults.pop(b)[1]) for b in FAULT_BANDS))


def _on_fine_grid(band: str, image: np.ndarray) -> np.ndarray:
    return image if band in I_BANDS else repeated(image)


def _array(band: str) -> str:
    return "Reflectance" if band in (*REFLECTIVE_I_BANDS, "M04") else "BrightnessTemperature"


SDR_IMAGERY = Format(
    name="sdr-imagery",
    title="NOAA SDR I bands",
    content="imagery",
    labellers=(label_noaa, jrr.label_jrr),
    required=(tuple(_GEOLOCATION), *((_ROLES[band],) for band in (*I_BANDS, "M04"))),
    optional=("SVM15", "SVM16", *vcm.GROUPS, jrr.MASK_ROLE),
    shared=("SVM04", "SVM15", "SVM16"),
    open=SdrImageryReader,
    outline=partial(noaa_outline, _GEOLOCATION),
    solar_zenith=partial(noaa_solar_zenith, _GEOLOCATION, _SCAN_SHAPE),
)
