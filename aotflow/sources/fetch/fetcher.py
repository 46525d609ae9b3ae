"""Choose the files of a search or a list of links, and save those that the folder lacks."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from aotflow.core.errors import InputError
from aotflow.files.listing import File, size_of
from aotflow.files.locations import Storage
from aotflow.files.transfer import RemoteFile
from aotflow.readers.granule import Granule
from aotflow.readers.hdf5 import Files
from aotflow.readers.opening import any_file
from aotflow.readers.outline import why_useless
from aotflow.sources.fetch import aeronet
from aotflow.sources.fetch.folder import Downloads
from aotflow.sources.fetch.report import Count, FetchReport
from aotflow.sources.fetch.threads import Threads
from aotflow.sources.links import each_name_once
from aotflow.sources.search import Search
from aotflow.sources.services import Offered


@dataclass(frozen=True)
class Order:
    """What is to be fetched."""

    search: Search | None = None
    with_weather: bool = False
    readings: Sequence[aeronet.Request] = ()
    links: Sequence[File] = ()
    storage: Storage = field(default_factory=Storage)  # reaches the links


class Fetcher:
    """Saves files into a folder, a few at a time. A file's failure does not stop the others."""

    def __init__(
        self, folder: Path, is_dry_run: bool, observe: Callable[[FetchReport], None]
    ) -> None:
        self.report = FetchReport()
        self.downloads = Downloads(folder, self._count_bytes)
        self.is_dry_run = is_dry_run
        self._observe = observe
        self._threads = Threads(partial(observe, self.report))
        self._lock = threading.Lock()

    def carry_out(self, order: Order) -> None:
        """Fetch the granules, then their weather, and then the readings."""
        self._save_files([Offered(link) for link in each_name_once(order.links)], order.storage, 1)
        if search := order.search:
            self._save_granules(search)
            if order.with_weather:
                self._save_files(search.service.weather_files(search.query), search.service.storage)
        self._save_readings(order.readings)

    def _count_bytes(self, size: int) -> None:
        self._threads.raise_if_stopped()
        with self._lock:
            self.report.bytes_received += size

    def _save(self, storage: Storage, offer: Offered) -> tuple[Count | str, int]:
        """What a file counts among, or else why it failed; and its size."""
        try:
            if self.downloads.has(offer):
                count = self.report.present
            elif self.is_dry_run:
                return self.report.fetched, size_of(offer.file.version) or _size(
                    offer.file, storage
                )
            else:
                self.downloads.save(offer, storage)
                count = self.report.fetched
        except InputError as error:
            return str(error), 0
        return count, self.downloads.place_of(offer.file).stat().st_size

    def _save_files(self, offers: Sequence[Offered], storage: Storage, share: float = 0) -> None:
        """Save those that are not there yet. Together they are this `share` of the whole fetch."""
        results = self._threads.map(partial(self._save, storage), offers)
        for offer, (outcome, size) in zip(offers, results, strict=True):
            if isinstance(outcome, str):
                self.report.failed[offer.file.name] = outcome
            else:
                outcome.add(size)
            self.report.fraction += share / len(offers)
            self._observe(self.report)

    def _save_granules(self, search: Search) -> None:
        """Save a search's granules. It goes day by day, so years cost no more memory than a day."""
        days = search.query.days
        earlier: set[str] = set()  # granules at midnight belong to two days
        for number, day in enumerate(days):
            self.report.fraction = number / len(days)
            self._observe(self.report)
            of_day = replace(search, query=replace(search.query, first=day, last=day))
            earlier = self._save_day(of_day, earlier, 1 / len(days))
        self.report.notes += search.absences(self.report.days)

    def _save_day(self, search: Search, earlier: set[str], share: float) -> set[str]:
        """Save one day's granules but for the `earlier` ones, and return the names of all."""
        offers = {offer.file: offer for offer in search.service.granule_files(search.query)}
        catalog = search.catalog_of(offers)
        self.report.failed |= catalog.unusable
        self.report.notes += catalog.notes
        if not search.days_in(catalog):
            return set()
        self.report.days.append(search.query.first)
        granules = catalog.granules(search.query.first)
        new = [granule for granule in granules if granule.name not in earlier]
        useless = self._screen(new, offers, search)
        self.report.passed_over.update(useless.values())
        useful = [granule for granule in new if granule.name not in useless]
        self.report.granules += len(useful)
        for granule in useful:
            if missing := search.query.format.missing(granule):
                self.report.failed[granule.name] = (
                    f"{any_file(granule)} has no matching {', '.join(missing)} file in "
                    f"{search.service.title}. Try again later."
                )
        wanted = dict.fromkeys(each for granule in useful for each in _offers_of(granule, offers))
        self._save_files([*wanted], search.service.storage, share)
        return {granule.name for granule in granules}

    def _screen(
        self, granules: list[Granule], offers: dict[File, Offered], search: Search
    ) -> dict[str, str]:
        """Why granules are of no use, by name. Headers are read only where nothing else tells."""
        day, region = search.query.first, search.bbox
        noted = self.downloads.passed_over(day, region)

        def judge(granule: Granule) -> str | None:
            if granule.name in noted:
                return noted[granule.name]
            own = _offers_of(granule, offers)
            if all(offer.is_screened or self.downloads.has(offer) for offer in own):
                return None
            with Files(search.service.storage, by_range=True) as files:
                return why_useless(granule, files, region)

        reasons = zip(granules, self._threads.map(judge, granules), strict=True)
        useless = {granule.name: reason for granule, reason in reasons if reason}
        if not self.is_dry_run and useless.keys() - noted.keys():
            self.downloads.note_passed_over(day, region, noted | useless)
        return useless

    def _save_readings(self, requests: Sequence[aeronet.Request]) -> None:
        """Ask AERONET one request at a time, and no more after one has failed."""
        fates = self.report.readings
        for request in requests:
            if aeronet.is_saved(request, self.downloads):
                fates["already there"] += 1
            elif self.is_dry_run or fates["failed"]:
                fates["to fetch"] += 1
            else:
                try:
                    has_readings = aeronet.save_readings(request, self.downloads)
                    fates["fetched" if has_readings else "without readings"] += 1
                except InputError as error:
                    self.report.failed[request.name] = str(error)
                    fates["failed"] += 1
        if fates["without readings"] and requests[0].level == "20":
            self.report.notes.append(
                "AERONET has no level 2.0 readings in the box for some months. That level comes "
                "months after the measurement: for recent days, give --aeronet-level 1.5."
            )


def _size(file: File, storage: Storage) -> int:
    """The bytes of a file, as its server tells them with the first; 0 if it does not."""
    remote = RemoteFile(file, storage)
    remote.fetch(0, 1, lambda position, piece: None)
    return remote.size or 0


def _offers_of(granule: Granule, offers: dict[File, Offered]) -> Iterator[Offered]:
    """What to save for a granule. The address of an archive's member begins with the archive's."""
    for file in (part.file for part in granule.parts.values()):
        if file in offers:
            yield offers[file]
        else:
            yield next(offer for offer in offers.values() if file.url.startswith(offer.file.url))
