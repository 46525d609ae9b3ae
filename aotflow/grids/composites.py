"""Monthly and seasonal means of a daily cube."""

from typing import Literal

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from aotflow.grids.daily import AOT_VARIABLES
from aotflow.model.errors import SettingsError
from aotflow.model.variables import Variable, count

Period = Literal["month", "season"]
Weighting = Literal["day", "pixel"]

SEASONS = {12: "DJF", 3: "MAM", 6: "JJA", 9: "SON"}
COMPOSITE_VARIABLES = {
    "aot550_mean": AOT_VARIABLES["aot550_mean"],
    "aot550_std": Variable("population standard deviation of what the mean averages", "1"),
    "aot550_count": count("retrievals behind the mean"),
    "day_count": count("days with a retrieval"),
}


def period_start(time: np.ndarray, period: Period) -> pd.DatetimeIndex:
    """The first day of each time's month or season."""
    return pd.DatetimeIndex(time).to_period("M" if period == "month" else "Q-NOV").to_timestamp()


def period_label(start: np.datetime64 | pd.Timestamp, period: Period) -> str:
    """Such as 2015-04 or 2015-MAM. December belongs to the following year's DJF."""
    day = pd.Timestamp(start)
    if period == "month":
        return f"{day:%Y-%m}"
    return f"{day.year + (day.month == 12)}-{SEASONS[day.month]}"


def _moments(mean: np.ndarray, std: np.ndarray, pixels: np.ndarray, by_pixel: bool) -> np.ndarray:
    """Days, pixels, weight, sum and summed squares over a block's days, as a new second axis."""
    total = np.zeros((1, 5, *mean.shape[1:]))
    for day_mean, day_std, day_pixels in zip(mean, std, pixels, strict=True):
        seen = np.isfinite(day_mean) & (day_pixels > 0)
        days, counted, weights, sums, squares = total[0]
        value = np.where(seen, day_mean, 0).astype(float)
        weight = seen * day_pixels if by_pixel else seen
        days += seen
        counted += seen * day_pixels
        weights += weight
        sums += weight * value if by_pixel else value
        np.square(value, out=value)
        squares += weight * (value + np.where(seen, day_std, 0) ** 2) if by_pixel else value
    return total


def _statistics(moments: np.ndarray, min_days: int) -> np.ndarray:
    days, pixels, weight, total, squares = moments
    weight = np.where(days >= max(min_days, 1), weight, np.nan)
    mean = total / weight
    return np.array([mean, np.sqrt(np.maximum(squares / weight - mean**2, 0)), pixels, days])


def composite(
    daily: xr.Dataset, period: Period, weighting: Weighting = "day", min_days: int = 1
) -> xr.Dataset:
    """One map for each month or season that the cube has a day in."""
    if weighting not in ("day", "pixel"):
        raise SettingsError(f"There is no weighting '{weighting}'. Use 'day' or 'pixel'.")
    if not daily.sizes.get("time"):
        raise SettingsError("The cube holds no days to average. Check the selection of dates.")
    template = daily["aot550_mean"].transpose("time", ...)
    if weighting == "day":  # which needs nothing but the means
        stand_ins = {"aot550_std": template, "aot550_count": template.notnull()}
        daily = daily.assign(
            {k: v for k, v in stand_ins.items() if k == "aot550_std" or k not in daily}
        )
    arrays = [da.asarray(daily[name].transpose(*template.dims).data) for name in AOT_VARIABLES]
    starts = period_start(daily["time"].values, period)
    labels, maps = starts.unique().sort_values(), []
    for start in labels:
        # Tasks of a few days each keep the memory flat, however long the cube is.
        days = np.flatnonzero(starts == start)
        blocks = [array[days].rechunk((8, *arrays[0].chunks[1:])) for array in arrays]
        chunks = ((1,) * blocks[0].numblocks[0], (5,), *blocks[0].chunks[1:])
        moments = da.map_blocks(
            _moments, *blocks, weighting == "pixel", new_axis=1, chunks=chunks, dtype=float
        ).sum(axis=0, split_every=2)
        maps.append(moments.map_blocks(_statistics, min_days, chunks=(4, *chunks[2:]), dtype=float))
    stacked = da.stack(maps, axis=1)
    variables = {
        name: (template.dims, stacked[index].astype(variable.dtype), variable.attributes())
        for index, (name, variable) in enumerate(COMPOSITE_VARIABLES.items())
    }
    coordinates = {name: c for name, c in template.coords.items() if "time" not in c.dims}
    first_day = {"standard_name": "time", "long_name": f"first day of the {period}"}
    attributes = daily.attrs | {"period": period, "weighting": weighting, "min_days": min_days}
    result = xr.Dataset(variables, coordinates | {"time": ("time", labels, first_day)}, attributes)
    return result if template.chunks else result.compute()


def seasonal_mean(daily: xr.Dataset, weighting: Weighting = "day", min_days: int = 1) -> xr.Dataset:
    """Average a daily cube into one map for each season of each year.

    Parameters
    ----------
    daily
        A cube from `open_daily`, or any selection from one.
    weighting
        With "day" each day weighs the same, and `aot550_std` is the spread of the daily means.
        With "pixel" each retrieval does, and it is the spread of the retrievals.
    min_days
        Cells with fewer days are NaN.

    Returns
    -------
    `aot550_mean`, `aot550_std`, `aot550_count` and `day_count`, lazy if `daily` is. `time` is the
    season's first day; December belongs to the following year's DJF.
    """
    return composite(daily, "season", weighting, min_days)


def monthly_mean(daily: xr.Dataset, weighting: Weighting = "day", min_days: int = 1) -> xr.Dataset:
    """Like `seasonal_mean`, for calendar months."""
    return composite(daily, "month", weighting, min_days)
