"""The main job: an archive in, a daily cube out."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from aotflow.aerosol.profiles import DEFAULT_PROFILE, Profile
from aotflow.config import Config, Settings, load_settings
from aotflow.core.dates import DayLike
from aotflow.core.errors import SettingsError
from aotflow.engine.job import Job
from aotflow.engine.options import JobOptions, Redo, kinds_to_keep
from aotflow.engine.plan import make_plan
from aotflow.engine.summary import RunSummary
from aotflow.engine.work import Work
from aotflow.files.listing import Inputs
from aotflow.files.locations import PathLike
from aotflow.grids.grid import Grid
from aotflow.products.aerosol.census_collector import ComparisonCollector
from aotflow.products.aerosol.collector import Collector
from aotflow.products.aerosol.job import KEEPABLE, AerosolJob, by_pixel
from aotflow.products.aerosol.screen import Screen, ScreenFunction
from aotflow.products.operational.job import OperationalJob
from aotflow.products.surface_ratios.file import open_calibration
from aotflow.sources.weather import open_weather
from aotflow.store.manifest import find_manifest

Profiles = str | Profile | Iterable[str | Profile]


def _profiles(settings: Settings, choice: Profiles | None) -> tuple[Profile, ...]:
    """The chosen profiles, each once."""
    choices = [choice] if isinstance(choice, str | Profile) else list(choice or ())
    # Running eps in silence would ignore the very profiles that the settings define.
    chosen = [settings.profile(each) for each in choices or settings.profiles or [DEFAULT_PROFILE]]
    return tuple({profile.name: profile for profile in chosen}.values())


def _kinds(keep: str | Iterable[str]) -> tuple[str, ...]:
    kinds = kinds_to_keep(keep, KEEPABLE)
    return tuple(sorted(kinds | {"pixels"} if "filled" in kinds else kinds))


def _learns_the_ground(
    profiles: Sequence[Profile], settings: Settings, keep: Sequence[str]
) -> bool:
    """Whether a profile is the thaw or derives from it. What that cannot do is refused."""
    learning = [profile.name for profile in profiles if profile.learned_ground]
    if len(learning) > 1:
        raise SettingsError(f"{' and '.join(learning)} both learn the ground. Give each a store.")
    if learning and settings.grid.source == "cells":
        raise SettingsError(f"{learning[0]} has places, and no cells. Leave out grid.source.")
    if learning and keep and not by_pixel(profiles):
        raise SettingsError(
            f"{learning[0]} has places, and no {keep[0]} to keep. Add another --profile for them."
        )
    return bool(learning)


def _job_class(learns_the_ground: bool) -> type[AerosolJob]:
    """The job for radiances. The thaw is imported only if it is used, since it brings in SciPy."""
    if not learns_the_ground:
        return AerosolJob
    from aotflow.products.thaw.job import ThawJob

    return ThawJob


def prepare(
    inputs: Inputs | None,
    output: PathLike | None,
    options: JobOptions,
    *,
    profile: Profiles | None = None,
    config: Config = None,
    ancillary: Inputs | None = None,
    calibration: PathLike | None = None,
    sites: Inputs | None = None,
    keep: str | Iterable[str] = (),
    aeronet: Inputs | None = None,
    solve: bool = True,
    screen: ScreenFunction | str | None = None,
) -> Work:
    """Check the arguments of `run`, and plan it."""
    settings = load_settings(config)
    profiles = _profiles(settings, profile)
    kinds = _kinds(keep)
    learns = _learns_the_ground(profiles, settings, kinds)
    if not learns and (aeronet or not solve):
        raise SettingsError("Only the thaw takes --aeronet and --no-solve. Add --profile thaw.")
    if learns and screen is not None:
        raise SettingsError("A screen tests pixels, and the thaw has places. Use another profile.")
    frozen_screen = None if screen is None else Screen.of(screen)
    grid = Grid(settings.grid.resolution)
    region = options.selection.region
    folder = options.storage.store(output)
    storage = options.storage.inputs
    plan = make_plan(inputs, ("bands", "aot"), options)
    if sites:
        kinds += ("sites",)
    elif (stored := find_manifest(folder)) and "sites" in stored.keep:
        raise SettingsError(
            f"{folder} keeps pixels near sites, which would be lost. Give --sites again."
        )
    job: Job
    if plan.content == "bands":
        collectors: list[Collector] = []
        if len(compared := by_pixel(profiles)) > 1:
            collectors.append(ComparisonCollector(compared))
        if sites:
            from aotflow.products.aerosol.site_collector import site_collector  # brings in pandas

            collectors.append(site_collector(sites, storage))
        job = _job_class(learns)(
            grid=grid,
            region=region,
            keep=kinds,
            settings=settings,
            profiles=profiles,
            ancillary=open_weather(ancillary, plan.search, plan.days, storage),
            calibration=open_calibration(calibration, storage, profiles),
            collectors=tuple(collectors),
            screen=frozen_screen,
        )
    elif any((profile, kinds, ancillary, calibration, screen, settings.grid.source == "cells")):
        raise SettingsError(
            f"{plan.catalog.formats[0].title} holds finished AOT, which can only be gridded. "
            "Leave out --profile, --keep, --ancillary, --calibration, "
            "--sites, --screen and grid.source."
        )
    else:
        job = OperationalJob(
            grid=grid, region=region, include_degraded=settings.grid.include_degraded
        )
    if not learns:
        return Work(job, plan, folder, options, needs_trial=screen is not None)
    from aotflow.products.thaw.method import MethodChange
    from aotflow.products.thaw.solve import finish_run

    change = MethodChange.of(settings, aeronet, storage)
    return Work(job, plan, folder, options, partial(finish_run, change, solve))


def run(
    inputs: Inputs | None = None,
    output: PathLike | None = None,
    *,
    source: str | None = None,
    profile: Profiles | None = None,
    config: Config = None,
    ancillary: Inputs | None = None,
    calibration: PathLike | None = None,
    sites: Inputs | None = None,
    start: DayLike | None = None,
    end: DayLike | None = None,
    bbox: str | Sequence[float] | None = None,
    keep: str | Iterable[str] = (),
    format: str | None = None,
    platform: str | None = None,
    merge_platforms: bool = False,
    replace: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: dict[str, Any] | None = None,
    output_options: dict[str, Any] | None = None,
    redo: Redo | None = None,
    aeronet: Inputs | None = None,
    solve: bool = True,
    screen: ScreenFunction | str | None = None,
) -> RunSummary:
    """Retrieve AOT from an archive into a daily Zarr cube. Call it again to resume.

    Any number of calls, on any hosts, may fill one store at once.

    Parameters
    ----------
    inputs
        Files, folders, globs, fsspec URLs, or text files of links. Not needed with a `source`.
    output
        The store, which is made if it does not exist.
    source
        "earthdata" or "noaa", to stream the granules of `platform` from `start` to `end` from
        that service.
    profile
        One screening profile or several, which share one read and one inversion. By default
        those that `config` defines, or else "eps".
    config
        A TOML file of settings, or a mapping of the same shape.
    ancillary
        MERRA-2, ERA5 or GFS files of the weather, and a background AOT for filling gaps.
        "earthdata" streams MERRA-2, which is the default with that `source`; "none" does not.
    calibration
        Surface ratios from `calibrate`, for profiles that use them, such as "enhanced".
    sites
        A list of ground sites, or AERONET files. The pixels near them are kept for validation.
    start, end
        The first and the last UTC day.
    bbox
        West, south, east and north, in degrees. West beyond east crosses the date line.
    keep
        Swath products to keep for `open_kept`: "pixels", "cells", or "filled" for pixels with
        their gaps filled.
    format, platform
        Use only these of the inputs.
    merge_platforms
        Average several satellites into one day, which is otherwise refused.
    replace
        Redo a day even though the inputs lack granules that it was made from.
    workers, scheduler
        Start this many local worker processes, or use the Dask scheduler at this address. With
        neither, the current Dask client is used if there is one, or else threads.
    storage_options, output_options
        Passed to fsspec. The store takes `storage_options` unless it has its own.
    redo
        Make days again though their inputs are the same: "all", or those "outdated" by a newer
        version of the algorithm.
    aeronet, solve
        For the profile "thaw": AERONET files that anchor the AOT of clean days, and whether to
        solve the store now, or leave that to `solve`.
    screen
        Your own test: a function, or "FILE.py:NAME". It gets a Dataset with the variables of
        `open_granules` and `retrieve` for some rows, and returns True for each pixel to keep. If
        it looks at neighbours, set its attribute `halo` to how many pixels away they can be.
        The store records it, and refuses a changed one.

    Returns
    -------
    What was done. Failed granules raise nothing: see `ok` and `granules.failed`.
    """
    work = prepare(
        inputs,
        output,
        JobOptions.among(locals()),
        profile=profile,
        config=config,
        ancillary=ancillary,
        calibration=calibration,
        sites=sites,
        keep=keep,
        aeronet=aeronet,
        solve=solve,
        screen=screen,
    )
    summary = work.execute()
    summary.warn()
    return summary
