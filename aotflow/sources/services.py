"""The services that find granules by date and box, and what each of them must offer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from importlib import import_module
from typing import Any, NamedTuple, Protocol

from aotflow.core.bands import Platform
from aotflow.core.dates import days_between
from aotflow.core.errors import SettingsError, suggest
from aotflow.core.region import Region
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.readers.granule import Content, Format
from aotflow.readers.registry import FORMATS
from aotflow.sources.shortfall import Shortfall

# The module and the class of each service, which is imported only when it is asked for.
SERVICES = {
    "earthdata": ("aotflow.sources.earthdata.service", "Earthdata"),
    "noaa": ("aotflow.sources.noaa", "NoaaBuckets"),
}


@dataclass(frozen=True)
class Query:
    """What a service is asked for."""

    format: Format
    platform: Platform
    first: date
    last: date
    region: Region | None = None  # with the margin in which its pixels' neighbours lie

    @property
    def days(self) -> list[date]:
        return days_between(self.first, self.last)


class Checksum(NamedTuple):
    """A digest of a whole file."""

    algorithm: str  # as hashlib names it
    digest: str  # in hexadecimal


class Offered(NamedTuple):
    """A file that a service has, and what a copy of it can be checked against."""

    file: File  # its version begins with its size
    checksum: Checksum | None = None
    is_size_exact: bool = True  # some catalogues give only rounded megabytes
    is_screened: bool = True  # whether the service has left out night and other places


class Service(Protocol):
    """An archive that can be searched. It is made from the user's storage options."""

    title: str  # for messages
    formats: tuple[str, ...]  # of two with the same content, the first is the default
    storage: Storage  # reaches its files, from any worker
    has_weather: bool
    shortfall: Shortfall  # which `granule_files` adds to

    def __init__(self, options: Mapping[str, Any]) -> None: ...

    def granule_files(self, query: Query) -> Iterator[Offered]:
        """Each file once, as it is found, so that years of them are never held at once.

        Those within a minute of the first and the last midnight belong to it, or a day's inputs
        would depend on the other days of the run. Night and what lies outside the region may be
        left out, if the service can tell without opening a file.
        """

    def weather_files(self, query: Query) -> list[Offered]:
        """The files of the days' weather, if the service has any."""

    def explain_absence(self, query: Query, days: Sequence[date]) -> str:
        """Why it may have no granule for these days, and the remedy, in whole sentences."""


def open_service(name: str, options: Mapping[str, Any] | None) -> Service:
    """The service of this name, in any case."""
    if (home := SERVICES.get(name.strip().lower())) is None:
        raise SettingsError(f"There is no source '{name}'. {suggest(name, [*SERVICES])}")
    service: type[Service] = getattr(import_module(home[0]), home[1])
    return service(options or {})


def offered_format(service: Service, contents: Sequence[Content], choice: str | None) -> Format:
    """The chosen format, or else the service's own for the first of the `contents`."""
    formats = [FORMATS[name] for name in service.formats]
    usable = [each for content in contents for each in formats if each.content == content]
    for format in usable:
        if choice in (None, format.name):
            return format
    names = " or ".join(format.name for format in usable)
    raise SettingsError(
        f"The format '{choice}' is not to be had from {service.title}. Use --format {names}."
    )
