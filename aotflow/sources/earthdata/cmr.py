"""Search NASA's catalogue, CMR, through earthaccess, and read its records."""

import hashlib
import warnings
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from aotflow.core.errors import AotflowError, InputError
from aotflow.core.region import Region
from aotflow.files.listing import File
from aotflow.files.locations import WEB
from aotflow.files.retries import answer_in, retrying
from aotflow.sources.earthdata.account import Account, earthaccess, limit_time
from aotflow.sources.services import Checksum, Offered

Period = tuple[datetime, datetime]

_MOST_RECORDS = 10**6
_LIMITS_FOR_A_PAGE = 4  # CMR is silent while it puts together 2,000 records
_UNITS = {"KB": 2**10, "MB": 2**20, "GB": 2**30}


class Record(NamedTuple):
    """What the catalogue says of one file."""

    offered: Offered
    is_night: bool
    s3_url: str  # of the same file, if it is in the cloud
    keys_url: str  # where keys for that are handed out, if the record tells

    @property
    def name(self) -> str:
        return self.offered.file.name


def _checksum(facts: Mapping[str, Any]) -> Checksum | None:
    stated = facts.get("Checksum", {})
    algorithm = stated.get("Algorithm", "").lower().replace("-", "")
    is_known = algorithm in hashlib.algorithms_guaranteed
    return Checksum(algorithm, stated["Value"].lower()) if is_known else None


def _record(umm: Mapping[str, Any]) -> Record:
    """A record from its UMM-G form. Its title is not the file's name, which only a link gives."""
    links = [(link.get("Type"), link["URL"]) for link in umm.get("RelatedUrls", ())]
    data = [url for kind, url in links if kind == "GET DATA" and url.partition(":")[0] in WEB]
    url = next((url for url in data if File(url).name.endswith((".nc", ".nc4"))), None)
    if url is None:
        raise InputError(
            f"Earthdata's record {umm.get('GranuleUR')} has no link to a netCDF file. "
            "Leave out its day, and report this."
        )
    name, granule = File(url).name, umm.get("DataGranule", {})
    files = granule.get("ArchiveAndDistributionInformation") or [{}]
    facts = next((each for each in files if each.get("Name") == name), files[0])
    rounded = round(facts.get("Size", 0) * _UNITS.get(facts.get("SizeUnit"), 0))
    version = f"{facts.get('SizeInBytes') or rounded}-{granule.get('ProductionDateTime', '')}"
    return Record(
        Offered(File(url, version), _checksum(facts), bool(facts.get("SizeInBytes"))),
        granule.get("DayNightFlag", "").lower() == "night",
        next((url for _, url in links if url.startswith("s3://") and url.endswith(name)), ""),
        next((url for _, url in links if url.endswith("/s3credentials")), ""),
    )


def _bounding_box(region: Region) -> tuple[float, float, float, float]:
    """CMR takes longitudes from −180 to 180, and west beyond east across the date line."""
    if region.width == 360:
        return -180, region.south, 180, region.north
    west, east = (region.west + 180) % 360 - 180, 180 - (180 - region.east) % 360
    return round(west, 3), round(region.south, 3), round(east, 3), round(region.north, 3)


class Cmr:
    """The catalogue, as one user sees it."""

    def __init__(self, account: Account, time_limit: float) -> None:
        self._account = account
        self._time_limit = _LIMITS_FOR_A_PAGE * time_limit
        # earthaccess warns of a method that it calls itself.
        warnings.filterwarnings("ignore", ".*DataGranule.size", FutureWarning)

    def search(
        self, product: str, periods: Sequence[Period] = (), region: Region | None = None
    ) -> list[Record]:
        """A product's files, of every collection, that reach into any period and the region."""
        try:
            return self._account.renewing(partial(self._all_pages, product, periods, region))
        except AotflowError:
            raise
        except Exception as error:  # earthaccess passes on what requests and its own code raise
            answer = answer_in(error)
            cause = f"it answers {answer.status}" if answer else type(error).__name__
            raise InputError(
                f"The search for {product} at {self._account.hosts.search} failed ({cause}). "
                "Check your connection, and try again."
            ) from None

    @retrying
    def _all_pages(
        self, product: str, periods: Sequence[Period], region: Region | None, token: str
    ) -> list[Record]:
        query = earthaccess().DataGranules(self._account.auth(token)).short_name(product)
        for period in periods:
            query.temporal(*period)
        if region:
            query.bounding_box(*_bounding_box(region))
        headers: list[Mapping[str, str]] = []
        with query.session as session:
            limit_time(session, self._time_limit)
            session.hooks["response"].append(lambda reply, **_: headers.append(reply.headers))
            found = query.get(_MOST_RECORDS)
        # earthaccess takes an empty page for the last, which would lose granules in silence.
        if len(found) < int(headers[-1].get("CMR-Hits", 0)) or any(
            page.get("CMR-Time-Out") == "true" for page in headers
        ):
            raise ConnectionError("the catalogue sent fewer records than it has")
        return [_record(granule["umm"]) for granule in found]
