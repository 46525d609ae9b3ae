"""Go through a store day by day, and yield what the satellite saw around each site."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from scipy.spatial import KDTree

from aotflow.core.flags import Quality
from aotflow.geography.sphere import chord, distance_km, unit_vectors
from aotflow.products.aerosol.near_sites import (
    MATCH_RADIUS,
    SITE_TOLERANCE,
    Rows,
    SiteSearch,
    joined,
    take,
)
from aotflow.products.aerosol.site_file import SITE_FILE, read_site_file
from aotflow.readers.aeronet.ground import GroundSeries
from aotflow.store.folder import Folder
from aotflow.store.formats import open_records
from aotflow.store.kept import KeptFiles, kept_names
from aotflow.store.records import DayRecord
from aotflow.studies.validation.choice import Choice
from aotflow.studies.validation.rules import Overpass, Rule

# An overpass lasts seconds, and the next satellite follows after 25 minutes or more.
GAP = np.timedelta64(10, "m")
_DAY = np.timedelta64(1, "D")


def _from_swaths(
    kept: KeptFiles, record: DayRecord, kind: str, choice: Choice, search: SiteSearch
) -> Rows:
    """The pixels or cells near sites, from a day's kept swaths, which are read one at a time.

    The thaw keeps no swaths. If it has a column, the last, no pixel is retrieved in it.
    """
    profiles = [choice.columns[0] if name == choice.thaw else name for name in choice.columns]
    parts = []
    for names in zip(*(kept_names(record, kind, profile) for profile in profiles), strict=True):
        with ExitStack() as stack:
            swaths = [stack.enter_context(kept.open(name)) for name in names]
            pick = search.pixels if kind == "pixels" else search.cells
            parts.append(pick(swaths, swaths[0].time.values))
    if (rows := joined(parts)) and choice.thaw in choice.columns:
        rows["aot_quality"][:, -1] = Quality.NOT_PRODUCED
    return rows


@dataclass
class Overpasses:
    """A store's overpasses of the sites. Iterate once: the last fields then tell what was met."""

    folder: Folder
    choice: Choice
    rule: Rule
    ground: Mapping[str, GroundSeries]
    days: list[date]
    advance: Callable[[float], object]

    simulated: bool = False
    days_bare: set[date] = field(default_factory=set)  # run without keeping anything
    days_measured: set[date] = field(default_factory=set)
    unlisted: set[str] = field(default_factory=set)  # sites whose pixels the run did not keep

    def __iter__(self) -> Iterator[Overpass]:
        records = open_records(self.folder)
        unfinished: dict[str, list[Rows]] = defaultdict(list)
        for number, day in enumerate(self.days, 1):
            if record := records.get(day):
                self.simulated |= record.simulated
                for site, rows in self._around_sites(record):
                    unfinished[site].append(rows)
            # An overpass at midnight goes on in the next day's files.
            midnight = np.datetime64(day) + (_DAY if number < len(self.days) else 2 * _DAY)
            for site in [*unfinished]:
                rows = joined(unfinished.pop(site))
                breaks = np.flatnonzero(np.diff(rows["time"]) > GAP) + 1
                for part in np.split(np.arange(len(rows["time"])), breaks):
                    if rows["time"][part[-1]] > midnight - GAP:
                        unfinished[site].append(take(rows, part))
                    else:
                        yield self._overpass(site, take(rows, part))
            self.advance(number / len(self.days))

    def _positions(self, day: date) -> dict[str, np.ndarray]:
        """The latitudes and longitudes of each site that measured on the day, or shortly beside."""
        start, margin = np.datetime64(day), self.rule.time_span + GAP
        positions = {}
        for site, series in self.ground.items():
            if (today := series.between(start - margin, start + _DAY + margin)).time.size:
                positions[site] = np.unique(np.c_[today.latitude, today.longitude], axis=0).T
        return positions

    def _rows(self, record: DayRecord, positions: dict[str, np.ndarray]) -> Rows:
        """A day's pixels or cells near the sites, from its site file or else from its swaths.

        Sites around which the store kept nothing are removed from `positions`.
        """
        if not (columns := self.choice.columns):
            return {}
        kept, kind = KeptFiles.of(self.folder, record), self.rule.kind
        has_swaths = bool(kept_names(record, kind, columns[0]))
        if not has_swaths and SITE_FILE not in record.kept and record.having("used"):
            self.days_bare.add(record.day)
        if positions and SITE_FILE in record.kept:
            listed, rows = read_site_file(kept, kind, columns)
            unlisted = {
                site
                for site, places in positions.items()
                if not listed.within(unit_vectors(*places), SITE_TOLERANCE).all()
            }
            if not (unlisted and has_swaths):
                self.unlisted |= unlisted
                for site in unlisted:
                    del positions[site]
                return rows
        if positions and has_swaths:
            search = SiteSearch(*np.concatenate([*positions.values()], axis=1))
            return _from_swaths(kept, record, kind, self.choice, search)
        return {}

    def _around_sites(self, record: DayRecord) -> Iterator[tuple[str, Rows]]:
        if positions := self._positions(record.day):
            self.days_measured.add(record.day)
        if not (rows := self._rows(record, positions)):
            return
        points = unit_vectors(rows["latitude"], rows["longitude"])
        tree = KDTree(points, balanced_tree=False)
        reach = rows.get("reach", np.full(len(points), MATCH_RADIUS))
        for site, places in positions.items():
            near = set[int]()
            for place in unit_vectors(*places):
                found = np.array(tree.query_ball_point(place, chord(reach.max())), int)
                near.update(found[distance_km(points[found], place) <= reach[found]].tolist())
            if near:
                yield site, take(rows, np.array(sorted(near)))

    def _overpass(self, site: str, rows: Rows) -> Overpass:
        series = self.ground[site]
        latitude, longitude = series.position_at(rows["time"][len(rows["time"]) // 2])
        distance = distance_km(
            unit_vectors(rows["latitude"], rows["longitude"]), unit_vectors(latitude, longitude)
        )
        time = rows["time"][distance.argmin()]
        ground = series.between(time - self.rule.time_span, time + self.rule.time_span)
        return Overpass(site, time, latitude, longitude, rows, distance, ground)
