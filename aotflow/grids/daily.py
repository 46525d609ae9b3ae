"""The daily AOT cube: what each pixel adds to its grid box, and the statistics of a day's sums."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from aotflow.core.flags import Quality
from aotflow.core.variables import Variable, count, optical_thickness
from aotflow.grids.grid import Grid
from aotflow.grids.sparse_maps import SparseMaps
from aotflow.grids.sums import BoxSums

AOT_VARIABLES = {
    "aot550_mean": optical_thickness("mean aerosol optical thickness at 550 nm"),
    "aot550_std": Variable("population standard deviation of the AOT at 550 nm", "1"),
    "aot550_count": count("retrievals in the mean"),
}
UNCERTAINTY_VARIABLES = {
    "aot550_uncertainty": Variable(
        "expected error of the mean, if its retrievals err together", "1"
    )
}
SCREENING_VARIABLES = {
    "snow_count": count("snow pixels"),
    "snow_adjacent_count": count("pixels adjacent to snow"),
    "inhomogeneous_count": count("pixels degraded by the homogeneity test"),
    "clear_land_count": count("clear, sunlit land pixels"),
    "clear_land_snow_count": count("clear, sunlit land pixels with snow"),
}
# What the retrievals are, and why there are no more. Days of older releases lack these.
BREAKDOWN_VARIABLES = {
    "aot550_land_mean": optical_thickness("mean aerosol optical thickness at 550 nm over land"),
    "aot550_land_count": count("retrievals over land"),
    "aot550_ocean_mean": optical_thickness("mean aerosol optical thickness at 550 nm over ocean"),
    "aot550_ocean_count": count("retrievals over ocean"),
    "angstrom_exponent_mean": Variable(
        "mean Ångström exponent", "1", standard_name="angstrom_exponent_of_ambient_aerosol_in_air"
    ),
    "angstrom_exponent_count": count("retrievals with an Ångström exponent"),
    "dust_count": count("pixels with thick dust"),
    "smoke_count": count("pixels with thick smoke or smog"),
    "out_of_range_count": count("clear pixels lost to an AOT out of range"),
    "bright_or_bare_count": count("clear pixels lost to bright or bare land"),
    "low_sun_count": count("clear pixels lost to a low sun"),
    "doubtful_fit_count": count("clear land pixels lost to a poor, uncertain or snow-like fit"),
}
# What a run with a user's own screen has besides.
SCREEN_VARIABLES = {"screened_count": count("retrievals that a screen of the user's left out")}
# What the cube of the thaw has besides.
THAW_VARIABLES = {
    "snow_fraction_mean": Variable("share of snow in the ground that AOT was fitted over", "1"),
    "snow_fraction": Variable("snow fraction of all clear, learned land", "1"),
    "fitted_count": count("retrievals that were fitted over learned ground"),
    "fallback_count": count("retrievals by enhanced, in places with too little history"),
    "uncertain_count": count("clear pixels of learned places whose fit was not kept"),
}
# Each mean, with the count of what it averages.
COUNT_BEHIND = {
    "aot550_mean": "aot550_count",
    "aot550_land_mean": "aot550_land_count",
    "aot550_ocean_mean": "aot550_ocean_count",
    "angstrom_exponent_mean": "angstrom_exponent_count",
    "snow_fraction_mean": "fitted_count",
}


def worst_gridded(include_degraded: bool) -> int:
    """The worst `Quality` that enters the daily cube."""
    return int(Quality.DEGRADED if include_degraded else Quality.HIGH)


def aot_terms(
    product: Mapping[str, np.ndarray], accepted: np.ndarray, with_uncertainty: bool = False
) -> dict[str, np.ndarray]:
    """What each pixel or cell adds to its box's AOT sums: zero unless `accepted` and finite."""
    accepted = accepted & np.isfinite(product["aot550"])
    values = np.where(accepted, product["aot550"], 0).astype(float)
    terms = {"aot550_count": accepted, "sum": values, "squares": values * values}
    if with_uncertainty:
        terms["errors"] = np.where(accepted, product["aot550_uncertainty"], 0)
    return terms


def mean_terms(name: str, values: np.ndarray, accepted: np.ndarray) -> dict[str, np.ndarray]:
    """What each pixel or cell adds to NAME_mean and NAME_count. `accepted` ones must be finite."""
    return {f"{name}_count": accepted, f"{name}_sum": np.where(accepted, values, 0)}


def screening_terms(pixels: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """What each pixel adds to the counts of the `SCREENING_VARIABLES`."""
    names = ("snow", "snow_adjacent", "inhomogeneous", "clear_land")
    terms = {f"{name}_count": pixels[name] for name in names}
    return terms | {"clear_land_snow_count": pixels["clear_land"] & pixels["snow"]}


def _statistic(name: str, sums: Mapping[str, np.ndarray]) -> np.ndarray | float:
    """A variable that is worked out from the sums. The ocean has whatever the land has not."""
    match name:
        case "aot550_mean":
            return sums["sum"] / sums["aot550_count"]
        case "aot550_std":
            mean = _statistic("aot550_mean", sums)
            return np.sqrt(np.maximum(sums["squares"] / sums["aot550_count"] - mean**2, 0))
        case "aot550_uncertainty":
            return sums["errors"] / sums["aot550_count"]
        case "aot550_ocean_count":
            return sums["aot550_count"] - sums["aot550_land_count"]
        case "aot550_ocean_mean":
            retrievals = _statistic("aot550_ocean_count", sums)
            total = sums["sum"] - sums["aot550_land_sum"]
            return np.where(retrievals > 0, total, np.nan) / retrievals
    if name.endswith("_mean"):
        averaged = name.removesuffix("_mean")
        return sums[f"{averaged}_sum"] / sums[f"{averaged}_count"]
    return 0 if name.endswith("_count") else np.nan


@np.errstate(invalid="ignore")
def sparse_statistics(sums: BoxSums, grid: Grid, variables: Mapping[str, Variable]) -> SparseMaps:
    """Each of `variables` in the boxes that have a day's sums."""
    # A sum that is absent had nothing added to it.
    columns = defaultdict(lambda: np.zeros(sums.boxes.size), sums.sums)
    values = {}
    for name, variable in variables.items():
        values[name] = np.empty(sums.boxes.size, variable.dtype)
        values[name][:] = sums.sums[name] if name in sums.sums else _statistic(name, columns)
    return SparseMaps(grid.shape, sums.boxes, values)


def daily_statistics(
    sums: BoxSums, grid: Grid, variables: Mapping[str, Variable]
) -> dict[str, np.ndarray]:
    """A whole map of each of `variables`. An empty box has NaN and a count of 0."""
    maps = sparse_statistics(sums, grid, variables)
    return {name: maps.dense(name) for name in variables}
