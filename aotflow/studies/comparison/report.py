"""Choose what a store's profiles can be compared by, and write the report in order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from aotflow.aerosol.profiles import Profile
from aotflow.core.errors import SettingsError, StoreError
from aotflow.core.region import Region
from aotflow.store.daily import daily_dataset
from aotflow.store.folder import Folder
from aotflow.store.manifest import Manifest
from aotflow.store.snapshot import Snapshot
from aotflow.studies.comparison import cubes, sections, sweep
from aotflow.studies.comparison.statistics import Statistics
from aotflow.studies.failures import warn_of_failures
from aotflow.studies.map_frame import Frame, View
from aotflow.studies.periods import is_in_period, select_period
from aotflow.studies.report import Report
from aotflow.studies.solved import solved_snapshot

Advance = Callable[[float, str], object]  # takes the fraction done, and a note

_MAPPED = ["aot550_mean", "aot550_count"]
_OLD_SCHEME = "vra"
_SEVERAL = "aotflow run INPUT... --output NEW_STORE --profile vra --profile idps --profile eps"


@dataclass(frozen=True)
class Comparison:
    """A finished report, and what a command prints of it."""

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
    """The old profile, and the new ones that are compared with it."""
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


def _cube_sums(snapshot: Snapshot, days: list[date], old: str, new: str) -> pd.DataFrame:
    """The sums by latitude of two profiles' cubes on some days."""
    time = np.array(days, "datetime64[ns]")
    return cubes.sums_by_latitude(*(daily_dataset(snapshot, n).sel(time=time) for n in (old, new)))


def _scope(
    snapshot: Snapshot, old: str, new: list[str], with_sweep: bool
) -> tuple[list[Profile], list[str]]:
    """The profiles to sweep, and advice on each part that the report must go without."""
    manifest = snapshot.manifest
    settings = [Profile(name=name, **manifest.identity["profiles"][name]) for name in (old, *new)]
    swept = [p for p in settings if p.snow_test == "ndsi" and not p.learned_ground and with_sweep]
    advice = []
    if not new:
        advice.append(
            f"{snapshot.folder} has only the profile {old}. To compare several: {_SEVERAL}"
        )
    if swept and "pixels" not in manifest.keep:
        advice.append("The sweep over C1 and C2 needs pixels. Repeat the run with --keep pixels.")
        swept = []
    if not new and not swept:
        raise StoreError(f"{advice[0]} --keep pixels")
    advice += (
        f"{profile.name} has places, and no pixels. So it is compared by its daily cube, without "
        "the shares of each test, the spectra and the sweep."
        for profile in settings
        if profile.learned_ground
    )
    return swept, advice


def _add_sweeps(
    report: Report, snapshot: Snapshot, profiles: list[Profile], period: str, advance: Advance
) -> None:
    """Sweep each profile over C1 and C2, and add what comes of it."""
    report.heading("Snow leakage against smog lost")
    report.paragraph(sections.PROXIES)
    bbox = snapshot.manifest.identity["bbox"]
    region = Region(*bbox) if bbox else None
    for done, profile in enumerate(profiles):

        def show(fraction: float, done: int = done, name: str = profile.name) -> None:
            advance((done + fraction) / len(profiles), name)

        table = sweep.sweep(snapshot.folder, profile, _days_of(snapshot, period), region, show)
        sections.add_sweep(report, table, profile, period)


def write_comparison(
    folder: Folder,
    output: Path,
    reference: str | None,
    profiles: Sequence[str],
    period: str | None,
    view: View,
    region: Region | None,
    with_sweep: bool,
    advance: Advance,
) -> Comparison:
    """Write the report on profiles against a reference. `view` and `region` only frame its maps."""
    snapshot = solved_snapshot(folder)
    old, new = _choose(folder, snapshot.manifest, reference, profiles)
    swept, advice = _scope(snapshot, old, new, with_sweep)
    period, old_maps = select_period(snapshot, old, period)
    warn_of_failures(snapshot, period)
    days = _days_of(snapshot, period)
    report = Report(output, f"Snow screening compared, {period}", "simulated" in old_maps.attrs)
    report.paragraph(
        f"{folder}, with data on {len(days)} of the days from {days[0]} to {days[-1]}. The "
        "analyses follow section 4 of Huang et al. (2018), doi:10.5194/amt-2018-137."
    )

    thaw = {*snapshot.manifest.deferred}
    sums = {name: _cube_sums(snapshot, days, old, name) for name in new if thaw & {old, name}}
    summary = cube_summary = pd.DataFrame()
    if by_pixel := [name for name in new if name not in sums]:
        statistics = Statistics.of_days(folder, days)
        summary = sections.add_summary(report, statistics, old, by_pixel)
    if sums:
        cube_summary = sections.add_cube_summary(report, sums, old)
    if new:
        old_maps = old_maps[_MAPPED].compute()
    for name in new:
        title = f"{name} against {old}, {period}"
        new_maps = select_period(snapshot, name, period)[1][_MAPPED].compute()
        frame = Frame.choose(view, old_maps["aot550_count"] + new_maps["aot550_count"] > 0, region)
        report.heading(f"{name} against {old}")
        sections.add_maps(report, old_maps, new_maps, frame, title, gains=name in sums)
        if name in sums:
            sections.add_cubes(report, sums[name], old, name, title)
        else:
            sections.add_statistics(report, statistics, old, name, title)

    if swept:
        _add_sweeps(report, snapshot, swept, period, advance)
    report.omissions(advice)
    return Comparison(report.save(), period, summary, cube_summary, advice, report.simulated)
