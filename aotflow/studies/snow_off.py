"""When the snow goes from each grid box, and what the AOT does in the days around that."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from aotflow.core.errors import InputError, SettingsError
from aotflow.core.scene import SIMULATED
from aotflow.studies.snow_fraction import HALF, snow_threshold

# A melt season lasts eight months, from January in the north and from July in the south.
_SEASON_MONTHS = 8
_SOUTHERN_DELAY = 6
_DAYS_AT_ONCE = 8
_DESCRIPTIONS = {
    "snow_off": {"long_name": "first day without snow: the middle of the days that it can be"},
    "uncertainty_days": {"long_name": "most days by which unseen days can make snow_off wrong"},
    "last_snow": {"long_name": "last day of the main snow spell on which snow was seen"},
    "first_snow_free": {"long_name": "first day after that on which the ground was seen"},
}


class _Default(float):
    """A default that can be told from the same number given by a caller.

    None would be plainer, but the released signature has this number.
    """


_BY_KIND_OF_CUBE = _Default(HALF)


def _field(data: xr.Dataset | xr.DataArray, name: str, source: str) -> xr.DataArray:
    """The variable `name` of a Dataset, or the DataArray itself. `source` says what to pass."""
    if isinstance(data, xr.Dataset) and name not in data:
        raise InputError(f"The Dataset lacks {name}. Pass {source}.")
    return data[name] if isinstance(data, xr.Dataset) else data


def _daily_field(data: xr.Dataset | xr.DataArray, name: str, source: str) -> xr.DataArray:
    """A variable of a daily cube, with time as its first dimension and in order."""
    field = _field(data, name, f"open_daily of {source}")
    if "time" in field.coords and not field["time"].ndim:
        field = field.expand_dims("time")
    if not field.sizes.get("time") or field["time"].dtype.kind != "M":
        raise InputError(f"{name} holds no days. Check the selection of dates.")
    if field.indexes["time"].has_duplicates:
        raise InputError(f"{name} holds a day twice. Give each day once.")
    in_order = field.indexes["time"].is_monotonic_increasing
    return (field if in_order else field.sortby("time")).transpose("time", ...)


def _with_map_axes(field: xr.DataArray) -> xr.DataArray:
    """A field with `lat` and `lon` as dimensions, though one value of them has been selected."""
    for axis in ("lat", "lon"):
        if axis in field.coords and not field[axis].ndim:
            field = field.expand_dims(axis, -1)
    return field


def _days(field: xr.DataArray) -> Iterator[tuple[np.datetime64, np.ndarray]]:
    """Each day with its flattened map. Only a few are in memory at once, however long the cube."""
    for start in range(0, field.sizes["time"], _DAYS_AT_ONCE):
        batch = field.isel(time=slice(start, start + _DAYS_AT_ONCE))
        days = batch["time"].values.astype("datetime64[D]")
        yield from zip(days, batch.values.reshape(days.size, -1), strict=True)


def _simulated(*sources: xr.Dataset | xr.DataArray) -> dict[str, str]:
    return {"simulated": SIMULATED} if any("simulated" in each.attrs for each in sources) else {}


class _Season:
    """Each grid box's main snow spell: the days among which snow most outnumbers bare ground."""

    def __init__(self, boxes: int) -> None:
        self.lead, self.best = np.zeros((2, boxes), np.int16)
        self.last_snow, self.first_free = np.full((2, boxes), "NaT", "datetime64[D]")

    def add(self, day: np.datetime64, snow: np.ndarray, bare: np.ndarray) -> None:
        """Take in the next day. `snow` and `bare` list the grid boxes that were seen so."""
        self.lead[snow] += 1
        extended = snow[self.lead[snow] >= self.best[snow]]
        self.best[extended] = self.lead[extended]
        self.last_snow[extended] = day
        self.first_free[extended] = np.datetime64("NaT", "D")
        self.lead[bare] = np.maximum(self.lead[bare] - 1, 0)
        self.first_free[bare[(self.best[bare] > 0) & np.isnat(self.first_free[bare])]] = day


def _melt_year(day: np.datetime64, southern: bool) -> int | None:
    """The year in which the day's melt season began; None outside the season."""
    months = int(day.astype("datetime64[M]").astype(int))
    if southern:
        months -= _SOUTHERN_DELAY
    return 1970 + months // 12 if months % 12 < _SEASON_MONTHS else None


def snow_off_date(
    daily_snow: xr.Dataset | xr.DataArray, threshold: float = _BY_KIND_OF_CUBE
) -> xr.Dataset:
    """Find the day on which each grid box loses its snow, in each year.

    That is the end of the season's main snow spell: the run of days in which those with snow most
    outnumber those without. So a late flurry, or a cloud mistaken for snow, does not move it.
    Seasons run from January to August in the north, and from July to February in the south.

    Parameters
    ----------
    daily_snow
        `open_daily` of a snow store or of the profile "thaw", or any selection from it.
    threshold
        A grid box has snow on a day when its `snow_fraction` is at least this. If it is not
        given, a cube of the thaw gets 0.1, since under forest its fraction may never reach a half.

    Returns
    -------
    On `year` and the cube's grid: `last_snow` and `first_snow_free`, the two sightings;
    `snow_off`, the middle of the days that they allow; and `uncertainty_days`, the most that it
    can be wrong by. A grid box never seen with snow, or not seen bare later, has NaT and NaN.
    The attribute `threshold` is the one that was used.
    """
    if not 0 < threshold <= 1:
        raise SettingsError(f"The threshold {threshold} is no snow fraction. Give one up to 1.")
    fraction = _daily_field(daily_snow, "snow_fraction", "a snow store, or of the profile thaw")
    if threshold is _BY_KIND_OF_CUBE:
        threshold = snow_threshold(daily_snow)
    grid = fraction.isel(time=0, drop=True)
    latitude = grid["lat"] if "lat" in grid.coords else xr.DataArray(0)
    is_southern = (latitude < 0).variable.set_dims(grid.sizes).values.ravel()
    seasons: dict[int, _Season] = {}
    for day, values in _days(fraction):
        for southern in (False, True):
            seen = np.flatnonzero(np.isfinite(values) & (is_southern == southern))
            if (year := _melt_year(day, southern)) is None or (southern and not seen.size):
                continue
            if year not in seasons:
                seasons[year] = _Season(values.size)
            snowy = values[seen] >= threshold
            seasons[year].add(day, seen[snowy], seen[~snowy])

    years = sorted(seasons)
    last, first = (
        np.array([getattr(seasons[year], name) for year in years], "datetime64[D]")
        for name in ("last_snow", "first_free")
    )
    half = (first - last) // 2
    arrays = {
        "snow_off": (last + half + np.timedelta64(1, "D")).astype("datetime64[ns]"),
        "uncertainty_days": (half / np.timedelta64(1, "D")).astype(np.float32),
        "last_snow": last.astype("datetime64[ns]"),
        "first_snow_free": first.astype("datetime64[ns]"),
    }
    variables = {
        name: (("year", *grid.dims), array.reshape(len(years), *grid.shape), _DESCRIPTIONS[name])
        for name, array in arrays.items()
    }
    attributes = {"threshold": threshold} | _simulated(daily_snow)
    return xr.Dataset(variables, {"year": years, **grid.coords}, attributes)


def aot_since_snow_off(
    daily_aot: xr.Dataset | xr.DataArray,
    snow_off: xr.Dataset,
    *,
    days: tuple[int, int] = (-30, 60),
    bin_days: int = 5,
    max_uncertainty: float | None = None,
) -> xr.Dataset:
    """Average the AOT by the days since each grid box lost its snow.

    Snow that escapes the screening raises the AOT, so it shows as a peak around day zero.

    Parameters
    ----------
    daily_aot
        `open_daily` of an aerosol store, or any selection from it.
    snow_off
        From `snow_off_date`, on the same grid.
    days, bin_days
        Bins of `bin_days` run from the first of `days` up to, but without, the second.
    max_uncertainty
        Leave out grid boxes whose `uncertainty_days` is greater.

    Returns
    -------
    On `days_since_snow_off`, each bin's first day: `aot550_mean` and `aot550_std` of the grid
    boxes' daily means, and `cell_days`, how many of those there are.
    """
    if bin_days < 1 or days[0] >= days[1]:
        raise SettingsError("There are no such bins. Give rising days, and bin_days of 1 or more.")
    aot = _daily_field(daily_aot, "aot550_mean", "a store that aotflow run made")
    dates = _field(snow_off, "snow_off", "the result of snow_off_date")
    if max_uncertainty is not None:
        dates = dates.where(snow_off["uncertainty_days"] <= max_uncertainty)
    dates = dates if "year" in dates.dims else dates.expand_dims("year")
    aot, dates = _with_map_axes(aot), _with_map_axes(dates)
    steps = [
        {abs(round(float(f[axis][1] - f[axis][0]), 6)) for f in (aot, dates) if f[axis].size > 1}
        for axis in aot.dims[1:]
        if axis in dates.dims
    ]
    aot, dates = xr.align(aot, dates, join="inner", copy=False)
    if (
        {*aot.dims[1:]} != {*dates.dims} - {"year"}
        or not aot.size
        or any(len(spacings) > 1 for spacings in steps)
    ):
        raise InputError(
            "The AOT and the snow lie on different grids. Make both at one resolution."
        )

    by_year = dates.transpose("year", *aot.dims[1:]).values.astype("datetime64[D]")
    by_year = by_year.reshape(-1, aot[0].size)
    boxes = np.nonzero(~np.isnat(by_year))[1]
    melted = by_year[~np.isnat(by_year)]
    starts = np.arange(*days, bin_days)
    moments = np.zeros((3, starts.size))
    for day, values in _days(aot):
        since = (day - melted).astype(int)
        near = np.flatnonzero((since >= days[0]) & (since < days[1]))
        near = near[np.isfinite(values[boxes[near]])]
        bins = (since[near] - days[0]) // bin_days
        retrieved = values[boxes[near]].astype(float)
        moments += [np.bincount(bins, retrieved**power, starts.size) for power in range(3)]
    mean, square = moments[1:] / np.where(moments[0] > 0, moments[0], np.nan)
    axis = "days_since_snow_off"
    spread = np.sqrt(np.maximum(square - mean**2, 0))
    return xr.Dataset(
        {
            "aot550_mean": (axis, mean, {"long_name": "mean of the boxes' daily AOT at 550 nm"}),
            "aot550_std": (axis, spread, {"long_name": "its population standard deviation"}),
            "cell_days": (axis, moments[0].astype(int), {"long_name": "daily means in the bin"}),
        },
        {axis: (axis, starts, {"long_name": "days since snow-off, at the start of the bin"})},
        {"bin_days": bin_days} | _simulated(daily_aot, snow_off),
    )
