"""Carry the variables that a user has added to a daily cube into its months or seasons."""

import warnings
from collections.abc import Collection

import numpy as np
import xarray as xr


def _weight(daily: xr.Dataset, name: str) -> xr.DataArray | int:
    """The retrievals behind a mean: its own NAME_count, or else the AOT's if it is on the map."""
    for count in (f"{name.removesuffix('_mean')}_count", "aot550_count"):
        if count in daily and {*daily[count].dims} <= {*daily[name].dims}:
            return daily[count].fillna(0)
    return 1


def _by_period(
    daily: xr.Dataset, name: str, periods: xr.DataArray, by_pixel: bool, min_days: int
) -> xr.DataArray:
    """The sum of a count, or the mean of anything else."""

    def total(terms: xr.DataArray) -> xr.DataArray:
        return terms.drop_vars("time").groupby(periods).sum(skipna=True)

    field = daily[name]
    if name.endswith("_count"):
        return total(field)
    seen = field.notnull()
    if (own_count := f"{name.removesuffix('_mean')}_count") in daily:
        seen = seen & (daily[own_count] != 0)  # a value without retrievals was filled in
    weight = seen * (_weight(daily, name) if by_pixel else 1)
    days, weights = total(seen), total(weight)
    divisor = weights.where((days >= max(min_days, 1)) & (weights > 0))
    return total(field.astype(float).where(seen) * weight) / divisor


def user_variables(
    daily: xr.Dataset, ours: Collection[str], starts: np.ndarray, by_pixel: bool, min_days: int
) -> dict[str, xr.Variable]:
    """Each added variable by period, given the start of each day's. One without `time` stays."""
    periods = xr.DataArray(starts, dims="time", name="period")
    carried = {}
    for name in (str(each) for each in daily if each not in ours):
        field = daily[name]
        if "time" not in field.dims:
            carried[name] = field.variable
        elif field.dtype.kind in "biuf":
            reduced = _by_period(daily, name, periods, by_pixel, min_days).rename(period="time")
            carried[name] = xr.Variable(
                field.dims, reduced.transpose(*field.dims).data, field.attrs
            )
        else:
            warnings.warn(f"{name} holds no numbers to average, and is left out.", stacklevel=4)
    return carried
