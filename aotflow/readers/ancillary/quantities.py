"""What is taken from a weather model: names in each format, units and possible values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

GRAVITY = 9.80665  # m s-2
_OZONE_PER_ATM_CM = 0.021415  # kg m-2


def plain_units(units: str) -> str:
    """One spelling for "kg m**-2", "kg m-2" and "kg/m^2"."""
    text = re.sub(r"[\s*^+._]", "", units.lower())
    return re.sub(r"/([a-z]+)(\d?)$", lambda found: f"{found[1]}-{found[2] or 1}", text)


@dataclass(frozen=True)
class Quantity:
    """One physical quantity: our units for it, its limits, and how each format names it."""

    units: str
    factors: Mapping[str, float]  # from plain units to ours
    limits: tuple[float, float]  # wider than nature: they catch wrong units and unmarked fills
    merra2: tuple[str, ...] = ()
    era5: tuple[str, ...] = ()  # as ECMWF, CDO and NCAR name it
    grib1: tuple[int, str] | None = None  # the number in ECMWF's table 128, and the units
    # Units, by WMO discipline, category, number, type of surface, and height above ground in m.
    grib2: Mapping[tuple[int, int, int, int, int], str] = field(default_factory=dict)


_PRESSURE = {"pa": 0.01, "hpa": 1.0, "mb": 1.0, "mbar": 1.0, "millibars": 1.0}
_DOBSON = dict.fromkeys(("du", "dobson", "dobsons", "dobsonunits"), 1e-3)
_DIMENSIONLESS = dict.fromkeys(("", "1", "~", "-", "none", "unitless", "dimensionless"), 1.0)

QUANTITIES = {
    "pressure": Quantity(
        "hPa",
        _PRESSURE,
        (300, 1200),
        merra2=("PS",),
        era5=("sp", "SP"),
        grib1=(134, "Pa"),
        grib2={(0, 3, 0, 1, 0): "Pa"},
    ),
    "sea_level_pressure": Quantity(
        "hPa",
        _PRESSURE,
        (800, 1200),
        merra2=("SLP",),
        era5=("msl", "MSL"),
        grib1=(151, "Pa"),
        grib2={(0, 3, 1, 101, 0): "Pa", (0, 3, 0, 101, 0): "Pa"},
    ),
    "terrain": Quantity(
        "m",
        {"m2s-2": 1 / GRAVITY, "m": 1.0},
        (-1000, 9000),
        merra2=("PHIS",),
        era5=("z", "Z"),
        grib1=(129, "m2 s-2"),
        grib2={(0, 3, 5, 1, 0): "m", (0, 3, 4, 1, 0): "m2 s-2"},
    ),
    "water_vapor": Quantity(
        "cm",
        {"kgm-2": 0.1, "mm": 0.1, "cm": 1.0, "gcm-2": 1.0},
        (-0.1, 15),
        merra2=("TQV",),
        era5=("tcwv", "TCWV"),
        grib1=(137, "kg m-2"),
        grib2=dict.fromkeys([(0, 1, 3, 200, 0), (0, 1, 3, 10, 0), (0, 1, 64, 1, 0)], "kg m-2"),
    ),
    "ozone": Quantity(
        "atm-cm",
        _DOBSON | {"kgm-2": 1 / _OZONE_PER_ATM_CM, "atm-cm": 1.0},
        (0.03, 1),
        merra2=("TO3",),
        era5=("tco3", "TCO3"),
        grib1=(206, "kg m-2"),
        grib2={(0, 14, 0, 200, 0): "DU", (0, 14, 0, 10, 0): "DU", (0, 14, 192, 1, 0): "kg m-2"},
    ),
    "eastward_wind": Quantity(
        "m/s",
        {"ms-1": 1.0},
        (-150, 150),
        merra2=("U10M",),
        era5=("u10", "10u", "10U", "VAR_10U"),
        grib1=(165, "m s-1"),
        grib2={(0, 2, 2, 103, 10): "m s-1"},
    ),
    "northward_wind": Quantity(
        "m/s",
        {"ms-1": 1.0},
        (-150, 150),
        merra2=("V10M",),
        era5=("v10", "10v", "10V", "VAR_10V"),
        grib1=(166, "m s-1"),
        grib2={(0, 2, 3, 103, 10): "m s-1"},
    ),
    "air_temperature": Quantity(
        "K",
        {"k": 1.0, "kelvin": 1.0},
        (150, 350),
        merra2=("T2M", "T10M"),  # OBPG's cut of MERRA-2 has the temperature at 10 m only
        era5=("t2m", "2t", "2T", "VAR_2T"),
        grib1=(167, "K"),
        grib2={(0, 0, 0, 103, 2): "K"},
    ),
    "aot550_background": Quantity("optical thickness", _DIMENSIONLESS, (-0.1, 100)),
}
BACKGROUND = "aot550_background"
BACKGROUND_NAMES = ("TOTEXTTAU", "total_aod", "aod550", "aot550", "od550aer", "AOD550", "AOT550")
# Surface pressure brought to sea level along the weather model's own terrain. No file holds it.
REDUCED_PRESSURE = "reduced_pressure"
