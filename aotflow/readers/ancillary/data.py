"""Ancillary files as scene variables."""

import functools
import re
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from aotflow.compiled.angles import arctan2_degrees
from aotflow.core.errors import InputError
from aotflow.core.scene import PRESSURE_SCALE_HEIGHT, Swath
from aotflow.files.listing import File, Inputs
from aotflow.files.locations import Storage
from aotflow.readers.ancillary import merra2
from aotflow.readers.ancillary.quantities import BACKGROUND, REDUCED_PRESSURE
from aotflow.readers.ancillary.source import Clock
from aotflow.readers.ancillary.survey import survey
from aotflow.readers.ancillary.track import Track, make_tracks

_WIND = ("eastward_wind", "northward_wind")
_UNCHANGED = ("water_vapor", "ozone", "air_temperature", BACKGROUND)
_PRESSURES = {"pressure", "sea_level_pressure"}
_BESIDE_PRESSURE = {*_WIND, *_UNCHANGED} - {BACKGROUND}
# A day's halos reach a few scans into its neighbours.
_THROUGH_A_DAY = np.arange(-5, 24 * 60 + 6, 5).astype("timedelta64[m]")


@dataclass(frozen=True, repr=False, eq=False)
class AncillaryData:
    """Weather and background AOT that can be interpolated to any swath.

    It holds only paths and times. Grids are decoded where `fields` is called.
    """

    tracks: tuple[Track, ...]
    storage: Storage
    passed_over: tuple[str, ...] = ()  # why each unusable file is so

    def __repr__(self) -> str:
        return f"AncillaryData({len(self.files)} files: {', '.join(self.variables)})"

    @property
    def files(self) -> tuple[File, ...]:
        """The files that are drawn on, those of the terrain included."""
        sources = [source for track in self.tracks for source in track.sources]
        sources += [source.terrain for source in sources if source.terrain]
        return tuple(sorted({source.origin.file for source in sources}))

    @property
    def variables(self) -> tuple[str, ...]:
        """The scene variables that the files can supply."""
        held = {track.quantity for track in self.tracks}
        pressure = ["surface_pressure"] if held & _PRESSURES else []
        wind = ["wind_speed", "wind_direction"] if held >= {*_WIND} else []
        return (*pressure, *wind, *(name for name in _UNCHANGED if name in held))

    def for_day(self, day: date) -> Self:
        """Narrow the data to what a UTC day needs.

        Refuses a day without weather, and one that lacks a quantity while a file is unusable.
        """
        weather = [track for track in self.tracks if track.quantity != BACKGROUND]
        covered = {track.quantity for track in weather if _covers(track, day)}
        is_complete = covered >= _BESIDE_PRESSURE and covered & _PRESSURES
        if weather and self.passed_over and not is_complete:
            raise InputError(f"The weather of {day} is incomplete, and {self._likely_cause(day)}")
        if weather and not covered:
            times = np.concatenate([track.times for track in weather]).astype("datetime64[ms]")
            nearest = times[np.abs(times - np.datetime64(f"{day}T12")).argmin()]
            raise InputError(
                f"No ancillary weather file covers {day}; the nearest is for "
                f"{nearest.astype('datetime64[D]')}. Add that day's files, or leave the day out."
            )
        narrowed = (track.during(np.datetime64(day) + _THROUGH_A_DAY) for track in self.tracks)
        return replace(self, tracks=tuple(track for track in narrowed if track), passed_over=())

    def _likely_cause(self, day: date) -> str:
        """The message of the unusable file that is named for a day, or else of the first."""
        stamp = re.compile(f"{day:%Y[-_.]?%m[-_.]?%d}")
        return next(filter(stamp.search, self.passed_over), self.passed_over[0])

    def prefetch(self, time: np.ndarray) -> None:
        """Fetch what `fields` will read by range for rows of these times."""
        grids = set()
        # The pressure at sea level, and that at the model's surface, only fill gaps.
        needed = (track.during(time) for track in self.tracks if track.quantity not in _PRESSURES)
        for track in filter(None, needed):
            for owner, step in zip(track.owners, track.steps, strict=True):
                source = track.sources[owner]
                if source.terrain:
                    grids.add((source.terrain, 0))
                    source = source._replace(quantity="pressure", terrain=None)
                grids.add((source, int(step)))
        merra2.prefetch([grid for grid in grids if grid[0].by_range], self.storage)

    def fields(self, swath: Swath) -> dict[str, np.ndarray]:
        """Each of `variables` at the swath's pixels, or NaN where no file supplies it."""
        places = functools.cache(lambda mesh: mesh.locate(swath["latitude"], swath["longitude"]))

        def interpolated(*quantities: str) -> np.ndarray:
            """An image from the first track of `quantities`, with its gaps filled by the next."""
            image = np.full(swath.shape, np.nan, np.float32)
            tracks = (t for name in quantities for t in self.tracks if t.quantity == name)
            for number, track in enumerate(tracks):
                if number and not np.isnan(image).any():
                    break
                if track.during(swath.time):
                    track.fill(image, places(track.mesh), swath.time, self.storage)
            return image

        offered = self.variables
        fields = {name: interpolated(name) for name in _UNCHANGED if name in offered}
        if "wind_speed" in offered:
            fields |= _as_speed_and_direction(*map(interpolated, _WIND))
        if "surface_pressure" in offered:
            height = np.asarray(swath["height"], np.float32)
            pressure = interpolated(REDUCED_PRESSURE, "sea_level_pressure")
            thinning = height / -PRESSURE_SCALE_HEIGHT
            pressure *= np.exp(thinning, out=thinning)
            if (unknown := np.isnan(height)).any():  # the weather model's terrain is the best guess
                np.copyto(pressure, interpolated("pressure"), where=unknown)
            fields["surface_pressure"] = pressure
        return fields


def _as_speed_and_direction(east: np.ndarray, north: np.ndarray) -> dict[str, np.ndarray]:
    """The wind's scene variables. The components are overwritten, since they are large."""
    direction = arctan2_degrees(east, north)
    direction += 180  # where it blows from
    squares = np.square(east, out=east)
    squares += np.square(north, out=north)
    return {"wind_speed": np.sqrt(squares, out=squares), "wind_direction": direction}


def _covers(track: Track, day: date) -> bool:
    """Whether a track has weather for a day.

    A time within the day counts, and so does a lone analysis for the midnight that ends it.
    """
    start, end = Clock.INSTANT.count(np.datetime64(day) + np.arange(2))
    first, after = np.searchsorted(track.times, (start, end))
    if first < after or after == track.times.size or track.times[after] != end:
        return bool(first < after)
    return np.count_nonzero(track.owners == track.owners[after]) == 1


def open_ancillary(inputs: Inputs, storage: Storage) -> AncillaryData:
    """Read the headers of files, folders, globs or URLs of weather and background AOT."""
    found = survey(inputs, storage)
    return AncillaryData(make_tracks(found.series), storage, tuple(found.passed_over))
