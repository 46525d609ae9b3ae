"""The figures of a comparison."""

import matplotlib
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MultipleLocator

from aotflow.core.bands import BAND_CENTRES, REFLECTIVE_BANDS
from aotflow.products.aerosol.census_file import BAND_DEGREES
from aotflow.studies.map_frame import Frame
from aotflow.studies.map_grid import Panel, map_grid
from aotflow.studies.maps import Scale, degrees_label, titled

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_ORANGE, _BLUE, _SKY, _PINK, _GREEN = "#d55e00", "#0072b2", "#56b4e9", "#cc79a7", "#009e73"
_WAVELENGTHS = BAND_CENTRES | {"M09": 1.378}
_CHANGE = Scale("Change in retrievals, %", -100, 100, "RdBu")
_AOT_CHANGE = Scale("Change in AOT", -0.2, 0.2, "RdBu_r", "both")


def maps(
    old: xr.Dataset, new: xr.Dataset, frame: Frame, title: str, simulated: bool, gains: bool = False
) -> Figure:
    """Maps of the AOT under two profiles, of what the new one lost, and of the change in counts.

    With `gains`, also of what only the new one has, and of the change in AOT.
    """
    before, after = old["aot550_count"], new["aot550_count"]
    change = (100 * (after - before) / before.clip(min=1)).where(before + after > 0)
    reference = old.attrs["profile"]
    profile = new.attrs["profile"]
    aot = Scale("AOT at 550 nm")
    panels = [
        Panel(f"(a) Old: {reference}", old["aot550_mean"], aot),
        Panel(f"(b) New: {profile}", new["aot550_mean"], aot),
        Panel("(c) Lost: only in the old", old["aot550_mean"].where(after == 0), aot),
        Panel("(d) Retrievals, new against old", change, _CHANGE),
    ]
    if gains:
        panels += [
            Panel("(e) Gained: only in the new", new["aot550_mean"].where(before == 0), aot),
            Panel("(f) AOT, new less old", new["aot550_mean"] - old["aot550_mean"], _AOT_CHANGE),
        ]
    return map_grid(panels, frame, title, simulated)


def _label_latitudes(axes: Axes, table: pd.DataFrame) -> None:
    """Make the x axis span a table's latitude bands."""
    axes.set(xlabel="Latitude", xlim=(table.index[0], table.index[-1] + BAND_DEGREES))
    axes.xaxis.set_major_locator(MultipleLocator(BAND_DEGREES * (1 if len(table) < 7 else 3)))
    axes.xaxis.set_major_formatter(lambda north, _: degrees_label(north, "SN"))


def latitudes(table: pd.DataFrame, old: str, new: str, title: str, simulated: bool) -> Figure:
    """Plots by latitude band of two profiles' retrievals, and of each test's share in them."""
    figure = Figure((11, 6.6), layout="constrained")
    top, bottom = figure.subplots(2, 3, sharex=True)
    seen = table.index[table["old_top2"] + table["new_top2"] > 0]
    table = table.loc[seen.min() : seen.max()]
    middle = table.index + BAND_DEGREES / 2
    for axes, grade, name in (
        (top[0], "top2", "(a) High and degraded quality"),
        (top[1], "high", "(b) High quality"),
    ):
        axes.plot(middle, table[f"old_{grade}"], "s-", color=_ORANGE, label=old)
        axes.plot(middle, table[f"new_{grade}"], "^-", color=_BLUE, label=new)
        axes.plot(middle, table[f"{grade}_change"], "o-k", mfc="white", label="difference")
        axes.set(title=name, ylabel="Retrievals")
        axes.yaxis.set_major_formatter(EngFormatter())
        axes.legend(fontsize=9)
    for grade, name, style in (("top2", "high and degraded", "o--k"), ("high", "high", "o-k")):
        top[2].plot(middle, table[f"{grade}_change_percent"], style, label=name)
    top[2].set(title="(c) Difference", ylabel=f"% of the retrievals of {old}")
    top[2].legend(fontsize=9)
    for axes, share, name, whole in zip(
        bottom,
        ("removed_by_snow", "degraded_by_adjacency", "degraded_by_homogeneity"),
        ("(d) Removed by the snow test", "(e) Degraded by adjacency", "(f) Degraded by σ(M1)"),
        ("high and degraded", "high-quality", "high-quality"),
        strict=True,
    ):
        bars = axes.bar(middle, table[f"{share}_percent"], 0.8 * BAND_DEGREES, color=_BLUE)
        if len(table) < 10:
            axes.bar_label(bars, fmt="{:.1f}", size=8)
        axes.set(title=name, ylabel=f"% of {whole} retrievals")
        axes.set_ylim(0, max(1.05 * axes.get_ylim()[1], 1))
        _label_latitudes(axes, table)
    for axes in figure.axes:
        axes.grid(linewidth=0.3)
        axes.set_axisbelow(True)
    figure.suptitle(titled(title, simulated))
    return figure


def cube_latitudes(table: pd.DataFrame, old: str, new: str, title: str, simulated: bool) -> Figure:
    """Plots by latitude band of two cubes' retrievals, daily means and AOT."""
    figure = Figure((11, 4), layout="constrained")
    retrievals, box_days, aot = figure.subplots(1, 3, sharex=True)
    seen = table.index[table["old_box_days"] + table["new_box_days"] > 0]
    table = table.loc[seen.min() : seen.max()]
    middle = table.index + BAND_DEGREES / 2
    for axes, name in ((retrievals, "retrievals"), (box_days, "box_days"), (aot, "aot")):
        axes.plot(middle, table[f"old_{name}"], "s-", color=_ORANGE, label=old)
        axes.plot(middle, table[f"new_{name}"], "^-", color=_BLUE, label=new)
    box_days.plot(middle, table["shared_box_days"], "o-k", mfc="white", label="both")
    aot.plot(middle, table["gained_aot"], "v:", color=_GREEN, label=f"only {new}")
    aot.plot(middle, table["shared_aot_change"], "o-k", mfc="white", label="difference, in both")
    retrievals.set(title="(a) Retrievals", ylabel="Pixels")
    box_days.set(title="(b) Coverage", ylabel="Days of boxes with an AOT")
    aot.set(title="(c) Mean of the daily means", ylabel="AOT at 550 nm")
    for axes in (retrievals, box_days):
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        axes.yaxis.set_major_formatter(EngFormatter())
    for axes in figure.axes:
        _label_latitudes(axes, table)
        axes.legend(fontsize=9)
        axes.grid(linewidth=0.3)
    figure.suptitle(titled(title, simulated))
    return figure


def spectra(populations: pd.DataFrame, title: str, simulated: bool) -> Figure:
    """A plot of each population's mean reflectance, with the step from M7 to M8 in bold."""
    figure = Figure((9, 5), layout="constrained")
    axes = figure.subplots()
    styles = zip((_ORANGE, _BLUE, _PINK, _SKY, _GREEN), "s^Dvo", strict=True)
    for (name, row), (colour, marker) in zip(populations.iterrows(), styles, strict=True):
        means = f"NDSI {row['ndsi']:.3f}, {row['M15']:.1f} K" if row["pixels"] else "no pixels"
        for bands, style in (
            (REFLECTIVE_BANDS, {"ls": ":", "lw": 0.8, "label": f"{name}: {means}"}),
            (("M07", "M08"), {"lw": 2.2}),
        ):
            wavelengths = [_WAVELENGTHS[band] for band in bands]
            axes.plot(wavelengths, row[[*bands]], color=colour, marker=marker, ms=5, **style)
    axes.set(xlabel="Wavelength, µm", ylabel="Top-of-atmosphere reflectance", ylim=(0, None))
    axes.grid(linewidth=0.3)
    axes.legend(fontsize=9, loc="upper right")
    figure.suptitle(titled(title, simulated))
    return figure


def trade_off(table: pd.DataFrame, own: tuple[float, float], title: str, simulated: bool) -> Figure:
    """Plots of snow leakage and lost smog over a sweep, with the profile's `own` C1 and C2."""
    figure = Figure((11, 4.6), layout="constrained")
    leakage, lost = "snow_leakage_percent", "smog_lost_percent"
    labels = {"c1": "NDSI threshold C1", leakage: "Snow leakage, %", lost: "Smog lost, %"}
    lines = table.groupby("c2")
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, lines.ngroups))
    chosen = table[(table["c1"] == own[0]) & (table["c2"] == own[1])]
    pairs = ((lost, leakage), ("c1", leakage), ("c1", lost))
    for axes, (x, y) in zip(figure.subplots(1, 3), pairs, strict=True):
        # Thinner with each C2, so that lines which coincide can all be seen.
        for rank, ((c2, line), colour) in enumerate(zip(lines, colours, strict=True)):
            width = 3.4 - 0.4 * rank
            name = f"C2 = {c2:g}" if np.isfinite(c2) else "no σ(M1) test"
            axes.plot(line[x], line[y], "o-", color=colour, lw=width, ms=width + 2, label=name)
        axes.plot(chosen[x], chosen[y], "*", color=_ORANGE, mec="k", ms=15, label="the profile")
        axes.set(xlabel=labels[x], ylabel=labels[y])
        axes.grid(linewidth=0.3)
        if table[[x, y]].isna().any(axis=None):
            axes.text(0.5, 0.5, "No such retrievals", ha="center", transform=axes.transAxes)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=8, fontsize=9
    )
    figure.suptitle(titled(title, simulated))
    return figure
