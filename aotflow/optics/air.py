"""Gas absorption and molecular scattering (ATBD section 3.2), one band in each lane."""

import math
from typing import NamedTuple

import numpy as np

from aotflow.compiled.jit import inlined, kernel
from aotflow.compiled.lanes import NARROW, Lanes, Matrix, exp, lane, load, with_lane
from aotflow.core.bands import Platform
from aotflow.optics import axes, tables
from aotflow.optics.conditions import (
    AIR_MASS,
    COS_AZIMUTH,
    COS_SUN,
    COS_VIEW,
    LOG_AIR_MASS,
    LOG_WATER_PATH,
    OZONE,
    PRESSURE,
    SECANT_SUN,
    SECANT_VIEW,
    SUN_ZENITH,
    VIEW_ZENITH,
    WATER_PATH,
)
from aotflow.optics.interpolation import blend, locate
from aotflow.optics.tables import AirTables

_ZENITHS = axes.RAYLEIGH_ZENITH.size
_PER_DEGREE = np.float32(1 / axes.RAYLEIGH_ZENITH[1])


class Air(NamedTuple):
    """The terms of ATBD eq. 3.23 that do not depend on aerosol, so that

    toa = rayleigh + path_gas · aerosol path + surface_gas · G
    """

    rayleigh: Lanes  # gas absorption included
    path_gas: Lanes
    surface_gas: Lanes
    transmittance: Lanes  # of the molecules, down and up
    transmittance_change: Lanes  # over that of the tables' standard pressure
    albedo: Lanes  # spherical, of the molecules
    albedo_change: Lanes  # less that of the tables' standard pressure


@inlined
def by_band(air: AirTables, matrix: np.ndarray, pixel: int) -> Lanes:
    """A pixel's values in the lanes of `air`, from a matrix that starts with the modelled bands.

    For the matrix of conditions, they are the observed reflectance.
    """
    values = load(air.constants, 0, 0) * 0
    for number in range(len(air.bands)):
        values = with_lane(values, number, matrix[air.bands[number], pixel])
    return values


@inlined
def _three_rows(constants: Matrix, row: int) -> tuple[Lanes, Lanes, Lanes]:
    """The three coefficients that start at `row`."""
    return load(constants, row, 0), load(constants, row + 1, 0), load(constants, row + 2, 0)


@inlined
def _absorption(constants: Matrix, row: int, amount: float, logarithm: float) -> Lanes:
    """a x + b ln x + c x ln x, the form that eqs. 3.3 and 3.5 share."""
    a, b, c = _three_rows(constants, row)
    return a * amount + (b + c * amount) * logarithm


@inlined
def _two_stream(thickness: Lanes, conditions: np.ndarray, pixel: int) -> Lanes:
    """The molecules' transmittance, down and up (eq. 3.7)."""
    sun, view = conditions[COS_SUN, pixel], conditions[COS_VIEW, pixel]
    down = 2 / 3 + sun + (2 / 3 - sun) * exp(thickness * -conditions[SECANT_SUN, pixel])
    up = 2 / 3 + view + (2 / 3 - view) * exp(thickness * -conditions[SECANT_VIEW, pixel])
    return down * up / ((4 / 3 + thickness) * (4 / 3 + thickness))


@inlined
def _pressure_series(rayleigh: Matrix, row: int, mode: int, pressure: Lanes) -> Lanes:
    """One azimuthal mode of a row of the Rayleigh table, as a quadratic in pressure."""
    first = 48 * mode
    highest = load(rayleigh, row, first + 32)
    return load(rayleigh, row, first) + pressure * (
        load(rayleigh, row, first + 16) + pressure * highest
    )


@inlined
def _rayleigh_at(rayleigh: Matrix, row: int, pressure: Lanes, cos_azimuth: float) -> Lanes:
    """The sum of the three azimuthal modes of one (view, sun) row of the Rayleigh table."""
    return (
        _pressure_series(rayleigh, row, 0, pressure)
        + _pressure_series(rayleigh, row, 1, pressure) * cos_azimuth
        + _pressure_series(rayleigh, row, 2, pressure) * (2 * cos_azimuth * cos_azimuth - 1)
    )


@inlined
def _rayleigh(rayleigh: Matrix, conditions: np.ndarray, pixel: int, pressure: Lanes) -> Lanes:
    """The molecules' path reflectance, interpolated to the pixel's zenith angles."""
    view = locate(conditions[VIEW_ZENITH, pixel] * _PER_DEGREE, _ZENITHS)
    sun = locate(conditions[SUN_ZENITH, pixel] * _PER_DEGREE, _ZENITHS)
    cos_azimuth = conditions[COS_AZIMUTH, pixel]
    near = view.node * _ZENITHS + sun.node
    far = near + _ZENITHS
    at_near = blend(
        _rayleigh_at(rayleigh, near, pressure, cos_azimuth),
        _rayleigh_at(rayleigh, near + 1, pressure, cos_azimuth),
        sun.weight,
    )
    at_far = blend(
        _rayleigh_at(rayleigh, far, pressure, cos_azimuth),
        _rayleigh_at(rayleigh, far + 1, pressure, cos_azimuth),
        sun.weight,
    )
    secants = conditions[SECANT_SUN, pixel] * conditions[SECANT_VIEW, pixel]
    return blend(at_near, at_far, view.weight) * (pressure * secants)


@inlined
def _molecular_albedo(constants: Matrix, pressure: Lanes) -> Lanes:
    """The molecules' spherical albedo at a relative pressure."""
    a, b, c = _three_rows(constants, tables.RAYLEIGH_ALBEDO)
    return pressure * (a + pressure * (b + pressure * c))


@inlined
def air_at(air: AirTables, conditions: np.ndarray, pixel: int) -> Air:
    """The gases' and molecules' terms at one pixel's geometry and weather."""
    constants = air.constants
    air_mass = conditions[AIR_MASS, pixel]
    mixed = _absorption(constants, tables.OTHER_GASES, air_mass, conditions[LOG_AIR_MASS, pixel])
    ozone = load(constants, tables.OZONE, 0) * (air_mass * conditions[OZONE, pixel])
    dry = exp(mixed * conditions[PRESSURE, pixel] - ozone)
    water, log_water = conditions[WATER_PATH, pixel], conditions[LOG_WATER_PATH, pixel]
    whole_column = _absorption(constants, tables.WATER_VAPOR, water, log_water)
    half_column = _absorption(constants, tables.WATER_VAPOR, water / 2, log_water - math.log(2))

    # Another platform's Rayleigh thickness acts exactly like another pressure.
    pressure = load(constants, tables.RAYLEIGH_SCALE, 0) * conditions[PRESSURE, pixel]
    standard = load(constants, tables.RAYLEIGH_THICKNESS, 0)
    actual = standard * pressure
    transmittance = _two_stream(actual, conditions, pixel)
    albedo = _molecular_albedo(constants, pressure)
    return Air(
        dry * _rayleigh(air.rayleigh, conditions, pixel, pressure),
        dry * exp(half_column),
        dry * exp(whole_column),
        transmittance,
        transmittance / _two_stream(standard, conditions, pixel),
        albedo,
        albedo - _molecular_albedo(constants, 1.0),
    )


@kernel
def _correct(air: AirTables, conditions: np.ndarray, out: np.ndarray) -> None:
    """Write into `out` each pixel's surface under clean air, by (lane, pixel)."""
    for pixel in range(conditions.shape[1]):
        terms = air_at(air, conditions, pixel)
        excess = by_band(air, conditions, pixel) - terms.rayleigh
        surface = excess / (terms.surface_gas * terms.transmittance + terms.albedo * excess)
        for band in range(NARROW):
            out[band, pixel] = lane(surface, band)


def corrected_reflectance(
    conditions: np.ndarray, platform: Platform, bands: tuple[str, ...]
) -> np.ndarray:
    """The surface that would give the observed reflectance under clean air, by (band, pixel)."""
    starts = range(0, len(bands), NARROW)
    corrected = np.empty((len(starts) * NARROW, conditions.shape[1]), np.float32)
    for first in starts:
        air = tables.narrow_air_tables(platform, bands[first : first + NARROW])
        _correct(air, conditions, corrected[first : first + NARROW])
    return corrected[: len(bands)]
