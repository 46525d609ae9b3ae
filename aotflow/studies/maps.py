"""Draw gridded fields on a map with coastlines."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import matplotlib
import numpy as np
import pyproj
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from aotflow.core.bands import Platform
from aotflow.core.errors import SettingsError
from aotflow.core.region import Region
from aotflow.geography.shorelines import coastlines
from aotflow.grids.grid import OUTSIDE, Grid

View = Literal["data", "global", "north-polar"]

NO_DATA_COLOUR = "#dcdfe3"
_POLAR = pyproj.Proj(proj="laea", lat_0=90, R=1)
_POLAR_PIXELS = 1400


@dataclass(frozen=True)
class Scale:
    """A colour bar: its label, its range and its Matplotlib colour map."""

    label: str = "Aerosol optical thickness at 550 nm"
    low: float = 0.0
    high: float = 0.8
    colours: str = "YlOrBr"
    extend: Literal["neither", "max", "both"] = "max"
    grey: str = "no data"  # what a box without a colour means


@dataclass(frozen=True)
class Frame:
    """What a map shows of the globe: a region, or the cap north of the region's southern edge."""

    region: Region
    polar: bool = False

    @classmethod
    def choose(cls, view: View, covered: xr.DataArray, region: Region | None = None) -> "Frame":
        """The frame for a view. `covered` is true on the grid boxes that have data."""
        if view == "north-polar":
            return cls(Region(-180, region.south if region else 30, 180, 90), polar=True)
        whole = view == "global" or not covered.any()
        return cls(region or (Region(-180, -90, 180, 90) if whole else _around(covered)))

    @property
    def aspect(self) -> float:
        """Width over height, with distances true at the middle latitude."""
        _, south, _, north = self.region
        narrowing = max(float(np.cos(np.radians((south + north) / 2))), 0.35)
        return 1.0 if self.polar else self.region.width * narrowing / (north - south)

    def project(self, longitude: Any, latitude: Any) -> tuple[np.ndarray, np.ndarray]:
        """Convert degrees to the axes' coordinates, for whatever is drawn on top."""
        if self.polar:
            return _POLAR(np.asarray(longitude), np.maximum(latitude, -89.0))
        middle = self.region.west + self.region.width / 2
        return (np.asarray(longitude) - middle + 180) % 360 - 180 + middle, np.asarray(latitude)

    def raster(self, field: xr.DataArray) -> tuple[np.ndarray, tuple[float, float, float, float]]:
        """A global field as an image with its origin at the bottom, and the image's extent."""
        grid = Grid(180 / field.sizes["lat"])
        if self.polar:
            reach = float(abs(_POLAR(0, self.region.south)[1]))
            across = (np.arange(_POLAR_PIXELS) + 0.5) * 2 * reach / _POLAR_PIXELS - reach
            longitude, latitude = _POLAR(*np.meshgrid(across, across), inverse=True)
            extent = (-reach, reach, -reach, reach)
        else:
            step = grid.resolution
            west, south, _, north = self.region
            left, bottom = np.floor(west / step) * step, np.floor((south + 90) / step) * step - 90
            east_of = np.arange(left, west + self.region.width, step)
            north_of = np.arange(bottom, north, step)
            longitude, latitude = np.meshgrid(
                (east_of + step / 2 + 180) % 360 - 180, north_of + step / 2
            )
            extent = (left, east_of[-1] + step, bottom, north_of[-1] + step)
        with np.errstate(invalid="ignore"):
            boxes = grid.box(latitude, longitude)
        values = field.transpose("lat", "lon").values.astype(np.float32).take(boxes)
        return np.where(boxes == OUTSIDE, np.nan, values), extent


def _around(covered: xr.DataArray) -> Region:
    """The smallest region around the data, with a margin; across the date line if that is less."""
    north, east = (
        covered[axis].values[covered.any(other).values]
        for axis, other in (("lat", "lon"), ("lon", "lat"))
    )
    widest = int(np.argmax(np.diff(east, append=east[0] + 360)))
    west = east[(widest + 1) % east.size]
    width = (east[widest] - east[(widest + 1) % east.size]) % 360
    margin = 3 + max(0, 20 - width) / 2
    rise = 2 + max(0, width / 2.5 - np.ptp(north), 15 - np.ptp(north)) / 2
    south, top = max(north[0] - rise, -90), min(north[-1] + rise, 90)
    if width + 2 * margin > 300:
        return Region(-180, south, 180, top)
    return Region(west - margin, south, west + width + margin, top)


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
    reach = float(abs(_POLAR(0, south)[1]))
    rim = Circle((0, 0), reach, facecolor=NO_DATA_COLOUR, edgecolor="0.2", linewidth=0.8, zorder=-1)
    axes.add_patch(rim)
    around = np.linspace(-180, 180, 181)
    parallels = [p for p in range(0, 90, 15) if p > south]
    graticule = [frame.project(around, np.full(around.size, parallel)) for parallel in parallels]
    for meridian in range(-150, 181, 30):
        graticule.append(frame.project([meridian] * 2, [south, 85]))
        x, y = _POLAR(meridian, south)
        axes.text(
            1.08 * x, 1.05 * y, degrees_label(meridian, "WE"), ha="center", va="center", size=7
        )
    for parallel in parallels:
        axes.annotate(degrees_label(parallel, "SN"), _POLAR(-30, parallel), size=7, color="0.3")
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
    label = f"{scale.label} (grey: {scale.grey})"
    figure.colorbar(
        image,
        ax=all_axes,
        location="bottom",
        shrink=0.6,
        aspect=35,
        pad=0.03,
        label=label,
        extend=scale.extend,
    )
    figure.suptitle(titled(title, simulated), size=12)
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    """Save as PNG, PDF or SVG, by the path's ending."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise SettingsError(f"Cannot draw to {path}. End the name with .png, .pdf or .svg.")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=150)
