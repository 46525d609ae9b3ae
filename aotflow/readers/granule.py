"""What a format tells the planner from names alone, and what it offers once a granule is open."""

from collections.abc import Callable, Iterator, KeysView, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from aotflow.core.bands import Platform
from aotflow.files.listing import File, size_of
from aotflow.readers.hdf5 import Files

# What a format holds: M-band scenes, I-band scenes, or AOT that NOAA retrieved.
Content = Literal["bands", "imagery", "aot"]


class Label(NamedTuple):
    """What a file's name says. Times are seconds since 1970."""

    roles: tuple[str, ...]  # the products inside, such as SVM01
    platform: Platform
    start: float
    end: float
    created: str = ""  # of two deliveries, the one that sorts last is used
    granules: int = 1


class Part(NamedTuple):
    """Granule `slot` of the `slots` that a file's name implies."""

    file: File
    slot: int = 0
    slots: int = 1


# (created, url, version, slot, slots), which sorts the newest delivery last.
Offer = tuple[str, str, str, int, int]


@dataclass(frozen=True, slots=True)
class Parts(Mapping[str, Part]):
    """A granule's parts by role. Each is made on demand, since planning meets millions."""

    offers: dict[str, Offer]

    def __getitem__(self, role: str) -> Part:
        _, url, version, slot, slots = self.offers[role]
        return Part(File(url, version), slot, slots)

    def __iter__(self) -> Iterator[str]:
        return iter(self.offers)

    def __len__(self) -> int:
        return len(self.offers)

    def keys(self) -> KeysView[str]:
        return self.offers.keys()

    @property
    def size(self) -> float:
        """The granule's share of its files' bytes."""
        return sum(size_of(offer[2]) / offer[4] for offer in {*self.offers.values()})


@dataclass(frozen=True)
class Granule:
    """The files of one stretch of time, by role. Nothing has been opened."""

    format: str
    platform: Platform
    start: float
    end: float
    parts: Parts = field(repr=False)
    service: str = ""  # the title of the service that offers it, unless the user named its files

    @property
    def file_start(self) -> float:
        """When the earliest of its files begins, which for an aggregate can be minutes before."""
        return self.start - (self.end - self.start) * max(p.slot for p in self.parts.values())

    @property
    def name(self) -> str:
        return f"{self.platform}_{datetime.fromtimestamp(self.start, UTC):%Y%m%dT%H%M%S}"


class Outline(NamedTuple):
    """What a granule's header says of its light and its place."""

    is_night: bool
    # The attributes with the points around the swath, unchecked. None if they are absent.
    latitude: Any
    longitude: Any


class Reader(Protocol):
    """An open granule: a few blocks of rows, each about as large as an SDR granule."""

    times: list[np.ndarray]  # of each block's rows
    columns: int
    variables: tuple[str, ...]
    simulated: bool

    def read(self, name: str, block: int) -> np.ndarray:
        """One of the `variables`, in its schema's units and type."""

    def check(self) -> None:
        """Raise `InputError` if any file's layout is wrong, without reading its arrays."""


@dataclass(frozen=True)
class Format:
    """One family of files: how they are named, which a granule needs, and how they are read."""

    name: str
    title: str
    content: Content
    labellers: tuple[Callable[[str], Label | None], ...]
    # Each entry is a choice of roles, of which a granule must have one.
    required: tuple[tuple[str, ...], ...]
    optional: tuple[str, ...]
    # Roles that other formats use too, so that they do not show this one to be present.
    shared: tuple[str, ...]
    open: Callable[[Granule, Files], Reader]
    # Names give no end, so that a short file seems to overlap the next.
    nominal_length: bool = False
    # The solar zenith angles of an incomplete granule, where the night's bands may be left out.
    solar_zenith: Callable[[Granule, Files], np.ndarray | None] | None = None
    # Reads attributes and no array. It gives None where they may not be this granule's.
    outline: Callable[[Granule, Files], Outline | None] | None = None

    @property
    def required_roles(self) -> set[str]:
        return {role for choice in self.required for role in choice}

    @property
    def roles(self) -> set[str]:
        return self.required_roles | {*self.optional}

    def missing(self, granule: Granule) -> list[str]:
        """The required roles for which the granule has no file."""
        present = granule.parts.keys()
        return [choice[0] for choice in self.required if present.isdisjoint(choice)]
