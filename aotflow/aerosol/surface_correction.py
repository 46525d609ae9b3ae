"""The land surface under a known amount of aerosol, from which ratios are learned."""

import numpy as np

from aotflow.aerosol.land_surface import BAND_LANES, land_pixel, land_tables, surface_reflectance
from aotflow.compiled.jit import kernel
from aotflow.core.bands import Platform
from aotflow.optics import axes
from aotflow.optics.interpolation import between_nodes, node_position
from aotflow.optics.tables import AerosolTables, AirTables, air_tables


@kernel
def _correct(
    tables: AerosolTables,
    air: AirTables,
    conditions: np.ndarray,
    position: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write into `out` the surface at each pixel's `position` among the AOT nodes."""
    for pixel in range(position.size):
        here = land_pixel(air, conditions, pixel)
        for model in range(axes.LAND_MODELS):
            for band in range(len(BAND_LANES)):
                by_node = surface_reflectance(tables, here, band, model)
                out[model, band, pixel] = between_nodes(by_node, position[pixel])


def corrected_surface(conditions: np.ndarray, platform: Platform, aot550: np.ndarray) -> np.ndarray:
    """Surface reflectance under a known AOT, by (aerosol model, land band, pixel)."""
    surface = np.empty((axes.LAND_MODELS, len(BAND_LANES), aot550.size), np.float32)
    conditions = np.ascontiguousarray(conditions)
    _correct(land_tables(), air_tables(platform), conditions, node_position(aot550), surface)
    return surface
