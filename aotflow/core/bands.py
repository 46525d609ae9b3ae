"""VIIRS bands and the satellites that carry the instrument."""

from enum import StrEnum

from aotflow.core.errors import SettingsError

REFLECTIVE_BANDS = tuple(f"M{number:02}" for number in range(1, 12))
THERMAL_BANDS = ("M12", "M15", "M16")

# µm, ATBD table 2.1. M09 lies in a water-vapour band and has no part in the forward model.
BAND_CENTRES = {
    "M01": 0.412,
    "M02": 0.444,
    "M03": 0.486,
    "M04": 0.551,
    "M05": 0.672,
    "M06": 0.745,
    "M07": 0.862,
    "M08": 1.238,
    "M10": 1.600,
    "M11": 2.257,
}
MODELLED_BANDS = tuple(BAND_CENTRES)
LAND_BANDS = ("M01", "M02", "M03", "M05", "M11")
OCEAN_BANDS = ("M05", "M06", "M07", "M08", "M10", "M11")

ROWS_PER_SCAN = 16
SCANS_PER_GRANULE = 48
SWATH_COLUMNS = 3200
LARGEST_COUNT = 65527  # in SDR and L1B files; those above are fills, such as the bow-tie trim
SCAN_SECONDS = 1.7864
GRANULE_SECONDS = 85.35


class Platform(StrEnum):
    """A satellite, under the name that SDR files give it."""

    SNPP = "npp"
    NOAA20 = "j01"
    NOAA21 = "j02"

    @property
    def label(self) -> str:
        """The satellite's name as people write it."""
        return {"npp": "S-NPP", "j01": "NOAA-20", "j02": "NOAA-21"}[self.value]

    @classmethod
    def parse(cls, name: object) -> "Platform":
        """The satellite that a user names."""
        try:
            return cls(str(name))
        except ValueError:
            raise SettingsError(f"There is no platform '{name}'. Use npp, j01 or j02.") from None

    @classmethod
    def _missing_(cls, value: object) -> "Platform | None":
        """Accept the other usual spellings, whatever their case and punctuation."""
        spelling = "".join(filter(str.isalnum, str(value).lower()))
        return next((cls(name) for name, known in _SPELLINGS.items() if spelling in known), None)


_SPELLINGS = {
    "npp": {"npp", "snpp", "suominpp", "np"},
    "j01": {"j01", "j1", "n20", "noaa20", "jpss1"},
    "j02": {"j02", "j2", "n21", "noaa21", "jpss2"},
}
