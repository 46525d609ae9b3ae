"""The zoomable map."""

from dataclasses import dataclass, field

import matplotlib
import numpy as np
import xarray as xr
from bokeh import models
from bokeh.plotting import figure
from matplotlib.colors import to_hex

from aotflow.geography.shorelines import coastlines
from aotflow.grids.grid import Grid
from aotflow.studies.explorer.background import text_line
from aotflow.studies.map_frame import Frame
from aotflow.studies.maps import NO_DATA_COLOUR, Scale
from aotflow.studies.snow_line import SNOW_LINE_COLOUR

WIDTH, _HEIGHT = 1020, 510
# The globe is drawn twice, side by side, so that a view can cross the date line.
_TURNS = (0, 360)
_DEGREES = """
    const degrees = +(((tick + 180) % 360 + 360) % 360 - 180).toFixed(3)
    return `${Math.abs(degrees)}°${degrees % 180 ? letters[+(degrees > 0)] : ""}`
"""


@dataclass(frozen=True)
class Picture:
    """A global field, with all that the map shows around it."""

    values: np.ndarray  # global, with rows from the south
    scale: Scale
    title: str
    note: str = ""
    digits: int = 0
    ticks: dict[int, str] = field(default_factory=dict)  # labels for the colour bar


def _joined(lines: list[np.ndarray]) -> dict[str, np.ndarray]:
    """Join lines into one with gaps, which a browser draws much faster than many."""
    gap = np.full((1, 2), np.nan)
    points = np.concatenate([gap, *(each for line in lines for each in (line, gap))])
    x, y = np.concatenate([points + np.array([turn, 0]) for turn in _TURNS]).T.astype(np.float32)
    return {"x": x, "y": y}


class MapPlot:
    """A map of one picture, with coastlines, a snow line and a marker."""

    def __init__(self) -> None:
        self.title = text_line("title", **{"font-size": "15px", "font-weight": "bold"})
        self.note = text_line("note", color="#57606a")
        self._image = models.ColumnDataSource({"image": []}, name="image", syncable=False)
        self._snow = models.ColumnDataSource(_joined([]), name="snow_line", syncable=False)
        self._colours = models.LinearColorMapper(["white"], low=0, high=1, nan_color=(0, 0, 0, 0))
        self._bar = models.ColorBar(color_mapper=self._colours, width=14, title_standoff=8)
        self._bar.title_text_font_style = "normal"
        self._framed = False
        zoom = models.WheelZoomTool(zoom_on_axis=False)
        self.figure = plot = figure(
            name="map",
            frame_width=WIDTH,
            frame_height=_HEIGHT,
            x_range=(-180, 180),
            y_range=(-90, 90),
            tools=["pan", zoom, "zoom_in", "zoom_out", "reset"],
            active_scroll=zoom,
            background_fill_color=NO_DATA_COLOUR,
        )
        place = {"y": -90, "dw": 360, "dh": 180, "color_mapper": self._colours}
        images = [plot.image("image", x=t - 180, source=self._image, **place) for t in _TURNS]
        plot.line(**_joined(coastlines()), color="#333333", line_width=0.7)
        plot.line(source=self._snow, color="white", line_width=3.5)
        plot.line(source=self._snow, color=SNOW_LINE_COLOUR, line_width=1.8)
        self._marker = plot.scatter([], [], marker="circle_dot", size=14, fill_alpha=0)
        self._marker.glyph.update(line_color="black", line_width=1.5)
        self._hover = models.HoverTool(renderers=images, visible=False)
        plot.add_tools(self._hover)
        plot.add_layout(self._bar, "right")
        plot.xaxis.ticker = models.AdaptiveTicker(mantissas=[1, 3, 6], num_minor_ticks=0)
        plot.toolbar.logo = None
        plot.grid.grid_line_alpha = 0.5
        for axis, letters in ((plot.xaxis, "WE"), (plot.yaxis, "SN")):
            axis.formatter = models.CustomJSTickFormatter(code=_DEGREES, args={"letters": letters})

    def show(self, picture: Picture) -> None:
        """Replace the field, its colour bar and its texts."""
        scale = picture.scale
        palette = matplotlib.colormaps[scale.colours](np.linspace(0, 1, 255))
        self._colours.update(palette=[*map(to_hex, palette)], low=scale.low, high=scale.high)
        self._bar.update(title=scale.label, major_label_overrides=picture.ticks)
        self._hover.tooltips = [(scale.label, f"@image{{0,0.{'0' * picture.digits}}}")]
        self._image.data = {"image": [picture.values]}
        self.title.text = picture.title
        self.note.text = f"{picture.note} Grey: no data.".strip()
        if not self._framed:
            self._frame(np.isfinite(picture.values))

    def _frame(self, covered: np.ndarray) -> None:
        """Go to the first data that is shown. After that the view is the user's."""
        grid = Grid(180 / len(covered))
        self._framed = bool(covered.any())
        axes = {"lat": grid.latitudes, "lon": grid.longitudes}
        frame = Frame.choose("data", xr.DataArray(covered, axes))
        west, south, _, north = frame.region
        wider = WIDTH / _HEIGHT / frame.aspect
        width = min(frame.region.width * max(wider, 1), 360)
        height = min((north - south) / min(wider, 1), 180)
        left = (west + (frame.region.width - width) / 2 + 180) % 360 - 180
        bottom = float(np.clip((south + north - height) / 2, -90, 90 - height))
        for axis, start, size in (
            (self.figure.x_range, left, width),
            (self.figure.y_range, bottom, height),
        ):
            axis.update(start=start, end=start + size, reset_start=start, reset_end=start + size)

    def show_snow_line(self, lines: list[np.ndarray]) -> None:
        self._snow.data = _joined(lines)

    def mark(self, latitude: float, longitude: float) -> None:
        self._marker.data_source.data = {"x": [longitude + t for t in _TURNS], "y": [latitude] * 2}
