"""The options that every command with a job shares, declared once."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aotflow.cli import options, running
from aotflow.core.errors import SettingsError

if TYPE_CHECKING:
    from aotflow.engine.options import JobOptions


def shared_options(
    *,
    dry_run: options.DryRun = False,
    redo: options.Redo = None,
    replace: options.Replace = False,
    source: options.Source = None,
    start: options.Start = None,
    end: options.End = None,
    bbox: options.Bbox = None,
    format: options.Format = None,
    platform: options.Platform = None,
    merge_platforms: options.MergePlatforms = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    dashboard: options.Dashboard = None,
    tls_ca: options.TlsCa = None,
    tls_cert: options.TlsCert = None,
    tls_key: options.TlsKey = None,
    storage_option: options.StorageOptions = None,
    output_option: options.OutputOptions = None,
) -> "JobOptions":
    """Turn the shared options of a command line into those of a job."""
    from aotflow.engine.cluster import default_workers
    from aotflow.engine.options import JobOptions

    arguments = locals() | {
        "storage_options": options.parse_options(storage_option),
        "output_options": options.parse_options(output_option),
    }
    if workers is None and not scheduler:
        arguments["workers"] = default_workers()
    if not dry_run:
        _use_tls({"ca-file": tls_ca, "client.cert": tls_cert, "client.key": tls_key})
    return JobOptions.among(arguments)


def _use_tls(files: dict[str, Path | None]) -> None:
    """Hand certificate files to Dask, by the names of its settings."""
    import dask.config

    for setting, path in files.items():
        if path and not path.is_file():
            raise SettingsError(f"The TLS file {path} does not exist. Check the path.")
        if path:
            dask.config.set({f"distributed.comm.tls.{setting}": str(path)})


def job_command(prepare: Callable[..., running.Prepared]) -> Callable[..., None]:
    """Make a command of a function that prepares a job from its own options and `shared` ones.

    Typer reads a command's options from its signature, so the shared ones are added to that.
    """
    shared = inspect.signature(shared_options).parameters
    own = [each for each in inspect.signature(prepare).parameters.values() if each.name != "shared"]

    @functools.wraps(prepare)
    def command(*positional: Any, **named: Any) -> None:
        given = {name: named.pop(name) for name in shared if name in named}
        prepared = prepare(*positional, shared=shared_options(**given), **named)
        if given.get("dry_run"):
            running.describe(prepared.work.dry_run())
        else:
            running.carry_out(prepared)

    parameters = [*own, *shared.values()]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command
