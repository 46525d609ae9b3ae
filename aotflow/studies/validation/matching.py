"""Pair a store's retrievals with readings on the ground."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import pandas as pd

from aotflow.core.dates import DayLike, parse_span
from aotflow.core.errors import SettingsError
from aotflow.core.region import Region
from aotflow.core.scene import SIMULATED
from aotflow.files.listing import Inputs
from aotflow.files.locations import PathLike
from aotflow.products.thaw.results import PlaceResults
from aotflow.readers.aeronet.ground import ground_series
from aotflow.readers.aeronet.reader import read_aeronet
from aotflow.store.folder import Folder
from aotflow.store.formats import open_records
from aotflow.store.manifest import read_manifest
from aotflow.studies.solved import solved_snapshot
from aotflow.studies.validation.choice import choose
from aotflow.studies.validation.explanation import Funnel
from aotflow.studies.validation.fits import SiteFits
from aotflow.studies.validation.overpasses import Overpasses
from aotflow.studies.validation.pairing import COLUMNS, Pairing
from aotflow.studies.validation.removal import trials
from aotflow.studies.validation.rules import RULES, Rule

_SHARE_OF_FITS = 0.5  # of the progress, which reading the thaw's fits stands for


@dataclass(frozen=True)
class Validation:
    """The match-ups of a store, and all that the report says of how they were found."""

    rule: Rule
    profiles: list[str]
    baseline: str | None  # the profile with the old snow test
    pairs: pd.DataFrame  # the match-ups
    trials: pd.DataFrame  # what is left of those over land after each snow test
    funnel: Funnel
    simulated: bool


def _readings(ground: Inputs | pd.DataFrame, storage: dict[str, Any] | None) -> pd.DataFrame:
    """The readings in some files, or the given ones once they are checked."""
    if not isinstance(ground, pd.DataFrame):
        ground = read_aeronet(ground, storage_options=storage)
    if missing := {"site", "time", "latitude", "longitude", "aot550"} - {*ground}:
        raise SettingsError(f"The readings lack {', '.join(sorted(missing))}. See read_aeronet.")
    return ground


def match(
    folder: Folder,
    ground: Inputs | pd.DataFrame,
    rule_name: str = "paper",
    profiles: Iterable[str] = (),
    start: DayLike | None = None,
    end: DayLike | None = None,
    region: Region | None = None,
    storage_options: dict[str, Any] | None = None,
    advance: Callable[[float], object] = lambda fraction: None,
    include_degraded: bool = False,
) -> Validation:
    """Do the work of `match_ups`. `advance` is told the fraction done."""
    first, last = parse_span(start, end)
    manifest = read_manifest(folder)
    snapshot = solved_snapshot(folder) if manifest.deferred else None
    choice = choose(folder, manifest, rule_name, profiles)
    results = PlaceResults(snapshot) if snapshot and choice.thaw else None
    rule = RULES[rule_name]
    settings = manifest.identity["profiles"]
    by_pixel = choice.by_pixel
    baseline = next((name for name in by_pixel if settings[name]["snow_test"] == "vra"), None)
    ground = _readings(ground, storage_options)
    series = ground_series(ground)
    stored = snapshot.days if snapshot else open_records(folder).days()
    # An overpass at midnight reaches into the days beside the period.
    one_day = timedelta(1)
    days = sorted(day for day in stored if first <= day + one_day and day - one_day <= last)
    begun = _SHARE_OF_FITS if results else 0
    source = Overpasses(
        folder, choice, rule, series, days, lambda done: advance(begun + (1 - begun) * done)
    )
    in_period = sorted(day for day in days if first <= day <= last)
    funnel = Funnel(ground, source, in_period, include_degraded=include_degraded)
    fits = None
    if results:
        funnel.anchors = [anchor.site for anchor in results.anchors]
        fits = SiteFits(results, rule, days)
        fits.read(series, lambda done: advance(begun * done))

    pairing = Pairing(rule, choice, include_degraded)
    pairs: list[tuple[Any, ...]] = []
    tried: list[dict[str, Any]] = []
    for overpass in fits.added_to(source) if fits else source:
        is_due = first <= overpass.time.astype("datetime64[D]").item() <= last
        if not is_due or (region and not region.contains(overpass.latitude, overpass.longitude)):
            continue
        funnel.seen += 1
        if overpass.ground.time.size >= rule.fewest_readings:
            funnel.measured += 1
            found = [*pairing.by_pixel(overpass)]
            found += pairing.of_thaw(overpass, fits) if fits else ()
            funnel.matched += bool(found)
            pairs += found
            if overpass.rows and rule.kind == "pixels":
                tried += trials(overpass, rule, by_pixel, baseline)
    table = pd.DataFrame(pairs, columns=[*COLUMNS]).astype(COLUMNS)
    table["profile"] = pd.Categorical(table.profile, choice.profiles)
    table = table.sort_values(["profile", "surface", "site", "time"], ignore_index=True)
    simulated = source.simulated or "simulated" in ground.attrs
    return Validation(
        rule, choice.profiles, baseline, table, pd.DataFrame(tried), funnel, simulated
    )


def match_ups(
    store: PathLike,
    aeronet: Inputs | pd.DataFrame,
    *,
    rule: str = "paper",
    profile: str | Iterable[str] = (),
    start: DayLike | None = None,
    end: DayLike | None = None,
    bbox: str | tuple[float, float, float, float] | None = None,
    storage_options: dict[str, Any] | None = None,
    include_degraded: bool = False,
) -> pd.DataFrame:
    """Pair the overpasses of a store with sun photometer readings.

    Parameters
    ----------
    store
        Made by `run` with `sites`, or with `keep`. Over land, "thaw" needs neither.
    aeronet
        What `read_aeronet` takes, or what it returns.
    rule
        "paper" for pixels within 27.5 km, "cells" for 5×5 cells, or "ship". "thaw" has no cells:
        under "paper", the kept fit of each place within 27.5 km counts as its clear pixels.
    profile
        One or several; by default all of the store's that the rule can match.
    start, end
        The first and the last UTC day of the overpasses.
    bbox
        Use only the sites within west, south, east and north.
    storage_options
        Passed to fsspec.
    include_degraded
        Use degraded pixels, or cells of medium quality, as well as those of high quality.

    Returns
    -------
    A row for each `profile`, `surface` ("land" or "ocean"), `site` and `time`, with `latitude`,
    `longitude`, and the mean, deviation and number of each side: `viirs_aot550`, `viirs_std`,
    `viirs_count`, `ground_aot550`, `ground_std` and `ground_count`. `viirs_angstrom` and
    `ground_angstrom` are the mean Ångström exponents, or NaN where too few are usable. If there is
    no row, if profiles, sites or days had to be left out, or if sites anchored the thaw, a warning
    says so.
    """
    validation = match(
        Folder.at(store, storage_options),
        aeronet,
        rule,
        [profile] if isinstance(profile, str) else profile or (),
        start,
        end,
        None if bbox is None else Region.parse(bbox),
        storage_options,
        include_degraded=include_degraded,
    )
    for concern in validation.funnel.concerns():
        warnings.warn(concern, stacklevel=2)
    validation.pairs.attrs = {"simulated": SIMULATED} if validation.simulated else {}
    return validation.pairs
