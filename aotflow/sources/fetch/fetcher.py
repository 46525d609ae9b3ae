"""Save what the folder lacks of a search, a list of links and AERONET's readings."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from aotflow.core.errors import InputError
from aotflow.files.listing import File, size_of
from aotflow.files.locations import Storage
from aotflow.files.transfer import RemoteFile
from aotflow.sources.fetch import aeronet
from aotflow.sources.fetch.choosing import Chooser
from aotflow.sources.fetch.folder import Downloads
from aotflow.sources.fetch.report import Count, FetchReport
from aotflow.sources.fetch.threads import Threads
from aotflow.sources.search import Search
from aotflow.sources.services import Offered
from aotflow.sources.weather import weather_gap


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
        self._save_files([Offered(link) for link in order.links], order.storage, share=1)
        if search := order.search:
            self._save_granules(search)
            if order.with_weather and search.service.has_weather:
                self._save_weather(search)
        self._save_readings(order.readings)

    def _count_bytes(self, size: int) -> None:
        self._threads.raise_if_stopped()
        with self._lock:
            self.report.bytes_received += size

    def _save(self, storage: Storage, offer: Offered) -> tuple[Count | str, int]:
        """Save a file if need be. Gives the count that it adds to, or its fault; and its size."""
        try:
            if self.downloads.has(offer):
                count = self.report.present
            elif self.is_dry_run:
                return self.report.fetched, _size(offer.file, storage)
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
                self.report.failed[offer.file.url] = outcome
            else:
                outcome.add(size)
            self.report.fraction += share / len(offers)
            self._observe(self.report)

    def _save_granules(self, search: Search) -> None:
        """Save a search's granules. It goes day by day, so years cost no more memory than a day."""
        days = search.query.days
        chooser = Chooser(search, self.downloads, self._threads, self.report, self.is_dry_run)
        for number, day in enumerate(days):
            self.report.fraction = number / len(days)
            self._observe(self.report)
            self._save_files(chooser.files_of(day), search.service.storage, 1 / len(days))
        self.report.notes += search.absences(self.report.days)

    def _save_weather(self, search: Search) -> None:
        """Save the weather, and name the days of granules that it does not cover."""
        offers = search.service.weather_files(search.query)
        self._save_files(offers, search.service.storage)
        if gap := weather_gap(search.service, (offer.file for offer in offers), self.report.days):
            self.report.failed["weather"] = f"{gap} Fetch again then, or give --no-weather."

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
    """The bytes of a file, as listed or else as its server tells them; 0 if neither does."""
    if listed := size_of(file.version):
        return listed
    remote = RemoteFile(file, storage)
    remote.fetch(0, 1, lambda position, piece: None)
    return remote.size or 0
