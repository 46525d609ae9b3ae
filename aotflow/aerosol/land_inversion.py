"""The land inversion (ATBD section 3.4.4), with one AOT node in each lane.

For each aerosol model, find where the corrected M3 and M5 meet their expected ratio. Of all such
roots, take the one where M1, M2 and M11 come closest to theirs.
"""

from typing import NamedTuple

import numpy as np

from aotflow.compiled.jit import inlined, kernel
from aotflow.compiled.lanes import (
    NARROW,
    WIDTH,
    Lanes,
    aligned_matrix,
    any_set,
    constant,
    first_set,
    lane,
    lane_numbers,
    load,
    next_lane,
    store,
    where,
)
from aotflow.core.bands import LAND_BANDS, Platform
from aotflow.core.flags import NO_DATA
from aotflow.optics import axes
from aotflow.optics.air import Air, air_at, by_band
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
    aerosol_tables,
    band_lanes,
    narrow_air_tables,
    narrowed,
    row_length,
)

M1, M2, M3, M5, M11 = range(len(LAND_BANDS))
BAND_LANES = tuple(band_lanes(LAND_BANDS).tolist())
_ROW_LENGTH = row_length(len(LAND_BANDS), axes.LAND_MODELS)
_AOT = axes.AOT.astype(np.float32)
aot_nodes = constant(axes.AOT.tolist())


class LandSolution(NamedTuple):
    """What the land inversion finds, as vectors over the pixels."""

    aot550: np.ndarray
    land_model: np.ndarray
    residual: np.ndarray


class LandPixel(NamedTuple):
    """All that a land pixel's surface is corrected with, apart from the aerosol."""

    at: Geometry
    air: Air
    toa: Lanes  # the observed reflectance, by band


class _Root(NamedTuple):
    """Where M3 meets its ratio to M5: at `fraction` of the way from an AOT node to the next."""

    node: int
    fraction: np.float32


class _Workspace(NamedTuple):
    """A pixel's roots, by aerosol model and by the AOT node below them."""

    fraction: np.ndarray  # infinite where there is no root
    red: np.ndarray  # the surface reflectance in M5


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
def transmitted(tables: AerosolTables, pixel: LandPixel, band_lane: int, column: int) -> Lanes:
    """How much of a dark surface's reflectance reaches the sensor, at every AOT node."""
    gain = lane(pixel.air.surface_gas * pixel.air.transmittance_change, band_lane)
    return two_way_transmittance(tables, pixel.at, column) * gain


@inlined
def corrected_band(tables: AerosolTables, pixel: LandPixel, band_lane: int, column: int) -> Lanes:
    """The surface reflectance that explains `toa` by eq. 3.23, at every AOT node."""
    at, air, toa = pixel
    path = aerosol_path(tables, at, column) * lane(air.path_gas, band_lane)
    excess = lane(toa - air.rayleigh, band_lane) - path
    through = transmitted(tables, pixel, band_lane, column)
    albedo = load(tables.spherical_albedo, 0, column) + lane(air.albedo_change, band_lane)
    # Far too much aerosol asks for a surface below −1/S, past a pole that would fake a root.
    denominator = through + albedo * excess
    least = 0.05 * through
    return excess / where(denominator > least, denominator, least)


@inlined
def surface_sensitivity(tables: AerosolTables, pixel: LandPixel, band: int, model: int) -> Lanes:
    """`transmitted`, for one of the `LAND_BANDS`."""
    return transmitted(tables, pixel, BAND_LANES[band], table_column(band, model))


@inlined
def surface_reflectance(tables: AerosolTables, pixel: LandPixel, band: int, model: int) -> Lanes:
    """`corrected_band`, for one of the `LAND_BANDS`."""
    return corrected_band(tables, pixel, BAND_LANES[band], table_column(band, model))


@inlined
def _surface_at(
    tables: AerosolTables, pixel: LandPixel, band: int, model: int, root: _Root
) -> float:
    """One band's surface reflectance at a root. The narrow `tables` give only the nodes near it."""
    first = min(root.node, WIDTH - NARROW)
    by_node = corrected_band(tables, pixel, band, table_column(band, model) + first)
    return lane(blend(by_node, next_lane(by_node), root.fraction), root.node - first)


@inlined
def _find_roots(
    tables: AerosolTables, pixel: LandPixel, blue_ratio: float, work: _Workspace
) -> None:
    """Find where M3 meets its ratio to M5, in every interval of every aerosol model."""
    for model in range(axes.LAND_MODELS):
        red = corrected_band(tables, pixel, M5, table_column(M5, model))
        blue = corrected_band(tables, pixel, M3, table_column(M3, model)) - red * blue_ratio
        fraction = blue / (blue - next_lane(blue))
        # A pixel darker in the blue than clean air allows has its root below AOT 0.
        below_zero = (lane_numbers() < 1) & (blue < 0)
        is_root = ((fraction >= 0) | below_zero) & (fraction <= 1) & (lane_numbers() < WIDTH - 1)
        store(work.fraction, model, 0, where(is_root, fraction, np.inf))
        store(work.red, model, 0, blend(red, next_lane(red), fraction))


@kernel
def _invert(
    tables: AerosolTables,
    narrow_tables: AerosolTables,
    air_constants: AirTables,
    conditions: np.ndarray,
    ratios: np.ndarray,
    pixels: np.ndarray,
    work: _Workspace,
    solution: LandSolution,
) -> None:
    """Write into `solution` the root with the least residual, for each of `pixels`.

    `air_constants` has the `LAND_BANDS` in its first lanes.
    """
    for pixel in pixels:
        here = land_pixel(air_constants, conditions, pixel)
        place = ratio_column(ratios, pixel)
        _find_roots(tables, here, ratios[M3, place], work)
        best = np.float32(np.inf)
        for model in range(axes.LAND_MODELS):
            is_root = load(work.fraction, model, 0) <= 1
            while any_set(is_root):
                node = first_set(is_root)
                is_root = is_root & (lane_numbers() > node)
                root = _Root(node, work.fraction[model, node])
                red = work.red[model, node]
                m1 = _surface_at(narrow_tables, here, M1, model, root) - red * ratios[M1, place]
                m2 = _surface_at(narrow_tables, here, M2, model, root) - red * ratios[M2, place]
                m11 = _surface_at(narrow_tables, here, M11, model, root) - red * ratios[M11, place]
                residual = m1 * m1 + m2 * m2 + m11 * m11  # eq. 3.24
                if residual < best:
                    best = residual
                    solution.aot550[pixel] = blend(_AOT[node], _AOT[node + 1], root.fraction)
                    solution.land_model[pixel] = model
                    solution.residual[pixel] = residual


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
        pixels = np.flatnonzero(wanted)
        tables = land_tables()
        air = narrow_air_tables(platform, LAND_BANDS)
        work = _Workspace(*(aligned_matrix(axes.LAND_MODELS, WIDTH) for _ in _Workspace._fields))
        _invert(tables, narrowed(tables), air, conditions, ratios, pixels, work, solution)
    return solution
