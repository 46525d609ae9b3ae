"""Save AERONET's readings for some days and a box, a month at a time, from its web service."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby
from pathlib import Path
from urllib.parse import urlencode

from aotflow.core.errors import InputError
from aotflow.core.region import Region
from aotflow.files.faults import LoginError
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.files.text import decode, looks_like_web_page
from aotflow.sources.fetch.folder import Downloads

SERVICE_VARIABLE = "AOTFLOW_AERONET_URL"
_SERVICE = "https://aeronet.gsfc.nasa.gov/cgi-bin/print_web_data_v3"
# An overpass near midnight is matched with readings of both days. Also, the service loses rows
# when it is asked up to the hour 23.
_MARGIN = timedelta(hours=1)
_PATIENCE = 10  # time limits; the service gathers a whole reply before it sends any
_HEAD_BYTES = 2**14


@dataclass(frozen=True)
class Request:
    """The single readings of consecutive days, in a box that does not cross the date line."""

    first: date
    last: date
    box: Region | None
    level: str  # "15" or "20"

    @property
    def name(self) -> str:
        place = "_".join(f"{edge:g}" for edge in self.box) if self.box else "all_sites"
        return f"{self.first:%Y%m%d}_{self.last:%Y%m%d}_{place}.lev{self.level}"

    @property
    def closes(self) -> datetime:
        return datetime.combine(self.last + timedelta(1), time(), UTC) + _MARGIN

    @property
    def url(self) -> str:
        query: dict[str, object] = {}
        opens = datetime.combine(self.first, time(), UTC) - _MARGIN
        for suffix, moment in (("", opens), ("2", self.closes)):
            units = ("year", "month", "day", "hour")
            query |= {unit + suffix: getattr(moment, unit) for unit in units}
        if box := self.box:
            query |= {"lat1": box.south, "lon1": box.west, "lat2": box.north, "lon2": box.east}
        query |= {f"AOD{self.level}": 1, "AVG": 10, "if_no_html": 1}
        return f"{os.environ.get(SERVICE_VARIABLE) or _SERVICE}?{urlencode(query)}"


def _boxes(region: Region | None) -> Iterator[Region | None]:
    """The region between 180° W and 180° E, in two parts if it crosses the date line."""
    if region is None:
        yield None
    elif region.width == 360:
        yield region._replace(west=-180, east=180)
    else:
        west = region.west - 360 if region.west >= 180 else region.west
        east = region.east - 360 if region.east > 180 else region.east
        sides = [(west, east)] if west < east else [(west, 180), (-180, east)]
        yield from (region._replace(west=w, east=e) for w, e in sides if w < e)


def requests_for(days: Sequence[date], region: Region | None, level: str) -> list[Request]:
    """One for each month and each side of the date line. `level` is "1.5" or "2.0"."""
    months = [[*month] for _, month in groupby(days, lambda day: (day.year, day.month))]
    digits = level.replace(".", "")
    return [Request(m[0], m[-1], box, digits) for m in months for box in _boxes(region)]


def is_saved(request: Request, downloads: Downloads) -> bool:
    """Whether the folder has a reply that was given after the request's days had ended."""
    path = downloads.aeronet / request.name
    return path.is_file() and path.stat().st_mtime > request.closes.timestamp()


def _holds_readings(reply: Path) -> bool:
    """Whether a reply has any. One that is not a whole table, nor says so, is an error."""
    with reply.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
        stream.seek(max(reply.stat().st_size - _HEAD_BYTES, 0))
        tail = decode(stream.read())
    lines = decode(head).strip().split("\n")
    if looks_like_web_page(head) or "AERONET" not in lines[0]:
        raise InputError("It answers with something other than readings. Try again later.")
    titles = next((line for line in lines if "Date(" in line), None)
    if titles is None or titles == lines[-1]:
        return False
    # The service states no length, so only a short last row shows a reply that was cut.
    if tail.strip().rpartition("\n")[2].count(",") < titles.rstrip(",").count(","):
        raise InputError("Its reply breaks off. Try again later.")
    return True


def save_readings(request: Request, downloads: Downloads) -> bool:
    """Ask the service, and save its reply if that has readings. Says whether it had."""
    # The user's storage options may hold a token, which is not meant for this host.
    storage = Storage(time_limit=_PATIENCE * Storage().time_limit)
    path = downloads.aeronet / request.name
    with downloads.draft_of(path) as draft:
        try:
            downloads.receive(File(request.url), storage, draft)
            has_readings = _holds_readings(draft)
        except (InputError, LoginError) as error:
            days = f"{request.first} to {request.last}"
            raise InputError(f"AERONET gave no readings for {days}. {error}") from None
        if has_readings:
            downloads.publish(draft, path)
    return path.exists()
