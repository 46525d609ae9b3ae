from typing import TYPE_CHECKING, Annotated, Literal

import typer

from aotflow.cli import options
from aotflow.cli.job_command import job_command
from aotflow.cli.running import Prepared

if TYPE_CHECKING:
    from aotflow.engine.options import JobOptions


@job_command
def snow(
    inputs: options.Inputs = None,
    *,
    output: options.Output,
    algorithm: Annotated[
        Literal["nasa", "noaa"],
        typer.Option(help="NASA's NDSI snow cover (VNP10), or NOAA's binary map."),
    ] = "nasa",
    keep: Annotated[
        list[str] | None,
        typer.Option(
            help="Keep swaths, 375 m tiles or the 0.05° grid too. Repeatable.",
            metavar="swaths|tiles|cmg",
        ),
    ] = None,
    aerosol: Annotated[
        str | None, typer.Option(help="Weigh NOAA's pixels by this store's AOT.", metavar="STORE")
    ] = None,
    config: options.Config = None,
    shared: "JobOptions",
) -> Prepared:
    """Map snow cover from VIIRS I bands into a daily cube. Run it again to resume."""
    from aotflow.products.snow.run import prepare_snow

    work = prepare_snow(
        inputs, output, shared, algorithm=algorithm, config=config, aerosol=aerosol, keep=keep or ()
    )
    return Prepared(work, "Clear land pixels")
