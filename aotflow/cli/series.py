from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from aotflow.cli import options
from aotflow.cli.console import complain


def _minimum(text: str, **limits: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="Minimum samples", **limits)


def series(
    store: options.Store,
    output: options.ReportFolder = Path("series"),
    step: Annotated[
        Literal["day", "month", "season"], typer.Option(help="What one point of the series is.")
    ] = "day",
    profile: Annotated[
        list[str] | None, typer.Option(help="By default the first. Repeatable.", metavar="NAME")
    ] = None,
    bbox: options.Bbox = None,
    start: options.Start = None,
    end: options.End = None,
    min_pixels: Annotated[int, _minimum("Retrievals in a grid box's day.", min=1)] = 1,
    min_days: Annotated[int, _minimum("Days in a grid box's month or season.", min=1)] = 1,
    min_years: Annotated[int, _minimum("Years in a grid box's climatology.", min=1)] = 2,
    min_coverage: Annotated[float, _minimum("Share of the area in a mean.", min=0, max=1)] = 0,
    storage_option: options.StorageOptions = None,
) -> None:
    """Write a region's time series, and seasonal climatology and anomaly maps."""
    from aotflow.core.dates import parse_day
    from aotflow.core.region import Region
    from aotflow.store.folder import Folder
    from aotflow.studies.series_report import Minimums, write_series

    page, notes = write_series(
        Folder.at(store, options.parse_options(storage_option)),
        output,
        profile or (),
        Region.parse(bbox) if bbox else None,
        step,
        parse_day(start, "start"),
        parse_day(end, "end"),
        Minimums(min_pixels, min_days, min_years, min_coverage),
    )
    for note in notes:
        complain(note, "Note: ")
    print(f"Wrote {page}, with its CSV and PNG files beside it")
