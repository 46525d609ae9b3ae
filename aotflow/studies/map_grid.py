"""Many maps of one region in rows and columns, with a colour bar for each scale."""

from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from aotflow.studies.maps import Frame, Scale, draw_field, titled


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
        label = f"{scale.label} (grey: {scale.grey})"
        legend.colorbar(image, bar, orientation="horizontal", label=label, extend=scale.extend)
    figure.suptitle(titled(title, simulated), size=12)
    return figure
