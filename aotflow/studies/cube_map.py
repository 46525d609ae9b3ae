"""Draw maps of cubes that are at hand in Python, one or several."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import get_args

import dask
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from aotflow.core.errors import SettingsError
from aotflow.core.region import Region
from aotflow.grids.cubes import require_variables, with_dimensions
from aotflow.grids.grid import Grid
from aotflow.studies.hatching import Hatching, draw_hatching
from aotflow.studies.map_frame import Frame, View
from aotflow.studies.map_grid import Panel, map_grid
from aotflow.studies.map_scales import difference_scale, scale_of
from aotflow.studies.maps import Scale, title_of
from aotflow.studies.periods import pick_period

Cube = xr.Dataset | xr.DataArray

# Above this, a resolution is taken for a stride through a finer grid.
_COARSEST = 10


def _grid_of(maps: xr.Dataset) -> Grid:
    """The coarsest global grid whose boxes have their centres where those of the maps are."""
    latitude, longitude = maps["lat"].values + 90.0, maps["lon"].values + 180.0
    from_corner = np.r_[latitude, longitude % 360].astype(float)
    for rows in range(180 // _COARSEST, 3601):
        boxes = from_corner * rows / 180 - 0.5
        if (np.abs(boxes - boxes.round()) < 1e-3).all():
            return Grid(180 / rows)
    raise SettingsError("The cube's lat and lon are not the centres of a grid's boxes. Keep them.")


def _on_the_globe(field: xr.DataArray, grid: Grid) -> xr.DataArray:
    """A part of a grid as the whole of it, with NaN elsewhere."""
    latitude, longitude = np.meshgrid(field["lat"], (field["lon"] + 180) % 360 - 180, indexing="ij")
    values = np.full(grid.shape, np.nan, np.float32)
    values.put(grid.box(latitude, longitude), field.transpose("lat", "lon").values)
    axes = {"lat": grid.latitudes, "lon": grid.longitudes}
    return xr.DataArray(values, axes, name=field.name, attrs=field.attrs)


def _by_title(cube: Cube | Mapping[str, Cube]) -> Mapping[str, Cube]:
    """The cubes by the titles of their panels. A single one is titled with its profile."""
    if isinstance(cube, xr.Dataset | xr.DataArray):
        return {cube.attrs.get("profile", ""): cube}
    if not isinstance(cube, Mapping) or not cube:
        raise SettingsError("There is no cube to draw. Give one, or a dict of several by name.")
    return {str(title): each for title, each in cube.items()}


def _as_dataset(cube: Cube, variable: str | None) -> tuple[xr.Dataset, str]:
    """The cube as a Dataset, and the variable to draw."""
    if isinstance(cube, xr.DataArray):
        name = str(cube.name or "value")
        return cube.to_dataset(name=name), name
    require_variables(cube, [])
    only = [*map(str, cube)] if len(cube) == 1 else []
    return cube, variable or (*only, "aot550_mean")[0]


def _one_map(cube: Cube, variable: str | None, period: str | None) -> tuple[str, xr.Dataset, str]:
    """The name of the period, the cube's maps for it, and the variable to draw."""
    dataset, name = _as_dataset(cube, variable)
    require_variables(dataset, [] if name in ("day_count", "mean_day") else [name])
    label, maps = pick_period(with_dimensions(dataset, "lat", "lon"), period, name)
    require_variables(maps, [name])
    if others := {*maps[name].dims} ^ {"lat", "lon"}:
        raise SettingsError(f"A map lies on lat and lon. Select one {min(map(str, others))}.")
    if maps[name].dtype.kind not in "biuf" or not maps[name].size:
        raise SettingsError(f"{name} holds no numbers to draw. Check the selection.")
    return label, maps, name


def _scale(values: xr.DataArray, lowest: float | None, highest: float | None) -> Scale:
    """The colour bar. A difference has the name of what was subtracted, so the values decide."""
    scale = scale_of(values, highest)
    if lowest is not None:
        return replace(scale, low=lowest, extend="both")
    least, largest = np.quantile(values, [0.005, 0.995]) if values.size else (0, 0)
    if least < -largest / 2:
        return difference_scale(values, scale.label, highest)
    return replace(scale, extend="both") if least < scale.low else scale


def _difference(panels: Sequence[Panel]) -> list[Panel]:
    """The second of two maps less the first."""
    if len(panels) != 2 or panels[0].field.shape != panels[1].field.shape:
        raise SettingsError("A difference needs two cubes of one resolution. Give them by name.")
    first, second = panels
    change = second.field - first.field
    return [Panel(f"{second.title} − {first.title}", change, difference_scale(change))]


def draw_map(
    cube: Cube | Mapping[str, Cube],
    variable: str | None = None,
    *,
    period: str | None = None,
    view: View = "data",
    bbox: str | Sequence[float] | None = None,
    lowest: float | None = None,
    highest: float | None = None,
    difference: bool = False,
) -> Figure:
    """Draw a map with coastlines, as `aotflow map` does, and return its Matplotlib figure.

    Means that rest on under 3 days or 5 retrievals are hatched.

    Parameters
    ----------
    cube
        A daily cube, monthly or seasonal means, a climatology or anomalies; any selection from
        one, or one of its variables. A dict of several gives a panel for each, with one scale.
    variable
        What to draw; by default `aot550_mean`, or the only variable.
    period
        Such as "2015-05-19", "2015-05" or "2015-MAM"; of a climatology, "MAM". Days are averaged
        as by `seasonal_mean`, by default those of the first cube's fullest season.
    view, bbox
        "data" frames the data, or the bbox; or "global", or "north-polar".
    lowest, highest
        The ends of the colour bar. By default it is centred on zero if much lies below that.
    difference
        Add a panel with the second of two cubes less the first, where both have a value.
    """
    if view not in get_args(View):
        raise SettingsError(f"There is no view '{view}'. Use {', '.join(get_args(View))}.")
    cubes = _by_title(cube)
    hatching = Hatching()
    fields, thin, labels, sources = {}, [], [], []
    for title, each in cubes.items():
        label, maps, name = _one_map(each, variable, period)
        period = period or label or None
        field, is_thin = dask.compute(maps[name], hatching.where(maps, name))
        grid = _grid_of(maps)
        field = _on_the_globe(field, grid)
        fields[str(title)] = field.where(field > 0) if name.endswith("_count") else field
        thin.append(_on_the_globe(is_thin, grid) > 0)
        labels.append(label)
        sources.append(maps)

    values = np.concatenate([each.values[each.notnull()] for each in fields.values()])
    scale = _scale(xr.DataArray(values, name=name, attrs=field.attrs), lowest, highest)
    panels = [Panel(title, each, scale) for title, each in fields.items()]
    covered = _covered([*fields.values()])
    frame = Frame.choose(view, covered, None if bbox is None else Region.parse(bbox))
    figure = map_grid(
        panels + (_difference(panels) if difference else []),
        frame,
        title_of(sources[0], " and ".join(dict.fromkeys(labels))),
        any("simulated" in each.attrs for each in sources),
    )
    for axes, is_thin in zip(figure.axes, thin, strict=False):
        draw_hatching(axes, frame, is_thin)
    if any(each.any() for each in thin):
        key = hatching.key(sources[0])
        figure.legend(handles=[key], loc="outside lower center", fontsize=8, frameon=False)
    return figure


def _covered(fields: Sequence[xr.DataArray]) -> xr.DataArray:
    """The boxes of the first field's grid in which any of the fields has a value."""
    alike = (field.reindex_like(fields[0], method="nearest") for field in fields)
    return xr.concat([field.notnull() for field in alike], "panel").any("panel")
