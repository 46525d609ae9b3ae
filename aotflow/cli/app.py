"""The `aotflow` command: its subcommands, and how faults become exit statuses."""

import functools
import signal
import sys
import warnings
from typing import Annotated

import typer

from aotflow.cli import (
    calibrate,
    compare,
    composite,
    demo,
    draw,
    explore,
    export,
    fetch,
    run,
    series,
    simulate,
    snow,
    solve,
    status,
    tables,
    validate,
)
from aotflow.cli.console import complain
from aotflow.cli.words import with_whole_boxes
from aotflow.compiled.memory import collect_garbage_seldom
from aotflow.core.errors import AotflowError, SettingsError
from aotflow.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"token_normalize_func": str.lower},  # choices may be in any case
)
app.command()(demo.demo)
app.command()(run.run)
app.command()(fetch.fetch)
app.command()(solve.solve)
app.command()(status.status)
app.command()(composite.composite)
app.command("map")(draw.draw)
app.command()(export.export)
app.command()(compare.compare)
app.command()(validate.validate)
app.command()(series.series)
app.command()(explore.explore)
app.command()(snow.snow)
app.command()(calibrate.calibrate)
app.command()(simulate.simulate)
app.add_typer(tables.app, name="tables")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"aotflow {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Reprocess VIIRS archives into snow-screened aerosol optical thickness (AOT).

    Start with: aotflow demo
    """


class _Stopped(BaseException):
    """Like KeyboardInterrupt, which Typer and Dask would each handle in their own way."""


def _stop(*_: object) -> None:
    # A second signal ends the process at once, which the store survives too.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    # The signal may fall between Zarr's making a request and its sending it, which does no harm.
    warnings.filterwarnings("ignore", "coroutine .* was never awaited", RuntimeWarning)
    raise _Stopped


@functools.cache
def _warn_once(message: str) -> None:
    complain(message, "Warning: ")


def main() -> None:
    """Exit with 0 when done, 1 after failed granules or an error, and 2 on wrong usage."""
    collect_garbage_seldom()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    warnings.showwarning = lambda message, *_, **__: _warn_once(str(message))
    try:
        app(with_whole_boxes(sys.argv[1:]), prog_name="aotflow")
    except _Stopped:
        complain("Stopped. Finished work is saved; run the same command to carry on.", "")
        sys.exit(1)
    except AotflowError as error:
        complain(str(error))
        sys.exit(2 if isinstance(error, SettingsError) else 1)
    except OSError as error:
        complain(f"{error}. Check the path, its permissions and the free space.")
        sys.exit(1)
