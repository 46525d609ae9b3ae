"""Pick one day, month or season of a store by the name that a user gives it."""

import re

import numpy as np
import xarray as xr

from aotflow.core.dates import day_in
from aotflow.core.errors import SettingsError, StoreError
from aotflow.grids.composites import PERIOD_OF_AXIS, Period, composite, period_label, period_start
from aotflow.grids.cubes import with_days, with_dimensions
from aotflow.store.composites import open_composite
from aotflow.store.daily import daily_dataset
from aotflow.store.snapshot import Snapshot

_MONTH = re.compile(r"(\d{4})(?:[-/._ ]|(?=\d\d$))(0?[1-9]|1[0-2])")
_SEASONS = "DJF|MAM|JJA|SON"


def period_name(given: str) -> str:
    """A user's day, month or season in the form 2015-05-19, 2015-05 or 2015-MAM."""
    text = given.strip().upper()
    if day := day_in(text):
        return str(day)
    if month := _MONTH.fullmatch(text):
        return f"{month[1]}-{month[2]:0>2}"
    if season := re.search(_SEASONS, text):
        year = text.replace(season[0], "", 1).strip("-/._ ")
        if re.fullmatch(r"\d{4}", year):
            return f"{year}-{season[0]}"
    raise SettingsError(
        f"The period '{given}' is not a day, a month or a season. Write it like 2015-05-19, "
        "2015-05 or 2015-MAM; the other seasons are JJA, SON and DJF."
    )


def is_in_period(days: np.ndarray, name: str) -> np.ndarray:
    """Which of the days lie in the day, month or season of this name."""
    seasons = [period_label(start, "season") for start in period_start(days, "season")]
    pairs = zip(days, seasons, strict=True)
    return np.array([name in (str(day)[:10], str(day)[:7], season) for day, season in pairs], bool)


def fullest_season(days: np.ndarray) -> str:
    """The name of the season that has most of the days; of equally full ones, the last."""
    seasons, counts = np.unique(period_start(days, "season"), return_counts=True)
    return period_label(seasons[counts == counts.max()][-1], "season")


def _length_of(name: str) -> Period | None:
    """Whether a `period_name` is that of a month or a season; None for a day."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", name):
        return None
    return "month" if re.fullmatch(r"\d{4}-\d\d", name) else "season"


def _labels(starts: np.ndarray, length: Period | None) -> list[str]:
    return [period_label(start, length) if length else str(start)[:10] for start in starts]


def _place_of(name: str | None, labels: list[str], holder: object) -> int:
    """Where a period lies among those held. If there is only one, it need not be named."""
    if name in labels or (name is None and len(labels) == 1):
        return labels.index(name) if name else 0
    held = ", ".join(labels) if len(labels) < 7 else f"{labels[0]} to {labels[-1]}"
    lack = f"has no period {name}" if name else "has several periods, so name one"
    raise SettingsError(f"{holder} {lack}. It holds {held}.")


def _averaged(daily: xr.Dataset, length: Period, variable: str) -> xr.Dataset:
    """The composite of a daily cube, though it hold one variable alone."""
    if "aot550_mean" in daily:
        return composite(daily, length)
    means = composite(daily.assign(aot550_mean=daily[variable]), length)
    return means[[variable]]


def pick_period(cube: xr.Dataset, name: str | None, variable: str) -> tuple[str, xr.Dataset]:
    """The label and maps of one period of any cube. Days are averaged if it is longer than one."""
    if "time" not in cube.coords:
        if "season" not in cube.coords:
            return "", cube
        cube = with_dimensions(cube, "season")
        labels = cube["season"].values.tolist()
        place = _place_of(name and name.upper(), labels, "The climatology")
        return labels[place], cube.isel(season=place)
    cube = with_days(cube)
    name = name and period_name(name)
    length = PERIOD_OF_AXIS.get(cube["time"].attrs.get("long_name"), cube.attrs.get("period"))
    if length is None:  # a daily cube
        days = cube["time"].values
        name = name or (fullest_season(days) if days.size > 1 else None)
        if name and (length := _length_of(name)):
            cube = _averaged(cube, length, variable)
    labels = _labels(cube["time"].values, length)
    place = _place_of(name, labels, "The cube")
    return labels[place], cube.isel(time=place)


def select_period(snapshot: Snapshot, profile: str, name: str | None) -> tuple[str, xr.Dataset]:
    """The label and maps of 2015-05-19, 2015-05 or 2015-MAM; by default, of the fullest season."""
    folder = snapshot.folder
    daily = daily_dataset(snapshot, profile)
    if not (days := daily["time"].values).size or "aot550_mean" not in daily:
        raise StoreError(f"{folder} holds no day of AOT. Add some with aotflow run.")
    name = period_name(fullest_season(days) if name is None else name)
    length = _length_of(name)
    source = open_composite(snapshot, profile, length) if length else daily
    return name, source.isel(time=_place_of(name, _labels(source["time"].values, length), folder))
