"""The aerosol retrieval as a job: from blocks of radiances to a daily cube for each profile."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np

from aotflow.aerosol import gap_filling, retrieval
from aotflow.aerosol.cells import aggregate_pixels
from aotflow.aerosol.pixels import CELL_VARIABLES, PIXEL_VARIABLES
from aotflow.aerosol.products import derive, exclude, flag_bytes
from aotflow.aerosol.profiles import Profile, as_inherited
from aotflow.aerosol.retrieval import Pixels, Retrieval
from aotflow.config import Settings
from aotflow.core.scene import strip_rows
from aotflow.core.variables import Variable
from aotflow.engine.job import PaddedBlock, Tally
from aotflow.grids import daily
from aotflow.grids.sums import BoxSums, merge, sum_by_box
from aotflow.optics.tables import table_checksum
from aotflow.products.aerosol import box_terms
from aotflow.products.aerosol.collector import Collector, Strip
from aotflow.products.aerosol.provenance import product_attributes
from aotflow.products.aerosol.screen import Screen
from aotflow.products.aerosol.unused_settings import unused_settings
from aotflow.products.band_job import BandJob
from aotflow.products.surface_ratios.file import StoredCalibration
from aotflow.store.cube import CubeLayout
from aotflow.store.kept import KeptFiles
from aotflow.store.provenance import AlgorithmVersion

KEEPABLE = ("pixels", "cells", "filled")
# Raise it with any change to the numbers that the retrieval or the gridding gives.
ALGORITHM_VERSION = 2


def _cube_variables(profile: Profile, is_screened: bool) -> dict[str, Variable]:
    errors = daily.UNCERTAINTY_VARIABLES if profile.grid_uncertainty else {}
    counts = daily.SCREENING_VARIABLES | (daily.SCREEN_VARIABLES if is_screened else {})
    return daily.AOT_VARIABLES | errors | counts | daily.BREAKDOWN_VARIABLES


def by_pixel(profiles: Iterable[Profile]) -> tuple[Profile, ...]:
    """The profiles whose result is a pixel's AOT. One that learns the ground has only places."""
    return tuple(profile for profile in profiles if not profile.learned_ground)


def _stacked(strips: list[Pixels]) -> Pixels:
    if len(strips) == 1:
        return strips[0]
    return {name: np.concatenate([strip[name] for strip in strips]) for name in strips[0]}


@dataclass(frozen=True, kw_only=True, repr=False)
class AerosolJob(BandJob):
    """Retrieves AOT with several profiles from one read, and grids it."""

    profiles: tuple[Profile, ...]
    calibration: StoredCalibration | None = None
    collectors: tuple[Collector, ...] = ()
    screen: Screen | None = None

    @property
    def halo(self) -> int:
        for_filling = gap_filling.RADIUS if "filled" in self.keep else 0
        for_screen = self.screen.halo if self.screen else 0
        return retrieval.halo(self.profiles) + for_screen + for_filling

    @property
    def _needs_cells(self) -> bool:
        return "cells" in self.keep or self.settings.grid.source == "cells"

    @property
    def _keeps_pixels(self) -> bool:
        return "pixels" in self.keep

    @property
    def _screen_attributes(self) -> dict[str, str]:
        return self.screen.attributes() if self.screen else {}

    def identity(self) -> dict[str, Any]:
        return {
            "product": "aerosol",
            "profiles": {
                p.name: p.model_dump(mode="json", exclude={"name"}) for p in self.profiles
            },
            **self.settings.model_dump(mode="json", exclude={"profiles", "snow", "thaw"}),
            "tables": table_checksum(),
            "learned_ratios": self.calibration and self.calibration.checksum,
            **({"screen": self.screen.label} if self.screen else {}),
        }

    def default_identity(self) -> dict[str, Any]:
        profiles = [as_inherited(profile) for profile in self.profiles]
        return replace(self, settings=Settings(), profiles=tuple(profiles), screen=None).identity()

    def unused_settings(self) -> set[str]:
        shows_pixels = bool(self.screen) or not {*KEEPABLE}.isdisjoint(self.keep)
        return unused_settings(self.profiles, shows_pixels, self.calibration is not None)

    def algorithm_version(self) -> AlgorithmVersion:
        return AlgorithmVersion(ALGORITHM_VERSION, table_checksum())

    def cubes(self) -> dict[str, CubeLayout]:
        attributes = {
            "title": "Daily VIIRS aerosol optical thickness",
            "aotflow_tables": table_checksum(),
            **self._screen_attributes,
        }
        return {
            profile.name: CubeLayout(_cube_variables(profile, bool(self.screen)), attributes)
            for profile in self.profiles
        }

    def for_day(self, day: date) -> Self:
        collectors = tuple(collector.for_day(day) for collector in self.collectors)
        return replace(super().for_day(day), collectors=collectors)

    def other_inputs(self) -> list[str]:
        digests = [digest for collector in self.collectors for digest in collector.inputs()]
        return super().other_inputs() + digests

    def wants(self, variable: str) -> bool:
        reports_flags = self._needs_cells or self._keeps_pixels or bool(self.screen)
        return super().wants(variable) or (reports_flags and variable != "scan_overlap")

    def _retrieve(self, padded: PaddedBlock, rows: range, complete: bool) -> Retrieval:
        """The retrieval of a strip of rows."""
        calibration = self.calibration.load() if self.calibration else None
        swath, core = padded.around(rows, retrieval.halo(self.profiles))
        return Retrieval(swath, self.settings, self.profiles, core, complete, calibration)

    def _pixels(self, retrieved: Retrieval, complete: bool) -> dict[str, Pixels]:
        """Each profile's pixels, before any screen of the user's."""
        pixels = {profile.name: retrieved.pixels(profile) for profile in self.profiles}
        return {name: own | derive(own) for name, own in pixels.items()} if complete else pixels

    def _screened(
        self, screen: Screen, padded: PaddedBlock, rows: range, pixels: dict[str, Pixels]
    ) -> dict[str, Pixels]:
        """A strip's pixels after the screen, for whose halo the rows around are retrieved too."""
        above, below = padded.beside(rows, screen.halo)
        top, bottom = (
            [self._pixels(self._retrieve(padded, side, True), True)] if side else []
            for side in (above, below)
        )
        swath, own = padded.around(rows, screen.halo)
        screened = {}
        for name, arrays in pixels.items():
            with_halo = _stacked([part[name] for part in (*top, pixels, *bottom)])
            screened[name] = exclude(arrays, ~screen.keeps(swath, with_halo, name)[own])
        return screened

    def _strips(
        self, padded: PaddedBlock, rows: range, complete: bool, with_cells: bool = False
    ) -> Iterator[Strip]:
        """Each profile's pixels, and cells if wanted, strip by strip."""
        complete = complete or bool(self.screen)
        for own in strip_rows(rows, padded.block.shape[1]):
            retrieved = self._retrieve(padded, own, complete)
            unscreened = pixels = self._pixels(retrieved, complete)
            if self.screen:
                pixels = self._screened(self.screen, padded, own, pixels)
            cells = {name: aggregate_pixels(each) for name, each in pixels.items() if with_cells}
            swath = retrieved.selection.swath.rows(retrieved.core)
            boxes = self.grid_boxes(swath["latitude"], swath["longitude"])
            yield Strip(retrieved, boxes, pixels, cells, unscreened)

    def reduce(self, padded: PaddedBlock, kept: KeptFiles | None) -> Tally:
        with_cells = self._needs_cells or any(c.needs_everything(padded) for c in self.collectors)
        complete = with_cells or self._keeps_pixels
        kept_kinds: list[str] = [kind for kind in ("pixels", "cells") if kept and kind in self.keep]
        tallies = []
        swaths: dict[tuple[str, Profile], list[Pixels]] = defaultdict(list)
        for strip in self._strips(padded, padded.rows, complete, with_cells):
            tallies.append(Tally(fallbacks=strip.retrieval.fallbacks))
            tallies += [self.tally(strip, profile) for profile in self.profiles]
            tallies += [collector.collect(strip) for collector in self.collectors]
            for kind in kept_kinds:
                products = strip.pixels if kind == "pixels" else strip.cells
                for profile in by_pixel(self.profiles):
                    swaths[kind, profile].append(products[profile.name])
        tally = Tally.merged(tallies)
        while kept and swaths:
            (kind, profile), parts = swaths.popitem()
            tally.kept.append(self._keep(kept, padded, kind, profile, _stacked(parts), tally))
        return tally

    def tally(self, strip: Strip, profile: Profile) -> Tally:
        """What a strip adds to one profile's day."""
        return Tally({profile.name: self._bin(strip, profile)})

    def _bin(self, strip: Strip, profile: Profile) -> BoxSums:
        """One profile's sums by grid box, of pixels or of cells."""
        pixels = strip.pixels[profile.name]
        worst = daily.worst_gridded(self.settings.grid.include_degraded)
        counts = box_terms.count_terms(pixels, worst)
        if self.screen:
            was_accepted = strip.before_screen[profile.name]["aot_quality"] <= worst
            counts["screened_count"] = was_accepted & (pixels["aot_quality"] > worst)
        if self.settings.grid.source == "pixels":
            surface = strip.retrieval.selection_of(profile).surface_type[strip.retrieval.core]
            pixels = pixels | box_terms.usable_sizes(strip, profile, worst)
            pixels["surface_type"] = surface
            terms = box_terms.pixel_terms(pixels, worst, profile.grid_uncertainty)
            return sum_by_box(strip.grid_boxes, terms | counts)
        cells = strip.cells[profile.name]
        centres = self.grid_boxes(cells["latitude"], cells["longitude"])
        terms = box_terms.cell_terms(cells, worst, profile.grid_uncertainty)
        return merge([sum_by_box(strip.grid_boxes, counts), sum_by_box(centres, terms)])

    def _filled(self, padded: PaddedBlock, profile: Profile, pixels: Pixels) -> Pixels:
        """The block's AOT with its gaps filled, for which rows beyond it are retrieved too."""
        rows = padded.rows
        above, below = padded.beside(rows, gap_filling.RADIUS)
        top, bottom = (
            [strip.pixels[profile.name] for strip in self._strips(padded, side, False)]
            for side in (above, below)
        )
        aot550, quality = (
            np.concatenate([part[name] for part in (*top, pixels, *bottom)])
            for name in ("aot550", "aot_quality")
        )
        swath, _ = padded.around(range(above.start, below.stop), 0)
        filled = gap_filling.fill_gaps(aot550, quality, swath["aot550_background"])
        return {name: image[len(above) : len(above) + len(rows)] for name, image in filled.items()}

    def _keep(
        self,
        kept: KeptFiles,
        padded: PaddedBlock,
        kind: str,
        profile: Profile,
        arrays: Pixels,
        tally: Tally,
    ) -> str:
        """Save a block's pixels or cells, and return the file's name."""
        from aotflow.lazy.dataset import swath_dataset  # brings in xarray

        time = padded.block.time[padded.rows.start : padded.rows.stop]
        if kind == "pixels":
            arrays |= self._filled(padded, profile, arrays) if "filled" in self.keep else {}
            arrays |= flag_bytes(arrays)
        schema, time = (PIXEL_VARIABLES, time) if kind == "pixels" else (CELL_VARIABLES, time[::8])
        attributes = product_attributes(
            self.settings, profile, tally.fallbacks, padded.simulated, self.calibration
        )
        attributes |= self._screen_attributes
        attributes["platform"] = padded.block.platform.value
        return kept.save(
            kind, profile.name, padded.label, swath_dataset(arrays, schema, time, attributes)
        )

    def finish(self, tally: Tally, kept: KeptFiles) -> dict[str, dict[str, np.ndarray]]:
        for collector in self.collectors:
            tally.kept += collector.finish(tally, kept)
        return {
            name: daily.daily_statistics(
                tally.sums.get(name, BoxSums()), self.grid, layout.variables
            )
            for name, layout in self.cubes().items()
        }
