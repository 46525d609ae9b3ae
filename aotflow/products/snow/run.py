"""The snow job: an archive of I bands in, daily snow cover out."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

from aotflow.config import Config, load_settings
from aotflow.core.dates import DayLike
from aotflow.core.errors import SettingsError
from aotflow.engine.options import JobOptions, Redo, kinds_to_keep
from aotflow.engine.plan import make_plan
from aotflow.engine.summary import RunSummary
from aotflow.engine.work import Work
from aotflow.files.listing import Inputs
from aotflow.files.locations import PathLike
from aotflow.grids.grid import Grid
from aotflow.products.snow.job import SnowJob
from aotflow.products.snow.stored_aot import StoredAot
from aotflow.snow.algorithms import snow_algorithm
from aotflow.snow.schema import KEPT_SNOW, Algorithm

# Users name a format as they do for the aerosol job.
_FORMATS = {"sdr": "sdr-imagery", "l1b": "l1b-imagery"}


def _kinds(keep: str | Iterable[str], algorithm: str) -> tuple[str, ...]:
    kinds = kinds_to_keep(keep, KEPT_SNOW)
    if algorithm != "nasa" and kinds - {"swaths"}:
        raise SettingsError("Tiles and the cmg are NASA's products. Use --algorithm nasa for them.")
    return tuple(sorted(kinds))


def prepare_snow(
    inputs: Inputs | None,
    output: PathLike | None,
    options: JobOptions,
    *,
    algorithm: str = "nasa",
    config: Config = None,
    aerosol: PathLike | None = None,
    keep: str | Iterable[str] = (),
) -> Work:
    """Check the arguments of `run_snow`, and plan it."""
    settings = load_settings(config)
    takes_aot = "aot550" in snow_algorithm(algorithm).inputs
    kinds = _kinds(keep, algorithm)
    region = options.selection.region
    if aerosol and not takes_aot:
        raise SettingsError("Only NOAA's algorithm takes --aerosol. Add --algorithm noaa.")
    if settings.snow.use_cloud_optical_thickness:
        raise SettingsError(
            "No input format holds cloud optical thickness. Turn snow.use_cloud_optical_thickness "
            "off, or add the variable to a scene and call aotflow.snow_cover."
        )
    format = options.selection.format
    selection = dataclasses.replace(options.selection, format=_FORMATS.get(format or "", format))
    folder = options.storage.store(output)
    plan = make_plan(inputs, ("imagery",), dataclasses.replace(options, selection=selection))
    job = SnowJob(
        grid=Grid(settings.grid.resolution),
        region=region,
        keep=kinds,
        algorithm=algorithm,
        settings=settings.snow,
        aerosol=StoredAot.at(options.storage.store(aerosol)) if aerosol else None,
    )
    return Work(job, plan, folder, options)


def run_snow(
    inputs: Inputs | None = None,
    output: PathLike | None = None,
    *,
    source: str | None = None,
    algorithm: Algorithm = "nasa",
    config: Config = None,
    aerosol: PathLike | None = None,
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
) -> RunSummary:
    """Map snow from an archive of I bands into a daily Zarr cube. Call it again to resume.

    `open_daily` gives the cube, with `snow_fraction` and its counts. The arguments not named
    here, and the result, are those of `run`.

    Parameters
    ----------
    algorithm
        "nasa" for the NDSI snow cover of VNP10, or "noaa" for the binary map.
    aerosol
        A store made by `run`, whose daily AOT enters the weights of "noaa".
    keep
        Products to keep for `open_kept` and for export: "swaths", and for "nasa" also the 375 m
        "tiles" and the 0.05° "cmg".
    """
    options = JobOptions.among(locals())
    work = prepare_snow(
        inputs, output, options, algorithm=algorithm, config=config, aerosol=aerosol, keep=keep
    )
    summary = work.execute()
    summary.warn()
    return summary
