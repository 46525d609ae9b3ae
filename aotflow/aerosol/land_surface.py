"""Correct a land pixel's reflectance for the atmosphere (ATBD eq. 3.23), at every AOT node."""

from typing import NamedTuple

import numpy as np

from aotflow.compiled.jit import inlined
from aotflow.compiled.lanes import WIDTH, Lanes, constant, lane, load, where
from aotflow.core.bands import LAND_BANDS
from aotflow.optics import axes
from aotflow.optics.air import Air, air_at, by_band
from aotflow.optics.interpolation import Geometry, aerosol_path, geometry_at, two_way_transmittance
from aotflow.optics.tables import AerosolTables, AirTables, aerosol_tables, band_lanes, row_length

M1, M2, M3, M5, M11 = range(len(LAND_BANDS))
BAND_LANES = tuple(band_lanes(LAND_BANDS).tolist())
_ROW_LENGTH = row_length(len(LAND_BANDS), axes.LAND_MODELS)
aot_nodes = constant(axes.AOT.tolist())


class LandPixel(NamedTuple):
    """All that a land pixel's surface is corrected with, apart from the aerosol."""

    at: Geometry
    air: Air
    toa: Lanes  # the observed reflectance, by band


def land_tables() -> AerosolTables:
    """The sea-level aerosol tables of the land bands, with an AOT node in each lane."""
    return aerosol_tables("land", LAND_BANDS)


@inlined
def land_pixel(air_constants: AirTables, conditions: np.ndarray, pixel: int) -> LandPixel:
    """Gather one pixel's geometry, air and reflectance."""
    air = air_at(air_constants, conditions, pixel)
    at = geometry_at(conditions, pixel, _ROW_LENGTH)
    return LandPixel(at, air, by_band(air_constants, conditions, pixel))


@inlined
def ratio_column(ratios: np.ndarray, pixel: int) -> int:
    """A pixel's column of `ratios`: its own, or the only one."""
    return min(pixel, ratios.shape[1] - 1)


@inlined
def table_column(band: int, model: int) -> int:
    """The tables' first column for one of their bands and an aerosol model."""
    return (band * axes.LAND_MODELS + model) * WIDTH


@inlined
def lambertian_surface(excess: Lanes, through: Lanes, albedo: Lanes) -> Lanes:
    """The surface that adds `excess` to the path reflectance.

    `through` is the atmosphere's two-way transmittance, and `albedo` its spherical albedo.
    """
    # Far too much aerosol asks for a surface below −1/S, past a pole that would fake a root.
    denominator = through + albedo * excess
    least = 0.05 * through
    return excess / where(denominator > least, denominator, least)


@inlined
def transmitted(tables: AerosolTables, pixel: LandPixel, band_lane: int, column: int) -> Lanes:
    """How much of a dark surface's reflectance reaches the sensor, at every AOT node."""
    gain = lane(pixel.air.surface_gas * pixel.air.transmittance_change, band_lane)
    return two_way_transmittance(tables, pixel.at, column) * gain


@inlined
def corrected_band(tables: AerosolTables, pixel: LandPixel, band_lane: int, column: int) -> Lanes:
    """The surface reflectance that explains `toa`, at every AOT node."""
    at, air, toa = pixel
    path = aerosol_path(tables, at, column) * lane(air.path_gas, band_lane)
    excess = lane(toa - air.rayleigh, band_lane) - path
    through = transmitted(tables, pixel, band_lane, column)
    albedo = load(tables.spherical_albedo, 0, column) + lane(air.albedo_change, band_lane)
    return lambertian_surface(excess, through, albedo)


@inlined
def surface_sensitivity(tables: AerosolTables, pixel: LandPixel, band: int, model: int) -> Lanes:
    """`transmitted`, for one of the `LAND_BANDS`."""
    return transmitted(tables, pixel, BAND_LANES[band], table_column(band, model))


@inlined
def surface_reflectance(tables: AerosolTables, pixel: LandPixel, band: int, model: int) -> Lanes:
    """`corrected_band`, for one of the `LAND_BANDS`."""
    return corrected_band(tables, pixel, BAND_LANES[band], table_column(band, model))
