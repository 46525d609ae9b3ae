"""The whole retrieval of one swath: select, test for snow, invert once, grade for each profile."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aotflow.aerosol import cloud_mask, snow_screening
from aotflow.aerosol.calibration import Calibration
from aotflow.aerosol.diagnostics import diagnostics
from aotflow.aerosol.inversion import Inversion, solve_land, solve_sea
from aotflow.aerosol.losses import doubtful_fit, loss_cause, unknown_soil
from aotflow.aerosol.plumes import detect_plumes
from aotflow.aerosol.profiles import Profile
from aotflow.aerosol.sample import Sample
from aotflow.aerosol.selection import Selection
from aotflow.aerosol.settings import AerosolSettings
from aotflow.core.flags import CloudConfidence, Quality
from aotflow.core.scene import Swath

Pixels = dict[str, np.ndarray]

_HIGH = np.uint8(Quality.HIGH)
_EXCLUDED = np.uint8(Quality.EXCLUDED)
_NOT_PRODUCED = np.uint8(Quality.NOT_PRODUCED)


def halo(profiles: Sequence[Profile]) -> int:
    """How many rows and columns away a pixel's result can be changed from."""
    return cloud_mask.HALO + max(1, *(profile.adjacency_radius for profile in profiles))


def _grade_conditions(inversion: Inversion, aot550: np.ndarray) -> np.ndarray:
    """Quality by the users guide (A.1.1), before a profile's range and snow scheme."""
    selection = inversion.selection
    swath = selection.swath
    land = selection.land_tests
    sea = selection.ocean_tests
    by_surface = np.zeros(swath.shape, np.uint8)
    on_land = unknown_soil(inversion) | doubtful_fit(inversion)
    selection.land.put(by_surface, np.maximum(on_land, land.untested * _EXCLUDED))
    selection.sea.put(
        by_surface, np.maximum(inversion.sea["large_residual"], sea.untested * _EXCLUDED)
    )
    degraded = (
        (swath["solar_zenith"] > selection.settings.selection.low_sun_zenith)
        | (selection.adjacent_cloud >= int(CloudConfidence.PROBABLY_CLOUDY))
        | selection.cirrus
        | swath["cloud_shadow"]
        | swath["volcanic_ash"]
    )
    return np.maximum(np.maximum(by_surface, degraded), ~np.isfinite(aot550) * _NOT_PRODUCED)


class _Solved(NamedTuple):
    """The inversion and its grades, which the profiles with the same physics share."""

    inversion: Inversion
    aot550: np.ndarray
    quality: np.ndarray


class Retrieval:
    """One swath, selected and inverted once, from which `pixels` gives each profile's result.

    Results cover the `core` rows; the others are halo, and are screened but not inverted.

    With `complete`, pixels that only the internal snow test rejects are inverted too, so that
    thresholds can be varied afterwards, and every diagnostic is returned. The uncertainty is as
    costly as the rest of a published profile's inversion, so it can be left out even then.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        swath: Swath,
        settings: AerosolSettings,
        profiles: Sequence[Profile],
        core: slice = slice(None),
        complete: bool = False,
        calibration: Calibration | None = None,
        without_uncertainty: bool = False,
    ) -> None:
        self.core = core
        self._complete = complete
        tests = sorted({profile.physics.tests for profile in profiles})
        selections = {options: Selection(swath, settings, *options) for options in tests}
        # That of the published profiles, if the run has one.
        self.selection = selections[tests[0]]
        self._snow = {
            p.name: snow_screening.internal_snow(selections[p.physics.tests], p) for p in profiles
        }
        self._plumes = {options: detect_plumes(each) for options, each in selections.items()}
        assessed = [
            p for p in profiles if (complete or p.grid_uncertainty) and not without_uncertainty
        ]
        seas = {
            options: solve_sea(each, self._in_core(each.sea), with_uncertainty=bool(assessed))
            for options, each in selections.items()
        }
        self._solved = {}
        for physics in {profile.physics for profile in profiles}:
            selection = selections[physics.tests]
            sharing = [p for p in profiles if p.physics == physics]
            wanted = self._in_core(selection.land)
            if not complete or physics.learned_ground:
                wanted &= ~np.logical_and.reduce([self._snow[profile.name] for profile in sharing])
            with_uncertainty = any(profile in assessed for profile in sharing)
            land = solve_land(selection, physics, calibration, wanted, with_uncertainty)
            inversion = Inversion(selection, land, seas[physics.tests])
            aot550 = inversion.image("aot550")
            self._solved[physics] = _Solved(inversion, aot550, _grade_conditions(inversion, aot550))

    def _in_core(self, sample: Sample) -> np.ndarray:
        """Which of the sample's pixels lie in the core rows."""
        rows, columns = sample.swath.shape
        start, stop, _ = self.core.indices(rows)
        return (sample.index >= start * columns) & (sample.index < stop * columns)

    def inversion_of(self, profile: Profile) -> Inversion:
        """The solutions that a profile's pixels come from."""
        return self._solved[profile.physics].inversion

    def selection_of(self, profile: Profile) -> Selection:
        """The tests on the swath as a profile makes them."""
        return self.inversion_of(profile).selection

    @property
    def fallbacks(self) -> set[str]:
        """The scene variables that something else stood in for, in the core rows."""
        return self.selection.fallbacks(self.core)

    @np.errstate(all="ignore")
    def pixels(self, profile: Profile) -> Pixels:
        """The pixel variables of the core rows, after a profile's AOT range and snow scheme."""
        inversion, aot550, quality = self._solved[profile.physics]
        selection = inversion.selection
        out_of_range = (aot550 < profile.aot_min) | (aot550 > profile.aot_max)
        unscreened = np.maximum(quality, out_of_range * _EXCLUDED)

        snow = snow_screening.snow(selection, self._snow[profile.name])
        adjacent = snow_screening.snow_adjacent(selection, snow, profile)
        high = (unscreened == _HIGH) & ~snow
        inhomogeneous = snow_screening.inhomogeneous(selection, high & ~adjacent, profile)
        screened = np.maximum(snow * _NOT_PRODUCED, adjacent | inhomogeneous)
        plumes = self._plumes[profile.physics.tests]
        pixels = {
            "aot550": np.where(snow, np.nan, aot550),
            "aot_quality": np.maximum(unscreened, screened),
            "aot550_unscreened": aot550,
            "quality_unscreened": unscreened,
            "aot_out_of_range": out_of_range & ~snow,
            "loss_cause": loss_cause(inversion, out_of_range, (unscreened > _HIGH) & ~snow),
            "clear_land": selection.clear_land,
            "snow": snow,
            "snow_adjacent": adjacent,
            "inhomogeneous": inhomogeneous,
            **plumes.screened(snow, adjacent, inversion.image("snow_like")),
        }
        if self._complete or profile.grid_uncertainty:
            pixels["aot550_uncertainty"] = np.where(
                snow, np.nan, inversion.image("aot550_uncertainty")
            )
        if self._complete:
            pixels |= diagnostics(inversion, profile, snow)
        return {name: image[self.core] for name, image in pixels.items()}
