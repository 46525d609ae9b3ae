"""The aerosol retrieval as a job: from blocks of radiances to a daily cube for each profile."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np

from aotflow.aerosol import gap_filling, retrieval
from aotflow.aerosol.cells import aggregate_pixels
from aotflow.aerosol.pixels import CELL_VARIABLES, PIXEL_VARIABLES
from aotflow.aerosol.products import derive, exclude
from aotflow.aerosol.profiles import Profile, as_inherited
from aotflow.aerosol.retrieval import Pixels, Retrieval
from aotflow.config import Settings
from aotflow.core.scene import strip_rows
from aotflow.core.variables import Variable
from aotflow.engine.job import PaddedBlock, Tally
from aotflow.grids import daily
from aotflow.grids.sparse_maps import SparseMaps
from aotflow.grids.sums import BoxSums, merge, sum_by_box
from aotflow.optics.tables import table_checksum
from aotflow.products.aerosol import box_terms
from aotflow.products.aerosol.collector import Collector, Strip
from aotflow.products.aerosol.kept_pixels import KeptPixels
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
            del retrieved, swath, pixels, unscreened  # before the next strip's are made

    def reduce(self, padded: PaddedBlock, kept: KeptFiles | None) -> Tally:
        with_cells = self._needs_cells or any(c.needs_everything(padded) for c in self.collectors)
        complete = with_cells or self._keeps_pixels
        with_swaths = by_pixel(self.profiles) if kept else ()
        pixels = {profile: KeptPixels() for profile in with_swaths if self._keeps_pixels}
        cells = {profile: list[Pixels]() for profile in with_swaths if "cells" in self.keep}
        tallies = []
        for strip in self._strips(padded, padded.rows, complete, with_cells):
            tallies.append(Tally(fallbacks=strip.retrieval.fallbacks))
            tallies += [self.tally(strip, profile) for profile in self.profiles]
            tallies += [collector.collect(strip) for collector in self.collectors]
            for profile in pixels:
                pixels[profile].append(strip.pixels[profile.name])
            for profile in cells:
                cells[profile].append(strip.cells[profile.name])
            del strip  # before the next is made
        tally = Tally.merged(tallies)
        if "filled" in self.keep and pixels:
            self._fill_gaps(padded, pixels)
        if kept:
            tally.kept += self._save(kept, padded, pixels, cells, tally.fallbacks)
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

    def _fill_gaps(self, padded: PaddedBlock, pixels: dict[Profile, KeptPixels]) -> None:
        """Fill the gaps in the block's AOT, for which rows beyond it are retrieved too."""
        above, below = padded.beside(padded.rows, gap_filling.RADIUS)
        sides = [
            [strip.pixels for strip in self._strips(padded, side, False)] for side in (above, below)
        ]
        background = padded.image("aot550_background", range(above.start, below.stop))
        for profile, own in pixels.items():
            top, bottom = ([strip[profile.name] for strip in side] for side in sides)
            own.fill_gaps(top, bottom, background)

    def _save(
        self,
        kept: KeptFiles,
        padded: PaddedBlock,
        pixels: dict[Profile, KeptPixels],
        cells: dict[Profile, list[Pixels]],
        fallbacks: set[str],
    ) -> list[str]:
        """Save a block's pixels and cells, and return the files' names."""
        if not pixels and not cells:
            return []
        from aotflow.lazy.dataset import swath_dataset  # brings in xarray

        def attributes(profile: Profile) -> dict[str, Any]:
            own = product_attributes(
                self.settings, profile, fallbacks, padded.simulated, self.calibration
            )
            return own | self._screen_attributes | {"platform": padded.block.platform.value}

        time = padded.block.time[padded.rows.start : padded.rows.stop]
        names = []
        for profile, own in pixels.items():
            stand_ins = {name: image.stand_in for name, image in own.images.items()}
            dataset = swath_dataset(stand_ins, PIXEL_VARIABLES, time, attributes(profile))
            names.append(kept.save("pixels", profile.name, padded.label, dataset, own.images))
        for profile, parts in cells.items():
            dataset = swath_dataset(_stacked(parts), CELL_VARIABLES, time[::8], attributes(profile))
            names.append(kept.save("cells", profile.name, padded.label, dataset))
        return names

    def finish(self, tally: Tally, kept: KeptFiles) -> dict[str, SparseMaps]:
        for collector in self.collectors:
            tally.kept += collector.finish(tally, kept)
        return {
            name: daily.sparse_statistics(
                tally.sums.get(name, BoxSums()), self.grid, layout.variables
            )
            for name, layout in self.cubes().items()
        }
