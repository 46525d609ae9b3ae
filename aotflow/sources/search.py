"""Search a service for the granules of some days, and say which days it lacks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from aotflow.core.errors import InputError
from aotflow.core.region import Region
from aotflow.files.listing import File
from aotflow.sources.catalog import Catalog, catalog_of
from aotflow.sources.services import Query, Service
from aotflow.store.time_axis import describe_days


@dataclass(frozen=True)
class Search:
    """A service, and what is asked of it."""

    service: Service
    query: Query
    bbox: Region | None = None  # as the user gave it

    def catalog(self) -> Catalog:
        """All that the service has. Names are packed as they arrive."""
        offers = self.service.granule_files(self.query)
        return self.catalog_of(offer.file for offer in offers)

    def catalog_of(self, files: Iterable[File]) -> Catalog:
        """Some of the service's files, sorted into granules, with what it was found to lack."""
        query, storage = self.query, self.service.storage
        format, span = query.format, (query.first, query.last)
        catalog = catalog_of(files, storage, [format.content], format.name, query.platform, span)
        catalog.service = self.service.title
        self.service.shortfall.hand_over(catalog)
        return catalog

    def days_in(self, catalog: Catalog) -> list[date]:
        """The days asked for that have granules."""
        return sorted({*catalog.days} & {*self.query.days})

    def absences(self, found: Sequence[date]) -> list[str]:
        """A warning if some days were not found. Finding none is an error."""
        query = self.query
        if not (absent := sorted({*query.days} - {*found})):
            return []
        message = (
            f"No {query.platform.label} granules were found in {self.service.title} for "
            f"{describe_days(absent)}. {self.service.explain_absence(query, absent)}"
        )
        if not found:
            raise InputError(message)
        return [message]
