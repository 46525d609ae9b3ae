"""Monthly and seasonal means of a daily cube."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial
from typing import Literal

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from aotflow.core.errors import SettingsError
from aotflow.core.variables import Variable, count
from aotflow.grids.cubes import with_days
from aotflow.grids.daily import (
    AOT_VARIABLES,
    BREAKDOWN_VARIABLES,
    COUNT_BEHIND,
    SCREEN_VARIABLES,
    SCREENING_VARIABLES,
    THAW_VARIABLES,
    UNCERTAINTY_VARIABLES,
)
from aotflow.grids.reductions import DAY_NUMBER, OfAot, OfCount, OfMean, Reduction
from aotflow.grids.user_variables import user_variables

Period = Literal["month", "season"]
Weighting = Literal["day", "pixel"]

SEASONS = {12: "DJF", 3: "MAM", 6: "JJA", 9: "SON"}
# What the `long_name` of a composite's `time` says, which even one of its variables still has.
PERIOD_OF_AXIS: dict[str | None, Period] = {
    "first day of the month": "month",
    "first day of the season": "season",
}
OWN_VARIABLES = {
    "aot550_mean": AOT_VARIABLES["aot550_mean"],
    "aot550_std": Variable("population standard deviation of what the mean averages", "1"),
    "aot550_count": count("retrievals behind the mean"),
    "day_count": count("days with a retrieval"),
    **UNCERTAINTY_VARIABLES,
    # Not "days", which xarray would decode to a time span.
    "mean_day": Variable("mean date of the retrievals, after the period's first day", "day"),
}
# The daily variables that are carried along: counts are summed, and the others averaged.
_CARRIED = THAW_VARIABLES | SCREENING_VARIABLES | SCREEN_VARIABLES | BREAKDOWN_VARIABLES
COMPOSITE_VARIABLES = OWN_VARIABLES | _CARRIED
_OURS = {*COMPOSITE_VARIABLES, "complete"}  # which plain xarray finds in a store

# A few days to a task keep the memory flat, however long the cube is.
_DAYS_IN_A_TASK = 8


def period_start(time: np.ndarray, period: Period) -> pd.DatetimeIndex:
    """The first day of each time's month or season."""
    return pd.DatetimeIndex(time).to_period("M" if period == "month" else "Q-NOV").to_timestamp()


def period_label(start: np.datetime64 | pd.Timestamp, period: Period) -> str:
    """The name of a period, such as 2015-04 or 2015-MAM. December is in the next year's DJF."""
    day = pd.Timestamp(start)
    if period == "month":
        return f"{day:%Y-%m}"
    return f"{day.year + (day.month == 12)}-{SEASONS[day.month]}"


def composite_variables(held: Collection[str]) -> dict[str, Variable]:
    """What a composite has, if it is made from a cube with these variables."""
    optional = UNCERTAINTY_VARIABLES | _CARRIED
    return {
        name: v for name, v in COMPOSITE_VARIABLES.items() if name in held or name not in optional
    }


def _reductions(daily: xr.Dataset, by_pixel: bool, min_days: int) -> Iterator[Reduction]:
    """One for the AOT, and one for each other variable, so that a map reads only its own days."""
    yield OfAot(by_pixel, min_days)
    is_masked = "aot550_count" in daily and daily["aot550_count"].dtype.kind == "f"
    for name in _CARRIED:
        if name not in daily:
            continue
        if name.endswith("_count"):
            yield OfCount(name, is_masked)
        elif COUNT_BEHIND.get(name) in daily:
            yield OfMean(name, OfCount(COUNT_BEHIND[name], is_masked), by_pixel, min_days)
        else:
            yield OfMean(name, None, False, min_days)


def _sums(*parts: np.ndarray, names: tuple[str, ...], reduction: Reduction) -> np.ndarray:
    """The sums of a reduction's terms over a chunk's days, along a new second axis."""
    total = np.zeros((1, _term_count(reduction), *parts[0].shape[1:]))
    for grids in zip(*parts, strict=True):
        for index, term in enumerate(reduction.terms(dict(zip(names, grids, strict=True)))):
            total[0, index] += term
    return total


def _term_count(reduction: Reduction) -> int:
    return len(reduction.terms(dict.fromkeys((*reduction.inputs, DAY_NUMBER), np.zeros(1))))


def _maps(sums: np.ndarray, reduction: Reduction) -> np.ndarray:
    return np.array(reduction.maps(sums))


def _reduced(reduction: Reduction, days: Mapping[str, da.Array]) -> da.Array:
    """The lazy maps of a reduction's outputs, along the first axis, from one period's days."""
    names = tuple(name for name in (*reduction.inputs, DAY_NUMBER) if name in days)
    by_day, *by_box = days["aot550_mean"].chunks
    sums = da.map_blocks(
        partial(_sums, names=names, reduction=reduction),
        *(days[name] for name in names),
        new_axis=1,
        chunks=((1,) * len(by_day), (_term_count(reduction),), *by_box),
        meta=np.empty((0,) * (2 + len(by_box))),
    ).sum(axis=0, split_every=2)
    chunks = (len(reduction.outputs), *by_box)
    return sums.map_blocks(partial(_maps, reduction=reduction), chunks=chunks, meta=sums._meta)


def _days_of(daily: xr.Dataset, chosen: np.ndarray, start: pd.Timestamp) -> dict[str, da.Array]:
    """Each variable on the chosen days, with their `DAY_NUMBER`, all in the same chunks."""
    is_unbroken = chosen[-1] - chosen[0] == chosen.size - 1
    index = slice(chosen[0], chosen[-1] + 1) if is_unbroken else chosen  # Dask slices faster
    arrays = {str(name): da.asarray(array.data[index]) for name, array in daily.items()}
    by_box = arrays["aot550_mean"].chunks[1:]
    days = {name: array.rechunk((_DAYS_IN_A_TASK, *by_box)) for name, array in arrays.items()}
    numbers = (daily["time"].values[index] - start.to_datetime64()) / np.timedelta64(1, "D")
    along_time = numbers.reshape(-1, *(1 for _ in by_box))
    return days | {DAY_NUMBER: da.from_array(along_time, _DAYS_IN_A_TASK)}


def _require_inputs(daily: xr.Dataset, weighting: Weighting) -> None:
    """Refuse a cube that lacks what the weighting needs."""
    if weighting not in ("day", "pixel"):
        raise SettingsError(f"There is no weighting '{weighting}'. Use 'day' or 'pixel'.")
    held = {*daily.data_vars} if isinstance(daily, xr.Dataset) else set()
    needed = ["aot550_mean"]
    if weighting == "pixel":
        weights = [count for mean, count in COUNT_BEHIND.items() if mean in held]
        needed = [*dict.fromkeys([*AOT_VARIABLES, *weights])]
    if not held.issuperset(needed):
        raise SettingsError(
            f"Weighting by {weighting} needs a Dataset with {', '.join(needed)}. "
            "Pass the cube from open_daily with those variables."
        )


def _dtype(name: str, daily: xr.Dataset) -> str:
    """A composite variable's type. A count that can be NaN on a day can be so in a period."""
    can_be_missing = name in _CARRIED and name.endswith("_count") and daily[name].dtype.kind == "f"
    return "float64" if can_be_missing else COMPOSITE_VARIABLES[name].dtype


def composite(
    daily: xr.Dataset, period: Period, weighting: Weighting = "day", min_days: int = 1
) -> xr.Dataset:
    """One map for each month or season that the cube has a day in."""
    _require_inputs(daily, weighting)
    daily = with_days(daily)
    template = daily["aot550_mean"].transpose("time", ...)
    by_pixel = weighting == "pixel"
    reductions = [*_reductions(daily, by_pixel, min_days)]
    read = {name for reduction in reductions for name in reduction.inputs}
    inputs = daily[[name for name in daily if name in read]]
    if any({*array.dims} != {*template.dims} for array in inputs.values()):
        raise SettingsError(
            f"{', '.join(map(str, inputs))} must all lie on the dimensions of aot550_mean. "
            "Give a variable of your own another name."
        )
    inputs = inputs.transpose(*template.dims)
    starts = period_start(daily["time"].values, period)
    labels = starts.unique().sort_values()
    periods = [_days_of(inputs, np.flatnonzero(starts == start), start) for start in labels]
    maps: dict[str, da.Array] = {}
    for reduction in reductions:
        stacked = da.stack([_reduced(reduction, days) for days in periods], axis=1)
        maps |= {name: stacked[index] for index, name in enumerate(reduction.outputs)}
    variables = {
        name: (template.dims, maps[name].astype(_dtype(name, daily)), variable.attributes())
        for name, variable in composite_variables([*map(str, daily)]).items()
    }
    coordinates = {name: c for name, c in template.coords.items() if "time" not in c.dims}
    first_day = {"standard_name": "time", "long_name": f"first day of the {period}"}
    attributes = daily.attrs | {"period": period, "weighting": weighting, "min_days": min_days}
    result = xr.Dataset(variables, coordinates | {"time": ("time", labels, first_day)}, attributes)
    result = result.assign(user_variables(daily, _OURS, starts.values, by_pixel, min_days))
    return result if template.chunks else result.compute()


def seasonal_mean(daily: xr.Dataset, weighting: Weighting = "day", min_days: int = 1) -> xr.Dataset:
    """Average a daily cube into one map for each season of each year.

    Parameters
    ----------
    daily
        A cube from `open_daily` or `grid_daily`; selected, masked or extended as you like.
    weighting
        With "day" each day weighs the same, and `aot550_std` is the spread of the daily means.
        With "pixel" each retrieval does, and it is the spread of the retrievals.
    min_days
        Grid boxes with fewer days are NaN.

    Returns
    -------
    `aot550_mean`, `aot550_std`, `aot550_count`, `day_count` and `mean_day`, lazy if `daily` is.
    `time` is the season's first day; December belongs to the following year's DJF. `mean_day` is
    the mean date behind `aot550_mean`, in days after `time`.

    The cube's other counts are summed, and its other means get the same weighting, except that the
    thaw's `snow_fraction` is always weighted by day. Such a variable is NaN in a season if one of
    its days was stored without it. A masked box adds nothing, as long as the cube has its
    `aot550_count` to show the mask.

    Your own variables are kept too. NAME_count is summed, and any other is averaged: by "pixel"
    with its own NAME_count as the weight, or else with `aot550_count`.
    """
    return composite(daily, "season", weighting, min_days)


def monthly_mean(daily: xr.Dataset, weighting: Weighting = "day", min_days: int = 1) -> xr.Dataset:
    """Average a daily cube into one map for each calendar month, otherwise like `seasonal_mean`."""
    return composite(daily, "month", weighting, min_days)
