"""The arithmetic by which days become one month or season.

Each reduction sums some terms over the days, in any order, and then turns the sums into maps. That
reads a day once for all its statistics, and costs a third of what xarray's `resample` does.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

Day = Mapping[str, np.ndarray]

# Beside its variables, a day has this: how many days after the period's first it is.
DAY_NUMBER = "day_number"


class Reduction(Protocol):
    """How some variables of the days become some of the period."""

    @property
    def inputs(self) -> tuple[str, ...]:
        """The daily variables that it reads, of those that the cube has."""

    @property
    def outputs(self) -> tuple[str, ...]:
        """The variables that `maps` gives."""

    def terms(self, day: Day) -> Sequence[np.ndarray]:
        """What one day adds to each of the sums."""

    def maps(self, sums: np.ndarray) -> Sequence[np.ndarray]:
        """The `outputs`, from the sums of the `terms`."""


def _divisor(days: np.ndarray, weight: np.ndarray, min_days: int) -> np.ndarray:
    """The weight of a mean; NaN where it has too few days."""
    return np.where((days >= max(min_days, 1)) & (weight > 0), weight, np.nan)


@dataclass(frozen=True)
class OfAot:
    """The statistics of the AOT. A place's errors persist, so days do not average them out."""

    by_pixel: bool
    min_days: int

    @property
    def inputs(self) -> tuple[str, ...]:
        spread = ("aot550_std",) if self.by_pixel else ()
        return ("aot550_mean", "aot550_count", "aot550_uncertainty", *spread)

    @property
    def outputs(self) -> tuple[str, ...]:
        means = ("aot550_mean", "aot550_std", "aot550_uncertainty", "mean_day")
        return (*means, "aot550_count", "day_count")

    def terms(self, day: Day) -> Sequence[np.ndarray]:
        retrievals = day.get("aot550_count", 1)
        seen = np.isfinite(day["aot550_mean"]) & (retrievals > 0)
        counted = np.where(seen, retrievals, 0)
        weight = counted if self.by_pixel else seen
        value = np.where(seen, day["aot550_mean"], 0).astype(float)
        square = value * value
        if self.by_pixel:
            square += np.where(seen, day["aot550_std"], 0) ** 2
        error = np.where(seen, day.get("aot550_uncertainty", 0), 0)
        weighted = (weight * each for each in (value, square, error, day[DAY_NUMBER]))
        return (seen, counted, weight, *weighted)

    def maps(self, sums: np.ndarray) -> Sequence[np.ndarray]:
        days, retrievals, weight = sums[:3]
        mean, square, error, mean_day = sums[3:] / _divisor(days, weight, self.min_days)
        return mean, np.sqrt(np.maximum(square - mean**2, 0)), error, mean_day, retrievals, days


def _counted(day: Day, name: str) -> np.ndarray:
    """A day's count. It is NaN if the day was stored without it, and so is then the period's sum.

    A box that the user has masked has no `aot550_count` either, and adds nothing.
    """
    if "aot550_count" not in day:
        return day[name]
    return np.where(np.isnan(day["aot550_count"]), 0, day[name])


@dataclass(frozen=True)
class OfCount:
    """The sum of a count."""

    name: str
    is_masked: bool  # whether `aot550_count` can be NaN

    @property
    def inputs(self) -> tuple[str, ...]:
        return (self.name, "aot550_count") if self.is_masked else (self.name,)

    @property
    def outputs(self) -> tuple[str, ...]:
        return (self.name,)

    def terms(self, day: Day) -> Sequence[np.ndarray]:
        return (_counted(day, self.name),)

    def maps(self, sums: np.ndarray) -> Sequence[np.ndarray]:
        return (sums[0],)


@dataclass(frozen=True)
class OfMean:
    """The mean of a daily mean. Like its `count`, it is NaN if a day was stored without it."""

    name: str
    count: OfCount | None
    by_pixel: bool
    min_days: int

    @property
    def inputs(self) -> tuple[str, ...]:
        return (self.name, *(self.count.inputs if self.count else ()))

    @property
    def outputs(self) -> tuple[str, ...]:
        return (self.name,)

    def terms(self, day: Day) -> Sequence[np.ndarray]:
        seen = np.isfinite(day[self.name])
        weight = seen
        if self.count:
            counted = _counted(day, self.count.name)
            seen &= counted != 0  # a value without retrievals was filled in
            weight = np.where(np.isnan(counted), np.nan, seen * counted if self.by_pixel else seen)
        return seen, weight, weight * np.where(seen, day[self.name], 0).astype(float)

    def maps(self, sums: np.ndarray) -> Sequence[np.ndarray]:
        days, weight, total = sums
        return (total / _divisor(days, weight, self.min_days),)
