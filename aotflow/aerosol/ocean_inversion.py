"""The ocean inversion (ATBD section 3.3.4), with one pair of modes in each lane.

Each of the 20 pairs has 101 mixtures, whose AOT is fixed by M7 and whose residual comes from the
other bands. At fixed M7 a pair's mixtures lie close to a straight line in reflectance. So two
trials tell where along that line the observation is nearest, and the search tries the two
percentages on either side of that point until it stops moving.
"""

from typing import NamedTuple

import numpy as np

from aotflow.aerosol.inversion_settings import Errors
from aotflow.aerosol.ocean_mixtures import (
    BANDS,
    GROUPS,
    M6,
    M7,
    ROW_LENGTH,
    Trial,
    empty_misfits,
    ocean_tables,
    tabulate,
    try_mixtures,
)
from aotflow.compiled.jit import inlined, kernel
from aotflow.compiled.lanes import (
    NARROW,
    Lanes,
    Narrow,
    aligned_matrix,
    any_set,
    clip,
    constant,
    exp,
    first_set,
    floor,
    lane,
    load,
    narrow_broadcast,
    smallest,
    store,
    total,
    where,
)
from aotflow.core.bands import Platform
from aotflow.core.flags import NO_DATA
from aotflow.optics import axes
from aotflow.optics.air import by_band
from aotflow.optics.ocean import SeaPixel, sea_pixel
from aotflow.optics.sea import SeaState
from aotflow.optics.tables import AerosolTables, AirTables, narrow_air_tables

_is_compared = constant([band != "M07" for band in BANDS], NARROW)
_FINE = axes.FINE_MODES
_LAST_COARSE_MODE = axes.OCEAN_MODES - _FINE - 1
_MOST_STEPS = 7
# A pair is given up once even its straight line stays twice as far off as the best fit.
_HOPELESS_SQUARES = 4.0

# The columns of the matrix `lines`, which has a row for each group of pairs.
(
    _TRIED,  # the lower of the last two percentages that were tried
    _NEXT,  # the lower of the two on either side of the line's nearest point
    _NEAREST,  # the summed squares at that point
    _SQUARES,  # those of the last lower trial, whose other properties follow
    _AOT,
    _M7_SLOPE,
    _AOT_PER_PERCENT,
    _SQUARES_PER_PERCENT,
    _LINE_COLUMNS,
) = range(0, 9 * NARROW, NARROW)


class OceanSolution(NamedTuple):
    """What the ocean inversion finds, as vectors over the pixels."""

    aot550: np.ndarray
    fine_mode: np.ndarray
    coarse_mode: np.ndarray
    fine_fraction: np.ndarray
    residual: np.ndarray
    aot550_uncertainty: np.ndarray


class _Best(NamedTuple):
    """Each lane's mixture with the least summed squares so far."""

    squares: Lanes
    aot: Lanes
    percent: Lanes
    group: Lanes


@inlined
def _dot(a: tuple[Lanes, ...], b: tuple[Lanes, ...]) -> Lanes:
    """The dot product over the five compared bands, for each pair."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4]


@inlined
def _difference(a: tuple[Lanes, ...], b: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    """`a` less `b` in each of the five compared bands."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4]


@inlined
def _keep_better(best: _Best, trial: Trial, group: int) -> _Best:
    """In each lane, the better of `best` and the trial."""
    squares = _dot(trial.misfit, trial.misfit)
    is_better = squares < best.squares
    return _Best(
        where(is_better, squares, best.squares),
        where(is_better, trial.aot, best.aot),
        where(is_better, trial.percent, best.percent),
        where(is_better, group, best.group),
    )


@inlined
def _draw_line(one: Trial, other: Trial, lines: Narrow, group: int) -> None:
    """Note where the observation is nearest to the line through each pair's two trials."""
    along = _difference(other.misfit, one.misfit)
    squares, length = _dot(one.misfit, one.misfit), _dot(along, along)
    towards = _dot(one.misfit, along)
    step = 0 - towards / length
    # Reflectance is close to linear in each mode's own AOT, not in their ratio.
    aot = one.aot + (other.aot - one.aot) * step
    percent = one.percent + (other.percent - one.percent) * step * other.aot / aot
    percent = where(aot * one.aot > 0, percent, where(step > 0, 100.0, 0.0))
    store(lines, group, _TRIED, one.percent)
    store(lines, group, _NEXT, floor(clip(percent, 0.0, 99.0)))
    store(lines, group, _NEAREST, squares + towards * step)
    store(lines, group, _SQUARES, squares)
    store(lines, group, _AOT, one.aot)
    store(lines, group, _M7_SLOPE, one.slope)
    store(lines, group, _AOT_PER_PERCENT, other.aot - one.aot)
    store(lines, group, _SQUARES_PER_PERCENT, length)


@inlined
def _is_promising(lines: Narrow, group: int, best: _Best) -> bool:
    """Whether any of a group's pairs has moved, and may yet fit best."""
    tried, following = load(lines, group, _TRIED), load(lines, group, _NEXT)
    has_moved = (following < tried) | (following > tried)
    limit = smallest(best.squares) * np.float32(_HOPELESS_SQUARES)
    return any_set(has_moved & (load(lines, group, _NEAREST) < limit))


@inlined
def _search(misfits: Narrow, nodes: tuple[int, int], lines: Narrow) -> _Best:
    """Search every pair, and leave in `lines` the last trials, which lie next to its own best."""
    nothing = narrow_broadcast(np.nan)
    best = _Best(narrow_broadcast(np.inf), nothing, nothing, nothing)
    # The first line runs from each pair's coarse mode alone to its fine one.
    fine = try_mixtures(misfits, nodes, 0, narrow_broadcast(100.0))
    best = _keep_better(best, fine, 0)
    for group in range(GROUPS):
        coarse = try_mixtures(misfits, nodes, group, narrow_broadcast(0.0))
        best = _keep_better(best, coarse, group)
        _draw_line(coarse, fine, lines, group)
    for step in range(_MOST_STEPS):
        is_settled = True
        for group in range(GROUPS):
            if step == 0 or _is_promising(lines, group, best):
                is_settled = False
                lower = load(lines, group, _NEXT)
                one = try_mixtures(misfits, nodes, group, lower)
                other = try_mixtures(misfits, nodes, group, lower + 1)
                best = _keep_better(_keep_better(best, one, group), other, group)
                _draw_line(one, other, lines, group)
        if is_settled:
            break
    return best


@inlined
def _noise(pixel: SeaPixel, toa: Lanes, errors: tuple[float, float, float]) -> tuple[float, float]:
    """The error variance of M7, and the mean one of the compared bands.

    `errors` holds the sensor's relative error, its floor, and the sea surface's relative error.
    """
    sensor = toa * errors[0] + errors[1]
    surface = (pixel.terms.water + pixel.terms.glint) * errors[2]
    variance = sensor * sensor + surface * surface
    compared = where((_is_compared() > 0) & (variance > 0), 1.0, 0.0)
    return lane(variance, M7), total(where(compared > 0, variance, 0.0)) / total(compared)


@inlined
def _uncertainty(lines: Narrow, aot: float, least: float, noise: tuple[float, float]) -> float:
    """The error of `aot` that each pair implies, averaged in squares by the pairs' likelihood.

    `least` is the summed squares of the best fit.
    """
    of_m7, of_others = noise
    weights = weighted = narrow_broadcast(0.0)
    for group in range(GROUPS):
        # The fine percentage is known no better than to lie anywhere from 0 to 100.
        per_percent = load(lines, group, _AOT_PER_PERCENT)
        percent_variance = of_others / load(lines, group, _SQUARES_PER_PERCENT)
        offset, slope = load(lines, group, _AOT) - aot, load(lines, group, _M7_SLOPE)
        squared = (
            offset * offset
            + per_percent * per_percent * clip(percent_variance, 0.0, 100**2 / 12)
            + of_m7 / (slope * slope)
        )
        likelihood = exp((least - load(lines, group, _SQUARES)) * (0.5 / of_others))
        if group == GROUPS - 1:  # it holds its pairs twice
            likelihood *= 0.5
        is_sound = squared < np.inf
        weights += where(is_sound, likelihood, 0.0)
        weighted += where(is_sound, likelihood * squared, 0.0)
    return np.sqrt(total(weighted) / total(weights))


@kernel
def _invert(
    tables: AerosolTables,
    air: AirTables,
    conditions: np.ndarray,
    sea: SeaState,
    errors: tuple[float, float, float],
    with_uncertainty: bool,
    pixels: np.ndarray,
    misfits: Narrow,
    lines: Narrow,
    solution: OceanSolution,
) -> None:
    """Write into `solution` the best mixture, for each of `pixels`."""
    for pixel in pixels:
        here = sea_pixel(air, conditions, sea, pixel, ROW_LENGTH)
        toa = by_band(air, conditions, pixel)
        best = _search(misfits, tabulate(tables, here, toa, misfits), lines)
        least = smallest(best.squares)
        winner = first_set(best.squares <= least)
        aot = lane(best.aot, winner)
        if np.isfinite(aot):
            pair = int(lane(best.group, winner)) * NARROW + winner
            compared_bands = 4 if np.isnan(lane(toa, M6)) else 5
            solution.aot550[pixel] = aot
            solution.fine_mode[pixel] = pair % _FINE
            solution.coarse_mode[pixel] = min(pair // _FINE, _LAST_COARSE_MODE)
            solution.fine_fraction[pixel] = lane(best.percent, winner) / 100
            solution.residual[pixel] = least / compared_bands  # eq. 3.17
            if with_uncertainty:
                noise = _noise(here, toa, errors)
                solution.aot550_uncertainty[pixel] = _uncertainty(lines, aot, least, noise)


def invert_ocean(
    conditions: np.ndarray,
    platform: Platform,
    sea: SeaState,
    errors: Errors,
    wanted: np.ndarray,
    with_uncertainty: bool = True,
) -> OceanSolution:
    """Invert the `wanted` columns of `conditions`. A pixel that fails stays NaN."""
    aot550, *others = np.full((4, wanted.size), np.nan, np.float32)
    fine, coarse = np.full((2, wanted.size), NO_DATA, np.uint8)
    solution = OceanSolution(aot550, fine, coarse, *others)
    if wanted.any():
        air = narrow_air_tables(platform, BANDS)
        sigmas = (errors.sensor, errors.sensor_floor, errors.sea_surface)
        pixels = np.flatnonzero(wanted)
        scratch = empty_misfits(), Narrow(aligned_matrix(GROUPS, _LINE_COLUMNS))
        tables = ocean_tables()
        _invert(tables, air, conditions, sea, sigmas, with_uncertainty, pixels, *scratch, solution)
    return solution
