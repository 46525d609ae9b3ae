"""Read the fits and the learned ground of single places from a solved store."""

import json
from functools import lru_cache

import numpy as np

from aotflow.core.errors import StoreError
from aotflow.geography.sphere import EARTH_RADIUS, distance_km, unit_vectors
from aotflow.products.thaw import tables
from aotflow.products.thaw.solution import SolutionLayout, places_of, require_thaw
from aotflow.store.snapshot import Snapshot
from aotflow.thaw.clean_level import Anchor
from aotflow.thaw.retrieval import RETRIEVAL

# The attribute of the thaw's cube that says how it was solved, as JSON.
METHOD_ATTRIBUTE = "aotflow_thaw"


class PlaceResults:
    """The `RETRIEVAL` of every observation in a store, by place. Recent patches are remembered."""

    def __init__(self, snapshot: Snapshot) -> None:
        folder = snapshot.folder
        self.profile = require_thaw(folder, snapshot.manifest)
        solutions = {header.solution for header in snapshot.headers.values()}
        if len(solutions) != 1:
            no_days = f"{folder} holds no day of AOT. Add some with aotflow run."
            raise StoreError(snapshot.unfinished or no_days)
        method = json.loads(snapshot.attributes(self.profile).get(METHOD_ATTRIBUTE, "{}"))
        self.anchors = [Anchor(*fields) for fields in method.get("anchors", ())]
        self.places = places_of(snapshot.manifest)
        self._layout = SolutionLayout(folder, self.places, solutions.pop())
        self._report = lru_cache(1024)(self._layout.read_report)
        self._patch = lru_cache(32)(self._read_patch)  # up to 3 MB each

    def _read_patch(self, path: str) -> np.ndarray:
        return tables.read_by_key(self._layout.folder, path, 0, RETRIEVAL)

    def _paths(self, places: np.ndarray) -> list[str]:
        """The files that hold any of the places."""
        layout, paths = self._layout, []
        for tile, own in tables.split(places, self.places.tile(places)):
            if report := self._report(tile):
                patches = np.unique(self.places.patch(own, report.patch_side))
                files = [layout.retrievals(tile, patch) for patch in patches]
                paths += [path for path in files if path in report.sizes]
            elif layout.folder.exists(layout.sums(tile)) or not layout.folder.names("thaw"):
                raise tables.DamagedTables(layout.folder, layout.report(tile))
        return paths

    def of_places(self, places: np.ndarray) -> np.ndarray:
        """The retrievals of places, given by their flat indices."""
        with self._layout.folder.explaining_faults():
            patches = [self._patch(path) for path in self._paths(places)]
        found = [patch[np.isin(patch["place"], places)] for patch in patches]
        return np.concatenate([np.empty(0, RETRIEVAL), *found])

    def places_near(self, latitude: float, longitude: float, kilometres: float) -> np.ndarray:
        """The places whose centres lie within a distance of a point, from the nearest."""
        grid = self.places.grid
        reach = np.degrees(kilometres / EARTH_RADIUS)
        rows = np.flatnonzero(np.abs(grid.latitudes - latitude) <= reach)
        # Degrees of longitude are shortest on the side of the pole.
        narrowing = np.cos(np.radians(min(abs(latitude) + reach, 90)))
        eastward = (grid.longitudes - longitude + 180) % 360 - 180
        columns = np.flatnonzero(np.abs(eastward) * narrowing <= reach)
        around = (rows[:, None] * grid.shape[1] + columns).ravel()
        point = unit_vectors(np.array(latitude), np.array(longitude))
        distance = distance_km(unit_vectors(*self.places.centre(around)), point)
        order = np.argsort(distance, kind="stable")
        return around[order[distance[order] <= kilometres]]

    def near(self, latitude: float, longitude: float, kilometres: float) -> np.ndarray:
        """The retrievals of the places whose centres lie within a distance of a point."""
        return self.of_places(self.places_near(latitude, longitude, kilometres))
