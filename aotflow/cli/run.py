from typing import TYPE_CHECKING, Annotated

import typer

from aotflow.cli import options
from aotflow.cli.job_command import job_command
from aotflow.cli.running import Prepared

if TYPE_CHECKING:
    from aotflow.engine.options import JobOptions


@job_command
def run(
    inputs: options.Inputs = None,
    *,
    output: options.Output,
    profile: Annotated[
        list[str] | None,
        typer.Option(
            help="eps (default), idps, vra, enhanced, thaw, or one from --config. Repeatable.",
            metavar="NAME",
        ),
    ] = None,
    config: options.Config = None,
    ancillary: options.Ancillary = None,
    calibration: Annotated[
        str | None,
        typer.Option(
            help="Surface ratios from aotflow calibrate, for --profile enhanced.", metavar="PATH"
        ),
    ] = None,
    sites: Annotated[
        list[str] | None,
        typer.Option(
            help="Keep the pixels near these sites: a CSV list, or AERONET files.", metavar="PATH"
        ),
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(help="Keep swaths too. Repeatable.", metavar="pixels|cells|filled"),
    ] = None,
    screen: Annotated[
        str | None,
        typer.Option(
            help="Your own test: a Python function that says which pixels to keep.",
            metavar="FILE.py:NAME",
        ),
    ] = None,
    aeronet: options.Anchors = None,
    solve: Annotated[
        bool, typer.Option(help="Solve the thaw now, or leave that to aotflow solve.")
    ] = True,
    shared: "JobOptions",
) -> Prepared:
    """Retrieve AOT from VIIRS granules into a daily cube. Run it again to resume."""
    from aotflow.products.aerosol.run import prepare

    work = prepare(
        inputs,
        output,
        shared,
        profile=profile,
        config=config,
        ancillary=ancillary,
        calibration=calibration,
        sites=sites,
        keep=keep or (),
        aeronet=aeronet,
        solve=solve,
        screen=screen,
    )
    return Prepared(work, "Retrievals in the cube")
