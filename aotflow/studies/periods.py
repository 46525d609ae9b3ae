"""Pick one day, month or season of a store by the name that a user gives it."""

import re

import numpy as np
import xarray as xr

from aotflow.core.dates import day_in
from aotflow.core.errors import SettingsError, StoreError
from aotflow.grids.composites import Period, period_label, period_start
from aotflow.store.composites import open_composite
from aotflow.store.daily import daily_dataset
from aotflow.store.folder import Folder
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


def select_period(folder: Folder, profile: str | None, name: str | None) -> tuple[str, xr.Dataset]:
    """The label and maps of 2015-05-19, 2015-05 or 2015-MAM; by default, of the fullest season."""
    snapshot = Snapshot(folder)
    daily = daily_dataset(snapshot, profile)
    if not (days := daily["time"].values).size or "aot550_mean" not in daily:
        raise StoreError(f"{folder} holds no day of AOT. Add some with aotflow run.")
    if name is None:
        seasons, counts = np.unique(period_start(days, "season"), return_counts=True)
        name = period_label(seasons[counts == counts.max()][-1], "season")
    name = period_name(name)
    if re.fullmatch(r"\d{4}-\d\d-\d\d", name):
        source, labels = daily, [str(day)[:10] for day in days]
    else:
        period: Period = "month" if re.fullmatch(r"\d{4}-\d\d", name) else "season"
        source = open_composite(snapshot, profile, period)
        labels = [period_label(start, period) for start in source["time"].values]
    if name not in labels:
        held = ", ".join(labels) if len(labels) < 7 else f"{labels[0]} to {labels[-1]}"
        raise SettingsError(f"{folder} has no period {name}. It holds {held}.")
    return name, source.isel(time=labels.index(name))
