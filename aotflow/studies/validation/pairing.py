"""The match-ups of one overpass: AOT and Ångström exponent, by surface and profile."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aotflow.core.flags import CellQuality, CellSurface, Quality, SurfaceType
from aotflow.products.aerosol.near_sites import MATCH_RADIUS, Rows
from aotflow.studies.validation.choice import Choice
from aotflow.studies.validation.fits import SiteFits
from aotflow.studies.validation.rules import Overpass, Pair, PaperRule, Rule

# A match-up is a tuple of these.
COLUMNS = {
    **{"profile": str, "surface": str, "site": str, "time": "datetime64[ns]"},
    **{"latitude": float, "longitude": float, **Pair.__annotations__},
    **{"viirs_angstrom": float, "ground_angstrom": float},
}
_NO_EXPONENTS = (np.nan, np.nan)


def _place(overpass: Overpass) -> tuple[Any, ...]:
    return overpass.site, overpass.time, overpass.latitude, overpass.longitude


@dataclass(frozen=True)
class Pairing:
    """Applies a rule to the retrievals of the wanted quality."""

    rule: Rule
    choice: Choice
    include_degraded: bool

    def _accepted(self, quality: np.ndarray) -> np.ndarray:
        """Which pixels or cells are good enough. Their scales run in opposite directions."""
        if self.rule.kind == "pixels":
            return quality <= (Quality.DEGRADED if self.include_degraded else Quality.HIGH)
        return quality >= (CellQuality.MEDIUM if self.include_degraded else CellQuality.HIGH)

    def _usable(self, rows: Rows) -> dict[str, np.ndarray]:
        """The rows with a usable AOT over "land" and over "ocean", on (row, profile)."""
        if self.rule.kind == "pixels":
            good, kind = self._accepted(rows["aot_quality"]), rows["surface_type"]
            land, ocean = kind <= SurfaceType.LAND, kind == SurfaceType.SEA
        else:
            good, kind = self._accepted(rows["cell_quality"]), rows["land_or_ocean"]
            land, ocean = kind == CellSurface.LAND, kind == CellSurface.OCEAN
        return {"land": good & land, "ocean": good & ocean}

    def _exponents(
        self, overpass: Overpass, surface: str, column: int, usable: np.ndarray
    ) -> tuple[float, float]:
        """The mean Ångström exponents of VIIRS and the ground; NaN if either has too few."""
        measured = overpass.ground.exponents[surface]
        # A rule averages whatever stands in the place of the AOT.
        ground = replace(overpass.ground, aot550=measured).take(np.isfinite(measured))
        if ground.time.size < self.rule.fewest_readings:
            return _NO_EXPONENTS
        retrieved = overpass.rows["angstrom_exponent"][:, column]
        usable = usable & self._accepted(overpass.rows["angstrom_quality"][:, column])
        pair = self.rule.pair(replace(overpass, ground=ground), retrieved, usable)
        return (pair.viirs_aot550, pair.ground_aot550) if pair else _NO_EXPONENTS

    def by_pixel(self, overpass: Overpass) -> Iterator[tuple[Any, ...]]:
        """The match-ups of the profiles that have pixels and cells.

        Land and ocean are retrieved differently, so a coastal site gives a match-up of each.
        """
        if not (rows := overpass.rows):
            return
        for surface, usable in self._usable(rows).items():
            for column, profile in enumerate(self.choice.by_pixel):
                if pair := self.rule.pair(overpass, rows["aot550"][:, column], usable[:, column]):
                    exponents = self._exponents(overpass, surface, column, usable[:, column])
                    yield profile, surface, *_place(overpass), *pair, *exponents

    def of_thaw(self, overpass: Overpass, fits: SiteFits) -> Iterator[tuple[Any, ...]]:
        """The thaw's match-ups: its own fits, and kept pixels only where it has no fits to give.

        Fits have no Ångström exponent, so only the sea has one.
        """
        land = sea = np.empty(0)
        at_sea: tuple[float, float] = _NO_EXPONENTS
        if (rows := overpass.rows) and self.choice.stand_in:
            column = self.choice.columns.index(self.choice.stand_in)
            aot550, near = rows["aot550"][:, column], overpass.distance <= MATCH_RADIUS
            usable = {name: each[:, column] & near for name, each in self._usable(rows).items()}
            land = aot550[usable["land"] & fits.is_unlearned(overpass.site, rows)]
            sea = aot550[usable["ocean"]]
            at_sea = self._exponents(overpass, "ocean", column, usable["ocean"])
        if pair := PaperRule.pair_of_fits(overpass, land):
            yield self.choice.thaw, "land", *_place(overpass), *pair, *_NO_EXPONENTS
        if pair := PaperRule.pair_of_fits(replace(overpass, fitted=(0, 0, 0)), sea):
            yield self.choice.thaw, "ocean", *_place(overpass), *pair, *at_sea
