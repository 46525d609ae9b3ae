"""Fit the AOT of land whose own history is unknown, to relations that follow its colour.

The form is that of NOAA's Risk Reduction algorithm, with aotflow's own coefficients. For each
aerosol model and each interval between AOT nodes (one in each lane), the five visible bands are
corrected and compared with what M11 and the greenness lead one to expect. The misfits are weighed
by their covariance, of ground and sensor together.
"""

from typing import NamedTuple

import numpy as np

from aotflow.aerosol import land_surface
from aotflow.aerosol.ground_relations import (
    GREENNESS_NODES,
    GREENNESS_STEP,
    VISIBLE_BANDS,
    GroundRelations,
)
from aotflow.aerosol.interval_fit import (
    Parabola,
    best_fraction,
    best_interval,
    chi_square_at,
    highland_weight,
    over_models,
)
from aotflow.aerosol.inversion_settings import Errors
from aotflow.aerosol.joint_fit import JointSolution, empty_solution, joint_tables
from aotflow.aerosol.land_surface import (
    LandPixel,
    aot_nodes,
    corrected_band,
    land_pixel,
    surface_reflectance,
    surface_sensitivity,
    table_column,
    transmitted,
)
from aotflow.compiled.jit import inlined, kernel
from aotflow.compiled.lanes import (
    WIDTH,
    Lanes,
    aligned_matrix,
    broadcast,
    lane,
    load,
    next_lane,
    smallest,
    store,
    where,
    with_lane,
)
from aotflow.core.bands import MODELLED_BANDS, Platform
from aotflow.optics import axes
from aotflow.optics.interpolation import blend, geometry_at, locate
from aotflow.optics.tables import AerosolTables, AirTables, aerosol_tables, air_tables, row_length

_BANDS = len(VISIBLE_BANDS)
_M1, _M2, _M3, _M4, _M5 = range(_BANDS)  # also their lanes among the `MODELLED_BANDS`
_M8_LANE, _M11_LANE = MODELLED_BANDS.index("M08"), MODELLED_BANDS.index("M11")
_GREEN_ROW_LENGTH = row_length(1, axes.LAND_MODELS)
_NODES = GREENNESS_NODES.size

# There is no highland table of M04. Its Rayleigh thickness lies this far from M05's to M03's.
_GREEN_BETWEEN = 0.45
_USUAL_NODE = 2  # AOT 0.1, under which M11 gives the ground's brightness
_DARKEST_M11 = 0.02  # darker ground varies no less than this does
# Ground is unfamiliar beyond the brightness or the greenness of the fitted spectra. Each such step
# beyond them adds the relations' whole variance again, in quadrature (assumed).
_UNFAMILIAR_STEP = 0.04
# Ground that misses the relations in four ways that show probably misses them in the fifth, which
# looks like aerosol. So the variance follows χ², as Student's does. It is as fitted at the usual
# χ², which is set so that about 68% of the errors on measured spectra lie within one sigma.
_FREEDOM, _USUAL_CHI_SQUARE = 4.0, 5.5
# Melting snow in the visible bands and in M11, rounded from Kokaly et al. (2017).
_SNOW, _SNOW_M11 = 0.66, 0.01
_LEAST_SNOW, _LOWEST_AOT_UNDER_SNOW = 0.02, -0.05
# Thick aerosol fits some snow as well as snow does, but is the rarer. So in choosing between them,
# and only there, each unit of AOT counts as this much χ² (assumed).
_AOT_COST = 4.0

# The columns of the scratch matrix `vectors`, which has a row for each visible band.
_MISFIT, _NOISE, _WHITE_MISFIT, _WHITE_SLOPE, _WHITE_SNOW, _WEIGHT = range(0, 6 * WIDTH, WIDTH)


class _Scratch(NamedTuple):
    """The arrays that one pixel's fit works in, since a kernel cannot allocate."""

    ratios: np.ndarray  # (band): the relations at the pixel's greenness
    covariance: np.ndarray  # (band, band): the error of the reflectance that they give
    vectors: np.ndarray
    factor: np.ndarray  # (band, band): L of the whole covariance's L D Lᵀ; above it, L D


class _Tables(NamedTuple):
    """The aerosol tables: of the land bands at two pressures, and of M04."""

    lowland: AerosolTables
    highland: AerosolTables
    green: AerosolTables


class _Pixel(NamedTuple):
    """What the fits of all aerosol models share at one pixel."""

    land: LandPixel
    green: LandPixel  # the same, located in the table of M04
    noise: Lanes  # of the sensor, by band
    highland: np.float32  # the weight of the highland tables


class _Snow(NamedTuple):
    """The weighted products of snow's spectrum with the misfit, with its slope and with itself."""

    misfit: Lanes
    slope: Lanes
    snow: Lanes


@inlined
def _expect(relations: GroundRelations, toa: Lanes, brightness: float, scratch: _Scratch) -> None:
    """Write into the scratch the relations and their error for one pixel's ground."""
    m8, m11 = lane(toa, _M8_LANE), lane(toa, _M11_LANE)
    position = (m8 - m11) / (m8 + m11) / GREENNESS_STEP
    within = min(max(position, 0.0), _NODES - 1.0)
    node, weight = locate(within, _NODES)
    brightest = blend(relations.brightest[node], relations.brightest[node + 1], weight)
    beyond = max(brightness - brightest, 0.0) + abs(position - within) * GREENNESS_STEP
    scale = max(brightness, _DARKEST_M11) ** 2 * (1 + (beyond / _UNFAMILIAR_STEP) ** 2)
    ratios, covariance = relations.ratios, relations.covariance
    for row in range(_BANDS):
        scratch.ratios[row] = blend(ratios[node, row], ratios[node + 1, row], weight)
        for column in range(row + 1):
            below, above = covariance[node, row, column], covariance[node + 1, row, column]
            scratch.covariance[row, column] = blend(below, above, weight) * scale


@inlined
def _write_band(band: int, misfit: Lanes, error: Lanes, scratch: _Scratch) -> None:
    """Write a band's misfit at the AOT nodes, and the sensor's variance between them."""
    store(scratch.vectors, band, _MISFIT, misfit)
    store(scratch.vectors, band, _NOISE, (error * error + next_lane(error * error)) * 0.5)


@inlined
def _find_misfits(tables: _Tables, pixel: _Pixel, model: int, scratch: _Scratch) -> None:
    """Correct each visible band with one aerosol model, and compare it with the relations."""
    land = pixel.land
    m11 = surface_reflectance(tables.lowland, land, land_surface.M11, model)
    for_green = broadcast(0.0)
    for band, among_land, share_of_green in (
        (_M1, land_surface.M1, 0.0),
        (_M2, land_surface.M2, 0.0),
        (_M3, land_surface.M3, _GREEN_BETWEEN),
        (_M5, land_surface.M5, 1 - _GREEN_BETWEEN),
    ):
        low = surface_reflectance(tables.lowland, land, among_land, model)
        high = surface_reflectance(tables.highland, land, among_land, model)
        for_height = (high - low) * pixel.highland
        for_green += for_height * share_of_green
        sensitivity = surface_sensitivity(tables.lowland, land, among_land, model)
        misfit = low + for_height - m11 * scratch.ratios[band]
        _write_band(band, misfit, lane(pixel.noise, band) / sensitivity, scratch)

    if np.isnan(lane(land.toa, _M4)):
        # The other profiles do without M04, so its lack only leaves the redness unknown.
        _write_band(_M4, broadcast(0.0), broadcast(100.0), scratch)
        return
    column = table_column(0, model)
    green = corrected_band(tables.green, pixel.green, _M4, column) + for_green
    error = lane(pixel.noise, _M4) / transmitted(tables.green, pixel.green, _M4, column)
    _write_band(_M4, green - m11 * scratch.ratios[_M4], error, scratch)


@inlined
def _factorise(scratch: _Scratch) -> None:
    """Factorise the covariance of ground and sensor as L D Lᵀ. The weights are the inverse of D."""
    factor, vectors = scratch.factor, scratch.vectors
    for row in range(_BANDS):
        for column in range(row + 1):
            entry = load(vectors, row, _NOISE) if column == row else broadcast(0.0)
            entry += scratch.covariance[row, column]
            for k in range(column):
                entry -= load(factor, k, row * WIDTH) * load(factor, column, k * WIDTH)
            if column < row:
                store(factor, column, row * WIDTH, entry)
                store(factor, row, column * WIDTH, entry * load(vectors, column, _WEIGHT))
        store(vectors, row, _WEIGHT, 1 / entry)


@inlined
def _whiten(value: Lanes, row: int, at: int, scratch: _Scratch) -> Lanes:
    """The part of one band's value that the earlier bands do not explain. It is kept in `at`."""
    for k in range(row):
        value -= load(scratch.factor, row, k * WIDTH) * load(scratch.vectors, k, at)
    store(scratch.vectors, row, at, value)
    return value


@inlined
def _weigh(scratch: _Scratch) -> tuple[Parabola, _Snow]:
    """χ² in each interval, and how snow would change it."""
    constant = linear = quadratic = snow_misfit = snow_slope = snow_snow = broadcast(0.0)
    for row in range(_BANDS):
        at_node = load(scratch.vectors, row, _MISFIT)
        misfit = _whiten(at_node, row, _WHITE_MISFIT, scratch)
        slope = _whiten(next_lane(at_node) - at_node, row, _WHITE_SLOPE, scratch)
        of_snow = broadcast(_SNOW - _SNOW_M11 * scratch.ratios[row])
        snow = _whiten(of_snow, row, _WHITE_SNOW, scratch)
        weight = load(scratch.vectors, row, _WEIGHT)
        constant += weight * misfit * misfit
        linear += weight * misfit * slope
        quadratic += weight * slope * slope
        snow_misfit += weight * snow * misfit
        snow_slope += weight * snow * slope
        snow_snow += weight * snow * snow
    return Parabola(constant, linear, quadratic), _Snow(snow_misfit, snow_slope, snow_snow)


@inlined
def _least_with_snow(bare: Parabola, with_snow: _Snow) -> np.float32:
    """The least χ² and cost of AOT if some of the pixel is snow; infinite if no fit has any."""
    misfit, slope, snow = with_snow
    parabola = Parabola(
        bare.constant - misfit * misfit / snow,
        bare.linear - misfit * slope / snow,
        bare.quadratic - slope * slope / snow,
    )
    fraction = best_fraction(parabola, _LOWEST_AOT_UNDER_SNOW)
    snow_fraction = (misfit + fraction * slope) / snow
    aot = blend(aot_nodes(), next_lane(aot_nodes()), fraction)
    cost = chi_square_at(parabola, fraction) + _AOT_COST * aot
    return smallest(where(snow_fraction > _LEAST_SNOW, cost, np.inf))


@inlined
def _squared_misfit(fraction: Lanes, scratch: _Scratch) -> Lanes:
    """The unweighted sum of squares at a fraction of each interval, like eq. 3.24's."""
    squares = broadcast(0.0)
    for band in range(_BANDS):
        at_node = load(scratch.vectors, band, _MISFIT)
        misfit = blend(at_node, next_lane(at_node), fraction)
        squares += misfit * misfit
    return squares


@kernel
def _fit(
    tables: _Tables,
    air_constants: AirTables,
    conditions: np.ndarray,
    relations: GroundRelations,
    sensor: tuple[float, float],
    pixels: np.ndarray,
    scratch: _Scratch,
    solution: JointSolution,
) -> None:
    """Fit every aerosol model to each of `pixels`, and write their blend into `solution`."""
    for pixel in pixels:
        land = land_pixel(air_constants, conditions, pixel)
        green = LandPixel(geometry_at(conditions, pixel, _GREEN_ROW_LENGTH), land.air, land.toa)
        noise = land.toa * sensor[0] + sensor[1]
        here = _Pixel(land, green, noise, highland_weight(conditions, pixel))
        m11 = surface_reflectance(tables.lowland, land, land_surface.M11, axes.LAND_MODELS - 1)
        _expect(relations, land.toa, lane(m11, _USUAL_NODE), scratch)

        # In these three, each lane holds an aerosol model.
        chi_square = broadcast(np.inf)
        aot = variance = broadcast(0.0)
        least = least_with_snow = np.float32(np.inf)
        for model in range(axes.LAND_MODELS):
            _find_misfits(tables, here, model, scratch)
            _factorise(scratch)
            parabola, snow = _weigh(scratch)
            fit = best_interval(parabola)
            least_with_snow = min(least_with_snow, _least_with_snow(parabola, snow))
            if fit.chi_square < np.inf:
                growth = (_FREEDOM + fit.chi_square) / (_FREEDOM + _USUAL_CHI_SQUARE)
                chi_square = with_lane(chi_square, model, fit.chi_square)
                aot = with_lane(aot, model, fit.aot)
                variance = with_lane(variance, model, fit.variance * growth)
            if fit.chi_square < least:
                least = fit.chi_square
                solution.land_model[pixel] = model
                squares = _squared_misfit(fit.fraction, scratch)
                solution.residual[pixel] = lane(squares, fit.interval)
        mean, spread = over_models(chi_square, aot, variance)
        solution.aot550[pixel] = mean
        solution.expected[pixel] = mean
        solution.variance[pixel] = spread
        solution.chi_square[pixel] = least
        solution.snow_evidence[pixel] = least + _AOT_COST * max(mean, 0) - least_with_snow


def fit_to_relations(
    conditions: np.ndarray,
    platform: Platform,
    relations: GroundRelations,
    errors: Errors,
    wanted: np.ndarray,
) -> JointSolution:
    """Fit the `wanted` columns of `conditions`. The others stay NaN."""
    solution = empty_solution(wanted.size)
    if wanted.any():
        tables = _Tables(*joint_tables(), aerosol_tables("land", ("M04",)))
        scratch = _Scratch(
            np.empty(_BANDS, np.float32),
            np.empty((_BANDS, _BANDS), np.float32),
            aligned_matrix(_BANDS, _WEIGHT + WIDTH),
            aligned_matrix(_BANDS, _BANDS * WIDTH),
        )
        sensor = (errors.sensor, errors.sensor_floor)
        pixels = np.flatnonzero(wanted)
        _fit(tables, air_tables(platform), conditions, relations, sensor, pixels, scratch, solution)
    return solution
