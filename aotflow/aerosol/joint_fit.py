"""Fit all five land bands at once to given ratios, and weigh the aerosol models by likelihood.

For each aerosol model and each interval between AOT nodes (one in each lane), the corrected surface
is linear in AOT. Its distance from the expected ratios, weighted by surface and sensor error, is
minimised in closed form over both the AOT and the brightness of the surface.
"""

from typing import NamedTuple

import numpy as np

from aotflow.aerosol.interval_fit import Parabola, best_interval, highland_weight, over_models
from aotflow.aerosol.inversion_settings import Errors
from aotflow.aerosol.land_surface import (
    BAND_LANES,
    M11,
    LandPixel,
    land_pixel,
    land_tables,
    ratio_column,
    surface_reflectance,
    surface_sensitivity,
)
from aotflow.compiled.jit import inlined, kernel
from aotflow.compiled.lanes import (
    Lanes,
    broadcast,
    clip,
    lane,
    next_lane,
    total,
    with_lane,
)
from aotflow.core.bands import LAND_BANDS, Platform
from aotflow.core.flags import NO_DATA
from aotflow.optics import axes
from aotflow.optics.interpolation import blend
from aotflow.optics.tables import AerosolTables, AirTables, aerosol_tables, air_tables

# No fit is believed to be better than this χ², a seventh of the expected error in one band.
_BEST_BELIEVABLE = 0.02
_DARKEST_RED = 0.005
_ONE_TAILED_68 = 0.475  # 68.3% of a Gaussian lies below this many sigma


class JointSolution(NamedTuple):
    """What a joint fit finds, as vectors over the pixels."""

    aot550: np.ndarray
    land_model: np.ndarray  # the likeliest aerosol model
    residual: np.ndarray  # its misfit, as a squared reflectance like that of eq. 3.24
    # The AOT's distribution under the expected errors, from which any estimate's error follows.
    expected: np.ndarray
    variance: np.ndarray
    chi_square: np.ndarray  # of the likeliest model
    snow_evidence: np.ndarray  # how far χ² falls if snow is fitted too; NaN if that is not tried


class _Fit(NamedTuple):
    """One aerosol model's best fit to one pixel."""

    chi_square: np.float32
    aot: np.float32
    variance: np.float32
    residual: np.float32


class _Pixel(NamedTuple):
    """What the fits of all aerosol models share at one pixel."""

    land: LandPixel
    noise: Lanes
    highland: np.float32  # the weight of the highland tables


@inlined
def _fit_model(
    tables: tuple[AerosolTables, AerosolTables],
    pixel: _Pixel,
    ratios: np.ndarray,
    place: int,
    model: int,
) -> _Fit:
    """Fit one aerosol model in every interval between AOT nodes, and keep the best interval."""
    land, noise, _ = pixel
    lowland, highland = tables
    # Aerosol hides M11 least, so it tells how bright the surface is, and hence its error.
    level = surface_reflectance(lowland, land, M11, model) / ratios[M11, place]
    surface_error = clip(level, _DARKEST_RED, 1.0) * ratios[-1, place]
    # Weighted products of the ratios r, the surface s at a node, and its change c to the next.
    rr = rs = rc = ss = sc = cc = broadcast(0.0)
    for band in range(len(BAND_LANES)):
        r = ratios[band, place]
        s = surface_reflectance(lowland, land, band, model)
        s = blend(s, surface_reflectance(highland, land, band, model), pixel.highland)
        sensor_error = lane(noise, BAND_LANES[band]) / surface_sensitivity(
            lowland, land, band, model
        )
        variance = surface_error * surface_error * (r * r) + sensor_error * sensor_error
        weight = 2 / (variance + next_lane(variance))
        c = next_lane(s) - s
        rr, rs, rc = rr + weight * (r * r), rs + weight * r * s, rc + weight * r * c
        ss, sc, cc = ss + weight * s * s, sc + weight * s * c, cc + weight * c * c
    # The surface's brightness is free, so what lies along the ratios is no misfit.
    fit = best_interval(Parabola(ss - rs * rs / rr, sc - rs * rc / rr, cc - rc * rc / rr))
    residual = fit.chi_square * len(BAND_LANES) / lane(rr, fit.interval)
    return _Fit(fit.chi_square, fit.aot, fit.variance, np.float32(residual))


@kernel
def _fit(
    tables: tuple[AerosolTables, AerosolTables],
    air_constants: AirTables,
    conditions: np.ndarray,
    ratios: np.ndarray,
    sensor: tuple[float, float],
    pixels: np.ndarray,
    solution: JointSolution,
) -> None:
    """Fit every aerosol model to each of `pixels`, and write their blend into `solution`."""
    for pixel in pixels:
        land = land_pixel(air_constants, conditions, pixel)
        place = ratio_column(ratios, pixel)
        noise = land.toa * sensor[0] + sensor[1]
        here = _Pixel(land, noise, highland_weight(conditions, pixel))
        # From here on, each lane holds an aerosol model.
        chi_square = broadcast(np.inf)
        aot = variance = broadcast(0.0)
        best = np.inf
        for model in range(axes.LAND_MODELS):
            fit = _fit_model(tables, here, ratios, place, model)
            if fit.chi_square < np.inf:
                chi_square = with_lane(chi_square, model, fit.chi_square)
                aot = with_lane(aot, model, fit.aot)
                variance = with_lane(variance, model, fit.variance)
            if fit.chi_square < best:
                best = fit.chi_square
                solution.land_model[pixel] = model
                solution.residual[pixel] = fit.residual
        # How well a surface keeps the ratios varies widely from place to place. Averaging the
        # likelihood of four degrees of freedom over the errors' scale leaves (χ²)⁻².
        weight = 1 / ((chi_square + _BEST_BELIEVABLE) * (chi_square + _BEST_BELIEVABLE))
        solution.aot550[pixel] = total(weight * aot) / total(weight)
        solution.expected[pixel], solution.variance[pixel] = over_models(chi_square, aot, variance)
        solution.chi_square[pixel] = best


def empty_solution(pixels: int) -> JointSolution:
    """A solution that is missing at every pixel."""
    aot550, *others = np.full((len(JointSolution._fields) - 1, pixels), np.nan, np.float32)
    return JointSolution(aot550, np.full(pixels, NO_DATA, np.uint8), *others)


def joint_tables() -> tuple[AerosolTables, AerosolTables]:
    """The aerosol tables of the land bands, at sea level and on high ground."""
    return land_tables(), aerosol_tables("highland", LAND_BANDS)


def fit_jointly(
    conditions: np.ndarray,
    platform: Platform,
    ratios: np.ndarray,
    errors: Errors,
    wanted: np.ndarray,
) -> JointSolution:
    """Fit the `wanted` columns of `conditions`. The others stay NaN.

    `ratios` is as for `invert_land`, with one more row: their relative error.
    """
    solution = empty_solution(wanted.size)
    if wanted.any():
        sensor = (errors.sensor, errors.sensor_floor)
        pixels = np.flatnonzero(wanted)
        ratios = np.ascontiguousarray(ratios, np.float32)
        _fit(joint_tables(), air_tables(platform), conditions, ratios, sensor, pixels, solution)
    return solution


def uncertainty(aot550: np.ndarray, joint: JointSolution) -> np.ndarray:
    """The error that 68% of such estimates stay within, whichever rule made them."""
    offset, spread = np.abs(aot550 - joint.expected), np.sqrt(joint.variance)
    # The first holds near the fit's own AOT, and the second far from it, where one tail is left.
    return np.maximum(np.hypot(offset, spread), offset + _ONE_TAILED_68 * spread)
