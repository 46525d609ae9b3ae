"""Put a comparison's figures and tables in order, and say what each shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from aotflow.aerosol.profiles import Profile
from aotflow.core.errors import SettingsError, StoreError
from aotflow.core.region import Region
from aotflow.products.aerosol.census_file import BAND_DEGREES
from aotflow.store.daily import daily_dataset
from aotflow.store.folder import Folder
from aotflow.store.manifest import Manifest
from aotflow.store.snapshot import Snapshot
from aotflow.studies.comparison import cubes, figures, sweep
from aotflow.studies.comparison.statistics import Statistics, with_shares
from aotflow.studies.failures import warn_of_failures
from aotflow.studies.maps import Frame, View
from aotflow.studies.periods import is_in_period, select_period
from aotflow.studies.report import Report
from aotflow.studies.solved import solved_snapshot

_OLD_SCHEME = "vra"
_SEVERAL = "aotflow run INPUT... --output NEW_STORE --profile vra --profile idps --profile eps"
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
_PROXIES = f"""Observations come without truth, so two proxies stand in. Both are land retrievals
with AOT above {sweep.THICK_AOT} and high quality before the snow scheme. Snow leakage is the share
that stays high among those within {sweep.NEAR_DEGREES}° of a snowy cell on the same day. Smog lost
is the share that does not, among those more than {sweep.FAR_DEGREES}° from any. A 1° cell is snowy
if over {sweep.SNOWY_SHARE:.0%} of its clear land is snow by the cloud mask, or is cold with an NDSI
above {sweep.PLAIN_SNOW_NDSI}. Real smoke beside snow therefore counts as leakage, and any thick
aerosol or missed cloud far from it as smog."""


@dataclass(frozen=True)
class Comparison:
    page: Path
    period: str
    summary: pd.DataFrame  # a row for each profile that is compared by its pixels
    cube_summary: pd.DataFrame  # and for each that is compared by its cube
    advice: list[str]  # what to run for the parts that are missing
    simulated: bool


def _days_of(snapshot: Snapshot, period: str) -> list[date]:
    days = np.array(snapshot.days, "datetime64[D]")
    return days[is_in_period(days, period)].tolist()


def _choose(
    folder: Folder, manifest: Manifest, reference: str | None, names: Sequence[str]
) -> tuple[str, list[str]]:
    if "profiles" not in manifest.identity:
        raise StoreError(f"{folder} holds no screening profiles. Make a store with: {_SEVERAL}")
    with_pixels = [name for name in manifest.cubes if name not in manifest.deferred]
    usual = _OLD_SCHEME if _OLD_SCHEME in manifest.cubes else next(iter(with_pixels), None)
    old = manifest.cube(reference or usual)
    new = [
        name for name in dict.fromkeys(map(manifest.cube, names or manifest.cubes)) if name != old
    ]
    if not new and len(manifest.cubes) > 1:
        raise SettingsError(f"{old} is the reference. Name another --profile or --reference.")
    return old, new


def _summary(report: Report, statistics: Statistics, old: str, new: list[str]) -> pd.DataFrame:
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


def _cube_sums(snapshot: Snapshot, days: list[date], old: str, new: str) -> pd.DataFrame:
    """The sums by latitude of two profiles' cubes on some days."""
    time = np.array(days, "datetime64[ns]")
    return cubes.sums_by_latitude(*(daily_dataset(snapshot, n).sel(time=time) for n in (old, new)))


def _cube_summary(report: Report, sums: dict[str, pd.DataFrame], old: str) -> pd.DataFrame:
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


def _add_cubes(report: Report, sums: pd.DataFrame, old: str, new: str, title: str) -> None:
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


def _add_statistics(report: Report, statistics: Statistics, old: str, new: str, title: str) -> None:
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
    report.figure(
        f"spectra-{new}",
        figures.spectra(populations, title, report.simulated),
        "Mean spectra of five populations of clear land, after figure 3, with their NDSI at the "
        "top of the atmosphere and M15 brightness temperature. The solid line joins M7 and M8: "
        "the more it falls, the more snow there is." + _MODELLED_ON_PAPER * report.simulated,
    )
    report.table(f"spectra-{new}", populations.reset_index(), "The means", shown=False)


def _add_sweep(report: Report, table: pd.DataFrame, profile: Profile, period: str) -> None:
    own, first = sweep.own_thresholds(profile), table.iloc[0]
    if not first["snowmelt_unscreened"] + first["smog_unscreened"]:
        report.paragraph(f"{profile.name} has no such retrievals in this period, so no sweep.")
        return
    title = f"Thresholds of {profile.name}, {period}"
    report.figure(
        f"sweep-{profile.name}",
        figures.trade_off(table, own, title, report.simulated),
        f"{profile.name} with other thresholds, on {first['snowmelt_unscreened']:,.0f} thick "
        f"retrievals near snow and {first['smog_unscreened']:,.0f} far from it. Lower is better. "
        f"The NDSI is {'corrected' if profile.ndsi_corrected else 'uncorrected'}, and the "
        "adjacency test is redone for each C1.",
    )
    report.table(f"sweep-{profile.name}", table, "The sweep's counts", shown=False)


def write_comparison(
    folder: Folder,
    output: Path,
    reference: str | None = None,
    profiles: Sequence[str] = (),
    period: str | None = None,
    view: View = "data",
    region: Region | None = None,
    with_sweep: bool = True,
    advance: Callable[[float, str], object] = lambda fraction, note: None,
) -> Comparison:
    """`view` and `region` frame the maps, and nothing else."""
    snapshot = solved_snapshot(folder)
    manifest, advice = snapshot.manifest, []
    old, new = _choose(folder, manifest, reference, profiles)
    settings = [Profile(name=name, **manifest.identity["profiles"][name]) for name in (old, *new)]
    swept = [p for p in settings if p.snow_test == "ndsi" and not p.learned_ground and with_sweep]
    if swept and "pixels" not in manifest.keep:
        advice.append("The sweep over C1 and C2 needs pixels. Repeat the run with --keep pixels.")
        swept = []
    if not new:
        advice.insert(0, f"{folder} has only the profile {old}. To compare several: {_SEVERAL}")
        if not swept:
            raise StoreError(f"{advice[0]} --keep pixels")
    if thaw := next((profile.name for profile in settings if profile.learned_ground), None):
        advice.append(
            f"{thaw} has places, and no pixels. So it is compared by its daily cube, without the "
            "shares of each test, the spectra and the sweep."
        )

    period, old_maps = select_period(snapshot, old, period)
    warn_of_failures(snapshot, period)
    days = _days_of(snapshot, period)
    report = Report(output, f"Snow screening compared, {period}", "simulated" in old_maps.attrs)
    report.paragraph(
        f"{folder}, with data on {len(days)} of the days from {days[0]} to {days[-1]}. The "
        "analyses follow section 4 of Huang et al. (2018), doi:10.5194/amt-2018-137."
    )
    sums = {name: _cube_sums(snapshot, days, old, name) for name in new if thaw in (old, name)}
    summary = cube_summary = pd.DataFrame()
    if by_pixel := [name for name in new if name not in sums]:
        statistics = Statistics.of_days(folder, days)
        summary = _summary(report, statistics, old, by_pixel)
    if sums:
        cube_summary = _cube_summary(report, sums, old)
    if new:
        gridded = ["aot550_mean", "aot550_count"]
        old_maps = old_maps[gridded].compute()
    for name in new:
        title = f"{name} against {old}, {period}"
        new_maps: xr.Dataset = select_period(snapshot, name, period)[1][gridded].compute()
        frame = Frame.choose(view, old_maps["aot550_count"] + new_maps["aot550_count"] > 0, region)
        report.heading(f"{name} against {old}")
        report.figure(
            f"maps-{name}",
            figures.maps(old_maps, new_maps, frame, title, report.simulated, name in sums),
            "Gridded AOT, after figures 2, 4 and 7. (c) has the old AOT of the boxes that the new "
            "screening leaves empty; (d) also shows boxes that it thins or adds to.",
        )
        if name in sums:
            _add_cubes(report, sums[name], old, name, title)
        else:
            _add_statistics(report, statistics, old, name, title)

    if swept:
        report.heading("Snow leakage against smog lost")
        report.paragraph(_PROXIES)
    bbox = manifest.identity["bbox"]
    for done, profile in enumerate(swept):

        def show(fraction: float, done: int = done, name: str = profile.name) -> None:
            advance((done + fraction) / len(swept), name)

        table = sweep.sweep(folder, profile, days, Region(*bbox) if bbox else None, show)
        _add_sweep(report, table, profile, period)
    if advice:
        report.heading("Not in this report")
    for line in advice:
        report.paragraph(line)
    return Comparison(report.save(), period, summary, cube_summary, advice, report.simulated)
