"""Make pixels agree with each other again, after a user has masked or changed some variables."""

from collections.abc import Mapping

import numpy as np

from aotflow.aerosol.pixels import PIXEL_VARIABLES
from aotflow.aerosol.retrieval import Pixels
from aotflow.core.flags import NO_DATA, Quality
from aotflow.core.variables import Variable
from aotflow.lazy.images import coerce

_NOT_PRODUCED = np.uint8(Quality.NOT_PRODUCED)
_MODELS = ("land_model", "fine_mode", "coarse_mode")


def typed(images: Pixels, schema: Mapping[str, Variable]) -> Pixels:
    """Flags and categories in their own types, which `where` turns into floats."""
    return {
        name: coerce(image, schema[name])
        if name in schema and np.dtype(schema[name].dtype).kind != "f"
        else image
        for name, image in images.items()
    }


def consistent(images: Pixels) -> Pixels:
    """Pixels in which whatever rests on a missing or rejected AOT is no better than it."""
    pixels = typed(images, PIXEL_VARIABLES)
    lacks_aot = ~np.isfinite(pixels["aot550"])
    quality = pixels["aot_quality"] = np.maximum(pixels["aot_quality"], lacks_aot * _NOT_PRODUCED)
    if "angstrom_quality" in pixels and "angstrom_exponent" in pixels:
        lacks_size = ~np.isfinite(pixels["angstrom_exponent"])
        worst_of = np.maximum(quality, lacks_size * _NOT_PRODUCED)
        pixels["angstrom_quality"] = np.maximum(pixels["angstrom_quality"], worst_of)
    if all(name in pixels for name in _MODELS):
        # A pair of modes means nothing without one of them.
        lacks_mode = (pixels["fine_mode"] == NO_DATA) | (pixels["coarse_mode"] == NO_DATA)
        for name in _MODELS:
            is_void = lacks_aot if name == "land_model" else lacks_aot | lacks_mode
            pixels[name] = pixels[name] | is_void * np.uint8(NO_DATA)
    return pixels
