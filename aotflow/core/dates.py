"""Days as users give them."""

import re
from datetime import date, datetime, timedelta

import numpy as np

from aotflow.core.errors import SettingsError

DayLike = str | date | np.datetime64

DAY = 86400  # seconds
EPOCH = date(1970, 1, 1)  # from which the times in granules' names are counted

_CALENDAR_DAY = re.compile(r"(\d{4})([-/._ ])(\d\d?)\2(\d\d?)(?:[T ]00:00(?::00)?Z?)?")
_DAY_OF_YEAR = re.compile(r"[Aa]?(\d{4})[-/._ ]?(\d{3})")  # as in NASA's names and folders


def day_in(text: str) -> date | None:
    """The day that a text gives, if it begins with the year. Else day and month could swap."""
    try:
        if match := _CALENDAR_DAY.fullmatch(text):
            return date(int(match[1]), int(match[3]), int(match[4]))
        if match := _DAY_OF_YEAR.fullmatch(text):
            day = date(int(match[1]), 1, 1) + timedelta(int(match[2]) - 1)
            return day if day.year == int(match[1]) else None
        return date.fromisoformat(text)
    except (ValueError, OverflowError):
        return None


def parse_day(day: DayLike | None, name: str) -> date | None:
    """Turn a user's day into a date; `name` is what an error calls it."""
    if isinstance(day, np.datetime64):
        day = str(day.astype("datetime64[D]"))
    if isinstance(day, datetime):
        return day.date()
    if day is None or isinstance(day, date):
        return day
    if found := day_in(str(day).strip()):
        return found
    raise SettingsError(
        f"The {name} '{day}' is not a day. Write it like 2015-05-19, or 2015-139 for the day of "
        "the year."
    )


def days_between(first: date, last: date) -> list[date]:
    """Every day from the first to the last."""
    return [first + timedelta(number) for number in range((last - first).days + 1)]


def parse_span(start: DayLike | None, end: DayLike | None) -> tuple[date, date]:
    """A user's first and last day. One that is not given sets no limit."""
    first = parse_day(start, "start") or date.min
    last = parse_day(end, "end") or date.max
    if first > last:
        raise SettingsError(f"The start {first} is after the end {last}. Swap them.")
    return first, last
