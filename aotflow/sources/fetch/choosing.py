"""Choose the files of a search that are worth saving, one day at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date

from aotflow.files.listing import File
from aotflow.readers.granule import Granule
from aotflow.readers.hdf5 import Files
from aotflow.readers.opening import incompleteness
from aotflow.readers.outline import why_useless
from aotflow.sources.fetch.folder import Downloads
from aotflow.sources.fetch.report import FetchReport
from aotflow.sources.fetch.threads import Threads
from aotflow.sources.search import Search
from aotflow.sources.services import Offered

Offers = dict[File, Offered]


def _offers_of(granule: Granule, offers: Offers) -> Iterator[Offered]:
    """What to save for a granule. The address of an archive's member begins with the archive's."""
    for file in (part.file for part in granule.parts.values()):
        if file in offers:
            yield offers[file]
        else:
            yield next(offer for offer in offers.values() if file.url.startswith(offer.file.url))


@dataclass
class Chooser:
    """Chooses each day's files, and enters what it finds in the report. Days must come in order."""

    search: Search
    downloads: Downloads
    threads: Threads
    report: FetchReport
    is_dry_run: bool
    _previous: set[str] = field(default_factory=set)  # granules at midnight belong to two days

    def files_of(self, day: date) -> list[Offered]:
        """The files of the day's granules that see the box by daylight."""
        search = replace(self.search, query=replace(self.search.query, first=day, last=day))
        offers = {offer.file: offer for offer in search.service.granule_files(search.query)}
        catalog = search.catalog_of(offers)
        self.report.failed |= catalog.unusable
        self.report.notes += catalog.notes
        if not search.days_in(catalog):
            return []
        self.report.days.append(day)

        granules = catalog.granules(day)
        new = [granule for granule in granules if granule.name not in self._previous]
        self._previous = {granule.name for granule in granules}
        useless = self._useless(day, new, offers)
        useful = [granule for granule in new if granule.name not in useless]
        self.report.passed_over.update(useless.values())
        self.report.granules += len(useful)
        for granule in useful:
            if message := incompleteness(granule):
                self.report.failed[granule.name] = message
        return [*dict.fromkeys(each for granule in useful for each in _offers_of(granule, offers))]

    def _useless(self, day: date, granules: list[Granule], offers: Offers) -> dict[str, str]:
        """Why granules are of no use, by name. Headers are read only where nothing else tells."""
        region = self.search.bbox
        noted = self.downloads.passed_over(day, region)

        def judge(granule: Granule) -> str | None:
            if granule.name in noted:
                return noted[granule.name]
            own = _offers_of(granule, offers)
            if all(offer.is_screened or self.downloads.has(offer) for offer in own):
                return None
            with Files(self.search.service.storage, by_range=True) as files:
                return why_useless(granule, files, region)

        reasons = zip(granules, self.threads.map(judge, granules), strict=True)
        useless = {granule.name: reason for granule, reason in reasons if reason}
        if not self.is_dry_run and useless.keys() - noted.keys():
            self.downloads.note_passed_over(day, region, noted | useless)
        return useless
