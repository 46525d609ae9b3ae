from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from aotflow.cli import options
from aotflow.cli.console import progress_bar

if TYPE_CHECKING:
    from aotflow.sources.fetch.report import FetchReport


def fetch(
    links: Annotated[
        list[str] | None,
        typer.Argument(
            help="Text files of links, unless --source is given.",
            metavar="LINKS",
            show_default=False,
        ),
    ] = None,
    *,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder to make or add to.", metavar="DIR")
    ],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only give the count and the volume.")
    ] = False,
    bands: Annotated[
        Literal["m", "i"], typer.Option(help="The M bands for AOT, or the I bands for snow.")
    ] = "m",
    weather: Annotated[bool, typer.Option(help="Add MERRA-2, if the source has it.")] = True,
    aeronet: Annotated[bool, typer.Option(help="Add AERONET's readings in the box.")] = True,
    aeronet_level: Annotated[
        Literal["2.0", "1.5"], typer.Option(help="Level 2.0 comes months after 1.5.")
    ] = "2.0",
    source: options.FetchSource = None,
    start: options.Start = None,
    end: options.End = None,
    bbox: options.Bbox = None,
    format: options.Format = None,
    platform: options.Platform = None,
    storage_option: options.StorageOptions = None,
) -> None:
    """Save granules, weather and AERONET's readings to a folder. Run it again to resume."""
    from aotflow.cli import fetching
    from aotflow.engine.options import JobOptions, SelectionOptions, StorageOptions
    from aotflow.sources.fetch.fetcher import Fetcher

    selection = SelectionOptions(start, end, bbox, format, platform, source=source)
    shared = JobOptions(selection, storage=StorageOptions(options.parse_options(storage_option)))
    order = fetching.make_order(links, shared, bands, weather, aeronet_level if aeronet else None)
    with progress_bar("Counting" if dry_run else "Fetching") as show:

        def observe(report: "FetchReport") -> None:
            show(report.fraction, fetching.progress_note(report))

        fetcher = Fetcher(output.expanduser(), dry_run, observe)
        fetcher.carry_out(order)
    fetching.summarise(fetcher, order, selection)
    if fetcher.report.failed:
        raise typer.Exit(1)
