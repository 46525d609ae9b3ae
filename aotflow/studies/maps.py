"""Draw gridded fields on a map with coastlines."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from aotflow.core.bands import Platform
from aotflow.core.errors import SettingsError
from aotflow.geography.shorelines import coastlines
from aotflow.studies.map_frame import Frame

NO_DATA_COLOUR = "#dcdfe3"


@dataclass(frozen=True)
class Scale:
    """A colour bar: its label, its range and its Matplotlib colour map."""

    label: str = "Aerosol optical thickness at 550 nm"
    low: float = 0.0
    high: float = 0.8
    colours: str = "YlOrBr"
    extend: Literal["neither", "max", "both"] = "max"
    grey: str = "no data"  # what a box without a colour means

    @property
    def caption(self) -> str:
        """The words beside the bar."""
        return f"{self.label} (grey: {self.grey})"


def degrees_label(value: float, letters: str) -> str:
    """A label such as 30°N. `letters` are the negative and the positive side, as in "SN"."""
    return f"{abs(value):g}°{'' if abs(value) in (0, 180) else letters[int(value > 0)]}"


def _draw_rectangle(axes: Axes, frame: Frame) -> None:
    """Draw the axes, graticule and coastlines of a latitude-longitude map."""
    west, south, _, north = frame.region
    axes.set(xlim=(west, west + frame.region.width), ylim=(south, north), aspect="auto")
    axes.set_box_aspect(1 / frame.aspect)
    for axis, letters in ((axes.xaxis, "WE"), (axes.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 1.5, 2, 3, 5, 6, 10]))
        axis.set_major_formatter(
            FuncFormatter(
                lambda value, _, letters=letters: degrees_label((value + 180) % 360 - 180, letters)
            )
        )
    axes.tick_params(labelsize=8)
    axes.grid(color="0.5", linewidth=0.3, alpha=0.6)
    shifted = [line + np.array([turn, 0]) for turn in (-360, 0, 360) for line in coastlines()]
    right = west + frame.region.width
    visible = [line for line in shifted if line[:, 0].max() > west and line[:, 0].min() < right]
    axes.add_collection(LineCollection(visible, colors="0.2", linewidths=0.45), autolim=False)


def _draw_cap(axes: Axes, frame: Frame) -> None:
    """Draw the rim, graticule and coastlines of a polar map."""
    south = frame.region.south
    reach = frame.rim_radius
    rim = Circle((0, 0), reach, facecolor=NO_DATA_COLOUR, edgecolor="0.2", linewidth=0.8, zorder=-1)
    axes.add_patch(rim)
    around = np.linspace(-180, 180, 181)
    parallels = [p for p in range(0, 90, 15) if p > south]
    graticule = [frame.project(around, np.full(around.size, parallel)) for parallel in parallels]
    for meridian in range(-150, 181, 30):
        graticule.append(frame.project([meridian] * 2, [south, 85]))
        x, y = map(float, frame.project(meridian, south))
        axes.text(
            1.08 * x, 1.05 * y, degrees_label(meridian, "WE"), ha="center", va="center", size=7
        )
    for parallel in parallels:
        x, y = map(float, frame.project(-30, parallel))
        axes.annotate(degrees_label(parallel, "SN"), (x, y), size=7, color="0.3")
    shores = [frame.project(*line.T) for line in coastlines() if line[:, 1].max() > south]
    for lines, colour, width in ((graticule, "0.55", 0.3), (shores, "0.2", 0.45)):
        axes.add_collection(
            LineCollection([np.column_stack(xy) for xy in lines], colors=colour, linewidths=width)
        )
    for artist in (*axes.images, *axes.collections):
        artist.set_clip_path(rim)
    axes.set(xlim=(-1.14 * reach, 1.14 * reach), ylim=(-1.09 * reach, 1.09 * reach), aspect="equal")
    axes.set_axis_off()


def draw_base(axes: Axes, frame: Frame) -> None:
    """Draw coastlines and graticule, over any image that is there."""
    axes.set_facecolor(NO_DATA_COLOUR)
    if frame.polar:
        _draw_cap(axes, frame)
    else:
        _draw_rectangle(axes, frame)


def draw_field(axes: Axes, field: xr.DataArray, frame: Frame, scale: Scale) -> AxesImage:
    """Draw a global field within the frame, under coastlines and graticule."""
    values, extent = frame.raster(field)
    colours = matplotlib.colormaps[scale.colours]
    image = axes.imshow(
        values,
        colours,
        vmin=scale.low,
        vmax=scale.high,
        origin="lower",
        extent=extent,
        interpolation="nearest",
    )
    draw_base(axes, frame)
    return image


def capitalised(words: str) -> str:
    """The words as a label. Unlike `str.capitalize`, it leaves AOT and Ångström as they are."""
    return words[:1].upper() + words[1:]


def title_of(source: xr.Dataset | xr.DataArray, period: str) -> str:
    """A title that names the platforms and the period."""
    platforms = (Platform(name).label for name in source.attrs.get("platform", "").split())
    return f"{' and '.join(platforms)} VIIRS, {period}".strip(" ,")


def titled(title: str, simulated: bool) -> str:
    """The title, with a warning under it if the data are simulated."""
    return f"{title}\nSIMULATED DATA, not observations" if simulated else title


def save_figure(figure: Figure, path: Path) -> None:
    """Save as PNG, PDF or SVG, by the path's ending."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise SettingsError(f"Cannot draw to {path}. End the name with .png, .pdf or .svg.")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=150)
