"""One quantity of one weather model on one mesh through time, across any number of files."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from aotflow.files.locations import Storage
from aotflow.files.packed import is_packed
from aotflow.readers.ancillary.decoded import decoded
from aotflow.readers.ancillary.mesh import Mesh, Places, fill
from aotflow.readers.ancillary.quantities import BACKGROUND
from aotflow.readers.ancillary.source import Clock, Origin, Series, Source

_HOUR = 3_600_000  # ms
# How far from a pixel's time the nearest field may be. Both are assumed: they bridge one missing
# cycle of a six-hourly analysis, and let a daily mean of AOT serve its day.
_WEATHER_REACH, _BACKGROUND_REACH = 6 * _HOUR, 12 * _HOUR
_NONE = -1


@dataclass(frozen=True, eq=False)
class Track:
    """One quantity's grids in order of time.

    At `times[n]` it is time number `steps[n]` of `sources[owners[n]]`.
    """

    sources: tuple[Source, ...]
    clock: Clock
    times: np.ndarray
    owners: np.ndarray
    steps: np.ndarray

    @property
    def quantity(self) -> str:
        return self.sources[0].quantity

    @property
    def mesh(self) -> Mesh:
        return self.sources[0].mesh

    def _bracket(self, time: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each time: the earlier entry, the later one, and the later one's weight."""
        reach = _BACKGROUND_REACH if self.quantity == BACKGROUND else _WEATHER_REACH
        if self.clock is not Clock.INSTANT:
            reach = 0
        known = ~np.isnat(time)
        now = np.where(known, self.clock.count(time), 0)
        last = self.times.size - 1
        earlier = np.clip(np.searchsorted(self.times, now, "right") - 1, 0, last)
        later = np.clip(np.searchsorted(self.times, now, "left"), 0, last)
        since, until = np.abs(now - self.times[earlier]), np.abs(self.times[later] - now)
        between = known & (earlier < later) & (since + until <= 2 * reach)
        nearest = np.where(since <= until, earlier, later)
        nearest[~known | (np.minimum(since, until) > reach)] = _NONE
        share = np.where(between, since / np.maximum(since + until, 1), 0).astype(np.float32)
        return np.where(between, earlier, nearest), np.where(between, later, nearest), share

    def during(self, time: np.ndarray) -> Self | None:
        """The track cut to what closely spaced times, and those between them, draw on."""
        used = np.concatenate(self._bracket(time)[:2])
        if not (used := used[used != _NONE]).size:
            return None
        entries = slice(used.min(), used.max() + 1)
        kept, owners = np.unique(self.owners[entries], return_inverse=True)
        return replace(
            self,
            sources=tuple(self.sources[owner] for owner in kept),
            times=self.times[entries].copy(),
            owners=owners,
            steps=self.steps[entries].copy(),
        )

    def fill(self, image: np.ndarray, places: Places, time: np.ndarray, storage: Storage) -> None:
        """Interpolate into the NaNs of `image`, whose rows have these times."""
        earlier, later, share = self._bracket(time)
        changes = np.flatnonzero(np.diff(earlier) | np.diff(later)) + 1
        for start, stop in pairwise([0, *changes, time.size]):
            if start < stop and earlier[start] != _NONE:
                first, second = (
                    decoded(self.sources[self.owners[entry]], int(self.steps[entry]), storage)
                    for entry in (earlier[start], later[start])
                )
                rows = slice(start, stop)
                fill(image[rows], places.rows(rows), first, second, share[rows])


def _preference(series: Series) -> tuple[int, bool, bool, str, Origin]:
    """Sorts the best of several grids for one time last.

    That is the shorter forecast, then the quicker to read, and then the later name, since MERRA-2
    numbers a reprocessed stream higher.
    """
    origin = series.source.origin
    is_netcdf = isinstance(series.source.address, str)
    return -series.lead, not is_packed(origin.file.url), is_netcdf, origin.file.name, origin


def _track(group: list[Series]) -> Track:
    """Merge series of one quantity and mesh, keeping one grid for each time."""
    group = sorted(group, key=_preference)[::-1]
    lengths = [series.times.size for series in group]
    times, first = np.unique(np.concatenate([s.times for s in group]), return_index=True)
    owners = np.repeat(np.arange(len(group)), lengths)[first]
    steps = np.concatenate([np.arange(length) for length in lengths])[first]
    return Track(tuple(s.source for s in group), group[0].clock, times, owners, steps)


def make_tracks(found: Iterable[Series]) -> tuple[Track, ...]:
    """Group series into tracks, in order of preference.

    Actual times come before means, and fine grids before coarse ones.
    """
    groups = defaultdict(list)
    for series in found:
        source = series.source
        mesh = series.source.mesh
        area = round(mesh.latitude_step * mesh.longitude_step, 4)
        groups[series.clock, area, source.weather_model, mesh, source.quantity].append(series)
    return tuple(_track(groups[key]) for key in sorted(groups))
