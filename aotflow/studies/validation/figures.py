"""The figures of a validation. No site's or file's name is drawn, so none can become markup."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aotflow.studies.map_frame import Frame
from aotflow.studies.maps import draw_base, titled
from aotflow.studies.validation.statistics import EXPECTED_ERROR, statistics

_ERROR_LABEL = "VIIRS − ground AOT at 550 nm"
_MARKERS = "osD^v"


def _scatter(axes: Axes, pairs: pd.DataFrame, surface: str, top: float, colour: str) -> None:
    """Plot VIIRS against the ground, with the expected error and the statistics."""
    offset, slope = EXPECTED_ERROR[surface]
    line = np.array([0, top])
    margin = offset + slope * line
    axes.fill_between(line, line - margin, line + margin, color="0.9", linewidth=0)
    axes.plot(line, line, color="0.3", linewidth=0.8)
    size, opacity = (16, 0.7) if len(pairs) < 1000 else (4, 0.3)
    axes.scatter(pairs.ground_aot550, pairs.viirs_aot550, size, colour, alpha=opacity, linewidths=0)
    limits = (min([0, *pairs.viirs_aot550]) - 0.02 * top, top)
    axes.set(xlim=limits, ylim=limits, aspect="equal", xlabel="Ground AOT at 550 nm")
    found = statistics(pairs, surface)
    lines = [
        f"N = {found['N']:,}",
        f"Accuracy {found['Accuracy']:+.3f}",
        f"Precision {found['Precision']:.3f}",
        f"Uncertainty {found['Uncertainty']:.3f}",
        f"R = {found['Correlation']:.2f}",
        f"Within EE {found['Within expected error (%)']:.0f}%",
    ]
    text = "\n".join(line for line in lines if "nan" not in line).replace("-", "−")
    axes.text(0.97, 0.03, text, transform=axes.transAxes, ha="right", va="bottom", size=8.5)


def _panels(count: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes, up to three in a row."""
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = Figure((max(columns * width, 5), rows * height + 0.7), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def scatter_figure(
    pairs: pd.DataFrame, profiles: list[str], surface: str, simulated: bool
) -> Figure:
    """A scatter plot for each profile of the match-ups over one surface."""
    figure, panels = _panels(len(profiles), 3.4, 3.5)
    top = max(1.05 * pairs[["viirs_aot550", "ground_aot550"]].max(axis=None), 0.2)
    for index, (axes, profile) in enumerate(zip(panels, profiles, strict=True)):
        _scatter(axes, pairs[pairs.profile == profile], surface, top, f"C{index}")
        axes.set(title=profile, ylabel="" if index % 3 else "VIIRS AOT at 550 nm")
    figure.suptitle(titled(f"VIIRS against sun photometers over {surface}", simulated))
    return figure


def monthly_figure(monthly: pd.DataFrame, profiles: list[str], simulated: bool) -> Figure:
    """Plots for each surface of the monthly accuracy and precision, over the counts."""
    surfaces = monthly.Surface.unique()
    figure = Figure((max(5 * len(surfaces), 7), 5), layout="constrained")
    panels = figure.subplots(
        2, len(surfaces), sharex=True, sharey="row", squeeze=False, height_ratios=[2, 1]
    )
    months = pd.period_range(monthly.Month.min(), monthly.Month.max(), freq="M")
    starts = months.to_timestamp()
    for (errors, counts), surface in zip(panels.T, surfaces, strict=True):
        for index, profile in enumerate(profiles):
            own = monthly[(monthly.Surface == surface) & (monthly.Profile == profile)]
            # Months without match-ups break the line, and profiles stand side by side.
            own = own.set_index("Month").reindex(months.astype(str))
            time = starts + pd.Timedelta(days=4 * (index - (len(profiles) - 1) / 2) / len(profiles))
            style = {"color": f"C{index}", "marker": _MARKERS[index % 5], "ms": 4, "lw": 1}
            errors.errorbar(time, own.Accuracy, own.Precision, label=profile, **style)
            counts.plot(time, own.N.fillna(0), **style)
        errors.axhline(0, color="0.3", linewidth=0.8)
        errors.set_title(surface.capitalize())
        margin = pd.Timedelta(days=15)
        counts.set(xlim=(starts[0] - margin, starts[-1] + margin), ylim=(0, 1.15 * monthly.N.max()))
        counts.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        counts.xaxis.set_major_locator(MonthLocator(interval=len(months) // 6 + 1))
        counts.xaxis.set_major_formatter(DateFormatter("%Y-%m"))
    panels[0, 0].set_ylabel(_ERROR_LABEL)
    panels[1, 0].set_ylabel("Match-ups")
    entries = panels[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle(titled("Accuracy and precision by month", simulated))
    return figure


def _frame(sites: pd.DataFrame) -> Frame:
    """The frame around the sites."""
    covered = np.zeros((180, 360), bool)
    rows = np.minimum(sites.latitude + 90, 179).astype(int)
    covered[rows, ((sites.longitude + 180) % 360).astype(int)] = True
    centres = {"lat": np.arange(-89.5, 90), "lon": np.arange(-179.5, 180)}
    return Frame.choose("data", xr.DataArray(covered, centres))


def site_map(pairs: pd.DataFrame, profiles: list[str], simulated: bool) -> Figure:
    """A map for each profile of the mean error at each site."""
    errors = pairs.assign(error=pairs.viirs_aot550 - pairs.ground_aot550)
    keys = ["profile", "surface", "latitude", "longitude"]
    sites = errors.groupby(keys, observed=True).error.mean().reset_index()
    frame = _frame(sites)
    limit = max(sites.error.abs().quantile(0.95), 0.05)
    rows, columns = (len(profiles), 1) if frame.aspect > 1.6 else (1, len(profiles))
    width = 8.0 if frame.aspect > 1.6 else min(3.4, 5 * frame.aspect)
    size = max(columns * (width + 0.4), 5), rows * (width / frame.aspect + 0.5) + 1.5
    figure = Figure(size, layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, profile in zip(panels, profiles, strict=True):
        draw_base(axes, frame)
        axes.set(title=profile, facecolor="white")
        for surface, marker, area in (("ocean", "s", 48), ("land", "o", 36)):
            own = sites[(sites.profile == profile) & (sites.surface == surface)]
            style = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit, "edgecolors": "0.2"}
            x, y = frame.project(own.longitude, own.latitude)
            dots = axes.scatter(x, y, area, own.error, marker=marker, lw=0.5, zorder=3, **style)
    label = f"Mean {_ERROR_LABEL}"
    figure.colorbar(
        dots, ax=panels, location="bottom", shrink=0.6, aspect=35, label=label, extend="both"
    )
    figure.suptitle(titled("Accuracy at each site", simulated))
    return figure
