"""Lay out several maps of one region in a figure, with their colour bars."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from aotflow.studies.map_frame import Frame
from aotflow.studies.maps import Scale, draw_field, titled


class Panel(NamedTuple):
    """One map among several."""

    title: str
    field: xr.DataArray
    scale: Scale


def map_grid(panels: Sequence[Panel], frame: Frame, title: str, simulated: bool) -> Figure:
    """Draw the panels in rows and columns, over a colour bar for each distinct scale."""
    columns = min(len(panels), 2 if frame.aspect > 0.75 else 4)
    if len(panels) == 3 and frame.aspect < 1.6:  # in one row, which leaves no gap
        columns = 3
    rows = -(-len(panels) // columns)
    width = min(11 / columns - 0.5, 4.5 * frame.aspect, 7)
    size = (max(columns * (width + 0.5), 6.5), rows * (width / frame.aspect + 0.6) + 1.6)
    figure = Figure(size, layout="constrained")
    maps, legend = figure.subfigures(2, squeeze=False, height_ratios=(size[1] - 1.5, 0.75)).flat
    images = {}
    for place, panel in enumerate(panels, 1):
        axes = maps.add_subplot(rows, columns, place)
        images[panel.scale] = draw_field(axes, panel.field, frame, panel.scale)
        axes.set_title(panel.title, size=10)
    for place, (scale, image) in enumerate(images.items()):
        bar = legend.add_axes(((place + 0.15) / len(images), 0.7, 0.7 / len(images), 0.2))
        legend.colorbar(
            image, bar, orientation="horizontal", label=scale.caption, extend=scale.extend
        )
    figure.suptitle(titled(title, simulated), size=12)
    return figure


def map_figure(
    panels: Mapping[str, xr.DataArray], frame: Frame, scale: Scale, title: str, simulated: bool
) -> Figure:
    """Fields side by side, or stacked if they are wide, over one colour bar."""
    rows, columns = (len(panels), 1) if frame.aspect > 1.6 else (1, len(panels))
    width = min(9.0, 6.0 * frame.aspect) if columns == 1 else min(4.4, 5.0 * frame.aspect)
    size = (max(columns * (width + 0.5), 6.5), rows * (width / frame.aspect + 0.5) + 1.5)
    figure = Figure(size, layout="constrained")
    all_axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, (name, field) in zip(all_axes, panels.items(), strict=True):
        image = draw_field(axes, field, frame, scale)
        axes.set_title(name, size=10)
    figure.colorbar(
        image,
        ax=all_axes,
        location="bottom",
        shrink=0.6,
        aspect=35,
        pad=0.03,
        label=scale.caption,
        extend=scale.extend,
    )
    figure.suptitle(titled(title, simulated), size=12)
    return figure
