"""The job that samples the land surface on each day, for `calibrate` to learn ratios from."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np

from aotflow.aerosol import retrieval, snow_screening
from aotflow.aerosol.calibration import RATIO_BANDS, database_box
from aotflow.aerosol.indices import normalised_difference
from aotflow.aerosol.profiles import BUILT_IN_PROFILES
from aotflow.aerosol.sample import Sample
from aotflow.aerosol.selection import Selection
from aotflow.aerosol.surface_correction import corrected_surface
from aotflow.config import Settings
from aotflow.core.bands import LAND_BANDS
from aotflow.core.variables import count
from aotflow.engine.job import PaddedBlock, Tally
from aotflow.geography.sphere import EARTH_RADIUS, distance_km, unit_vectors
from aotflow.grids.grid import OUTSIDE
from aotflow.grids.sums import BoxSums, sum_by_box
from aotflow.optics.tables import table_checksum
from aotflow.products.aerosol.unused_settings import unused_by_selection
from aotflow.products.band_job import BandJob, strips
from aotflow.readers.aeronet.ground import HALF_HOUR, GroundSeries
from aotflow.store.cube import CubeLayout
from aotflow.store.kept import KeptFiles
from aotflow.store.provenance import AlgorithmVersion

CUBE = "calibration"
# Raise it with any change to the samples that a day gives.
ALGORITHM_VERSION = 2
# The stricter of the two snow tests: a little snow would spoil a ratio for a whole season.
_SNOW_SCHEME = BUILT_IN_PROFILES["idps"].model_copy(update={"frozen_water_adjacency": True})
_RATIO_ROWS = [LAND_BANDS.index(band) for band in RATIO_BANDS]
_MOST_RELIEF = 100.0  # m around a site (ATBD section 5.1)


def _undisturbed_land(selection: Selection, core: slice) -> np.ndarray:
    """Land that would be of high quality, were its surface known."""
    swath, tests = selection.swath, selection.land_tests
    snow = snow_screening.snow(selection, snow_screening.internal_snow(selection, _SNOW_SCHEME))
    chosen = selection.land.put(
        np.zeros(swath.shape, bool), tests.usable & ~tests.untested & ~tests.ephemeral_water
    )
    chosen &= ~(snow | snow_screening.snow_adjacent(selection, snow, _SNOW_SCHEME))
    chosen &= ~(
        selection.cirrus | swath["cloud_shadow"] | swath["heavy_aerosol"] | swath["volcanic_ash"]
    )
    chosen &= (selection.adjacent_cloud == 0) & (
        swath["solar_zenith"] <= selection.settings.selection.low_sun_zenith
    )
    chosen[: core.start] = chosen[core.stop :] = False
    return chosen


@dataclass(frozen=True, kw_only=True, repr=False)
class CalibrationJob(BandJob):
    """Samples the surface reflectance of clear land: everywhere, and around ground sites."""

    sites: tuple[GroundSeries, ...] = ()
    database: bool = True

    counted = pictured = "sample_count"

    @property
    def halo(self) -> int:
        return retrieval.halo([_SNOW_SCHEME])

    def identity(self) -> dict[str, Any]:
        settings = self.settings.model_dump(
            mode="json", include={"selection", "cloud_mask", "ancillary", "gains"}
        )
        # The others act only when the samples are combined, or when the ratios are used.
        sampling = self.settings.calibration.model_dump(
            exclude={"cleanest_share", "min_days", "min_matchups"}
        )
        return {"product": CUBE, **settings, "calibration": sampling, "tables": table_checksum()}

    def default_identity(self) -> dict[str, Any]:
        return replace(self, settings=Settings()).identity()

    def unused_settings(self) -> set[str]:
        return unused_by_selection([_SNOW_SCHEME])

    def algorithm_version(self) -> AlgorithmVersion:
        return AlgorithmVersion(ALGORITHM_VERSION, table_checksum())

    def cubes(self) -> dict[str, CubeLayout]:
        variables = {self.counted: count("clear land pixels whose surface was sampled")}
        return {CUBE: CubeLayout(variables, {"title": "Samples of the land surface"})}

    def for_day(self, day: date) -> Self:
        opens = np.datetime64(day, "ns")
        nearby = (
            site.between(opens - HALF_HOUR, opens + np.timedelta64(1, "D") + HALF_HOUR)
            for site in self.sites
        )
        return replace(super().for_day(day), sites=tuple(site for site in nearby if site.time.size))

    def other_inputs(self) -> list[str]:
        readings = b"".join(column.tobytes() for site in self.sites for column in site.columns)
        return [
            *super().other_inputs(),
            hashlib.sha256(readings).hexdigest(),
            f"database {self.database}",
        ]

    def reduce(self, padded: PaddedBlock, kept: KeptFiles | None) -> Tally:
        tallies = []
        for swath, core in strips(padded, padded.rows, self.halo):
            selection = Selection(swath, self.settings)
            boxes = self.grid_boxes(swath["latitude"], swath["longitude"])
            chosen = _undisturbed_land(selection, core) & (boxes != OUTSIDE)
            land = Sample(selection.swath, chosen, self.settings.ancillary)
            sums = {CUBE: sum_by_box(boxes, {self.counted: chosen})}
            if self.database:
                sums["places"] = self._sample_places(land)
            tallies.append(Tally(sums, fallbacks=selection.fallbacks(core)))
            tallies += (Tally({"sites": each}) for each in self._sample_sites(land))
        return Tally.merged(tallies)

    def _sample_places(self, land: Sample) -> BoxSums:
        """The surface as it would be if this were one of the place's cleanest days."""
        background = land.full(np.float32(self.settings.calibration.background_aot))
        surface = corrected_surface(land.conditions, land.swath.platform, background).mean(axis=0)
        sums = dict(zip(LAND_BANDS, surface, strict=True)) | {"pixels": land.full(np.True_)}
        return sum_by_box(database_box(land("latitude"), land("longitude")), sums)

    def _sample_sites(self, land: Sample) -> Iterator[BoxSums]:
        """The surface ratios around each site in clean air, summed by hour (ATBD section 5.1)."""
        if not land.index.size:
            return
        limits = self.settings.calibration
        latitude, longitude = land("latitude"), land("longitude")
        reach = float(np.degrees(limits.site_radius / EARTH_RADIUS))
        south, north = latitude.min() - reach, latitude.max() + reach
        for number, site in enumerate(self.sites):
            place = site.position_at(land.swath.time[0])
            if not south <= place[0] <= north:
                continue
            near = np.flatnonzero(np.abs(latitude - place[0]) <= reach)
            near = near[
                distance_km(unit_vectors(latitude[near], longitude[near]), unit_vectors(*place))
                <= limits.site_radius
            ]
            if not near.size or np.ptp(land("height")[near]) > _MOST_RELIEF:
                continue
            time = land.swath.time[land.index[near[0]] // land.swath.shape[1]]
            ground = site.mean_around(time)
            if ground.readings < limits.site_min_readings or ground.aot550 > limits.site_max_aot:
                continue
            surface = corrected_surface(
                land.conditions[:, near], land.swath.platform, np.full(near.size, ground.aot550)
            )
            ratios = surface[:, _RATIO_ROWS] / surface[:, [LAND_BANDS.index("M05")]]
            agreed = (ratios.std(axis=0) <= limits.model_spread * ratios.mean(axis=0)).all(axis=0)
            sums = dict(zip(RATIO_BANDS, ratios.mean(axis=0)[:, agreed], strict=True))
            sums["ndvi_swir"] = normalised_difference(land("M08"), land("M11"))[near[agreed]]
            key = 24 * number + time.astype("datetime64[h]").astype(int) % 24
            yield sum_by_box(np.full(agreed.sum(), key), sums | {"pixels": agreed[agreed]})

    def finish(self, tally: Tally, kept: KeptFiles) -> dict[str, dict[str, np.ndarray]]:
        import xarray as xr

        for kind in tally.sums.keys() & {"places", "sites"}:
            if (sums := tally.sums[kind]).boxes.size:
                means = {
                    name: ("sample", (total / sums.sums["pixels"]).astype("f4"))
                    for name, total in sums.sums.items()
                }
                samples = xr.Dataset(means | {"key": ("sample", sums.boxes)}).drop_vars("pixels")
                tally.kept.append(kept.save(kind, CUBE, "day", samples))
        counts = tally.sums.get(CUBE, BoxSums()).dense(self.counted, self.grid.shape)
        return {CUBE: {self.counted: counts.astype(np.int32)}}
