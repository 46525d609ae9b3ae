"""Learn the ground of some places and fit their observations, each by turns from the other."""

import numpy as np

from aotflow.aerosol.indices import normalised_difference
from aotflow.thaw import clean_level
from aotflow.thaw.angles import ross_li
from aotflow.thaw.clean_level import CleanLevel
from aotflow.thaw.fit import Expectation, Fit, fit
from aotflow.thaw.ground import Ground, first_ground, learn_ground
from aotflow.thaw.history import History
from aotflow.thaw.observations import conditions_of
from aotflow.thaw.priors import BANDS, FREEDOM, SNOW, priors
from aotflow.thaw.snow import learn_snow

_FIRST_SHARE = 0.15  # of the snow-free days, the least veiled, give the first ground
_HALF_TRUSTED_AOT = 0.2  # under this AOT, a day's corrected surface counts half
_MEDIAN_ABOVE_CLEAN = 0.11  # how far the prior's median AOT lies above the clean level
# The odds of snow where the nearby days have none, and where all have some.
_LEAST_SNOW_ODDS, _MOST_SNOW_ODDS = 0.03, 5.0


def is_plainly_snowy(surface: np.ndarray) -> np.ndarray:
    """Brighter in the green than at 1.6 µm, as no snow-free land is."""
    return normalised_difference(surface[:, BANDS.index("M04")], surface[:, BANDS.index("M10")]) > 0


class Learning:
    """Learns the ground of places that all have enough days, and fits their observations."""

    def __init__(self, table: np.ndarray, surface: np.ndarray, level: CleanLevel) -> None:
        self.history = History(table["place"], table["time"])
        self._level = level
        self._platforms = table["platform"]
        self._conditions = conditions_of(table)
        self._kernels = ross_li(self._conditions)
        self._clouded = 1 - table["clear_pixels"] / table["land_pixels"]
        self._may_be_bare = ~is_plainly_snowy(surface)
        self._priors = priors(float(np.median(level.of())) + _MEDIAN_ABOVE_CLEAN)
        self.snow = np.broadcast_to(SNOW, surface.shape)
        self._snow_odds = np.ones(table.size)
        self.ground = self._first_ground(surface)
        self.fit = self._fit()

    def _first_ground(self, surface: np.ndarray) -> Ground:
        # Snow and aerosol both raise the blue against 2.25 µm.
        blue, infrared = surface[:, BANDS.index("M02")], surface[:, BANDS.index("M11")]
        veil = (np.maximum(blue, 0) + 0.02) / (np.maximum(infrared, 0) + 0.05)
        (limit,) = self.history.quantiles(veil, self._may_be_bare, _FIRST_SHARE)
        chosen = (veil <= self.history.spread(limit)).astype(np.float32)
        return first_ground(self.history.spread(self.history.mean(surface, chosen)))

    def _fit(self) -> Fit:
        expected = Expectation(*self.ground, self.snow, self._snow_odds)
        return fit(self._conditions, self._platforms, expected, self._priors)

    @property
    def bare_chance(self) -> np.ndarray:
        """The chance that each observation is free of snow; never quite zero, to spare 0/0."""
        is_sound = np.isfinite(self.fit.bare_surface).all(axis=1) & self._may_be_bare
        return np.where(is_sound, self.fit.bare_chance, 0) + np.float32(1e-6)

    def _anchored_surface(self, bare: np.ndarray) -> np.ndarray:
        """The bare surfaces under as much more AOT as puts the cleanest at the clean level."""
        aot550 = np.nan_to_num(self.fit.aot550)
        shares = clean_level.CLEAN_SHARE, clean_level.HAZY_SHARE
        clean, hazy = self.history.quantiles(aot550, bare, *shares)
        shift = self.history.spread(self._level.of(hazy - clean) - clean).astype(np.float32)
        surface = self.fit.bare_surface + self.fit.aerosol_effect * shift[:, None]
        return np.where(np.isfinite(surface), surface, self.ground.reflectance)

    def improve(self) -> None:
        """Learn the ground and the snow from the latest fits, and fit again."""
        bare = self.bare_chance
        haze = np.nan_to_num(self.fit.aot550) / _HALF_TRUSTED_AOT
        ordinary = (FREEDOM + len(BANDS)) / (FREEDOM + np.nan_to_num(self.fit.misfit))
        weights = bare**2 / (1 + haze**2) * np.minimum(ordinary, 1)
        surface = self._anchored_surface(bare)
        self.ground = learn_ground(self.history, surface, weights, self._kernels, self._clouded)

        # Snow lies for weeks, so the nearby days tell whether to expect it.
        snowy, seen = self.history.sum_nearby(np.c_[1 - bare, np.ones_like(bare)]).T
        self._snow_odds = _LEAST_SNOW_ODDS + _MOST_SNOW_ODDS * ((snowy + 0.1) / (seen + 0.2)) ** 2
        self.snow = learn_snow(self.history, self.snow, self.fit)
        self.fit = self._fit()

    def level_error(self, is_learned: np.ndarray) -> np.ndarray:
        """The error of each place's clean level. Only the places that are learned have one."""
        bare = self.bare_chance
        ground = self.history.mean(self.ground.reflectance, bare)
        effect = self.history.mean(np.nan_to_num(self.fit.aerosol_effect), bare)
        errors = np.full(is_learned.size, np.nan)
        if is_learned.any():
            errors[is_learned] = clean_level.level_error(ground[is_learned], effect[is_learned])
        return errors
