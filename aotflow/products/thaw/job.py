"""The first step of the thaw: the aerosol job, which also reduces the land to observations."""

from dataclasses import dataclass

import numpy as np

from aotflow.aerosol.losses import in_low_sun
from aotflow.aerosol.profiles import Profile
from aotflow.engine.job import Tally
from aotflow.grids import daily
from aotflow.grids.grid import OUTSIDE
from aotflow.grids.sparse_maps import SparseMaps
from aotflow.grids.sums import BoxSums, merge, sum_by_box
from aotflow.products.aerosol.box_terms import angstrom_terms, loss_terms, plume_terms, usable_sizes
from aotflow.products.aerosol.collector import Strip
from aotflow.products.aerosol.job import AerosolJob
from aotflow.products.thaw.day_file import OBSERVATIONS_FILE, day_file
from aotflow.store.cube import CubeLayout
from aotflow.store.kept import KeptFiles
from aotflow.thaw import observations
from aotflow.thaw.daily import AOT_TERMS, CUBE_VARIABLES
from aotflow.thaw.places import Places

_TABLE = "thaw/observations"
_BY_PLACE = "thaw/places"


@dataclass(frozen=True, kw_only=True, repr=False)
class ThawJob(AerosolJob):
    """One of its profiles learns the ground. That one's cube waits until the store is solved."""

    @property
    def thaw(self) -> Profile:
        return next(profile for profile in self.profiles if profile.learned_ground)

    @property
    def deferred(self) -> tuple[str, ...]:
        return (self.thaw.name,)

    def cubes(self) -> dict[str, CubeLayout]:
        cubes = super().cubes()
        return cubes | {self.thaw.name: cubes[self.thaw.name]._replace(variables=CUBE_VARIABLES)}

    def tally(self, strip: Strip, profile: Profile) -> Tally:
        if not profile.learned_ground:
            return super().tally(strip, profile)
        pixels, core = strip.pixels[profile.name], strip.retrieval.core
        selection = strip.retrieval.selection_of(profile)
        worst = daily.worst_gridded(self.settings.grid.include_degraded)
        accepted, is_sea = pixels["aot_quality"] <= worst, selection.is_sea[core]
        sizes = usable_sizes(strip, profile, worst)
        breakdown = angstrom_terms(sizes, worst) | loss_terms(pixels, worst)
        at_sea = daily.aot_terms(pixels, accepted & is_sea, with_uncertainty=True)
        at_sea |= {name: term * is_sea for name, term in breakdown.items()}
        counts = daily.screening_terms(pixels) | plume_terms(pixels)
        settled = sum_by_box(strip.grid_boxes, at_sea | counts)

        is_wanted = selection.is_land[core] & (strip.grid_boxes != OUTSIDE)
        position = (selection.swath[name][core][is_wanted] for name in ("latitude", "longitude"))
        places = np.full(is_wanted.shape, OUTSIDE, np.int32)
        places[is_wanted] = Places(self.grid).grid.box(*position)
        table = observations.observe(selection, core, places, pixels, accepted)
        by_place = sum_by_box(
            places, breakdown | {"low_sun_if_learned": in_low_sun(selection)[core]}
        )
        return Tally({profile.name: settled, _BY_PLACE: by_place}, {_TABLE: [{"rows": table}]})

    def finish(self, tally: Tally, kept: KeptFiles) -> dict[str, SparseMaps]:
        """The thaw's maps here are those of its fallback. They are counted, but never stored."""
        parts = [part["rows"] for part in tally.tables.pop(_TABLE, ())]
        table = observations.finished(
            np.concatenate([np.empty(0, observations.OBSERVATION), *parts])
        )
        settled = tally.sums.get(self.thaw.name, BoxSums())
        places = Places(self.grid)
        content = day_file(table, settled, tally.sums.pop(_BY_PLACE, BoxSums()), places)
        tally.kept.append(kept.write(OBSERVATIONS_FILE, content))

        pairs = zip(AOT_TERMS, observations.FALLBACK, strict=True)
        on_land = sum_by_box(places.box(table["place"]), {a: table[b] for a, b in pairs})
        tally.sums[self.thaw.name] = merge([settled, on_land])
        return super().finish(tally, kept)
