"""A store's regional series, climatology and anomalies, as a report."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal

import dask
import matplotlib.dates
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from aotflow.core.errors import SettingsError, StoreError
from aotflow.core.region import Region
from aotflow.grids.composites import SEASONS, composite, period_label, period_start
from aotflow.store.daily import daily_dataset
from aotflow.store.folder import Folder
from aotflow.store.snapshot import Snapshot
from aotflow.studies.map_frame import Frame
from aotflow.studies.map_grid import Panel, map_grid
from aotflow.studies.maps import Scale, degrees_label, titled
from aotflow.studies.report import Report
from aotflow.studies.series import anomalies, climatology, regional_series, well_sampled

Step = Literal["day", "month", "season"]

_FREQUENCIES = {"day": "D", "month": "MS", "season": "QS-DEC"}
_ANOMALY = Scale("Anomaly of AOT at 550 nm", -0.2, 0.2, "RdBu_r", "both")


@dataclass(frozen=True)
class Minimums:
    """The least sampling that a value needs, as in `climatology` and `regional_series`."""

    pixels: int
    days: int
    years: int
    coverage: float


def _open(snapshot: Snapshot, profile: str, start: date | None, end: date | None) -> xr.Dataset:
    """A profile's daily cube from `start` to `end`. Refuses a span without days."""
    folder = snapshot.folder
    daily = daily_dataset(snapshot, profile)
    if "aot550_mean" not in daily or not (days := daily["time"].dt.date.values).size:
        raise StoreError(f"{folder} holds no day of AOT. Add some with aotflow run.")
    chosen = (days >= (start or date.min)) & (days <= (end or date.max))
    if not chosen.any():
        raise SettingsError(f"{folder} has no day in that span. It holds {days[0]} to {days[-1]}.")
    return daily.isel(time=chosen)


def _place(region: Region | None) -> str:
    """The region in words, for a title."""
    if region is None:
        return "the globe"
    west, east = (
        degrees_label((edge + 180) % 360 - 180, "WE") for edge in (region.west, region.east)
    )
    band = f"{degrees_label(region.south, 'SN')} to {degrees_label(region.north, 'SN')}"
    return band if region.width == 360 else f"{band}, {west} to {east}"


def _series(daily: xr.Dataset, step: Step, region: Region | None, least: Minimums) -> pd.DataFrame:
    """The region's mean AOT and its coverage, with a row for each day, month or season."""
    cube = well_sampled(daily, "aot550_mean", least.pixels).to_dataset()
    if step != "day":
        cube = composite(cube, step, min_days=least.days)
    series = regional_series(cube, region, min_coverage=least.coverage)
    return series.compute().to_dataframe()[["aot550_mean", "cell_count", "coverage"]]


def _series_figure(
    tables: dict[str, pd.DataFrame], step: Step, title: str, simulated: bool
) -> Figure:
    """A plot of each profile's series, over one of its coverage."""
    figure = Figure((9, 5.2), layout="constrained")
    aot, coverage = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    for name, table in tables.items():
        unbridged = table.asfreq(_FREQUENCIES[step])  # so that no line crosses a gap
        size = 5 if len(table) < 100 else 2
        aot.plot(unbridged["aot550_mean"], "o-", ms=size, lw=1, label=name)
        coverage.plot(100 * unbridged["coverage"], "o-", ms=size, lw=1)
    aot.set(ylabel="AOT at 550 nm", ylim=(min(0, aot.get_ylim()[0]), 1.05 * aot.get_ylim()[1]))
    aot.legend()
    coverage.set(ylabel="Area covered, %", ylim=(0, 1.15 * coverage.get_ylim()[1]))
    dates = matplotlib.dates.ConciseDateFormatter(coverage.xaxis.get_major_locator())
    coverage.xaxis.set_major_formatter(dates)
    for axes in figure.axes:
        axes.grid(linewidth=0.3)
    figure.suptitle(titled(title, simulated))
    return figure


def _add_season(
    report: Report, daily: xr.Dataset, season: str, region: Region | None, least: Minimums
) -> pd.DataFrame:
    """Add a season's maps of climatology and anomalies, and return its regional anomalies."""
    limits: dict[str, Any] = {
        "min_pixels": least.pixels,
        "min_days": least.days,
        "min_years": least.years,
    }
    normal = climatology(daily, **limits)
    normal, departures = dask.compute(normal, anomalies(daily, normal, **limits))
    profile = daily.attrs["profile"]
    mean = normal["aot550_mean"][0]
    labels = [period_label(start, "season") for start in departures["time"].values]
    frame = Frame.choose("data", mean.notnull(), region)
    span = f"{labels[0][:4]}–{labels[-1][:4]}"
    years = 100 * normal["year_count"][0] / len(labels)
    sampling = Scale(f"% of {len(labels)} years", 0, 100, "viridis", "neither")
    panels = [
        Panel("Mean", mean, Scale("AOT at 550 nm")),
        Panel("Years with a value", years.where(years > 0), sampling),
    ]
    report.heading(f"{season}, {profile}")
    report.figure(
        f"climatology-{profile}-{season}",
        map_grid(panels, frame, f"{season} climatology of {profile}, {span}", report.simulated),
        f"Each year weighs the same. A box needs {least.years} or more of them.",
    )
    fields = zip(labels, departures["aot550_anomaly"], strict=True)
    panels = [Panel(label, field, _ANOMALY) for label, field in fields]
    report.figure(
        f"anomalies-{profile}-{season}",
        map_grid(panels, frame, f"Anomalies of {profile} from {span}", report.simulated),
        "Each year's seasonal mean, less the climatology.",
    )
    regional = regional_series(
        departures, region, variable="aot550_anomaly", min_coverage=least.coverage
    )
    table = regional.to_dataframe().assign(profile=profile, season=labels)
    return table[["profile", "season", "aot550_anomaly", "cell_count", "coverage"]]


def write_series(
    folder: Folder,
    output: Path,
    profiles: Sequence[str],
    region: Region | None,
    step: Step,
    start: date | None,
    end: date | None,
    least: Minimums,
) -> tuple[Path, list[str]]:
    """Write the report. Returns the page, and a note on each section that had to be left out."""
    snapshot = Snapshot(folder)
    manifest = snapshot.manifest
    notes = []
    regional = []
    cubes = {name: _open(snapshot, name, start, end) for name in profiles or manifest.cubes[:1]}
    if region is None and manifest.identity.get("bbox"):
        region = Region(*manifest.identity["bbox"])
    tables = {name: _series(daily, step, region, least) for name, daily in cubes.items()}
    first = next(iter(cubes.values()))
    report = Report(output, f"AOT over {_place(region)}", "simulated" in first.attrs)
    table = pd.concat(tables, names=["profile"]).reset_index()
    if table["aot550_mean"].notna().any():
        report.figure(
            "series",
            _series_figure(tables, step, f"{report.title}, by {step}", report.simulated),
            "The mean of the boxes that have a value, weighted by area. Clouds and snow change "
            "which boxes those are, so read it together with the coverage.",
        )
    else:
        notes.append(f"No {step} has enough retrievals. Widen the bbox, or lower the minimums.")
    report.table("series", table, "The series; time is the first day", shown=False)

    starts = period_start(first["time"].values, "season")
    for month, season in SEASONS.items():
        days = starts.month == month
        if (years := starts[days].nunique()) >= least.years:
            for daily in cubes.values():
                regional.append(_add_season(report, daily.isel(time=days), season, region, least))
        elif years:
            notes.append(
                f"{season} has no climatology, which needs {least.years} years: there is data "
                f"from {years}. Run more years into the store, or lower --min-years."
            )
    if regional:
        report.heading("Regional anomalies")
        table = pd.concat(regional).sort_index(kind="stable")
        report.table("anomalies", table, "The area-weighted mean of each anomaly map.")
    report.omissions(notes)
    return report.save(), notes
