"""What a site or a ship measured around a moment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

HALF_HOUR = np.timedelta64(30, "m")


class GroundMean(NamedTuple):
    """The mean, number and standard deviation of some readings of AOT."""

    aot550: float  # NaN without readings
    readings: int
    std: float  # NaN with fewer than two


@dataclass(frozen=True)
class GroundSeries:
    """One site's readings, in order of time."""

    time: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray
    aot550: np.ndarray
    # The Ångström exponents to compare VIIRS's with, over "land" and "ocean"; NaN where unknown.
    exponents: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The time, latitude, longitude and AOT."""
        return self.time, self.latitude, self.longitude, self.aot550

    def take(self, rows: slice | np.ndarray) -> "GroundSeries":
        """Some of the readings."""
        time, latitude, longitude, aot550 = (column[rows] for column in self.columns)
        exponents = {surface: column[rows] for surface, column in self.exponents.items()}
        return GroundSeries(time, latitude, longitude, aot550, exponents)

    def between(self, first: np.datetime64, last: np.datetime64) -> "GroundSeries":
        """The readings from `first` to `last`, both included."""
        first, last = (moment.astype(self.time.dtype) for moment in (first, last))
        rows = slice(np.searchsorted(self.time, first), np.searchsorted(self.time, last, "right"))
        return self.take(rows)

    def mean_around(self, time: np.datetime64) -> GroundMean:
        """The mean of the readings within half an hour of a time."""
        return ground_mean(self.between(time - HALF_HOUR, time + HALF_HOUR).aot550)

    def position_at(self, time: np.datetime64) -> tuple[float, float]:
        """The latitude and longitude of the reading nearest in time: ships move."""
        nearest = np.argmin(abs(self.time - time))
        return float(self.latitude[nearest]), float(self.longitude[nearest])


def ground_mean(aot550: np.ndarray) -> GroundMean:
    """Summarise some values of AOT, of which there may be none."""
    mean = float(aot550.mean()) if aot550.size else np.nan
    return GroundMean(mean, aot550.size, float(aot550.std(ddof=1)) if aot550.size > 1 else np.nan)


def _exponents(readings: pd.DataFrame) -> dict[str, np.ndarray]:
    """The Ångström exponents nearest in wavelength to VIIRS's, by surface.

    Many photometers lack 1640 nm, and then the visible exponent stands in at sea.
    """
    both = readings.reindex(columns=["angstrom_exponent", "angstrom_870_1640"])
    visible, infrared = both.to_numpy(float, na_value=np.nan).T
    return {"land": visible, "ocean": np.where(np.isnan(infrared), visible, infrared)}


def ground_series(readings: pd.DataFrame) -> dict[str, GroundSeries]:
    """Each site's series. Daily averages are left out: they say little about one moment."""
    usable = readings.dropna(subset=["time", "latitude", "longitude", "aot550"])
    if "daily_average" in usable:
        usable = usable[~usable.daily_average]
    usable = usable.assign(time=pd.to_datetime(usable.time, utc=True).dt.tz_localize(None))
    return {
        str(site): GroundSeries(
            rows.time.to_numpy("datetime64[ns]"),
            rows.latitude.to_numpy(float),
            rows.longitude.to_numpy(float),
            rows.aot550.to_numpy(float),
            _exponents(rows),
        )
        for site, rows in usable.sort_values("time", kind="stable").groupby("site")
    }
