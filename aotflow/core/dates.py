"""Days as users give them."""

from collections.abc import Sequence
from datetime import date, datetime

import numpy as np

from aotflow.core.errors import SettingsError

DayLike = str | date | np.datetime64


def parse_day(day: DayLike | None, name: str) -> date | None:
    """Turn a user's day into a date; `name` is what an error calls it.

    Only ISO dates are taken, so that day and month cannot be swapped.
    """
    if isinstance(day, np.datetime64):
        day = str(day.astype("datetime64[D]"))
    if isinstance(day, datetime):
        return day.date()
    if day is None or isinstance(day, date):
        return day
    try:
        return date.fromisoformat(str(day))
    except ValueError:
        raise SettingsError(f"The {name} '{day}' is not a day. Write it like 2015-05-19.") from None


def describe_days(days: Sequence[date]) -> str:
    """Sorted days in a few words, for a message."""
    first, last = days[0], days[-1]
    if first == last:
        return str(first)
    is_unbroken = (last - first).days + 1 == len(days)
    return f"{first} to {last}" if is_unbroken else f"{len(days):,} days from {first} to {last}"
