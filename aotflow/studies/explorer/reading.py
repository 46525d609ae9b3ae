"""Maps and time series from a store, reading as little as each needs and remembering it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from aotflow.core.errors import StoreError
from aotflow.grids.composites import period_label, period_start
from aotflow.grids.grid import Grid
from aotflow.store.composite_records import group_path, is_current
from aotflow.store.composites import PERIODS, open_composite
from aotflow.store.cube import DIMENSIONS
from aotflow.store.daily import lazy_maps
from aotflow.store.folder import Folder
from aotflow.studies.explorer.layers import Layer
from aotflow.studies.older_days import stored_without
from aotflow.studies.solved import solved_snapshot

Length = Literal["day", "month", "season"]
Progress = Callable[[float], None]  # takes the fraction read, and may raise to stop the reading

# Series are read for a square of this many boxes a side. They lie in the same chunk and cost
# nothing more, so the next click nearby is free.
_SQUARE = 20
_DAYS_IN_A_BATCH = 128


@dataclass(frozen=True)
class Span:
    """A day, a month or a season, and the store's days in it."""

    length: Length
    label: str
    days: range


def _spans(days: np.ndarray) -> dict[Length, list[Span]]:
    spans: dict[Length, list[Span]] = {
        "day": [Span("day", str(day), range(index, index + 1)) for index, day in enumerate(days)]
    }
    for period in PERIODS:
        groups = np.unique(period_start(days, period), return_index=True, return_counts=True)
        spans[period] = [
            Span(period, period_label(start, period), range(first, first + count))
            for start, first, count in zip(*groups, strict=True)
        ]
    return spans


def _computed(lazy: xr.DataArray, report: Progress) -> np.ndarray:
    """Compute in this thread, and report before each task what share of them is done."""

    def before_task(key: Any, graph: Any, state: dict[str, Any]) -> None:
        done = len(state["finished"])
        report(done / (done + sum(len(state[kind]) for kind in ("ready", "waiting", "running"))))

    callbacks = [(None, None, before_task, None, None)]
    return np.asarray(lazy.data.compute(scheduler="synchronous", callbacks=callbacks))


def box_at(rows: int, latitude: float, longitude: float) -> tuple[int, int]:
    """The row and the column, in a global grid of so many rows."""
    (box,) = Grid(180 / rows).box(np.array([latitude]), np.array([longitude]))
    return divmod(int(box), 2 * rows)


class Reader:
    """Reads maps and series of the days that were complete when it was made."""

    def __init__(self, folder: Folder, needed: str, command: str) -> None:
        """Refuse a store without `needed`, a variable that the stores of `command` have."""
        self.folder = folder
        self.snapshot = snapshot = solved_snapshot(folder)
        self.profiles = snapshot.manifest.cubes
        self._variables = {profile: {*snapshot.variables(profile)} for profile in self.profiles}
        having = self.profiles_with(needed)
        if not having or not snapshot.days:
            raise StoreError(f"{folder} holds no day of {needed}. Give a store from {command}.")
        self.simulated = "simulated" in snapshot.attributes()
        self.days = np.array(snapshot.days, "datetime64[D]")
        self.spans = _spans(self.days)
        self._array = cache(snapshot.array)
        self.rows = self._array(having[0], needed).shape[1]
        self._square = lru_cache(2048)(self._read_square)  # 0.2 MB each
        self.field = lru_cache(32)(self._read_field)  # 4 MB each

    def profiles_with(self, *variables: str) -> list[str]:
        """The profiles whose cubes have all of these variables."""
        return [profile for profile, held in self._variables.items() if held >= {*variables}]

    def has_composite(self, profile: str, length: Length) -> bool:
        """Whether the store has a current composite for periods of this length."""
        snapshot = self.snapshot
        return length != "day" and is_current(
            snapshot, group_path(snapshot.manifest, profile, length)
        )

    def _read_field(
        self, profile: str, layer: Layer, span: Span, report: Progress
    ) -> tuple[np.ndarray, str]:
        """The map, and a sentence on how its days were combined."""
        name = layer.variables[0]
        if why_missing := stored_without(self.snapshot, profile, name, self.days[span.days]):
            return np.full((self.rows, 2 * self.rows), np.nan, np.float32), why_missing
        with self.folder.explaining_faults():
            is_share = len(layer.variables) > 1
            if span.length != "day" and not is_share and self.has_composite(profile, span.length):
                stored = open_composite(self.snapshot, profile, span.length)
                start = pd.Timestamp(period_start(self.days[span.days[:1]], span.length)[0])
                values = stored[name].sel(time=start).values.astype(np.float32)
                weighting = "day" if name == "snow_fraction" else stored.weighting
                how = f"Stored composite: each {weighting} weighs the same"
                how += f", and a box needs {stored.min_days} days." if stored.min_days > 1 else "."
                return values, layer.method if layer.is_count else how
            chosen = slice(span.days.start, span.days.stop)
            days = (lazy_maps(self._array(profile, each))[chosen] for each in layer.variables)
            lazy = layer.over_time(*(xr.DataArray(each, dims=DIMENSIONS) for each in days))
            values = _computed(lazy, report)
        return values, "" if span.length == "day" else layer.method

    def batches(self, near: np.datetime64) -> list[range]:
        """All days, in batches that are quick to read; those nearest to a day come first."""
        days, middle = range(self.days.size), np.searchsorted(self.days, near)
        batches = [days[first : first + _DAYS_IN_A_BATCH] for first in days[::_DAYS_IN_A_BATCH]]
        return sorted(batches, key=lambda batch: abs(batch.start + _DAYS_IN_A_BATCH / 2 - middle))

    def _read_square(self, profile: str, name: str, days: range, row: int, left: int) -> np.ndarray:
        with self.folder.explaining_faults():
            array = self._array(profile, name)
            return array[days.start : days.stop, row : row + _SQUARE, left : left + _SQUARE]

    def series(self, profile: str, layer: Layer, days: range, box: tuple[int, int]) -> np.ndarray:
        """A layer's value in one grid box, on each of some days."""
        row, column = (index % _SQUARE for index in box)
        corner = box[0] - row, box[1] - column
        squares = [self._square(profile, name, days, *corner) for name in layer.variables]
        return layer.of(*(xr.DataArray(square[:, row, column]) for square in squares)).values
