from pathlib import Path
from typing import Annotated

import typer

from aotflow.cli import options
from aotflow.cli.console import complain, progress_bar


def _number(value: float, digits: int) -> str:
    return f"{value:,.{digits}f}" if isinstance(value, float) else f"{value:,}"


def compare(
    store: options.Store,
    output: options.ReportFolder = Path("comparison"),
    period: options.Period = None,
    reference: Annotated[
        str | None,
        typer.Option(
            help="The old screening; by default vra, or the first with pixels.", metavar="NAME"
        ),
    ] = None,
    profile: Annotated[
        list[str] | None,
        typer.Option(help="A new screening; by default all others. Repeatable.", metavar="NAME"),
    ] = None,
    view: options.View = "data",
    bbox: Annotated[
        str | None, typer.Option(help="Show this box in the maps.", metavar="W,S,E,N")
    ] = None,
    sweep: Annotated[
        bool, typer.Option(help="Try other C1 and C2, which reads the period's kept pixels.")
    ] = True,
    storage_option: options.StorageOptions = None,
) -> None:
    """Compare the screening profiles of a store, in an HTML report with PNG and CSV."""
    from aotflow.core.region import Region
    from aotflow.store.folder import Folder
    from aotflow.studies.comparison.report import write_comparison

    folder = Folder.at(store, options.parse_options(storage_option))
    region = Region.parse(bbox) if bbox else None
    with progress_bar("Comparing") as show:
        result = write_comparison(
            folder, output, reference, profile or (), period, view, region, sweep, show
        )
        show(1, "")
    for line in result.advice:
        complain(line, "Note: ")
    for summary, digits in ((result.summary, 2), (result.cube_summary, 3)):
        if len(summary):
            shown = summary.astype(object).T.map(_number, na_action="ignore", digits=digits)
            print(shown.rename_axis(columns=result.period).to_string(na_rep="–"))
    print(f"Wrote {result.page}{', from simulated data' if result.simulated else ''}")
