"""Top-of-atmosphere reflectance of a known aerosol and surface, in every modelled band."""

import numpy as np

from aotflow.compiled.jit import kernel
from aotflow.compiled.lanes import WIDTH, broadcast, lane, load
from aotflow.core.bands import MODELLED_BANDS, Platform
from aotflow.optics import axes
from aotflow.optics.air import air_at
from aotflow.optics.conditions import BANDS
from aotflow.optics.interpolation import (
    aerosol_path,
    between_nodes,
    geometry_at,
    node_position,
    two_way_transmittance,
)
from aotflow.optics.ocean import in_bands, sea_pixel, sea_reflectance
from aotflow.optics.sea import SeaState
from aotflow.optics.tables import AerosolTables, AirTables, aerosol_tables, air_tables, row_length

_LAND_ROW = row_length(BANDS, axes.LAND_MODELS)
_OCEAN_ROW = row_length(BANDS, axes.OCEAN_MODES)


@kernel
def _over_land(
    tables: AerosolTables,
    air_constants: AirTables,
    conditions: np.ndarray,
    position: np.ndarray,
    model: np.ndarray,
    surface: np.ndarray,
    toa: np.ndarray,
) -> None:
    """Write into `toa` each land pixel's reflectance, at its `position` among the AOT nodes."""
    for pixel in range(position.size):
        air = air_at(air_constants, conditions, pixel)
        at = geometry_at(conditions, pixel, _LAND_ROW)
        for band in range(BANDS):
            column = (band * axes.LAND_MODELS + model[pixel]) * WIDTH
            ground = surface[band, pixel]
            albedo = load(tables.spherical_albedo, 0, column) + lane(air.albedo_change, band)
            gain = lane(air.surface_gas * air.transmittance_change, band)
            reflected = (
                two_way_transmittance(tables, at, column) * (gain * ground) / (1 - albedo * ground)
            )
            by_node = aerosol_path(tables, at, column) * lane(air.path_gas, band) + reflected
            toa[band, pixel] = lane(air.rayleigh, band) + between_nodes(by_node, position[pixel])


@kernel
def _over_sea(
    tables: AerosolTables,
    air: AirTables,
    conditions: np.ndarray,
    sea: SeaState,
    position: np.ndarray,
    mode: int,
    toa: np.ndarray,
) -> None:
    """Write into `toa` each sea pixel's reflectance, at its `position` among the AOT nodes."""
    for pixel in range(position.size):
        here = sea_pixel(air, conditions, sea, pixel, _OCEAN_ROW)
        for band in range(BANDS):
            column = (band * axes.OCEAN_MODES + mode) * WIDTH
            by_node = sea_reflectance(tables, here, column, in_bands(here.terms, broadcast(band)))
            toa[band, pixel] = between_nodes(by_node, position[pixel])


def land_reflectance(
    conditions: np.ndarray,
    platform: Platform,
    aot550: np.ndarray,
    model: np.ndarray,
    surface: np.ndarray,
) -> np.ndarray:
    """Top-of-atmosphere reflectance over land (ATBD eq. 3.23), by (band, pixel).

    `surface` is Lambertian and has the same shape. `model` is each pixel's aerosol model.
    """
    toa = np.empty(surface.shape, np.float32)
    tables = aerosol_tables("land", MODELLED_BANDS)
    model = np.ascontiguousarray(model, np.int64)
    surface = np.ascontiguousarray(surface, np.float32)
    _over_land(tables, air_tables(platform), conditions, node_position(aot550), model, surface, toa)
    return toa


def ocean_reflectance(
    conditions: np.ndarray, platform: Platform, sea: SeaState, aot550: np.ndarray, mode: int
) -> np.ndarray:
    """Top-of-atmosphere reflectance over the sea (ATBD eq. 3.12), by (band, pixel).

    The aerosol is one of the nine modes.
    """
    toa = np.empty((BANDS, aot550.size), np.float32)
    tables = aerosol_tables("ocean", MODELLED_BANDS)
    _over_sea(tables, air_tables(platform), conditions, sea, node_position(aot550), mode, toa)
    return toa
