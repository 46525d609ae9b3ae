"""Find NASA's Level 1B granules and MERRA-2 by date, box and daylight."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import Any

from aotflow.sources.earthdata.access import EarthdataLogin
from aotflow.sources.earthdata.account import log_in
from aotflow.sources.earthdata.cmr import Cmr, Period, Record
from aotflow.sources.earthdata.hosts import Hosts
from aotflow.sources.earthdata.pairing import PRODUCTS, Found, in_one_collection, labelled
from aotflow.sources.services import Offered, Query
from aotflow.sources.shortfall import Shortfall

_DAYS_AT_ONCE = 10
_PERIODS_AT_ONCE = 40  # more would make the URL too long
_MINUTE, _GRANULE, _DAY = timedelta(minutes=1), timedelta(minutes=6), timedelta(days=1)
_LONGEST_HOLE = 4 * _GRANULE  # a longer one is taken for the way to the next pass
_FOOTPRINT_MARGIN = 0.5  # degrees by which a swath may bulge beyond its record's four corners
_WEATHER, _TERRAIN = "M2T1NXSLV", "M2C0NXASM"


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)


def _is_asked(query: Query, start: float) -> bool:
    return query.first <= datetime.fromtimestamp(start, UTC).date() <= query.last


class Earthdata:
    """NASA's archives, with the user's login."""

    title = "Earthdata"
    formats: tuple[str, ...] = ("l1b", "l1b-imagery")
    has_weather = True

    def __init__(self, options: Mapping[str, Any]) -> None:
        """The storage `options` are for the user's other files, and never sent to NASA."""
        account = log_in(Hosts.from_environment())
        self._login = EarthdataLogin.of(account)
        self.storage = self._login.storage()
        self._cmr = Cmr(account, self.storage.time_limit)
        self.shortfall = Shortfall()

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
        granules = in_one_collection(found, products.collection)
        of_sunlit = [each for each in found if each.start in sunlit]
        self._note_other_collections(query, of_sunlit, granules)
        self._note_holes(query, of_sunlit)
        for start, files in sorted(granules.items()):
            if start in sunlit:
                yield from files.values()

    def _note_other_collections(
        self, query: Query, found: list[Found], granules: Mapping[float, Mapping[str, Found]]
    ) -> None:
        """Name the files whose granule is lost, because their day's collection lacks them."""
        for each in found:
            is_needed = each.role in query.format.required_roles and _is_asked(query, each.start)
            if is_needed and each.role not in granules.get(each.start, {}):
                self.shortfall.unusable[each.record.name] = (
                    f"{each.record.name} is left out: the rest of its day is of another "
                    "collection, which lacks it. Run again once NASA has reprocessed it, or "
                    "download it and give it with the others as inputs."
                )

    def _note_holes(self, query: Query, found: list[Found]) -> None:
        """Note the granules that are missing within a pass, and not merely outside the region."""
        roles, step = query.format.required_roles, _GRANULE.total_seconds()
        starts = sorted({each.start for each in found if each.role in roles})
        suspects = [
            earlier + number * step
            for earlier, later in pairwise(starts)
            if later - earlier <= _LONGEST_HOLE.total_seconds() + step
            for number in range(1, round((later - earlier) / step))
        ]
        suspects = [start for start in suspects if _is_asked(query, start)]
        existing = {each.start for each in self._at_times(query, min(roles), suspects)}
        self.shortfall.holes |= {*suspects} - existing

    def _at_times(self, query: Query, role: str, starts: list[float]) -> Iterator[Found]:
        """A role's files of the granules that start at these times, wherever they are."""
        middles = [datetime.fromtimestamp(start, UTC) + _MINUTE for start in sorted(starts)]
        periods = [(middle, middle + _MINUTE) for middle in middles]
        product = PRODUCTS[query.platform].name_of(role)
        for index in range(0, len(periods), _PERIODS_AT_ONCE):
            yield from labelled(
                self._cmr.search(product, periods[index : index + _PERIODS_AT_ONCE])
            )

    def _partners_outside(
        self, query: Query, granules: Mapping[float, Mapping[str, Found]]
    ) -> Iterator[Found]:
        """Search by time alone for what the granules lack: each product has its own footprint."""
        for role in sorted(query.format.roles):
            starts = [start for start, files in granules.items() if role not in files]
            yield from self._at_times(query, role, starts)
