"""The daily cube as a lazy operation on a Dataset of pixels or cells."""

import json
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, Literal

import numpy as np
import xarray as xr

from aotflow.aerosol.pixels import CELL_VARIABLES, PIXEL_VARIABLES
from aotflow.config import load_settings
from aotflow.core.errors import InputError, SettingsError, suggest
from aotflow.core.region import Region
from aotflow.core.scene import POSITION, SCENE_VARIABLES
from aotflow.core.variables import Variable, count
from aotflow.grids import daily
from aotflow.grids.grid import Grid
from aotflow.lazy.gathering import gather, narrowed, natural_rows
from aotflow.lazy.grid import daily_maps, sum_by_day
from aotflow.lazy.images import as_images, require, row_facts, users_images
from aotflow.lazy.wanted import BBOX_ATTRIBUTE, rows_in_days, stated_region
from aotflow.products.aerosol import box_terms
from aotflow.products.aerosol.binning import Binning
from aotflow.store.daily import day_axis, labelled_cube

_ERROR = "aot550_uncertainty"
_OURS = {*PIXEL_VARIABLES, *CELL_VARIABLES, *SCENE_VARIABLES}
_DESCRIBED = (*PIXEL_VARIABLES.values(), *SCENE_VARIABLES.values())
_CUBE = (
    daily.AOT_VARIABLES
    | daily.UNCERTAINTY_VARIABLES
    | daily.SCREENING_VARIABLES
    | daily.BREAKDOWN_VARIABLES
)


def _stated_settings(pixels: xr.Dataset) -> dict[str, Any]:
    """The settings that the pixels were retrieved with, if they still say."""
    return dict(json.loads(pixels.attrs.get("aotflow_settings", "{}")))


def _as_swath(pixels: xr.Dataset) -> xr.Dataset:
    """The pixels on (y, x), though they be one row or column, or points picked from a swath."""
    spanned = {dim for name in ("aot550", *POSITION) for dim in pixels[name].dims}
    if len(spanned) == 1 and spanned.isdisjoint({"y", "x"}):
        (points,) = spanned
        plain = pixels.drop_vars([points, "y", "x"], errors="ignore")
        pixels = plain.rename_dims({points: "y"})
    return pixels.expand_dims([axis for axis in ("y", "x") if axis not in pixels.dims])


def _further_names(pixels: xr.Dataset, variables: str | Iterable[str] | None) -> list[str]:
    """The variables to average beside the AOT: those named, or else the user's own."""
    if variables is None:
        names = users_images(pixels, _OURS)
    else:
        names = [variables] if isinstance(variables, str) else [*dict.fromkeys(variables)]
    for name in names:
        if name not in pixels.variables:
            raise SettingsError(f"The pixels have no {name}. {suggest(name, [*map(str, pixels)])}")
        if "wavelength" in pixels[name].dims:
            raise SettingsError(
                f"{name} has several wavelengths. Assign one of them to a name of its own."
            )
        is_taken = f"{name}_mean" in _CUBE or f"{name}_count" in _CUBE
        if is_taken and name not in ("aot550", "angstrom_exponent"):
            raise SettingsError(f"The cube has its own {name}_count. Assign {name} another name.")
    return [name for name in names if f"{name}_count" not in _CUBE]


def _makings(pixels: xr.Dataset, is_cells: bool, with_errors: bool) -> dict[str, tuple[str, ...]]:
    """The cube's variables that the Dataset allows, and what each is made from."""
    held = {*pixels.variables} - (set() if with_errors else {_ERROR})
    makings = box_terms.CELL_MAKINGS if is_cells else box_terms.PIXEL_MAKINGS
    return {name: needed for name, needed in makings.items() if held.issuperset(needed)}


def _further_variables(name: str, pixels: xr.Dataset) -> dict[str, Variable]:
    """The mean and the count that the cube has of a further variable."""
    words, units = pixels[name].attrs.get("long_name", name), pixels[name].attrs.get("units")
    # xarray hands a variable's attributes on to whatever is computed from it.
    if name not in _OURS and any(words == each.description for each in _DESCRIBED):
        words, units = name, None
    return {
        f"{name}_mean": Variable(f"mean {words}", units),
        f"{name}_count": count(f"retrievals in the mean of {name}"),
    }


def _require_one_platform_a_day(days: np.ndarray, platforms: np.ndarray) -> None:
    seen: dict[np.datetime64, str] = {}
    for platform in np.unique(platforms):
        for day in np.unique(days[(platforms == platform) & ~np.isnat(days)]):
            if seen.setdefault(day, platform) != platform:
                raise InputError(
                    f"{day} has pixels from {seen[day]} and {platform}. "
                    "Open one platform, or pass merge_platforms=True."
                )


def grid_daily(
    pixels: xr.Dataset,
    *,
    resolution: float | None = None,
    quality: Literal["high", "degraded"] | None = None,
    variables: str | Iterable[str] | None = None,
    bbox: str | Sequence[float] | None = None,
    merge_platforms: bool = False,
) -> xr.Dataset:
    """Average pixels into a lazy daily cube, like that of `run` and `open_daily`.

    Parameters
    ----------
    pixels
        From `retrieve`, `aggregate` or `open_kept`, or NOAA's own AOT from `open_granules`;
        selected, masked or extended as you like. A pixel whose `aot550` is NaN is left out.
    resolution, quality
        The size of a grid box in degrees, and the worst quality that is taken. By default they
        follow the settings that `retrieve` had: 0.25 and "high".
    variables
        Further variables, by default those that you have added. Each gives NAME_mean and
        NAME_count, over the retrievals in `aot550_mean` at which it is not NaN.
    bbox
        Grid only the pixels within west, south, east and north; by default `open_granules`' bbox.
    merge_platforms
        Average several satellites into one day, which is otherwise refused.

    Returns
    -------
    A global cube on `time`, `lat` and `lon`, with each UTC day that has pixels. It has those of
    the cube's variables that the Dataset holds the makings of.
    """
    is_cells = isinstance(pixels, xr.Dataset) and "cell_quality" in pixels
    essential = ["aot550", "cell_quality" if is_cells else "aot_quality", *POSITION]
    require(pixels, [*essential, "time"], "Pass the result of retrieve, with those variables.")
    if quality not in (None, "high", "degraded"):
        raise SettingsError(f"There is no quality '{quality}'. Use 'high' or 'degraded'.")
    stated = _stated_settings(pixels)
    choices = stated.get("grid", {}) | ({} if resolution is None else {"resolution": resolution})
    gridding = load_settings({"grid": choices}).grid
    takes_degraded = gridding.include_degraded if quality is None else quality == "degraded"
    region = stated_region(pixels) if bbox is None else Region.parse(bbox)

    pixels = _as_swath(pixels)
    further = _further_names(pixels, variables)
    has_errors = any(each["grid_uncertainty"] for each in stated.get("profiles", {}).values())
    makings = _makings(pixels, is_cells, with_errors=has_errors or _ERROR in further)
    further = [name for name in further if name != _ERROR]
    cube = {name: variable for name, variable in _CUBE.items() if name in makings}
    for name in further:
        cube |= _further_variables(name, pixels)
    names = dict.fromkeys([*essential, *chain(*makings.values()), *further])

    time, platforms = row_facts(pixels)
    days = np.where(rows_in_days(pixels), time, np.datetime64("NaT")).astype("datetime64[D]")
    if np.isnat(days).all():
        raise InputError("No pixel has a time within the days. Check the selection.")
    if not merge_platforms:
        _require_one_platform_a_day(days, platforms)
    images = narrowed(as_images(pixels, names))
    inputs = gather(images, natural_rows(images.values()))
    grid = Grid(gridding.resolution)
    binning = Binning(grid, region, daily.worst_gridded(takes_degraded), tuple(further))
    sums = sum_by_day(binning, inputs, days)

    maps = daily_maps(sums, grid, cube)
    attributes = pixels.attrs | {"title": "Daily VIIRS aerosol optical thickness"}
    attributes.pop(BBOX_ATTRIBUTE, None)
    attributes |= {BBOX_ATTRIBUTE: ",".join(map(str, region))} if region else {}
    if stated:
        used = {"include_degraded": takes_degraded, "source": "cells" if is_cells else "pixels"}
        attributes["aotflow_settings"] = json.dumps(stated | {"grid": choices | used})
    arrays = {name: (maps[name], variable.attributes()) for name, variable in cube.items()}
    return labelled_cube(arrays, day_axis(sums.days), attributes)
