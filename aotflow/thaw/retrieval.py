"""The thaw retrieval of some neighbouring places, from all of their observations.

The ground and the fits depend on each other. So a rough ground from the darkest days gives first
fits, their snow-free days give a better ground, and that is done once more.
"""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from aotflow.core.bands import Platform
from aotflow.optics.air import corrected_reflectance
from aotflow.thaw.clean_level import Anchor, CleanLevel
from aotflow.thaw.fit import Fit
from aotflow.thaw.history import History
from aotflow.thaw.learning import Learning, is_plainly_snowy
from aotflow.thaw.observations import conditions_of
from aotflow.thaw.places import Places
from aotflow.thaw.priors import BANDS
from aotflow.thaw.settings import ThawSettings
from aotflow.thaw.uncertainty import stated_error

_ROUNDS = 2
_LEAST_CLEAR_SHARE = 0.1  # of a place's land; less is the edge of a cloud
_DOUBTFUL_LEVEL = 0.05
# With a larger share of its AOT for an error, a heavy fit may as well be dim snow (assumed).
_ROUGHEST_HEAVY = 0.3


class Fate(IntEnum):
    """What became of an observation."""

    KEPT = 0
    UNCERTAIN = 1  # by its error, or under too much snow
    MISFIT = 2
    DOUBTFUL_LEVEL = 3  # uncertain, and the place's ground looks veiled even on its cleanest days
    CLOUD_EDGE = 4
    NO_HISTORY = 5  # its place has too few snow-free days, and falls back to `enhanced`


RETRIEVAL = np.dtype(
    [
        ("place", "<i4"),
        ("time", "<M8[s]"),
        ("platform", "u1"),
        ("fate", "u1"),
        ("clear_pixels", "<u2"),
        # These are NaN without a fit, and are given also where the fit is not kept.
        *((name, "<f2") for name in ("aot550", "aot550_uncertainty", "snow_fraction", "misfit")),
        ("dust_share", "<f2"),
        ("ground", "<f2", (len(BANDS),)),
    ]
)


def _under_clean_air(table: np.ndarray) -> np.ndarray:
    """The surface if there were no aerosol, by (observation, band)."""
    surface = np.empty((table.size, len(BANDS)), np.float32)
    for number, platform in enumerate(Platform):
        if (own := table["platform"] == number).any():
            surface[own] = corrected_reflectance(conditions_of(table[own]), platform, BANDS).T
    return surface


def _fates(
    found: Fit, error: np.ndarray, level_error: np.ndarray, settings: ThawSettings
) -> np.ndarray:
    """What becomes of each fit, given its own `error`."""
    limit = settings.max_uncertainty + settings.max_uncertainty_share * found.aot550
    fits = found.misfit <= settings.max_misfit
    is_plainly_heavy = found.aot550 - 2 * error > settings.heavy_aot
    is_plainly_heavy &= error < _ROUGHEST_HEAVY * found.aot550
    is_certain = ((error <= limit) | is_plainly_heavy) & (
        found.snow_fraction <= settings.max_snow_fraction
    )
    return np.select(
        [np.isnan(level_error), ~fits, is_certain, level_error > _DOUBTFUL_LEVEL],
        [Fate.NO_HISTORY, Fate.MISFIT, Fate.KEPT, Fate.DOUBTFUL_LEVEL],
        Fate.UNCERTAIN,
    )


def _solve(learning: Learning, settings: ThawSettings, out: np.ndarray) -> np.ndarray:
    """Go through the rounds, and fill in the fields of `out` that come from the fit."""
    for _ in range(_ROUNDS):
        learning.improve()
    history, found = learning.history, learning.fit
    is_learned = history.count_days(learning.bare_chance > 0.5) >= settings.min_days
    level_error = history.spread(learning.level_error(is_learned))
    own_error = np.hypot(found.aot550_spread, level_error)
    out["fate"] = _fates(found, own_error, level_error, settings)
    fields = {
        "aot550": found.aot550,
        "aot550_uncertainty": stated_error(found, level_error, learning.snow),
        "snow_fraction": found.snow_fraction,
        "misfit": np.minimum(found.misfit, np.finfo(np.float16).max),
        "dust_share": np.clip(found.model_shares[:, 0], 0, 1),
        "ground": learning.ground.reflectance,
    }
    learned = history.spread(is_learned)
    for name, values in fields.items():
        out[name][learned] = values[learned]
    return out


def _blank_retrievals(table: np.ndarray) -> np.ndarray:
    """A retrieval without a fit for each observation."""
    blank = np.empty(table.size, RETRIEVAL)
    for name in RETRIEVAL.names or ():
        if name in (table.dtype.names or ()):
            blank[name] = table[name]
        else:
            blank[name] = Fate.NO_HISTORY if name == "fate" else np.nan
    return blank


@np.errstate(all="ignore")
def retrieve_places(
    table: np.ndarray, places: Places, settings: ThawSettings, anchors: Sequence[Anchor] = ()
) -> np.ndarray:
    """A `RETRIEVAL` for each `OBSERVATION`. They must be sorted by place and time."""
    retrievals = _blank_retrievals(table)
    history = History(table["place"], table["time"])
    surface = _under_clean_air(table)
    is_clear = table["clear_pixels"] >= _LEAST_CLEAR_SHARE * table["land_pixels"]
    is_usable = is_clear & np.isfinite(surface).all(axis=1)
    has_history = history.count_days(is_usable & ~is_plainly_snowy(surface)) >= settings.min_days
    if not has_history.any():
        return retrievals

    chosen = is_usable & history.spread(has_history)
    centres = places.centre(table["place"][history.starts][has_history])
    learning = Learning(table[chosen], surface[chosen], CleanLevel(*centres, anchors, settings))
    retrievals[chosen] = _solve(learning, settings, retrievals[chosen])
    is_learned = history.total((retrievals["fate"] != Fate.NO_HISTORY).astype(int)) > 0
    retrievals["fate"][~is_usable & history.spread(is_learned)] = Fate.CLOUD_EDGE
    return retrievals
