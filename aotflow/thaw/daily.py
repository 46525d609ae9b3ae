"""The thaw profile's daily cube: what each retrieval adds to its box, and a day's maps."""

from collections.abc import Iterable

import numpy as np

from aotflow.grids import daily
from aotflow.grids.grid import Grid
from aotflow.grids.sparse_maps import SparseMaps
from aotflow.grids.sums import BoxSums, merge
from aotflow.thaw.observations import FALLBACK
from aotflow.thaw.retrieval import Fate

CUBE_VARIABLES = (
    daily.AOT_VARIABLES
    | daily.UNCERTAINTY_VARIABLES
    | daily.THAW_VARIABLES
    | daily.SCREENING_VARIABLES
    | daily.BREAKDOWN_VARIABLES
)
# The sums of `grids.daily.aot_terms`, in the order of `FALLBACK`.
AOT_TERMS = ("aot550_count", "sum", "squares", "errors")
TERMS = (
    *AOT_TERMS,
    "fitted_count",
    "fitted_snow",
    "learned",
    "learned_snow",
    "fallback_count",
    "uncertain_count",
)


def land_terms(observations: np.ndarray, retrievals: np.ndarray) -> dict[str, np.ndarray]:
    """What each observation adds to the sums of its box. Each of its pixels counts once."""
    fate, pixels = retrievals["fate"], observations["clear_pixels"].astype(float)
    aot550, error, snow = (
        np.nan_to_num(retrievals[name].astype(float))
        for name in ("aot550", "aot550_uncertainty", "snow_fraction")
    )
    kept = np.where(fate == Fate.KEPT, pixels, 0)
    learned = np.where(np.isfinite(retrievals["snow_fraction"]), pixels, 0)
    own = (kept, kept * aot550, kept * aot550**2, kept * error)
    fallback = [np.where(fate == Fate.NO_HISTORY, observations[name], 0) for name in FALLBACK]
    return {name: a + b for name, a, b in zip(AOT_TERMS, own, fallback, strict=True)} | {
        "fitted_count": kept,
        "fitted_snow": kept * snow,
        "learned": learned,
        "learned_snow": learned * snow,
        "fallback_count": fallback[0],
        "uncertain_count": np.where(fate == Fate.NO_HISTORY, 0, pixels - kept),
    }


def daily_maps(land: BoxSums, others: Iterable[BoxSums], grid: Grid) -> SparseMaps:
    """A day's `CUBE_VARIABLES`, from the sums of its `land_terms` and of all else."""
    apart = {"aot550_land_count": land.sums["aot550_count"], "aot550_land_sum": land.sums["sum"]}
    sums = merge([BoxSums(land.boxes, {**land.sums, **apart}), *others])
    columns = dict(sums.sums)
    if "fitted_count" in columns:
        with np.errstate(invalid="ignore"):
            columns["snow_fraction_mean"] = columns["fitted_snow"] / columns["fitted_count"]
            columns["snow_fraction"] = columns["learned_snow"] / columns["learned"]
    return daily.sparse_statistics(BoxSums(sums.boxes, columns), grid, CUBE_VARIABLES)
