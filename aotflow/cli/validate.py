from pathlib import Path
from typing import Annotated, Literal

import typer

from aotflow.cli import options
from aotflow.cli.console import complain, plural, progress_bar


def validate(
    store: options.Store,
    aeronet: Annotated[
        list[str],
        typer.Argument(help="AERONET or ship files, zips, folders or URLs.", metavar="AERONET..."),
    ],
    output: options.ReportFolder = Path("validation"),
    rule: Annotated[
        Literal["paper", "cells", "ship"],
        typer.Option(help="Pixels within 27.5 km, 5×5 cells, or cells around each ship reading."),
    ] = "paper",
    profile: Annotated[
        list[str] | None, typer.Option(help="Repeatable; by default all.", metavar="NAME")
    ] = None,
    start: options.Start = None,
    end: options.End = None,
    bbox: options.Bbox = None,
    storage_option: options.StorageOptions = None,
    include_degraded: Annotated[
        bool,
        typer.Option(
            "--include-degraded", help="Also match degraded pixels, or cells of medium quality."
        ),
    ] = False,
) -> None:
    """Compare a store with AERONET sun photometers, and write a report."""
    from aotflow.core.region import Region
    from aotflow.core.scene import SIMULATED
    from aotflow.store.folder import Folder
    from aotflow.studies.validation.document import write_report
    from aotflow.studies.validation.matching import match
    from aotflow.studies.validation.statistics import angstrom_table, statistics_by

    storage = options.parse_options(storage_option)
    region = Region.parse(bbox) if bbox else None
    with progress_bar("Matching") as show:
        validation = match(
            Folder.at(store, storage),
            aeronet,
            rule,
            profile or (),
            start,
            end,
            region,
            storage,
            lambda fraction: show(fraction, ""),
            include_degraded,
        )
    path = write_report(validation, output)
    if len(validation.pairs):
        if validation.simulated:
            print(SIMULATED)
        tables = {
            "AOT at 550 nm": statistics_by(validation.pairs),
            "Ångström exponent": angstrom_table(validation.pairs, validation.profiles),
        }
        for title, table in tables.items():
            print(f"{title}, from {validation.funnel.quality} retrievals")
            print(table.to_string(index=False, float_format="{:.3f}".format, na_rep="–"))
    for concern in validation.funnel.concerns():
        complain(concern, "Warning: ")
    if skipped := validation.funnel.readings.attrs["skipped"]:
        complain(f"Skipped {plural(len(skipped), 'file')}; the report says why.", "Note: ")
    print(f"Wrote {path}")
