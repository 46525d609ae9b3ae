"""Grid the AOT that NOAA retrieved, to set it beside the reprocessed record."""

from dataclasses import dataclass
from typing import Any

from aotflow.engine.job import Job, PaddedBlock, Tally
from aotflow.grids import daily
from aotflow.grids.sparse_maps import SparseMaps
from aotflow.grids.sums import BoxSums, sum_by_box
from aotflow.store.cube import CubeLayout
from aotflow.store.kept import KeptFiles
from aotflow.store.provenance import AlgorithmVersion

PROFILE = "operational"
# Raise it with any change to the numbers that the readers or the gridding give.
ALGORITHM_VERSION = 1


@dataclass(frozen=True, kw_only=True, repr=False)
class OperationalJob(Job):
    """Grids finished AOT, and retrieves nothing."""

    include_degraded: bool

    def identity(self) -> dict[str, Any]:
        grid = {"resolution": self.grid.resolution, "include_degraded": self.include_degraded}
        return {"product": "operational aerosol", "grid": grid}

    def algorithm_version(self) -> AlgorithmVersion:
        return AlgorithmVersion(ALGORITHM_VERSION)

    def cubes(self) -> dict[str, CubeLayout]:
        title = "Daily VIIRS aerosol optical thickness, as retrieved by NOAA"
        return {PROFILE: CubeLayout(daily.AOT_VARIABLES, {"title": title})}

    def wants(self, variable: str) -> bool:
        return variable in ("latitude", "longitude", "aot550", "aot_quality")

    def reduce(self, padded: PaddedBlock, kept: KeptFiles | None) -> Tally:
        swath, _ = padded.around(padded.rows, 0)
        accepted = swath["aot_quality"] <= daily.worst_gridded(self.include_degraded)
        boxes = self.grid_boxes(swath["latitude"], swath["longitude"])
        return Tally({PROFILE: sum_by_box(boxes, daily.aot_terms(swath.arrays, accepted))})

    def finish(self, tally: Tally, kept: KeptFiles) -> dict[str, SparseMaps]:
        sums = tally.sums.get(PROFILE, BoxSums())
        return {PROFILE: daily.sparse_statistics(sums, self.grid, daily.AOT_VARIABLES)}
