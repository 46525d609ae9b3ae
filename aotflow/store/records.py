"""The record of each day: what went in, which files came out, and what became of every granule.

A day is complete exactly when its record says so, and the record is written last. While a day is
rewritten its old record stays, marked incomplete, so that a crash does not make the store forget
the day's inputs.

A record is two lines of JSON. The first, the `DayHeader`, is short, so that a store of many years
opens quickly. The second lists the day's granules and kept files, often a thousand of each.
"""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Literal, NamedTuple

import deflate
from pydantic import BaseModel

from aotflow.core.errors import StoreError
from aotflow.store.folder import Folder
from aotflow.store.provenance import Provenance

State = Literal["used", "skipped", "failed"]

DAYS = "record/days"
LOST_RECORD = "its record is missing or damaged"
_FAILURES = "record/failures"
_HEADER_BYTES = 2**14  # enough for some twenty profiles; a longer header costs a second read


class Outcome(BaseModel, frozen=True):
    """What became of one granule."""

    granule: str
    platform: str
    middle: float  # seconds since 1970; unlike the name, it survives repackaging
    state: State
    reason: str = ""
    fallbacks: tuple[str, ...] = ()


class Checksum(NamedTuple):
    size: int
    crc32: int

    @classmethod
    def of(cls, content: bytes) -> "Checksum":
        return cls(len(content), deflate.crc32(content))


class InputDigests(NamedTuple):
    """Three digests of a day's input files, which between them tell a change from a copy."""

    stamps: str  # of their names, sizes and time stamps
    sizes: str = ""  # of their names and sizes
    samples: str = ""  # of parts of their content


class DayHeader(BaseModel, frozen=True):
    """All that a reader of the cube needs to know about a day."""

    day: date
    attempt: str  # names the folder of its kept files
    inputs: InputDigests
    provenance: Provenance
    complete: bool = True
    damage: str = ""  # what a run found wrong, if that is why the day is incomplete
    chunks: dict[str, Checksum] = {}  # by path
    solution: str = ""  # which solving wrote its deferred cube, if any has
    retrievals: int = 0
    keep: tuple[str, ...] = ()  # kinds of kept product
    # Where two batches of an archive meet, the last files of one overhang the other's first day.
    overhang: bool = False  # the day was made only from those files, so it is a sliver
    left_out: tuple[Outcome, ...] = ()  # or without these granules of theirs, so it is clipped


class DayRecord(DayHeader, frozen=True):
    """A day's header, with its granules and kept files."""

    outcomes: tuple[Outcome, ...] = ()
    kept: dict[str, int | None] = {}  # size in bytes, by name; format 1 did not record it

    def having(self, state: State) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.state == state]

    @property
    def simulated(self) -> bool:
        return self.provenance.simulated

    @property
    def is_sliver(self) -> bool:
        """Whether the day holds data of its first minutes, and nothing else was ever given."""
        return self.overhang and bool(self.having("used"))

    def as_file(self) -> dict[str, bytes]:
        """The record's content, by its path in the store."""
        in_header = {*DayHeader.model_fields}
        lines = [self.model_dump_json(include=in_header), self.model_dump_json(exclude=in_header)]
        return {_record_path(self.day): "".join(f"{line}\n" for line in lines).encode()}


class Failures(BaseModel, frozen=True):
    """The failed granules of an attempt that left its day as it was."""

    day: date
    standing: str  # the attempt behind the day at that time; a later one outdates this note
    outcomes: tuple[Outcome, ...] = ()

    def as_file(self) -> dict[str, bytes]:
        return {f"{_FAILURES}/{self.day}.json": self.model_dump_json().encode()}


def _record_path(day: date) -> str:
    return f"{DAYS}/{day}.jsonl"


def dated_files(folder: Folder, path: str, suffix: str) -> list[date]:
    """The days that have a file such as 2015-05-19.json at a path."""
    names = [name for name in folder.names(path) if name[0].isdigit() and name[10:] == suffix]
    return [date.fromisoformat(name[:10]) for name in names]


class Records:
    """Reads the records of a store. A damaged record counts as none."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder

    def recorded_days(self) -> list[date]:
        """The days that have a record, complete or not."""
        return dated_files(self.folder, DAYS, ".jsonl")

    def header(self, day: date) -> DayHeader | None:
        content = self.folder.read(_record_path(day), stop=_HEADER_BYTES) or b""
        if len(content) == _HEADER_BYTES and b"\n" not in content:
            return self.latest(day)
        try:
            return DayHeader.model_validate_json(content.partition(b"\n")[0])
        except ValueError:
            return None

    def latest(self, day: date) -> DayRecord | None:
        """The day's record, even if the day is not complete."""
        try:
            header, details = (self.folder.read(_record_path(day)) or b"").splitlines()
            return DayRecord.model_validate(json.loads(header) | json.loads(details))
        except ValueError:
            return None

    def failures(self, day: date, standing: DayHeader | None) -> tuple[Outcome, ...]:
        """The granules that have failed in attempts at a day since the `standing` one."""
        try:
            noted = Failures.model_validate_json(self.folder.read(f"{_FAILURES}/{day}.json") or b"")
        except ValueError:
            return ()
        return noted.outcomes if noted.standing == (standing.attempt if standing else "") else ()

    def days_with_failures(self) -> list[date]:
        return dated_files(self.folder, _FAILURES, ".json")

    def headers(self, days: Iterable[date] | None = None) -> dict[date, DayHeader | None]:
        """The headers of some days, by default of all that have a record."""
        chosen = self.recorded_days() if days is None else list(days)
        return dict(zip(chosen, self.folder.map(self.header, chosen), strict=True))

    def days(self) -> list[date]:
        """The complete days."""
        return [day for day, header in self.headers().items() if header and header.complete]

    def get(self, day: date) -> DayRecord | None:
        """The day's record, if the day is complete."""
        record = self.latest(day)
        if record is None and (header := self.header(day)) and header.complete:
            raise StoreError(
                f"The record of {day} in {self.folder} is damaged. Run that day again."
            )
        return record if record and record.complete else None

    def __iter__(self) -> Iterator[DayRecord]:
        return (record for day in self.recorded_days() if (record := self.get(day)))
