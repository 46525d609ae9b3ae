"""What pixels or cells add to the sums of their grid boxes."""

import numpy as np

from aotflow.aerosol.products import ENOUGH_AEROSOL, particle_size
from aotflow.aerosol.profiles import Profile
from aotflow.aerosol.retrieval import Pixels
from aotflow.aerosol.spectrum import SPECTRUM_INPUTS
from aotflow.core.flags import CellQuality, CellSurface, LossCause, Plume, Quality, SurfaceType
from aotflow.core.scene import POSITION
from aotflow.grids import daily
from aotflow.products.aerosol.collector import Strip

_BY_SURFACE = [f"aot550_{kind}_{what}" for kind in ("land", "ocean") for what in ("mean", "count")]
_LOSSES = ("out_of_range_count", "bright_or_bare_count", "low_sun_count", "doubtful_fit_count")
_SIZE = ("angstrom_exponent", "angstrom_quality")
_SHARED_MAKINGS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(daily.AOT_VARIABLES, ()),
    "aot550_uncertainty": ("aot550_uncertainty",),
    "angstrom_exponent_mean": _SIZE,
    "angstrom_exponent_count": _SIZE,
}
# What each variable of the cube is made from, besides the AOT, its quality and its position.
CELL_MAKINGS = _SHARED_MAKINGS | dict.fromkeys(_BY_SURFACE, ("land_or_ocean",))
PIXEL_MAKINGS = _SHARED_MAKINGS | {
    **dict.fromkeys(_BY_SURFACE, ("surface_type",)),
    **dict.fromkeys(_LOSSES, ("loss_cause",)),
    **dict.fromkeys(("dust_count", "smoke_count"), ("plume", "plume_doubtful")),
    "snow_count": ("snow",),
    "snow_adjacent_count": ("snow_adjacent",),
    "inhomogeneous_count": ("inhomogeneous",),
    "clear_land_count": ("clear_land",),
    "clear_land_snow_count": ("clear_land", "snow"),
}
GRIDDED_PIXELS = {"aot550", "aot_quality", *POSITION}.union(*PIXEL_MAKINGS.values())


def plume_terms(pixels: Pixels) -> Pixels:
    """The dust and the smoke that are not doubtful."""
    return {
        f"{kind.name.lower()}_count": (pixels["plume"] == int(kind)) & ~pixels["plume_doubtful"]
        for kind in (Plume.DUST, Plume.SMOKE)
    }


def loss_terms(pixels: Pixels, worst: int) -> Pixels:
    """The clear pixels that are worse than `worst`, by their cause.

    Bare soil, a low sun and a doubtful fit only degrade a pixel, so they are no cause if degraded
    ones are taken.
    """
    cause = pixels["loss_cause"] * (pixels["aot_quality"] > worst)
    if worst > Quality.HIGH:
        cause *= cause <= int(LossCause.BRIGHT_LAND)
    is_bright, is_bare = cause == int(LossCause.BRIGHT_LAND), cause == int(LossCause.BARE_LAND)
    return {
        "out_of_range_count": cause == int(LossCause.OUT_OF_RANGE),
        "bright_or_bare_count": is_bright | is_bare,
        "low_sun_count": cause == int(LossCause.LOW_SUN),
        "doubtful_fit_count": cause == int(LossCause.DOUBTFUL_FIT),
    }


def count_terms(pixels: Pixels, worst: int) -> Pixels:
    """What each pixel adds to the counts of snow, plumes and losses."""
    return daily.screening_terms(pixels) | plume_terms(pixels) | loss_terms(pixels, worst)


@np.errstate(all="ignore")
def usable_sizes(strip: Strip, profile: Profile, worst: int) -> Pixels:
    """The Ångström exponent and its quality, wherever that can be as good as `worst`.

    The exponent is costly, so elsewhere it is not produced.
    """
    pixels, inversion = strip.pixels[profile.name], strip.retrieval.inversion_of(profile)
    is_wanted = pixels["aot_quality"] <= worst
    if worst == Quality.HIGH:
        is_wanted &= pixels["aot550"] >= ENOUGH_AEROSOL
    wanted = np.flatnonzero(is_wanted)
    images = {
        name: pixels[name] if name in pixels else inversion.image(name)[strip.retrieval.core]
        for name in (*SPECTRUM_INPUTS, "aot_quality")
    }
    found = particle_size({name: image.take(wanted) for name, image in images.items()})
    sizes: Pixels = {
        "angstrom_exponent": np.zeros(is_wanted.shape, np.float32),
        "angstrom_quality": np.full(is_wanted.shape, Quality.NOT_PRODUCED, np.uint8),
    }
    for name, image in sizes.items():
        image.reshape(-1)[wanted] = found[name]
    return sizes


def angstrom_terms(pixels: Pixels, worst: int) -> Pixels:
    """The Ångström exponents whose quality is no worse than `worst`."""
    accepted = pixels["angstrom_quality"] <= worst
    return daily.mean_terms("angstrom_exponent", pixels["angstrom_exponent"], accepted)


def pixel_terms(pixels: Pixels, worst: int, with_uncertainty: bool) -> Pixels:
    """What each pixel adds to the means of AOT and of the Ångström exponent."""
    accepted = pixels["aot_quality"] <= worst
    is_land = pixels["surface_type"] != int(SurfaceType.SEA)
    return (
        daily.aot_terms(pixels, accepted, with_uncertainty)
        | daily.mean_terms("aot550_land", pixels["aot550"], accepted & is_land)
        | angstrom_terms(pixels, worst)
    )


def cell_terms(cells: Pixels, worst: int, with_uncertainty: bool) -> Pixels:
    """Like `pixel_terms`, for cells, whose scale of quality runs the other way."""
    accepted = cells["cell_quality"] >= CellQuality.HIGH - worst
    is_land = cells["land_or_ocean"] == CellSurface.LAND
    has_size = cells["angstrom_quality"] >= CellQuality.HIGH - worst
    return (
        daily.aot_terms(cells, accepted, with_uncertainty)
        | daily.mean_terms("aot550_land", cells["aot550"], accepted & is_land)
        | daily.mean_terms("angstrom_exponent", cells["angstrom_exponent"], has_size)
    )
