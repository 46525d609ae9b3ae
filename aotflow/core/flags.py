"""Category codes, numbered as in the VIIRS Aerosol Products Users Guide, appendix A."""

from enum import IntEnum

# In a category array: the value is unknown, or the category does not apply.
NO_DATA = 255
# In `cloud_confidence` and `surface_type`: this granule came without a mask, so use our own.
NOT_SUPPLIED = 254


class Quality(IntEnum):
    """The quality of a pixel's retrieval, from the best to the worst."""

    HIGH = 0
    DEGRADED = 1
    EXCLUDED = 2
    NOT_PRODUCED = 3


class CloudConfidence(IntEnum):
    """How sure a cloud mask is that a pixel is clear or cloudy."""

    CONFIDENT_CLEAR = 0
    PROBABLY_CLEAR = 1
    PROBABLY_CLOUDY = 2
    CONFIDENT_CLOUDY = 3


class SurfaceType(IntEnum):
    """The kind of land or water at a pixel."""

    DESERT = 0
    LAND = 1
    INLAND_WATER = 2
    SEA = 3
    COAST = 5
    EPHEMERAL_WATER = 6


class Daylight(IntEnum):
    """How high the sun stands, from day to night."""

    DAY = 0
    LOW_SUN = 1
    TWILIGHT = 2
    NIGHT = 3


class Glint(IntEnum):
    """The tests that found sun glint, as bit masks: several can find the same glint."""

    GEOMETRY = 1
    WIND = 2
    INTERNAL = 4


class LandBrightness(IntEnum):
    """How bright clear land is in the shortwave infrared (ATBD eqs. 3.21 and 3.22)."""

    DARK = 0
    SOIL_DOMINATED = 1
    BRIGHT = 2


class LandModel(IntEnum):
    """The five aerosol models over land."""

    DUST = 0
    SMOKE_HIGH_ABSORPTION = 1
    SMOKE_LOW_ABSORPTION = 2
    URBAN_CLEAN = 3
    URBAN_POLLUTED = 4


class FineMode(IntEnum):
    """The fine aerosol modes over ocean: modes 1 to 4 of ATBD table 3.2."""

    FINE_1 = 0
    FINE_2 = 1
    FINE_3 = 2
    FINE_4 = 3


class CoarseMode(IntEnum):
    """The coarse aerosol modes over ocean: modes 5 to 9 of ATBD table 3.2."""

    COARSE_1 = 0
    COARSE_2 = 1
    COARSE_3 = 2
    COARSE_4 = 3
    COARSE_5 = 4


class SuspendedMatter(IntEnum):
    """The types of suspended matter. The users guide names them (table 3) without numbers."""

    NONE = 0
    ASH = 1
    DUST = 2
    SMOKE = 3
    SEA_SALT = 4
    UNDETERMINED = 5


class Plume(IntEnum):
    """What the deep-blue detection finds. The codes are aotflow's own."""

    NONE = 0
    DUST = 1
    SMOKE = 2


class LossCause(IntEnum):
    """The first reason why a clear, snow-free pixel is not of high quality. The codes are ours."""

    NONE = 0
    OUT_OF_RANGE = 1
    BRIGHT_LAND = 2
    BARE_LAND = 3
    LOW_SUN = 4
    DOUBTFUL_FIT = 5


class FillOrigin(IntEnum):
    """Where a pixel's gap-filled AOT comes from."""

    NOT_FILLED = 0
    INTERPOLATED = 1
    INTERPOLATED_AND_BACKGROUND = 2
    BACKGROUND = 3


class CloudMaskQuality(IntEnum):
    """The cloud mask's own grade of a pixel, from the worst to the best."""

    POOR = 0
    LOW = 1
    MEDIUM = 2
    HIGH = 3


class CellQuality(IntEnum):
    """NOAA's scale for cells and suspended matter, which runs opposite to `Quality`."""

    NOT_PRODUCED = 0
    LOW = 1
    MEDIUM = 2
    HIGH = 3


class CellSurface(IntEnum):
    """Whether a cell, or a pixel in the packed bytes, counts as land or as ocean."""

    LAND = 0
    OCEAN = 1
    NOT_PRODUCED = 3


class RatioSource(IntEnum):
    """Where a land pixel's surface ratios come from."""

    GLOBAL = 0
    POLYNOMIAL = 1
    DATABASE = 2
    RELATIONS = 3
