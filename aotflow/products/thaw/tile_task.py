"""The task that solves one tile, in memory that does not grow with the years.

A place needs all of its days at once. So the more days there are, the fewer places are solved
together: the tile's observations are read once, dealt into temporary files by patch, and solved
patch by patch. The sums go the same way back, from patches to fortnights.
"""

import math
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from aotflow.grids.sums import sum_by_box
from aotflow.products.thaw import tables
from aotflow.products.thaw.solution import Method, SolutionLayout, TileReport
from aotflow.thaw.daily import TERMS, land_terms
from aotflow.thaw.observations import OBSERVATION
from aotflow.thaw.retrieval import Fate, retrieve_places

FORTNIGHT = 14  # days
# Sums of a day and box. The day is counted from 1970.
DAY_SUMS = np.dtype([("day", "<i4"), ("box", "<i4"), *((name, "<f8") for name in TERMS)])
# The table of the places whose ground was learned. The other keys of the sums are fortnights.
LEARNED_KEY = -1
LEARNED = np.dtype("<i4")

# Solving takes about 2 kB for each observation.
_MOST_OBSERVATIONS = 60_000
_DAYS_READ_AT_ONCE = 16


class _Bins:
    """Rows of tables, dealt by key into temporary files."""

    def __init__(self, folder: Path, dtype: np.dtype) -> None:
        folder.mkdir()
        self._folder = folder
        self._dtype = dtype

    def add(self, table: np.ndarray, keys: np.ndarray) -> None:
        for key, rows in tables.split(table, keys):
            with (self._folder / str(key)).open("ab") as file:
                file.write(rows.tobytes())

    def __iter__(self) -> Iterator[tuple[int, np.ndarray]]:
        for key in sorted(int(path.name) for path in self._folder.iterdir()):
            yield key, np.fromfile(self._folder / str(key), self._dtype)


def _patch_side(layout: SolutionLayout, days: Sequence[tables.Location]) -> int:
    """How many places each way are solved together, if the observations are evenly spread."""
    patches = sum(day.rows for day in days) / _MOST_OBSERVATIONS
    side = layout.places.along_a_tile
    if patches <= 1:
        return side
    # On a coast they are not, so allow for one observation of each place every day.
    return max(int(min(side / math.sqrt(patches), math.sqrt(_MOST_OBSERVATIONS / len(days)))), 1)


def _deal(
    layout: SolutionLayout, days: Sequence[tables.Location], side: int, patches: _Bins
) -> None:
    read = partial(tables.read_table, layout.folder, dtype=OBSERVATION)
    for first in range(0, len(days), _DAYS_READ_AT_ONCE):
        table = np.concatenate(layout.folder.map(read, days[first : first + _DAYS_READ_AT_ONCE]))
        patches.add(table, layout.places.patch(table["place"], side))


def _sum_by_day_and_box(
    day: np.ndarray, box: np.ndarray, terms: dict[str, np.ndarray]
) -> np.ndarray:
    sums = sum_by_box(day.astype(np.int64) << 32 | box, terms)
    table = np.empty(sums.boxes.size, DAY_SUMS)
    table["day"], table["box"] = np.divmod(sums.boxes, 1 << 32)
    for name in TERMS:
        table[name] = sums.sums[name]
    return table


def _count_places(retrievals: np.ndarray) -> Counter[str]:
    def places_with(chosen: np.ndarray) -> int:
        return np.unique(retrievals["place"][chosen]).size

    fate = retrievals["fate"]
    return Counter(
        places_learned=places_with(fate != Fate.NO_HISTORY),
        places_without_history=places_with(fate == Fate.NO_HISTORY),
        places_doubtful=places_with(fate == Fate.DOUBTFUL_LEVEL),
    )


def solve_tile(
    layout: SolutionLayout, method: Method, tile: int, days: Sequence[tables.Location]
) -> TileReport:
    """Learn the ground of a tile's places, fit all their observations, and write the results."""
    folder, places = layout.folder, layout.places
    side = _patch_side(layout, days)
    counts = Counter[str]()
    sizes = {}
    learned = [np.empty(0, LEARNED)]

    def write(path: str, content: bytes) -> None:
        folder.write(path, content)
        sizes[path] = len(content)

    with folder.explaining_faults(), tempfile.TemporaryDirectory(prefix="aotflow-") as scratch:
        patches = _Bins(Path(scratch, "patches"), OBSERVATION)
        fortnights = _Bins(Path(scratch, "fortnights"), DAY_SUMS)
        _deal(layout, days, side, patches)
        for patch, table in patches:
            table = table[np.lexsort((table["platform"], table["time"], table["place"]))]
            retrievals = retrieve_places(table, places, method.settings, method.anchors)
            write(layout.retrievals(tile, patch), tables.file_of([tables.pack(0, retrievals)]))
            counts += _count_places(retrievals)
            learned.append(np.unique(retrievals["place"][retrievals["fate"] != Fate.NO_HISTORY]))
            day = table["time"].astype("datetime64[D]").astype(np.int64)
            sums = _sum_by_day_and_box(
                day, places.box(table["place"]), land_terms(table, retrievals)
            )
            fortnights.add(sums, sums["day"] // FORTNIGHT)

        # A box can lie in several patches.
        merged = (
            tables.pack(key, _sum_by_day_and_box(t["day"], t["box"], {n: t[n] for n in TERMS}))
            for key, t in fortnights
        )
        of_places = tables.pack(LEARNED_KEY, np.concatenate(learned))
        write(layout.sums(tile), tables.file_of([of_places, *merged]))
        report = TileReport(**counts, patch_side=side, sizes=sizes)
        folder.write(layout.report(tile), report.model_dump_json().encode())
    return report
