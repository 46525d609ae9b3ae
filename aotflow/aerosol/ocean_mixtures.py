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
from aotflow.optics.ocean import SeaPixel, diffuse_light, in_bands, other_light, sea_reflectance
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

# The misfits, modelled less observed reflectance, are one row, so that the compiler knows every
# stride. Each node has a vector of each of these kinds for each band.
_COARSE = 0  # one kind for each group
_FINE_LESS_COARSE = GROUPS  # likewise
_LAST_MODE_BY_BAND = 2 * GROUPS  # only in the place of M7
_KINDS = _LAST_MODE_BY_BAND + 1


class Trial(NamedTuple):
    """One mixture of each pair: the AOT at which it meets M7, and the other bands' misfit."""

    percent: Lanes
    aot: Lanes
    slope: Lanes  # of M7 against the AOT
    misfit: tuple[Lanes, ...]


def empty_misfits() -> Narrow:
    return Narrow(aligned_matrix(1, _NODES * _KINDS * _BAND_COUNT * NARROW))


@functools.cache
def ocean_tables() -> AerosolTables:
    """The aerosol tables of the ocean bands, with each AOT node's bands and modes together."""
    shape = (_BAND_COUNT, axes.OCEAN_MODES, _NODES)
    entries = np.arange(np.prod(shape)).reshape(shape)
    first_modes = entries[:, :NARROW].reshape(-1, _NODES)
    last_mode = np.resize(entries[:, NARROW], (NARROW, _NODES))
    return narrowed(arranged_tables("ocean", BANDS, np.vstack([first_modes, last_mode]).T.ravel()))


@inlined
def _table_column(node: int, band: int) -> int:
    """The tables' column of the first mode, for a node and a band."""
    return node * _NODE_COLUMNS + band * NARROW


@inlined
def _place(node: int, kind: int, band: int) -> int:
    """The column of a vector of the misfits."""
    return ((node * _KINDS + kind) * _BAND_COUNT + band) * NARROW


@inlined
def _pair_up(misfits: Narrow, node: int, band: int, first_modes: Lanes, last_mode: Lanes) -> None:
    """Arrange one band's misfit of the nine modes as that of the groups of pairs."""
    fine = pick(first_modes, _fine_modes())
    by_group = (
        pick(first_modes, _first_coarse_modes()),
        pick(first_modes, _next_coarse_modes()),
        pick(last_mode, narrow_broadcast(band)),
    )
    for group in range(GROUPS):
        coarse = by_group[group]
        store(misfits, 0, _place(node, _COARSE + group, band), coarse)
        store(misfits, 0, _place(node, _FINE_LESS_COARSE + group, band), fine - coarse)


@inlined
def _bracket(
    tables: AerosolTables, pixel: SeaPixel, toa: Lanes, misfits: Narrow
) -> tuple[int, int]:
    """The first and the last of the nodes between which every mixture meets M7.

    M7 and the last mode are tabulated on the way.
    """
    in_m7 = in_bands(pixel.terms, narrow_broadcast(M7))
    first = last = 0
    for last in range(_NODES):
        column = _table_column(last, M7)
        m7 = sea_reflectance(tables, pixel, column, in_m7) - lane(toa, M7)
        last_mode = sea_reflectance(tables, pixel, column + _LAST_MODE, pixel.terms) - toa
        store(misfits, 0, _place(last, _LAST_MODE_BY_BAND, M7), last_mode)
        _pair_up(misfits, last, M7, m7, last_mode)
        last_m7 = narrow_broadcast(lane(last_mode, M7))
        if last > 0 and not any_set((m7 < 0) | (last_m7 < 0)):
            break
        if first == last - 1 and last < _NODES - 1 and not any_set((m7 >= 0) | (last_m7 >= 0)):
            first = last
    return first, last


@inlined
def tabulate(
    tables: AerosolTables, pixel: SeaPixel, toa: Lanes, misfits: Narrow
) -> tuple[int, int]:
    """Fill in the nodes that matter, and return the first and the last. A missing M6 fits."""
    first, last = _bracket(tables, pixel, toa, misfits)
    # The diffuse light has a loop of its own, because its weights alone fill the registers of
    # AVX2. It waits in a place that `_pair_up` then overwrites.
    for band in range(M7 + 1, _BAND_COUNT):
        terms = in_bands(pixel.terms, narrow_broadcast(band))
        for node in range(first, last + 1):
            diffuse = diffuse_light(tables, pixel, _table_column(node, band), terms)
            store(misfits, 0, _place(node, _COARSE, band), diffuse)
    for band in range(M7 + 1, _BAND_COUNT):
        terms = in_bands(pixel.terms, narrow_broadcast(band))
        observed = pick(toa, narrow_broadcast(band))
        for node in range(first, last + 1):
            diffuse = load(misfits, 0, _place(node, _COARSE, band))
            modelled = diffuse + other_light(tables, pixel, _table_column(node, band), terms)
            last_mode = load(misfits, 0, _place(node, _LAST_MODE_BY_BAND, M7))
            _pair_up(misfits, node, band, modelled - observed, last_mode)
    if np.isnan(lane(toa, M6)):
        for node in range(first, last + 1):
            _pair_up(misfits, node, M6, narrow_broadcast(0.0), narrow_broadcast(0.0))
    return first, last


@inlined
def _mixed(misfits: Narrow, node: int, group: int, band: int, share: Lanes) -> Lanes:
    """One band's misfit at a node, with `share` of fine mode in each pair (eq. 3.13)."""
    coarse = load(misfits, 0, _place(node, _COARSE + group, band))
    return coarse + load(misfits, 0, _place(node, _FINE_LESS_COARSE + group, band)) * share


@inlined
def _with_node(
    sums: tuple[Lanes, ...], misfits: Narrow, node: int, group: int, share: Lanes, weight: Lanes
) -> tuple[Lanes, ...]:
    """Add one node's AOT, and its misfit in each compared band, to their weighted sums."""
    aot, m5, m6, m8, m10, m11 = sums
    return (
        aot + weight * _AOT[np.uintp(node)],
        m5 + weight * _mixed(misfits, node, group, M5, share),
        m6 + weight * _mixed(misfits, node, group, M6, share),
        m8 + weight * _mixed(misfits, node, group, M8, share),
        m10 + weight * _mixed(misfits, node, group, M10, share),
        m11 + weight * _mixed(misfits, node, group, M11, share),
    )


@inlined
def try_mixtures(misfits: Narrow, nodes: tuple[int, int], group: int, percent: Lanes) -> Trial:
    """Meet M7 with each of a group's pairs at its own percentage of fine mode."""
    first, last = nodes
    share = percent * 0.01
    slope = zero = narrow_broadcast(0.0)
    sums = (zero, zero, zero, zero, zero, zero)
    below = _mixed(misfits, first, group, M7, share)
    passed = narrow_broadcast(1.0)
    for node in range(first, last):
        interval = np.uintp(node)  # unsigned, which spares the check for a negative index
        above = _mixed(misfits, node + 1, group, M7, share)
        through = clip(below / (below - above), _LEAST_THROUGH[interval], _MOST_THROUGH[interval])
        slope = where(passed >= 1, (above - below) * _PER_AOT[interval], slope)
        # A node weighs as far as the solution has passed the interval before, but not the next.
        sums = _with_node(sums, misfits, node, group, share, passed - through)
        below, passed = above, through
    sums = _with_node(sums, misfits, last, group, share, passed)
    return Trial(percent, sums[0], slope, sums[1:])
