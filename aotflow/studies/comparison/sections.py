"""The sections of a comparison's report: its figures and tables, and what each shows."""

import pandas as pd
import xarray as xr

from aotflow.aerosol.profiles import Profile
from aotflow.products.aerosol.census_file import BAND_DEGREES
from aotflow.studies.comparison import cubes, figures, sweep
from aotflow.studies.comparison.statistics import Statistics, with_shares
from aotflow.studies.map_frame import Frame
from aotflow.studies.report import Report

_HEADLINES = {
    "old_top2": "Old retrievals",
    "removed_by_snow_percent": "Removed as snow, %",
    "top2_change_percent": "Net change, %",
    "old_high": "Old high quality",
    "degraded_by_adjacency_percent": "Degraded by adjacency, %",
    "degraded_by_homogeneity_percent": "Degraded by σ(M1), %",
    "high_gained": "High quality gained",
    "high_change_percent": "Net change in high quality, %",
}
_CUBE_HEADLINES = {
    "old_retrievals": "Old retrievals",
    "retrievals_change_percent": "Change in retrievals, %",
    "old_box_days": "Old box-days",
    "gained_box_days": "Box-days gained",
    "lost_box_days": "Box-days lost",
    "old_aot": "Old AOT",
    "new_aot": "New AOT",
    "gained_aot": "AOT of those gained",
    "shared_aot_change": "Change in AOT, in both",
}
_MODELLED_ON_PAPER = " The simulator's snow follows that figure, so a likeness proves nothing."
PROXIES = f"""Observations come without truth, so two proxies stand in. Both are land retrievals
with AOT above {sweep.THICK_AOT} and high quality before the snow scheme. Snow leakage is the share
that stays high among those within {sweep.NEAR_DEGREES}° of a snowy cell on the same day. Smog lost
is the share that does not, among those more than {sweep.FAR_DEGREES}° from any. A 1° cell is snowy
if over {sweep.SNOWY_SHARE:.0%} of its clear land is snow by the cloud mask, or is cold with an NDSI
above {sweep.PLAIN_SNOW_NDSI}. Real smoke beside snow therefore counts as leakage, and any thick
aerosol or missed cloud far from it as smog."""


def add_summary(report: Report, statistics: Statistics, old: str, new: list[str]) -> pd.DataFrame:
    """Add the table of the pixels' statistics over all latitudes, and return it."""
    totals = pd.DataFrame({name: statistics.by_latitude(old, name).sum() for name in new}).T
    summary = with_shares(totals)[[*_HEADLINES]].rename(columns=_HEADLINES)
    report.table(
        "summary",
        summary.reset_index(names="Profile"),
        f"Each profile against {old}, over all latitudes. The first two shares are of the old "
        "high and degraded retrievals, and the others of the old high-quality ones.",
        digits=2,
    )
    return summary


def add_cube_summary(report: Report, sums: dict[str, pd.DataFrame], old: str) -> pd.DataFrame:
    """Add the table of the cubes' statistics over all latitudes, and return it."""
    totals = pd.DataFrame({name: bands.sum() for name, bands in sums.items()}).T
    summary = cubes.with_means(totals)[[*_CUBE_HEADLINES]].rename(columns=_CUBE_HEADLINES)
    report.table(
        "summary-cubes",
        summary.reset_index(names="Profile"),
        f"The daily cubes against that of {old}, over all latitudes. A box-day is one box with an "
        "AOT on one day, and each weighs the same in the means.",
    )
    return summary


def _add_band_table(report: Report, bands: pd.DataFrame, new: str, caption: str) -> None:
    """Add a table by latitude band to the downloads, with each band's northern edge."""
    bands.insert(0, "north", bands.index + BAND_DEGREES)
    report.table(f"latitudes-{new}", bands.reset_index(), caption, shown=False)


def add_cubes(report: Report, sums: pd.DataFrame, old: str, new: str, title: str) -> None:
    """Add the statistics by latitude of a pair that has no census of pixels."""
    bands = cubes.with_means(sums)
    if bands[["old_box_days", "new_box_days"]].any(axis=None):
        report.figure(
            f"latitudes-{new}",
            figures.cube_latitudes(bands, old, new, title, report.simulated),
            f"The daily cubes in {BAND_DEGREES}° bands. The profiles see different boxes and days, "
            "so only the difference where both have an AOT compares their retrievals.",
        )
    else:
        report.paragraph("Neither profile has a retrieval in this period.")
    _add_band_table(report, bands, new, "All statistics, by band")


def add_statistics(report: Report, statistics: Statistics, old: str, new: str, title: str) -> None:
    """Add the statistics by latitude and the spectra of a pair that has a census of pixels."""
    bands = with_shares(statistics.by_latitude(old, new))
    if bands[["old_top2", "new_top2"]].any(axis=None):
        report.figure(
            f"latitudes-{new}",
            figures.latitudes(bands, old, new, title, report.simulated),
            f"Retrievals in {BAND_DEGREES}° bands, after figure 5. Shares are of those of {old}. "
            "The differences also hold what another AOT range or a milder test adds or excludes.",
        )
    else:
        report.paragraph("Neither profile has a retrieval in this period.")
    _add_band_table(report, bands, new, "All counts, by band")
    populations = statistics.populations(old, new)
    if not populations["pixels"].any():
        report.paragraph("There are no spectra: no clear land pixel is in any of the populations.")
        return
    caveat = _MODELLED_ON_PAPER if report.simulated else ""
    report.figure(
        f"spectra-{new}",
        figures.spectra(populations, title, report.simulated),
        "Mean spectra of five populations of clear land, after figure 3, with their NDSI at the "
        "top of the atmosphere and M15 brightness temperature. The solid line joins M7 and M8: "
        "the more it falls, the more snow there is." + caveat,
    )
    report.table(f"spectra-{new}", populations.reset_index(), "The means", shown=False)


def add_sweep(report: Report, table: pd.DataFrame, profile: Profile, period: str) -> None:
    """Add the figure and the counts of one profile's sweep over C1 and C2."""
    first = table.iloc[0]
    if not first["snowmelt_unscreened"] + first["smog_unscreened"]:
        report.paragraph(f"{profile.name} has no such retrievals in this period, so no sweep.")
        return
    title = f"Thresholds of {profile.name}, {period}"
    report.figure(
        f"sweep-{profile.name}",
        figures.trade_off(table, sweep.own_thresholds(profile), title, report.simulated),
        f"{profile.name} with other thresholds, on {first['snowmelt_unscreened']:,.0f} thick "
        f"retrievals near snow and {first['smog_unscreened']:,.0f} far from it. Lower is better. "
        f"The NDSI is {'corrected' if profile.ndsi_corrected else 'uncorrected'}, and the "
        "adjacency test is redone for each C1.",
    )
    report.table(f"sweep-{profile.name}", table, "The sweep's counts", shown=False)


def add_maps(
    report: Report, old: xr.Dataset, new: xr.Dataset, frame: Frame, title: str, gains: bool
) -> None:
    """Add the maps of a pair of profiles; with `gains`, also of what only the new one has."""
    report.figure(
        f"maps-{new.attrs['profile']}",
        figures.maps(old, new, frame, title, report.simulated, gains),
        "Gridded AOT, after figures 2, 4 and 7. (c) has the old AOT of the boxes that the new "
        "screening leaves empty; (d) also shows boxes that it thins or adds to.",
    )
