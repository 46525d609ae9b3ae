"""Sort files into granules and days, by their names."""

import functools
import marshal
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

import deflate

from aotflow.core.bands import Platform
from aotflow.core.dates import DAY, EPOCH
from aotflow.core.errors import InputError, SettingsError, suggest
from aotflow.files.listing import File, Inputs, as_list, list_files
from aotflow.files.locations import Storage
from aotflow.files.packed import in_archive
from aotflow.readers.granule import Content, Format, Granule, Label
from aotflow.readers.registry import FORMATS
from aotflow.sources.leftovers import ALL_DAYS, Leftovers
from aotflow.sources.names import Names
from aotflow.sources.pairing import SEAM, Entry, granules_of, refuse_overlap
from aotflow.sources.unpacking import with_members

_BATCH = 400  # entries of one day that are packed together
_MOST_UNPACKED = 100_000  # of all days


def start_of(day: date) -> float:
    """A day's first moment, in seconds since 1970."""
    return (day - EPOCH).days * DAY


def _candidates(contents: Sequence[Content], choice: str | None) -> list[Format]:
    """The formats that hold any of the `contents`, or the chosen one among those."""
    usable = {name: format for name, format in FORMATS.items() if format.content in contents}
    if choice is not None and choice not in usable:
        raise SettingsError(f"There is no format '{choice}' here. {suggest(choice, [*usable])}")
    return [usable[choice]] if choice else [*usable.values()]


class Catalog:
    """The recognised files of an archive.

    Years of names would fill the memory as objects, so they are kept compressed by day, and
    a day's granules are put together when it is asked for.

    `unusable` has a message, by file name, for whatever looks like a granule and cannot be used.
    `notes` are warnings. `service` is the title of the service that offers the files, if one does.
    """

    def __init__(
        self,
        files: Iterable[File],
        contents: Sequence[Content],
        format: str | None = None,
        platform: Platform | None = None,
        leftovers: Leftovers | None = None,
    ) -> None:
        """Of the `contents`, the first that the files offer is used."""
        candidates = _candidates(contents, format)
        self.service = ""
        self.ignored = 0
        self._packed: dict[int, list[bytes]] = defaultdict(list)
        self._roles_by_day: dict[int, Counter[tuple[str, ...]]] = defaultdict(Counter)
        self._platforms: dict[int, set[Platform]] = defaultdict(set)
        self._has_copies = False
        leftovers = leftovers or Leftovers(candidates, platform)
        self._index(files, Names(candidates), platform, leftovers)
        roles = {role for day in self._roles_by_day.values() for held in day for role in held}
        present = [f for f in candidates if roles & (f.required_roles - {*f.shared})]
        # Geolocation alone is reported as the first format's, with its other files missing.
        present = present or [f for f in candidates if roles & f.required_roles][:1]
        content = next((c for c in contents if any(f.content == c for f in present)), None)
        self.formats = [format for format in present if format.content == content]
        self._account_for(leftovers)
        self.unusable = leftovers.unusable
        self.notes = leftovers.notes
        self.has_other_days = leftovers.are_of_other_days

    def _index(
        self, files: Iterable[File], names: Names, only: Platform | None, leftovers: Leftovers
    ) -> None:
        """File each recognised name under its days, and hand the others to the `leftovers`."""
        is_known = functools.cache(lambda roles: not names.roles.isdisjoint(roles))
        pending: dict[int, list[Entry]] = defaultdict(list)
        for number, file in enumerate(files, 1):
            name = file.name
            original = names.original(name)
            label = original or names.altered(name)
            if not label:
                leftovers.add_unlabelled(file)
            if not label or not is_known(label.roles) or (only and label.platform != only):
                self.ignored += 1
                continue
            if not original or in_archive(file):
                self._has_copies = True
            self._add(file, label, pending)
            if number % _MOST_UNPACKED == 0:
                self._pack_all(pending)
        self._pack_all(pending)

    def _pack_all(self, pending: dict[int, list[Entry]]) -> None:
        while pending:
            self._pack(*pending.popitem())

    def _add(self, file: File, label: Label, pending: dict[int, list[Entry]]) -> None:
        """Enter a file in the days that it reaches, and in any whose edge it is a neighbour of."""
        roles, platform, start, end, created, granules = label
        entry = (start, end, str(platform), roles, created, granules, *file)
        first, last = int(start // DAY), int((end - 0.05) // DAY)
        for day in range(int((start - 4 * SEAM) // DAY), int((end + 4 * SEAM) // DAY) + 1):
            if day == first or first < day <= last:
                self._roles_by_day[day][roles] += granules
                self._platforms[day].add(platform)
            entries = pending[day]
            entries.append(entry)
            if len(entries) == _BATCH:
                self._pack(day, entries)

    def _pack(self, day: int, entries: list[Entry]) -> None:
        self._packed[day].append(bytes(deflate.gzip_compress(marshal.dumps(entries), 1)))
        entries.clear()

    def _entries(self, day: int) -> list[Entry]:
        batches = self._packed.get(day, [])
        return [each for batch in batches for each in marshal.loads(deflate.gzip_decompress(batch))]

    def _may_have_orphans(self, day: int) -> bool:
        """Whether counts suggest files of no granule. Pairing every day would be slow."""
        counts = Counter[str]()
        for roles, granules in self._roles_by_day[day].items():
            counts.update(dict.fromkeys(roles, granules))
        required = {role for format in self.formats for role in format.required_roles}
        most = max((counts[role] for role in required), default=0)
        has_other_format = any(
            all(format.roles.isdisjoint(roles) for format in self.formats)
            for roles in self._roles_by_day[day]
        )
        return has_other_format or max(counts.values()) > most

    def _account_for(self, leftovers: Leftovers) -> None:
        """Show the leftovers the granules of their days, which may make them harmless."""
        doubtful = {day for day in self._roles_by_day if self._may_have_orphans(day)}
        for day in sorted(filter(leftovers.concerns_day, doubtful | leftovers.days)):
            entries = self._entries(day)
            granules = granules_of(self.formats, entries, self._has_copies)
            leftovers.settle(day, granules, entries if self.formats else [], self.formats)
        leftovers.close()

    @property
    def days(self) -> list[date]:
        """The days that have any file of a granule."""
        required = {role for format in self.formats for role in format.required_roles}
        return [
            EPOCH + timedelta(day)
            for day, held in sorted(self._roles_by_day.items())
            if any(required.intersection(roles) for roles in held)
        ]

    def platforms(self, day: date) -> set[Platform]:
        return self._platforms[(day - EPOCH).days]

    def granules(self, day: date) -> list[Granule]:
        """The granules that reach into the day, by platform and time."""
        entries = self._entries((day - EPOCH).days)
        opens, closes = start_of(day) - SEAM, start_of(day) + DAY + SEAM
        granules = [
            replace(granule, service=self.service) if self.service else granule
            for granule in granules_of(self.formats, entries, self._has_copies)
            if granule.end > opens and granule.start < closes
        ]
        if len(self.formats) > 1:
            refuse_overlap(granules)
        return granules

    def all_granules(self, span: tuple[date, date] = ALL_DAYS) -> Iterator[Granule]:
        """The granules of the days from the first to the last of `span`, each once."""
        previous: set[str] = set()
        for day in self.days:
            if span[0] <= day <= span[1]:
                granules = self.granules(day)
                yield from (granule for granule in granules if granule.name not in previous)
                previous = {granule.name for granule in granules}


def catalog_of(
    files: Iterable[File],
    storage: Storage,
    contents: Sequence[Content],
    format: str | None,
    platform: Platform | None,
    span: tuple[date, date],
) -> Catalog:
    """The catalog of some files and of what the archives among them hold. It may be empty."""
    leftovers = Leftovers(_candidates(contents, format), platform, span)
    unpacked = with_members(files, storage, leftovers.may_concern, leftovers.add_damaged)
    return Catalog(unpacked, contents, format, platform, leftovers)


def open_catalog(
    inputs: Inputs,
    storage: Storage,
    contents: Sequence[Content],
    format: str | None = None,
    platform: str | None = None,
    span: tuple[date, date] = ALL_DAYS,
) -> Catalog:
    """List the inputs and the archives among them, and refuse them if they hold no granule.

    `span`, the first and the last day wanted, limits `unusable` and `notes`, but not `days`.
    """
    only = Platform.parse(platform) if platform else None
    urls = as_list(inputs)
    notes: list[str] = []
    listed = list_files(urls, storage, notes.append)
    catalog = catalog_of(listed, storage, contents, format, only, span)
    catalog.notes[:0] = notes
    if catalog.formats:
        return catalog
    where = ", ".join(urls[:3]) + (" and the other inputs" if urls[3:] else "")
    titles = ", ".join(each.title for each in _candidates(contents, format))
    remedy = f"Give files under their original names, in one of: {titles}."
    if faults := [*catalog.unusable.values(), *catalog.notes]:
        remedy = faults[0]
    elif catalog.has_other_days:
        remedy = "Some are of other days: check --start and --end."
    raise InputError(
        storage.redact(
            f"No {only.label if only else 'VIIRS'} granules among the {catalog.ignored} files "
            f"in {where}. {remedy}"
        )
    )
