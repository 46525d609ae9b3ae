"""Learn surface ratios from an archive: sample it on a cluster, then combine the samples."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from aotflow.aerosol.calibration import SEASONS, Calibration, Database, season_number
from aotflow.aerosol.learning import Samples, cleanest_days, fit_polynomials
from aotflow.config import Config, Settings, load_settings
from aotflow.core.dates import DayLike
from aotflow.core.errors import InputError, SettingsError
from aotflow.engine.options import JobOptions, Redo
from aotflow.engine.plan import make_plan
from aotflow.engine.summary import RunSummary
from aotflow.engine.work import Work
from aotflow.files.listing import Inputs
from aotflow.files.locations import PathLike
from aotflow.products.surface_ratios.file import FILE_NAME, encode
from aotflow.products.surface_ratios.job import CalibrationJob
from aotflow.readers.aeronet.ground import ground_series
from aotflow.readers.aeronet.reader import read_aeronet
from aotflow.sources.weather import open_weather
from aotflow.store.claims import Claim, Tell, Writer, tell_nobody
from aotflow.store.folder import Folder
from aotflow.store.open_kept import kept_files
from aotflow.store.provenance import MIXED_ATTRIBUTE
from aotflow.store.snapshot import Snapshot


def prepare_calibration(
    inputs: Inputs | None,
    output: PathLike | None,
    options: JobOptions,
    *,
    aeronet: Inputs | None,
    database: bool,
    settings: Settings,
    ancillary: Inputs | None,
) -> Work:
    """Check the arguments of `calibrate`, and plan it."""
    if not (database or aeronet):
        raise SettingsError("Without the database there is nothing to learn from. Give --aeronet.")
    region = options.selection.region
    folder = options.storage.store(output)
    storage = options.storage.inputs
    plan = make_plan(inputs, ("bands",), options)
    sites = {}
    if aeronet:
        sites = ground_series(read_aeronet(aeronet, storage_options=dict(storage.options)))
    job = CalibrationJob(
        region=region,
        settings=settings,
        ancillary=open_weather(ancillary, plan.search, plan.days, storage),
        sites=tuple(sites.values()),
        database=database,
    )
    return Work(job, plan, folder, options)


def _samples(folder: Folder, kind: str, season: int | None = None) -> Iterator[Samples]:
    """Each day's samples of "places" or "sites", of one season or of all."""
    for files, name in kept_files(folder, kind, None):
        if season in (None, season_number(np.array(files.day, "datetime64[D]"))):
            with files.open(name) as day:
                yield {str(key): values.values for key, values in day.items()}


def _combine(folder: Folder, settings: Settings) -> Calibration:
    """The ratios that the samples of all of a store's days give."""
    polynomials = database = None
    if days := [*_samples(folder, "sites")]:
        polynomials = fit_polynomials(
            {name: np.concatenate([day[name] for day in days]) for name in days[0]}
        )
    share = settings.calibration.cleanest_share
    seasons = [cleanest_days(_samples(folder, "places", n), n, share) for n in range(len(SEASONS))]
    if any(season.keys.size for season in seasons):
        parts = zip(*(vars(season).values() for season in seasons), strict=True)
        database = Database(*(np.concatenate(part, axis=-1) for part in parts))
    if not (polynomials or database):
        raise InputError(
            "The granules hold no clear land to learn from. Give other days or places."
        )
    return Calibration(polynomials, database)


def learn(folder: Folder, settings: Settings, tell: Tell = tell_nobody) -> Calibration:
    """Combine every day that the store holds, and write the ratios into it."""

    def write_ratios(claim: Claim) -> Calibration:
        calibration = _combine(folder, settings)
        of_cube = Snapshot(folder).attributes()
        attributes = {"title": "VIIRS land surface ratios"}
        attributes |= {
            key: of_cube[key] for key in ("simulated", MIXED_ATTRIBUTE) if key in of_cube
        }
        claim.write(FILE_NAME, encode(calibration, attributes))
        return calibration

    # Of runs that end together, the last to get the claim sees the days of all.
    with Writer(folder, tell) as writer:
        return writer.exclusively("ratios", write_ratios)


def calibrate(
    inputs: Inputs | None = None,
    output: PathLike | None = None,
    *,
    source: str | None = None,
    aeronet: Inputs | None = None,
    database: bool = True,
    config: Config = None,
    ancillary: Inputs | None = None,
    start: DayLike | None = None,
    end: DayLike | None = None,
    bbox: str | Sequence[float] | None = None,
    format: str | None = None,
    platform: str | None = None,
    merge_platforms: bool = False,
    replace: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: dict[str, Any] | None = None,
    output_options: dict[str, Any] | None = None,
    redo: Redo | None = None,
) -> RunSummary:
    """Learn land surface ratios from an archive, for `run(calibration=output)`.

    With `database`, ratios are learned for each 0.1° box and season from its cleanest clear days.
    With `aeronet` files, they are fitted as polynomials in NDVI_SWIR. The other arguments, and
    resuming, are as in `run`.
    """
    options = JobOptions.among(locals())
    settings = load_settings(config)
    work = prepare_calibration(
        inputs,
        output,
        options,
        aeronet=aeronet,
        database=database,
        settings=settings,
        ancillary=ancillary,
    )
    summary = work.execute()
    summary.warn()
    learn(work.folder, settings)
    return summary
