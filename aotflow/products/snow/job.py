"""Snow cover as a job: from blocks of I-band pixels to a daily cube, swaths and tiles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np

from aotflow.core.flags import SurfaceType
from aotflow.core.scene import POSITION, Swath
from aotflow.engine.job import Job, PaddedBlock, Tally
from aotflow.grids.daily import sparse_statistics
from aotflow.grids.grid import OUTSIDE
from aotflow.grids.sparse_maps import SparseMaps
from aotflow.grids.sums import BoxSums, merge, sum_by_box
from aotflow.products.snow.datasets import snow_swath
from aotflow.products.snow.provenance import snow_attributes
from aotflow.products.snow.stored_aot import StoredAot, look_up
from aotflow.products.snow.tiles import PIECES, finish_tiles, leave_pieces
from aotflow.readers.granule import Granule
from aotflow.readers.registry import FORMATS
from aotflow.snow import noaa
from aotflow.snow.algorithms import STAND_INS, Arrays, snow_algorithm
from aotflow.snow.masks import with_masks
from aotflow.snow.schema import DAILY_SNOW
from aotflow.snow.settings import SnowSettings
from aotflow.store.cube import CubeLayout
from aotflow.store.kept import KeptFiles
from aotflow.store.provenance import AlgorithmVersion

# Raise it with any change to the numbers that either algorithm or the gridding gives.
ALGORITHM_VERSION = 2
# Few enough rows that NumPy's temporaries stay in the processor's cache; whole 2×2 windows.
_STRIP_ROWS = 32
_I_BAND_ROLES = {"SVI01", "SVI02", "SVI03", "SVI05", "02IMG"}


@dataclass(frozen=True, kw_only=True, repr=False)
class SnowJob(Job):
    """Maps snow with one algorithm, and grids it."""

    algorithm: str
    settings: SnowSettings
    aerosol: StoredAot | None = None

    counted = "clear_land_count"
    pictured = "snow_fraction"

    @property
    def _needs_tiles(self) -> bool:
        return "tiles" in self.keep or "cmg" in self.keep

    def identity(self) -> dict[str, Any]:
        return {
            "product": "snow",
            "algorithm": self.algorithm,
            "snow": self.settings.model_dump(mode="json"),
            "grid": {"resolution": self.grid.resolution},
        }

    def default_identity(self) -> dict[str, Any]:
        return replace(self, settings=SnowSettings()).identity()

    def unused_settings(self) -> set[str]:
        # Each description begins with the agency whose algorithm alone reads the setting.
        other = "NOAA:" if self.algorithm == "nasa" else "NASA:"
        fields = SnowSettings.model_fields.items()
        keys = {key for key, field in fields if str(field.description).startswith(other)}
        return {f"snow.{key}" for key in keys - {"binary_ndsi"}}  # the stand-in cloud test has it

    def algorithm_version(self) -> AlgorithmVersion:
        return AlgorithmVersion(ALGORITHM_VERSION)

    def cubes(self) -> dict[str, CubeLayout]:
        title = f"Daily VIIRS snow cover, by {snow_algorithm(self.algorithm).title} algorithm"
        return {self.algorithm: CubeLayout(DAILY_SNOW, {"title": title})}

    def for_day(self, day: date) -> Self:
        return replace(self, aerosol=self.aerosol.for_day(day)) if self.aerosol else self

    def other_inputs(self) -> list[str]:
        versions = self.aerosol.versions.values() if self.aerosol else ()
        return [f"aerosol {version}" for version in versions]

    def skips(self, granule: Granule) -> str | None:
        lacking = _I_BAND_ROLES.intersection(FORMATS[granule.format].missing(granule))
        return "missing I bands" if lacking else None

    def wants(self, variable: str) -> bool:
        if variable == "sensor_zenith":
            return self._needs_tiles
        return variable in POSITION or variable in snow_algorithm(self.algorithm).inputs

    def describe_fallback(self, name: str) -> str:
        return STAND_INS[name]

    def _strips(self, swath: Swath, aot: np.ndarray | None) -> Iterator[tuple[slice, Swath]]:
        """Strips with their masks and AOT, and the rows of the block that each covers."""
        for top in range(0, len(swath), _STRIP_ROWS):
            rows = slice(top, top + _STRIP_ROWS)
            strip = with_masks(swath.rows(rows), self.settings)
            if aot is not None:
                position = strip["latitude"], strip["longitude"]
                strip = strip.updated({"aot550": look_up(aot, *position)})
            yield rows, strip

    def reduce(self, padded: PaddedBlock, kept: KeptFiles | None) -> Tally:
        swath, _ = padded.around(padded.rows, 0)
        algorithm = snow_algorithm(self.algorithm)
        aot = self.aerosol.field() if self.aerosol else None
        sums = []
        whole = Arrays()  # the block's product, if any of it is kept
        wanted = np.empty(swath.shape, bool)
        has_land = False
        for rows, strip in self._strips(swath, aot):
            product = algorithm.kernel(strip, self.settings)
            boxes = self.grid_boxes(strip["latitude"], strip["longitude"])
            wanted[rows] = boxes != OUTSIDE
            has_land = has_land or _has_land(strip["surface_type"])
            sums.append(sum_by_box(boxes, algorithm.daily_terms(product, self.settings)))
            if kept and self.keep:
                for name, values in product.items():
                    whole.setdefault(name, np.empty(swath.shape, values.dtype))[rows] = values
        if not has_land:
            return Tally(skipped="all ocean")
        present = {*swath.arrays, *([] if aot is None else ["aot550"])}
        tally = Tally({self.algorithm: merge(sums)}, fallbacks=algorithm.fallbacks(present))
        if kept and "swaths" in self.keep:
            tally.kept.append(self._keep_swath(kept, padded, swath, whole, tally))
        if kept and self._needs_tiles:
            tally.kept += leave_pieces(kept, padded.label, swath, whole, wanted)
        return tally

    def _keep_swath(
        self, kept: KeptFiles, padded: PaddedBlock, swath: Swath, product: Arrays, tally: Tally
    ) -> str:
        """Save a block's product with its positions, and return the file's name."""
        arrays = product | {name: swath[name] for name in POSITION}
        if self.algorithm == "noaa":
            arrays |= {name: noaa.mean_of_four(product[of]) for name, of in noaa.AGGREGATED.items()}
        attributes = snow_attributes(
            self.algorithm, self.settings, tally.fallbacks, padded.simulated
        )
        attributes["platform"] = swath.platform.value
        dataset = snow_swath(arrays, self.algorithm, swath.time, attributes, packing=False)
        return kept.save("swaths", self.algorithm, padded.label, dataset)

    def finish(self, tally: Tally, kept: KeptFiles) -> dict[str, SparseMaps]:
        if self._needs_tiles:
            pieces = [name for name in tally.kept if name.startswith(PIECES)]
            platforms = {outcome.platform for outcome in tally.outcomes}
            attributes = snow_attributes("nasa", self.settings, tally.fallbacks, tally.simulated)
            attributes["platform"] = " ".join(sorted(platforms))
            tally.kept = [name for name in tally.kept if not name.startswith(PIECES)]
            tally.kept += finish_tiles(kept, pieces, self.keep, self.settings, attributes)
        maps = sparse_statistics(tally.sums.get(self.algorithm, BoxSums()), self.grid, DAILY_SNOW)
        snow, clear = maps.values["snow_count"], maps.values["clear_land_count"]
        np.divide(snow, clear, out=maps.values["snow_fraction"], where=clear > 0)
        return {self.algorithm: maps}


def _has_land(surface: np.ndarray) -> bool:
    """Whether any pixel is land or inland water."""
    return bool(((surface != SurfaceType.SEA.value) & (surface <= max(SurfaceType).value)).any())
