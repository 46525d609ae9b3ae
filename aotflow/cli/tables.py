import itertools
import os
from pathlib import Path
from typing import Annotated

import typer

from aotflow.cli.console import progress_bar

app = typer.Typer(no_args_is_help=True, help="Rebuild the look-up tables. They ship ready-made.")


@app.command()
def build(
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")] = Path(
        "tables.h5"
    ),
    workers: Annotated[
        int | None, typer.Option(min=1, help="By default one for each core.")
    ] = None,
) -> None:
    """Compute the tables by Mie theory and polarised radiative transfer: about 10 CPU minutes."""
    # The matrices are too small for threads to help. The workers inherit this.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    from aotflow.optics.builder.build import AEROSOLS, build_tables
    from aotflow.optics.tables import TABLE_FILE

    output.parent.mkdir(parents=True, exist_ok=True)
    done = itertools.count(1)
    with progress_bar("Solving") as show:
        build_tables(
            output, workers or os.cpu_count() or 1, lambda: show(next(done) / len(AEROSOLS), "")
        )
    print(f"Wrote {output}. To use it, put it in the place of {TABLE_FILE}")
