"""The mixtures of a fine and a coarse mode that the ocean inversion tries (ATBD eqs. 3.13 to 3.16).

A pixel's misfit is tabulated once for the nine modes. The 20 pairs of modes are then tried in
three groups, with one pair in each of eight lanes.
"""

import functools
from typing import NamedTuple

import numpy as np

from aotflow.compiled.jit import inlined
from aotflow.compiled.lanes import (
    NARROW,
    Lanes,
    Narrow,
    aligned_matrix,
    any_set,
    clip,
    constant,
    lane,
    load,
    narrow_broadcast,
    pick,
    store,
    where,
)
from aotflow.optics import axes
from aotflow.optics.ocean import SeaPixel, in_bands, sea_reflectance
from aotflow.optics.tables import AerosolTables, arranged_tables, narrowed, padded_length

BANDS = ("M07", "M05", "M06", "M08", "M10", "M11")
M7, M5, M6, M8, M10, M11 = range(len(BANDS))
_BAND_COUNT = len(BANDS)
_NODES = axes.AOT.size
_AOT = axes.AOT.astype(np.float32)
_PER_AOT = 1 / np.diff(_AOT)
# How far through each interval a solution can lie: it may run off either end of the tables.
_LEAST_THROUGH = np.array([-np.inf] + [0] * (_NODES - 2), np.float32)
_MOST_THROUGH = np.array([1] * (_NODES - 2) + [np.inf], np.float32)

# At each AOT node, the tables have a vector of the first eight modes for each band, and then
# one of the bands for the last mode.
_LAST_MODE = _BAND_COUNT * NARROW
_NODE_COLUMNS = _LAST_MODE + NARROW
ROW_LENGTH = padded_length(_NODES * _NODE_COLUMNS)

# Each group pairs the four fine modes with two coarse ones. The last has only one, twice over.
GROUPS = 3
_fine_modes = constant([0, 1, 2, 3] * 2, NARROW)
_first_coarse_modes = constant([4] * 4 + [5] * 4, NARROW)
_next_coarse_modes = constant([6] * 4 + [7] * 4, NARROW)
_GROUP_COLUMNS = _BAND_COUNT * NARROW


class Misfits(NamedTuple):
    """Modelled less observed reflectance, with a row for each AOT node."""

    by_mode: Narrow  # columns as in one node of the tables
    coarse: Narrow  # a vector of pairs for each group and band
    fine_less_coarse: Narrow


class Trial(NamedTuple):
    """One mixture of each pair: the AOT at which it meets M7, and the other bands' misfit."""

    percent: Lanes
    aot: Lanes
    slope: Lanes  # of M7 against the AOT
    misfit: tuple[Lanes, ...]


def empty_misfits() -> Misfits:
    widths = (_NODE_COLUMNS, GROUPS * _GROUP_COLUMNS, GROUPS * _GROUP_COLUMNS)
    return Misfits(*(Narrow(aligned_matrix(_NODES, width)) for width in widths))


@functools.cache
def ocean_tables() -> AerosolTables:
    """The aerosol tables of the ocean bands, with each AOT node's bands and modes together."""
    shape = (_BAND_COUNT, axes.OCEAN_MODES, _NODES)
    entries = np.arange(np.prod(shape)).reshape(shape)
    first_modes = entries[:, :NARROW].reshape(-1, _NODES)
    last_mode = np.resize(entries[:, NARROW], (NARROW, _NODES))
    return narrowed(arranged_tables("ocean", BANDS, np.vstack([first_modes, last_mode]).T.ravel()))


@inlined
def _bracket(
    tables: AerosolTables, pixel: SeaPixel, toa: Lanes, by_mode: Narrow
) -> tuple[int, int]:
    """The first and the last of the nodes between which every mixture meets M7.

    M7 and the last mode are tabulated on the way.
    """
    in_m7 = in_bands(pixel.terms, narrow_broadcast(M7))
    first = last = 0
    for last in range(_NODES):
        column = last * _NODE_COLUMNS
        m7 = sea_reflectance(tables, pixel, column, in_m7) - lane(toa, M7)
        last_mode = sea_reflectance(tables, pixel, column + _LAST_MODE, pixel.terms) - toa
        store(by_mode, last, 0, m7)
        store(by_mode, last, _LAST_MODE, last_mode)
        last_m7 = lane(last_mode, M7)
        if last > 0 and not any_set((m7 < 0) | (narrow_broadcast(last_m7) < 0)):
            break
        all_below = not any_set((m7 >= 0) | (narrow_broadcast(last_m7) >= 0))
        if first == last - 1 and last < _NODES - 1 and all_below:
            first = last
    return first, last


@inlined
def _pair_up(misfits: Misfits, node: int, band: int, modes: Lanes, last_mode: float) -> None:
    """Arrange one band's misfit of the nine modes as that of the groups of pairs."""
    fine = pick(modes, _fine_modes())
    by_group = (
        pick(modes, _first_coarse_modes()),
        pick(modes, _next_coarse_modes()),
        narrow_broadcast(last_mode),
    )
    for group in range(GROUPS):
        column = group * _GROUP_COLUMNS + band * NARROW
        store(misfits.coarse, node, column, by_group[group])
        store(misfits.fine_less_coarse, node, column, fine - by_group[group])


@inlined
def tabulate(
    tables: AerosolTables, pixel: SeaPixel, toa: Lanes, misfits: Misfits
) -> tuple[int, int]:
    """Fill in the nodes that matter, and return the first and the last. A missing M6 fits."""
    by_mode = misfits.by_mode
    first, last = _bracket(tables, pixel, toa, by_mode)
    for node in range(first, last + 1):
        _pair_up(misfits, node, M7, load(by_mode, node, 0), by_mode.matrix[node, _LAST_MODE + M7])
    for band in range(M7 + 1, _BAND_COUNT):
        terms = in_bands(pixel.terms, narrow_broadcast(band))
        observed = pick(toa, narrow_broadcast(band))
        is_missing = band == M6 and np.isnan(lane(toa, M6))
        for node in range(first, last + 1):
            if is_missing:
                _pair_up(misfits, node, band, narrow_broadcast(0.0), np.float32(0))
                continue
            modelled = sea_reflectance(tables, pixel, node * _NODE_COLUMNS + band * NARROW, terms)
            last_mode = by_mode.matrix[node, _LAST_MODE + band]
            _pair_up(misfits, node, band, modelled - observed, last_mode)
    return first, last


@inlined
def _mixed(misfits: Misfits, node: int, group: int, band: int, share: Lanes) -> Lanes:
    """One band's misfit at a node, with `share` of fine mode in each pair (eq. 3.13)."""
    column = group * _GROUP_COLUMNS + band * NARROW
    return load(misfits.coarse, node, column) + load(misfits.fine_less_coarse, node, column) * share


@inlined
def try_mixtures(misfits: Misfits, nodes: tuple[int, int], group: int, percent: Lanes) -> Trial:
    """Meet M7 with each of a group's pairs at its own percentage of fine mode."""
    first, last = nodes
    share = percent * 0.01
    zero = narrow_broadcast(0.0)
    m5 = m6 = m8 = m10 = m11 = aot = slope = zero
    below = _mixed(misfits, first, group, M7, share)
    passed = narrow_broadcast(1.0)
    for node in range(first, last + 1):
        # How far through the next interval the solution lies.
        through = zero
        if node < last:
            above = _mixed(misfits, node + 1, group, M7, share)
            through = clip(below / (below - above), _LEAST_THROUGH[node], _MOST_THROUGH[node])
            slope = where(passed >= 1, (above - below) * _PER_AOT[node], slope)
            below = above
        weight = passed - through
        passed = through
        m5 += weight * _mixed(misfits, node, group, M5, share)
        m6 += weight * _mixed(misfits, node, group, M6, share)
        m8 += weight * _mixed(misfits, node, group, M8, share)
        m10 += weight * _mixed(misfits, node, group, M10, share)
        m11 += weight * _mixed(misfits, node, group, M11, share)
        aot += weight * _AOT[node]
    return Trial(percent, aot, slope, (m5, m6, m8, m10, m11))
