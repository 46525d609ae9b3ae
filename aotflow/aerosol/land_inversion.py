"""The land inversion (ATBD section 3.4.4).

For each aerosol model, find where the corrected M3 and M5 meet their expected ratio. Of all such
roots, take the one where M1, M2 and M11 come closest to theirs.
"""

import functools
from typing import NamedTuple

import numpy as np

from aotflow.aerosol.land_surface import M1, M2, M3, M5, M11, lambertian_surface, ratio_column
from aotflow.compiled.jit import inlined, kernel
from aotflow.compiled.lanes import (
    NARROW,
    WIDTH,
    Lanes,
    Narrow,
    aligned_matrix,
    any_set,
    constant,
    first_set,
    lane,
    lane_numbers,
    load,
    narrow_broadcast,
    next_lane,
    pick,
    store,
    total,
    where,
    with_lane,
)
from aotflow.core.bands import LAND_BANDS, Platform
from aotflow.core.flags import NO_DATA
from aotflow.optics import axes
from aotflow.optics.air import air_at, by_band
from aotflow.optics.interpolation import (
    Geometry,
    aerosol_path,
    blend,
    geometry_at,
    two_way_transmittance,
)
from aotflow.optics.tables import (
    AerosolTables,
    AirTables,
    arranged_tables,
    narrow_air_tables,
    narrowed,
    padded_length,
)

_AOT = axes.AOT.astype(np.float32)

# The tables have M3 at every node of every aerosol model, then M5, and then the compared bands
# with four columns to a node. So one vector holds those at the nodes on both sides of a root.
_ALL_NODES = axes.LAND_MODELS * WIDTH
_BLUE, _RED, _COMPARED = 0, _ALL_NODES, 2 * _ALL_NODES
_COMPARED_BANDS = (M1, M2, M11, M11)  # the last only fills up
_NODE_COLUMNS = len(_COMPARED_BANDS)
_ROW_LENGTH = padded_length(_COMPARED + _ALL_NODES * _NODE_COLUMNS)
_lower_node = constant([0, 1, 2, 3] * 2, NARROW)
_upper_node = constant([4, 5, 6, 7] * 2, NARROW)
_is_compared = constant([1, 1, 1], NARROW)

# The air's lanes match such a vector, with M3 and M5 in the two that are spare.
_AIR_BANDS = tuple(LAND_BANDS[band] for band in (M1, M2, M11, M3, M1, M2, M11, M5))
_BLUE_LANE, _RED_LANE = 3, 7


class LandSolution(NamedTuple):
    """What the land inversion finds, as vectors over the pixels."""

    aot550: np.ndarray
    land_model: np.ndarray
    residual: np.ndarray


class _Terms(NamedTuple):
    """The terms of eq. 3.23 that depend on the band, but not on the aerosol."""

    excess: Lanes  # the observed reflectance, less that of the molecules
    path_gas: Lanes
    gain: Lanes  # of the aerosol tables' transmittance
    albedo_change: Lanes


class _Root(NamedTuple):
    """Where M3 meets its ratio to M5: at `fraction` of the way from an AOT node to the next."""

    model: int
    node: int
    fraction: np.float32


@functools.cache
def _tables() -> AerosolTables:
    """The sea-level aerosol tables of the land bands, in the order described above."""
    entries = np.arange(len(LAND_BANDS) * _ALL_NODES).reshape(len(LAND_BANDS), _ALL_NODES)
    compared = entries[[*_COMPARED_BANDS]].T.ravel()
    columns = np.concatenate([entries[M3], entries[M5], compared])
    return narrowed(arranged_tables("land", LAND_BANDS, columns))


@inlined
def _terms_at(air_constants: AirTables, conditions: np.ndarray, pixel: int) -> _Terms:
    """One pixel's terms, with one of the `_AIR_BANDS` in each lane."""
    air = air_at(air_constants, conditions, pixel)
    excess = by_band(air_constants, conditions, pixel) - air.rayleigh
    gain = air.surface_gas * air.transmittance_change
    return _Terms(excess, air.path_gas, gain, air.albedo_change)


@inlined
def _in_one_band(terms: _Terms, band_lane: int) -> _Terms:
    """The terms of one band, in every lane."""
    return _Terms(
        narrow_broadcast(lane(terms.excess, band_lane)),
        narrow_broadcast(lane(terms.path_gas, band_lane)),
        narrow_broadcast(lane(terms.gain, band_lane)),
        narrow_broadcast(lane(terms.albedo_change, band_lane)),
    )


@inlined
def _surface(tables: AerosolTables, at: Geometry, terms: _Terms, column: int, path: Lanes) -> Lanes:
    """The surface reflectance for a vector of table columns, given their aerosol `path`."""
    through = two_way_transmittance(tables, at, column) * terms.gain
    albedo = load(tables.spherical_albedo, 0, column) + terms.albedo_change
    return lambertian_surface(terms.excess - path * terms.path_gas, through, albedo)


@inlined
def _correct_blue_and_red(
    tables: AerosolTables, at: Geometry, terms: _Terms, surfaces: Narrow
) -> None:
    """Write into `surfaces` those of M3 and M5, at every node of every aerosol model."""
    # The path has a loop of its own, because its weights alone fill the registers of AVX2.
    for column in range(0, _COMPARED, NARROW):
        store(surfaces, 0, column, aerosol_path(tables, at, column))
    for first, band_lane in ((_BLUE, _BLUE_LANE), (_RED, _RED_LANE)):
        of_band = _in_one_band(terms, band_lane)
        for column in range(first, first + _ALL_NODES, NARROW):
            path = load(surfaces, 0, column)
            store(surfaces, 0, column, _surface(tables, at, of_band, column, path))


@inlined
def _compared_ratios(ratios: np.ndarray, place: int) -> Lanes:
    """The expected ratio to M5 of each compared band, in the first lanes."""
    expected = narrow_broadcast(0.0)
    for number in range(_NODE_COLUMNS):
        expected = with_lane(expected, number, ratios[_COMPARED_BANDS[number], place])
    return expected


@inlined
def _residual(
    tables: AerosolTables, at: Geometry, terms: _Terms, root: _Root, expected: Lanes
) -> float:
    """The summed squares by which the compared bands miss their `expected` surface (eq. 3.24)."""
    column = _COMPARED + (root.model * WIDTH + root.node) * _NODE_COLUMNS
    both = _surface(tables, at, terms, column, aerosol_path(tables, at, column))
    miss = blend(pick(both, _lower_node()), pick(both, _upper_node()), root.fraction) - expected
    return total(where(_is_compared() > 0, miss * miss, 0.0))


@kernel
def _invert(
    tables: AerosolTables,
    air_constants: AirTables,
    conditions: np.ndarray,
    ratios: np.ndarray,
    pixels: np.ndarray,
    surfaces: np.ndarray,
    solution: LandSolution,
) -> None:
    """Write into `solution` the root with the least residual, for each of `pixels`."""
    for pixel in pixels:
        terms = _terms_at(air_constants, conditions, pixel)
        at = geometry_at(conditions, pixel, _ROW_LENGTH)
        _correct_blue_and_red(tables, at, terms, Narrow(surfaces))
        place = ratio_column(ratios, pixel)
        blue_ratio, compared_ratios = ratios[M3, place], _compared_ratios(ratios, place)
        least, best = np.float32(np.inf), _Root(0, 0, np.float32(np.nan))
        for model in range(axes.LAND_MODELS):
            red = load(surfaces, 0, _RED + model * WIDTH)
            too_blue = load(surfaces, 0, _BLUE + model * WIDTH) - red * blue_ratio
            fraction = too_blue / (too_blue - next_lane(too_blue))
            # A pixel darker in the blue than clean air allows has its root below AOT 0.
            below_zero = (lane_numbers() < 1) & (too_blue < 0)
            is_root = ((fraction >= 0) | below_zero) & (fraction <= 1)
            is_root = is_root & (lane_numbers() < WIDTH - 1)
            while any_set(is_root):
                node = first_set(is_root)
                is_root = is_root & (lane_numbers() > node)
                root = _Root(model, node, lane(fraction, node))
                below = np.uintp(_RED + model * WIDTH + node)
                red_at_root = blend(surfaces[0, below], surfaces[0, below + 1], root.fraction)
                residual = _residual(tables, at, terms, root, compared_ratios * red_at_root)
                if residual < least:
                    least, best = residual, root
        if least < np.inf:
            solution.aot550[pixel] = blend(_AOT[best.node], _AOT[best.node + 1], best.fraction)
            solution.land_model[pixel] = best.model
            solution.residual[pixel] = least


def invert_land(
    conditions: np.ndarray, platform: Platform, ratios: np.ndarray, wanted: np.ndarray
) -> LandSolution:
    """Invert the `wanted` columns of `conditions`. A pixel without a root stays NaN.

    `ratios` has a row for each of the `LAND_BANDS`, and one column or one for each pixel.
    """
    aot550, residual = np.full((2, wanted.size), np.nan, np.float32)
    solution = LandSolution(aot550, np.full(wanted.size, NO_DATA, np.uint8), residual)
    if wanted.any():
        ratios = np.ascontiguousarray(ratios, np.float32)
        air = narrow_air_tables(platform, _AIR_BANDS)
        surfaces = aligned_matrix(1, _COMPARED)
        _invert(_tables(), air, conditions, ratios, np.flatnonzero(wanted), surfaces, solution)
    return solution
