"""The map of one period of a store, for one profile or several."""

from collections.abc import Sequence

import xarray as xr
from matplotlib.figure import Figure

from aotflow.model.bands import Platform
from aotflow.model.errors import SettingsError
from aotflow.model.region import Region
from aotflow.model.settings import suggest
from aotflow.store.folder import Folder
from aotflow.store.manifest import read_manifest
from aotflow.studies.maps import Frame, Scale, View, map_figure
from aotflow.studies.periods import select_period


def store_map(
    folder: Folder,
    profiles: Sequence[str] = (),
    period: str | None = None,
    variable: str = "aot550_mean",
    view: View = "data",
    region: Region | None = None,
    highest: float | None = None,
) -> tuple[str, Frame, Figure]:
    """Returns the period's name too. By default every profile gets a panel."""
    panels = {}
    for profile in profiles or read_manifest(folder).cubes:
        period, selected = select_period(folder, profile, period)
        if variable not in selected.data_vars:
            raise SettingsError(
                f"There is no {variable} to map. {suggest(variable, [*map(str, selected)])}"
            )
        field = selected[variable].compute()
        panels[profile] = field.where(field > 0) if field.dtype.kind == "i" else field
    stacked = xr.concat([field.drop_vars("time") for field in panels.values()], "profile")
    covered = stacked.notnull().any("profile")
    largest = float(stacked.quantile(0.995)) if covered.any() else 0.0
    if variable == "aot550_mean":
        scale = Scale(high=highest or next((top for top in (0.1, 0.2, 0.4) if largest < top), 0.8))
    else:
        scale = Scale(
            field.attrs["long_name"].capitalize().replace("aot", "AOT"),
            0,
            highest or largest or 1,
            "viridis",
        )
    platforms = " and ".join(
        Platform(name).label for name in selected.attrs.get("platform", "").split()
    )
    title = f"{platforms} VIIRS, {period}".strip() + ("" if covered.any() else ": no retrievals")
    frame = Frame.choose(view, covered, region)
    return (
        str(period),
        frame,
        map_figure(panels, frame, scale, title, "simulated" in selected.attrs),
    )
