"""Regional time series, and seasonal climatologies and anomalies over several years."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import xarray as xr

from aotflow.core.errors import SettingsError
from aotflow.core.region import Region
from aotflow.core.variables import Variable, count
from aotflow.grids.composites import SEASONS, seasonal_mean
from aotflow.grids.cubes import require_variables, with_dimensions
from aotflow.grids.daily import COUNT_BEHIND

_MAP = ("lat", "lon")
_SERIES = {
    "cell_count": count("boxes with a value"),
    "coverage": Variable("share of the region's area that has a value", "1"),
}


def _stem(variable: str) -> str:
    return variable.removesuffix("_mean")


def _words(variable: str) -> str:
    """What a description calls a variable."""
    return "AOT at 550 nm" if variable == "aot550_mean" else variable


def well_sampled(cube: xr.Dataset, variable: str, min_pixels: int) -> xr.DataArray:
    """A variable of the cube, with NaN where under `min_pixels` retrievals stand behind it."""
    require_variables(cube, [variable])
    if min_pixels <= 1:
        return cube[variable]
    own_count = f"{_stem(variable)}_count"
    behind = COUNT_BEHIND.get(variable, own_count if own_count in cube else "aot550_count")
    require_variables(cube, [behind])
    return cube[variable].where(cube[behind] >= min_pixels)


def _boxes_in(cube: xr.Dataset, bbox: str | Sequence[float]) -> xr.Dataset:
    """The cube cut to the grid boxes whose centres lie in the bbox."""
    region = Region.parse(bbox)
    inside = region.contains(cube["lat"], cube["lon"])
    if not inside.any():
        raise SettingsError(f"No box of the cube has its centre in the bbox {bbox}. Widen it.")
    return cube.isel(lat=inside.any("lon"), lon=inside.any("lat"))


def regional_series(
    cube: xr.Dataset,
    bbox: str | Sequence[float] | None = None,
    *,
    variable: str = "aot550_mean",
    min_pixels: int = 1,
    min_cells: int = 1,
    min_coverage: float = 0.0,
) -> xr.Dataset:
    """Average each map of a cube over a region, weighting every grid box by its area.

    Parameters
    ----------
    cube
        From `open_daily`, `monthly_mean`, `seasonal_mean`, `climatology` or `anomalies`.
    bbox
        West, south, east and north, in degrees; by default the whole cube. West beyond east
        crosses the date line. A grid box belongs to the region if its centre does.
    variable
        What to average.
    min_pixels
        Grid boxes with fewer retrievals are left out.
    min_cells, min_coverage
        The mean is NaN where fewer grid boxes, or a smaller share (0 to 1) of the region's area,
        have a value.

    Returns
    -------
    `variable`, `cell_count` and `coverage`, lazy if `cube` is.
    """
    if not 0 <= min_coverage <= 1:
        raise SettingsError(f"A coverage of {min_coverage} is no share. Give one from 0 to 1.")
    require_variables(cube, [variable])
    cube = with_dimensions(cube, *_MAP)
    field = well_sampled(cube if bbox is None else _boxes_in(cube, bbox), variable, min_pixels)
    if field.dtype.kind not in "biuf" or not all(field.sizes.get(axis) for axis in _MAP):
        raise SettingsError(f"{variable} holds no map of numbers. Check it and the selection.")
    # On an equal-angle grid, a grid box's area is exactly proportional to this.
    area = field["lat"].copy(data=np.cos(np.radians(field["lat"].values, dtype=float)))
    boxes_by_row = field.notnull().sum("lon")
    boxes = boxes_by_row.sum("lat")
    # From the gaps, so that full coverage is exactly 1.
    gaps = (1 - boxes_by_row / field.sizes["lon"]).weighted(area).mean("lat")
    coverage = (1 - gaps).where(boxes > 0, 0)
    enough = (boxes >= max(min_cells, 1)) & (coverage >= min_coverage)
    # By rows first, which spares a product of whole maps.
    row_means = field.sum("lon", dtype=float) / boxes_by_row.where(boxes_by_row > 0)
    mean = row_means.weighted(boxes_by_row * area).mean("lat").where(enough)
    return _described({"cell_count": boxes, "coverage": coverage}, _SERIES, cube.attrs).assign(
        {variable: mean.drop_attrs(deep=False).assign_attrs(cube[variable].attrs)}
    )


def _described(
    arrays: dict[str, xr.DataArray], schema: dict[str, Variable], attributes: dict
) -> xr.Dataset:
    """A Dataset of the arrays, each with the type and attributes of its schema."""
    variables = {
        name: array.astype(schema[name].dtype)
        .drop_attrs(deep=False)
        .assign_attrs(schema[name].attributes())
        for name, array in arrays.items()
    }
    return xr.Dataset(variables, attrs=attributes)


def _seasons(daily: xr.Dataset, variable: str, min_pixels: int, min_days: int) -> xr.DataArray:
    """Each year's seasonal means of a variable, with the season's name as a coordinate."""
    means = well_sampled(daily, variable, min_pixels).to_dataset(name="aot550_mean")
    seasons = seasonal_mean(means, min_days=min_days)["aot550_mean"].rename(variable)
    return seasons.assign_coords(season=("time", seasons["time"].dt.season.values))


def _over_years(seasons: xr.DataArray, min_years: int, attributes: dict) -> xr.Dataset:
    """The climatology of seasonal means: each season's mean, spread and count of years."""
    years_by_season = Counter(seasons["season"].values.tolist())
    if (most := max(years_by_season.values())) < min_years:
        raise SettingsError(
            f"A climatology needs {min_years} years of one season, and the cube has {most}. "
            "Add more years, or lower the minimum."
        )
    years = seasons.astype(float).groupby("season")
    means, sampled = years.mean(), years.count()
    # Dask's own std warns of every empty box.
    squares = (seasons - means.sel(season=seasons["season"]).variable) ** 2
    is_enough = sampled >= max(min_years, 1)
    variable = str(seasons.name)
    mean, spread = f"{_stem(variable)}_mean", f"{_stem(variable)}_std"
    arrays = {
        mean: means.where(is_enough),
        spread: (squares.groupby("season").mean() ** 0.5).where(is_enough),
        "year_count": sampled,
    }
    units = "1" if variable == "aot550_mean" else None
    schema = {
        mean: Variable(f"mean of the seasonal means of {_words(variable)}", units),
        spread: Variable("population standard deviation of the seasonal means", units),
        "year_count": count("years with a seasonal mean"),
    }
    in_order = [name for name in SEASONS.values() if name in years_by_season]
    normals = _described(arrays, schema, attributes | {"min_years": min_years})
    return normals.sel(season=in_order).assign_coords(season=in_order).transpose("season", ...)


def climatology(
    daily: xr.Dataset,
    *,
    min_pixels: int = 1,
    min_days: int = 1,
    min_years: int = 2,
    variable: str = "aot550_mean",
) -> xr.Dataset:
    """Average a daily cube into one map for each season, with every year weighing the same.

    Parameters
    ----------
    daily
        A cube from `open_daily`, or any selection from one.
    min_pixels, min_days, min_years
        A grid box's day needs this many retrievals, its season this many days, and its
        climatology this many years. Otherwise it is left out.
    variable
        What to average. NAME or NAME_mean gives NAME_mean and NAME_std.

    Returns
    -------
    `aot550_mean`, `aot550_std` (between years) and `year_count`, lazy if `daily` is. `season`
    holds those of "DJF", "MAM", "JJA" and "SON" that the cube has a day in.
    """
    return _over_years(_seasons(daily, variable, min_pixels, min_days), min_years, daily.attrs)


def _normal_for(seasons: xr.DataArray, baseline: xr.Dataset, name: str) -> xr.DataArray:
    """A climatology's means in just the boxes of the seasons; NaN in a season that it lacks."""
    require_variables(baseline, [name])
    axes = [axis for axis in _MAP if axis in seasons.coords and axis in baseline.coords]
    baseline = with_dimensions(baseline, *axes, *({"season"} & {*baseline.coords}))
    if "season" not in baseline.dims or not all(
        seasons[axis].isin(baseline[axis]).all() for axis in axes
    ):
        raise SettingsError("The baseline does not fit. Give a climatology of the same boxes.")
    normal = baseline[name].sel({axis: seasons[axis] for axis in axes})
    return normal.reindex(season=[*SEASONS.values()])


def anomalies(
    daily: xr.Dataset,
    baseline: xr.Dataset | None = None,
    *,
    min_pixels: int = 1,
    min_days: int = 1,
    min_years: int = 2,
    variable: str = "aot550_mean",
) -> xr.Dataset:
    """Subtract the climatology from each year's seasonal means.

    `baseline` is a result of `climatology`, such as that of chosen years; by default it is that
    of `daily` itself. The other arguments are those of `climatology`.

    Returns
    -------
    `aot550_anomaly`, or NAME_anomaly, lazy if `daily` is. `time` is the season's first day. It is
    NaN where the season or the baseline has no value.
    """
    seasons = _seasons(daily, variable, min_pixels, min_days)
    if baseline is None:
        baseline = _over_years(seasons, min_years, {})
    normal = _normal_for(seasons, baseline, f"{_stem(variable)}_mean")
    name = f"{_stem(variable)}_anomaly"
    units = "1" if variable == "aot550_mean" else None
    described = Variable(f"seasonal mean of {_words(variable)}, less its climatology", units)
    anomaly = seasons - normal.sel(season=seasons["season"]).variable
    return _described({name: anomaly}, {name: described}, daily.attrs)
