"""The map of one period of a store, for one profile or several."""

from collections.abc import Sequence

import dask
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aotflow.core.errors import SettingsError, suggest
from aotflow.core.region import Region
from aotflow.store.folder import Folder
from aotflow.store.snapshot import Snapshot
from aotflow.studies.failures import warn_of_failures
from aotflow.studies.hatching import Hatching, draw_hatching
from aotflow.studies.map_frame import Frame, View
from aotflow.studies.map_grid import map_figure
from aotflow.studies.map_scales import label_with_dates, scale_of
from aotflow.studies.maps import Scale, title_of
from aotflow.studies.older_days import require_on_all_days
from aotflow.studies.periods import select_period
from aotflow.studies.snow_fraction import is_of_thaw
from aotflow.studies.snow_line import (
    SNOW_LINE_COLOUR,
    draw_snow_line,
    mean_snow_fraction,
    snow_line_label,
)

_USUAL_HATCHING = Hatching()


def store_map(
    folder: Folder,
    profiles: Sequence[str] = (),
    period: str | None = None,
    variable: str = "aot550_mean",
    view: View = "data",
    region: Region | None = None,
    highest: float | None = None,
    snow: Folder | None = None,
    hatching: Hatching = _USUAL_HATCHING,
) -> tuple[str, Figure]:
    """Map a period of a store, and return the period's name and the figure.

    By default every profile that has the variable gets a panel. `snow` is a store of snow cover or
    of the thaw, whose snow line for the period is drawn on top.
    """
    snapshot = Snapshot(folder)
    if snapshot.manifest.identity["product"] == "snow":
        return _snow_map(snapshot, period, variable, view, region)
    period, sources = _sources(snapshot, profiles, period, variable)
    warn_of_failures(snapshot, period)
    panels, thin = {}, {}
    for profile, selected in sources.items():
        field, thin[profile] = dask.compute(selected[variable], hatching.where(selected, variable))
        panels[profile] = field.where(field > 0) if variable.endswith("_count") else field
    stacked = xr.concat([field.drop_vars("time") for field in panels.values()], "profile")
    covered = stacked.notnull().any("profile")
    nothing = ": none counted" if variable.endswith("_count") else ": no retrievals"
    title = title_of(selected, period) + ("" if covered.any() else nothing)
    frame = Frame.choose(view, covered, region)
    fraction = None if snow is None else mean_snow_fraction(Snapshot(snow), period)
    simulated = any("simulated" in each.attrs for each in (selected, fraction) if each is not None)
    figure = map_figure(panels, frame, scale_of(stacked, highest), title, simulated)
    all_axes = figure.axes[: len(panels)]
    if variable == "mean_day":
        label_with_dates(figure.axes[len(panels)], selected["time"].values)
    keys: list[Artist] = []
    for axes, mask in zip(all_axes, thin.values(), strict=True):
        draw_hatching(axes, frame, mask)
    if any(mask.any() for mask in thin.values()):
        keys.append(hatching.key(selected))
    if fraction is not None:
        keys.append(_add_snow_line(all_axes, frame, fraction))
    if keys:
        figure.legend(handles=keys, loc="outside lower center", fontsize=8, frameon=False)
    return period, figure


def _sources(
    snapshot: Snapshot, profiles: Sequence[str], period: str | None, variable: str
) -> tuple[str, dict[str, xr.Dataset]]:
    """The period's name, and its maps in the named profiles, or else in all with the variable."""
    manifest = snapshot.manifest
    named = [*map(manifest.cube, profiles)]
    maps = {}
    for profile in named or manifest.cubes:
        period, maps[profile] = select_period(snapshot, profile, period)
        require_on_all_days(snapshot, profile, variable, period)
    having = {profile: each for profile, each in maps.items() if variable in each.data_vars}
    lacking = [profile for profile in maps if profile not in having]
    if variable == "mean_day" and lacking:
        raise SettingsError("A single day has no mean_day. Give a month or a season as --period.")
    if lacking and (named or not having):
        held = [*dict.fromkeys(str(name) for profile in lacking for name in maps[profile])]
        where = f" in {lacking[0]}" if named else ""
        raise SettingsError(f"There is no {variable} to map{where}. {suggest(variable, held)}")
    return str(period), having


def _snow_map(
    snapshot: Snapshot, period: str | None, variable: str, view: View, region: Region | None
) -> tuple[str, Figure]:
    """What `store_map` gives for a store of snow cover."""
    if variable not in ("aot550_mean", "snow_fraction"):
        raise SettingsError("A snow store is mapped by its snow_fraction. Leave out --variable.")
    fraction = mean_snow_fraction(snapshot, period)
    name = fraction.attrs["period"]
    warn_of_failures(snapshot, name)
    frame = Frame.choose(view, fraction.notnull(), region)
    scale = Scale("Share of the clear land that has snow", 0, 1, "YlGnBu", "neither")
    panel = {f"{fraction.attrs['profile'].upper()} snow cover": fraction}
    simulated = "simulated" in fraction.attrs
    return name, map_figure(panel, frame, scale, title_of(fraction, name), simulated)


def _add_snow_line(all_axes: Sequence[Axes], frame: Frame, fraction: xr.DataArray) -> Line2D:
    """Draw the snow line on each of the axes, and return its entry for the legend."""
    drawn = [draw_snow_line(axes, frame, fraction) for axes in all_axes]
    label = snow_line_label(is_of_thaw(fraction)) if drawn[0] else "No snow line in view"
    days = f"days of snow cover: {fraction.attrs['days']}"
    return Line2D([], [], color=SNOW_LINE_COLOUR, label=f"{label} ({days})")
