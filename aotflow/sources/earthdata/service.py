"""Find NASA's Level 1B granules and MERRA-2 by date, box and daylight."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from aotflow.sources.earthdata.access import EarthdataLogin
from aotflow.sources.earthdata.account import log_in
from aotflow.sources.earthdata.cmr import Cmr, Period, Record
from aotflow.sources.earthdata.hosts import Hosts
from aotflow.sources.earthdata.pairing import PRODUCTS, Found, in_one_collection, labelled
from aotflow.sources.services import Offered, Query

_DAYS_AT_ONCE = 10
_PERIODS_AT_ONCE = 40  # more would make the URL too long
_MINUTE, _GRANULE, _DAY = timedelta(minutes=1), timedelta(minutes=6), timedelta(days=1)
_FOOTPRINT_MARGIN = 0.5  # degrees by which a swath may bulge beyond its record's four corners
_WEATHER, _TERRAIN = "M2T1NXSLV", "M2C0NXASM"


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)


class Earthdata:
    """NASA's archives, with the user's login."""

    title = "Earthdata"
    formats: tuple[str, ...] = ("l1b", "l1b-imagery")

    def __init__(self, options: Mapping[str, Any]) -> None:
        """The storage `options` are for the user's other files, and never sent to NASA."""
        account = log_in(Hosts.from_environment())
        self._login = EarthdataLogin.of(account)
        self.storage = self._login.storage()
        self._cmr = Cmr(account, self.storage.time_limit)

    def granule_files(self, query: Query) -> Iterator[Offered]:
        """The files of the sunlit granules whose footprints meet the region."""
        if query.region:
            query = replace(query, region=query.region.widened(_FOOTPRINT_MARGIN))
        opens = (_midnight(query.first) - _MINUTE - _GRANULE).timestamp()
        closes = (_midnight(query.last) + _DAY + _MINUTE).timestamp()
        # Whole days are searched, since a day's collection must not depend on the run's dates.
        days = [query.first - _DAY, *query.days, query.last + _DAY]
        for index in range(0, len(days), _DAYS_AT_ONCE):
            some = days[index : index + _DAYS_AT_ONCE]
            for each in self._paired(query, (_midnight(some[0]), _midnight(some[-1]) + _DAY)):
                if opens < each.start < closes:
                    yield self._offer(each.record)

    def weather_files(self, query: Query) -> list[Offered]:
        """MERRA-2's hourly fields of the days and of both their neighbours, and its terrain."""
        period = _midnight(query.first) - 60 * _MINUTE, _midnight(query.last) + _DAY + 60 * _MINUTE
        records = sorted(self._cmr.search(_WEATHER, [period]), key=lambda record: record.name)
        # A day that was reprocessed has a higher stream number, which its name begins with.
        newest = {record.name.partition(".")[2]: record for record in records}
        terrain = self._cmr.search(_TERRAIN)[:1] if newest else []
        return [self._offer(record) for record in (*newest.values(), *terrain)]

    def explain_absence(self, query: Query, days: Sequence[date]) -> str:
        return (
            "The box may lie in the polar night, or NASA has no data for those days. "
            "Check the dates, the box and the platform."
        )

    def _offer(self, record: Record) -> Offered:
        self._login.note_bucket(record)
        return record.offered

    def _paired(self, query: Query, days: Period) -> Iterator[Found]:
        """The files of the sunlit granules that begin on some whole days."""
        products, roles = PRODUCTS[query.platform], sorted(query.format.roles)

        def search(role: str) -> list[Record]:
            return self._cmr.search(products.name_of(role), [days], query.region)

        with ThreadPoolExecutor(len(roles)) as pool:
            found = [each for records in pool.map(search, roles) for each in labelled(records)]
        opens, closes = (moment.timestamp() for moment in days)
        # CMR can be asked for "Day", but that would leave out "Both".
        sunlit = {f.start for f in found if not f.record.is_night and opens <= f.start < closes}
        found = [each for each in found if each.start in sunlit]
        if query.region:
            found += self._partners_outside(query, in_one_collection(found, products.collection))
        for start, files in sorted(in_one_collection(found, products.collection).items()):
            if start in sunlit:
                yield from files.values()

    def _partners_outside(
        self, query: Query, granules: Mapping[float, Mapping[str, Found]]
    ) -> Iterator[Found]:
        """Search by time alone for what the granules lack: each product has its own footprint."""
        for role in sorted(query.format.roles):
            starts = [start for start, files in granules.items() if role not in files]
            middles = [datetime.fromtimestamp(start, UTC) + _MINUTE for start in sorted(starts)]
            periods = [(middle, middle + _MINUTE) for middle in middles]
            product = PRODUCTS[query.platform].name_of(role)
            for index in range(0, len(periods), _PERIODS_AT_ONCE):
                some = periods[index : index + _PERIODS_AT_ONCE]
                yield from labelled(self._cmr.search(product, some))
