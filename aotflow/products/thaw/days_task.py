"""The task that turns the solved tiles back into days of the cube."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from aotflow.grids.daily import BREAKDOWN_VARIABLES
from aotflow.grids.sparse_maps import SparseMaps
from aotflow.grids.sums import BoxSums, sum_by_box
from aotflow.products.thaw import tables
from aotflow.products.thaw.day_file import (
    LAND_BREAKDOWN,
    LAND_BREAKDOWN_KEY,
    SETTLED,
    SETTLED_BREAKDOWN,
    SETTLED_BREAKDOWN_KEY,
    SETTLED_KEY,
    as_sums,
)
from aotflow.products.thaw.solution import SolutionLayout
from aotflow.products.thaw.tile_task import DAY_SUMS, FORTNIGHT, LEARNED, LEARNED_KEY
from aotflow.store.claims import Claim
from aotflow.store.day_writing import DayLayout, StagedDay
from aotflow.store.time_axis import UNIX_EPOCH
from aotflow.thaw.daily import daily_maps
from aotflow.thaw.places import Places


def fortnight_of(day: date) -> int:
    return (day - UNIX_EPOCH).days // FORTNIGHT


@dataclass(frozen=True, repr=False)
class FortnightOrder:
    """Some days of one fortnight, each with its claim and its file of observations."""

    layout: SolutionLayout
    tiles: Sequence[int]
    cube: DayLayout
    profile: str
    days: Mapping[date, tuple[Claim, str]]


def _read_tiles(order: FortnightOrder, key: int, dtype: np.dtype) -> list[np.ndarray]:
    """One table of each solved tile."""
    layout, folder = order.layout, order.layout.folder
    read = partial(tables.read_by_key, folder, key=key, dtype=dtype)
    return [np.empty(0, dtype), *folder.map(read, [*map(layout.sums, order.tiles)])]


def _land_breakdown(table: np.ndarray, learned: np.ndarray, places: Places) -> BoxSums:
    """A `LAND_BREAKDOWN` by box. What `enhanced` found counts only where the thaw falls back on it.

    Over learned ground there is no Ångström exponent, and nothing is too bright or out of range.
    """
    by_place = as_sums(table)
    is_learned = np.isin(by_place.boxes, learned)
    terms = {name: np.where(is_learned, 0, term) for name, term in by_place.sums.items()}
    terms["low_sun_count"] += is_learned * by_place.sums["low_sun_if_learned"]
    return sum_by_box(places.box(by_place.boxes), terms)


def _maps(layout: SolutionLayout, path: str, land: BoxSums, learned: np.ndarray) -> SparseMaps:
    """A day's maps, from its solved land and its file of observations at `path`."""
    folder, places = layout.folder, layout.places
    index = tables.read_index(folder, path)

    def read(key: int, dtype: np.dtype) -> np.ndarray:
        return tables.read_table(folder, tables.locate(path, index, key), dtype)

    others = [
        as_sums(read(SETTLED_KEY, SETTLED)),
        as_sums(read(SETTLED_BREAKDOWN_KEY, SETTLED_BREAKDOWN)),
        _land_breakdown(read(LAND_BREAKDOWN_KEY, LAND_BREAKDOWN), learned, places),
    ]
    maps = daily_maps(land, others, places.cube)
    if SETTLED_BREAKDOWN_KEY in index["key"]:
        return maps
    # An older release gathered the day. Without a chunk, a variable reads as missing.
    return maps.without(BREAKDOWN_VARIABLES)


def write_solved_days(order: FortnightOrder) -> dict[date, tuple[StagedDay, int]]:
    """Stage each day's maps, and count its retrievals. The client publishes them."""
    staged = {}
    with order.layout.folder.explaining_faults():
        by_tile = _read_tiles(order, fortnight_of(min(order.days)), DAY_SUMS)
        learned = np.concatenate(_read_tiles(order, LEARNED_KEY, LEARNED))
        for day, (claim, observations) in order.days.items():
            number = (day - UNIX_EPOCH).days
            land = as_sums(np.concatenate([table[table["day"] == number] for table in by_tile]))
            maps = _maps(order.layout, observations, land, learned)
            files = order.cube.stage(claim, day, {order.profile: maps})
            staged[day] = (files, int(maps.values["aot550_count"].sum()))
    return staged
