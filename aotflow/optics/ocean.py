"""Top-of-atmosphere reflectance over the sea (ATBD eq. 3.12)."""

from typing import NamedTuple

import numpy as np

from aotflow.compiled.jit import inlined
from aotflow.compiled.lanes import Lanes, exp, load, pick
from aotflow.optics.air import air_at, by_band
from aotflow.optics.conditions import AIR_MASS
from aotflow.optics.interpolation import (
    Geometry,
    Position,
    diffuse_path,
    geometry_at,
    locate_wind,
    single_path,
    sky_glint,
    two_way_transmittance,
)
from aotflow.optics.sea import SeaState
from aotflow.optics.tables import WATER_LEAVING, AerosolTables, AirTables


class SeaTerms(NamedTuple):
    """The terms of the sea's reflectance that depend on the band, but not on the aerosol."""

    rayleigh: Lanes
    path_gas: Lanes
    surface_gas: Lanes
    albedo_change: Lanes
    water: Lanes  # water-leaving and whitecap reflectance
    seen_water: Lanes  # the same, times the change of transmittance with pressure
    glint: Lanes


class SeaPixel(NamedTuple):
    """All that a sea pixel's reflectance depends on, apart from the aerosol."""

    at: Geometry
    wind: Position
    air_mass: np.float32
    terms: SeaTerms  # with a band in each lane


@inlined
def sea_pixel(
    air_constants: AirTables, conditions: np.ndarray, sea: SeaState, pixel: int, row_length: int
) -> SeaPixel:
    """Gather one pixel's geometry, air and sea surface."""
    air = air_at(air_constants, conditions, pixel)
    water = load(air_constants.constants, WATER_LEAVING, 0) + sea.foam[pixel]
    terms = SeaTerms(
        air.rayleigh,
        air.path_gas,
        air.surface_gas,
        air.albedo_change,
        water,
        water * air.transmittance_change,
        by_band(air_constants, sea.glint, pixel),
    )
    at = geometry_at(conditions, pixel, row_length)
    return SeaPixel(at, locate_wind(sea.wind_speed[pixel]), conditions[AIR_MASS, pixel], terms)


@inlined
def in_bands(terms: SeaTerms, bands: Lanes) -> SeaTerms:
    """The terms of the band that `bands` names in each lane."""
    return SeaTerms(
        pick(terms.rayleigh, bands),
        pick(terms.path_gas, bands),
        pick(terms.surface_gas, bands),
        pick(terms.albedo_change, bands),
        pick(terms.water, bands),
        pick(terms.seen_water, bands),
        pick(terms.glint, bands),
    )


@inlined
def diffuse_light(tables: AerosolTables, pixel: SeaPixel, column: int, terms: SeaTerms) -> Lanes:
    """The part of `sea_reflectance` whose tables span all three angles."""
    sky = sky_glint(tables, pixel.at, pixel.wind, column)
    return sky * terms.surface_gas + diffuse_path(tables, pixel.at, column) * terms.path_gas


@inlined
def other_light(tables: AerosolTables, pixel: SeaPixel, column: int, terms: SeaTerms) -> Lanes:
    """The rest of `sea_reflectance`: from the water, the sun's glint and single scattering."""
    at = pixel.at
    albedo = load(tables.spherical_albedo, 0, column) + terms.albedo_change
    direct = exp(load(tables.beam_thickness, 0, column) * -pixel.air_mass)
    from_sea = (
        two_way_transmittance(tables, at, column) * terms.seen_water / (1 - albedo * terms.water)
        + direct * terms.glint
    )
    path = single_path(tables, at, column) * terms.path_gas
    return terms.rayleigh + path + from_sea * terms.surface_gas


@inlined
def sea_reflectance(tables: AerosolTables, pixel: SeaPixel, column: int, terms: SeaTerms) -> Lanes:
    """Top-of-atmosphere reflectance for a vector of table columns, with their bands' `terms`."""
    return diffuse_light(tables, pixel, column, terms) + other_light(tables, pixel, column, terms)
