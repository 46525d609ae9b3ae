from typing import TYPE_CHECKING, Annotated

import typer

from aotflow.cli import options
from aotflow.cli.console import plural, tell
from aotflow.cli.job_command import job_command
from aotflow.cli.running import Prepared

if TYPE_CHECKING:
    from aotflow.engine.options import JobOptions


@job_command
def calibrate(
    inputs: options.Inputs = None,
    *,
    output: options.Output,
    aeronet: Annotated[
        list[str] | None,
        typer.Option(help="Also fit ratios to these AERONET files or folders.", metavar="PATH"),
    ] = None,
    database: Annotated[bool, typer.Option(help="Learn ratios for each place and season.")] = True,
    config: options.Config = None,
    ancillary: options.Ancillary = None,
    shared: "JobOptions",
) -> Prepared:
    """Learn land surface ratios from an archive, for run --profile enhanced --calibration."""
    from aotflow.config import load_settings
    from aotflow.products.surface_ratios.calibrate import learn, prepare_calibration

    settings = load_settings(config)
    work = prepare_calibration(
        inputs,
        output,
        shared,
        aeronet=aeronet,
        database=database,
        settings=settings,
        ancillary=ancillary,
    )

    def combine() -> None:
        learned = learn(work.folder, settings, tell)
        limits = settings.calibration
        if entries := learned.database:
            enough = int((entries.days >= limits.min_days).sum())
            print(
                f"Database: {enough:,} of {entries.days.size:,} boxes and seasons have the "
                f"{limits.min_days} clear days they need"
            )
        if aeronet:
            matchups = int(learned.polynomials.matchups.sum()) if learned.polynomials else 0
            print(f"Polynomials: {plural(matchups, 'match-up')} in clean air")
        print(
            f"Use the ratios with: aotflow run --profile enhanced --calibration {work.folder} ..."
        )

    return Prepared(work, "Clear land pixels", combine)
