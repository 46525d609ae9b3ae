"""Arguments that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from aotflow.core.errors import SettingsError


def _selection(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Selection")


def _cluster(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Cluster and storage")


Inputs = Annotated[
    list[str] | None,
    typer.Argument(
        help="Files, folders, globs, URLs or text files of links, unless --source is given.",
        metavar="INPUT",
        show_default=False,
    ),
]
Output = Annotated[
    str, typer.Option("--output", "-o", help="The Zarr store to make or add to.", metavar="STORE")
]
Store = Annotated[str, typer.Argument(help="A store made by aotflow.", metavar="STORE")]
ReportFolder = Annotated[
    Path, typer.Option("--output", "-o", help="The folder for the report.", metavar="DIR")
]
Period = Annotated[
    str | None,
    typer.Option(help="Like 2015-MAM, 2015-05 or 2015-05-19; by default the fullest season."),
]
View = Annotated[
    Literal["data", "global", "north-polar"],
    typer.Option(help="What part of the globe to show."),
]
Config = Annotated[Path | None, typer.Option(help="A file of settings.", metavar="FILE.toml")]
Ancillary = Annotated[
    list[str] | None,
    typer.Option(
        help="MERRA-2, ERA5 or GFS files or folders. Repeatable. 'earthdata' streams MERRA-2, "
        "as --source earthdata does unless this is 'none'.",
        metavar="PATH",
    ),
]
Anchors = Annotated[
    list[str] | None,
    typer.Option(help="AERONET files that anchor the thaw's clean days.", metavar="PATH"),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Describe the work, from file names alone.")
]
Redo = Annotated[
    Literal["all", "outdated"] | None,
    typer.Option(help="Make finished days again: all, or those of an older algorithm."),
]
Replace = Annotated[
    bool, typer.Option("--replace", help="Redo days even if the inputs lack granules behind them.")
]

Source = Annotated[
    str | None, _selection("Find the granules at this service, by date and box.", "earthdata|noaa")
]
FetchSource = Annotated[
    str | None, _selection("Find the files at this service.", "earthdata|noaa|aeronet")
]
Start = Annotated[str | None, _selection("The first UTC day.", "YYYY-MM-DD")]
End = Annotated[str | None, _selection("The last UTC day.", "YYYY-MM-DD")]
Bbox = Annotated[str | None, _selection("In degrees; may cross the date line.", "W,S,E,N")]
Format = Annotated[str | None, _selection("Use only this input format, such as sdr.", "NAME")]
Platform = Annotated[str | None, _selection("Use only this satellite.", "npp|j01|j02")]
MergePlatforms = Annotated[
    bool, _selection("Average satellites that share a day.", None, "--merge-platforms")
]

Workers = Annotated[
    int | None, _cluster("Local worker processes; by default one for each core.", "N")
]
Scheduler = Annotated[str | None, _cluster("Use this Dask scheduler instead.", "ADDRESS")]
Dashboard = Annotated[
    str | None, _cluster("Where a local dashboard listens; by default on loopback.", "HOST:PORT")
]
TlsCa = Annotated[Path | None, _cluster("Certificate authority of a tls:// scheduler.", "FILE")]
TlsCert = Annotated[Path | None, _cluster("This client's certificate.", "FILE")]
TlsKey = Annotated[Path | None, _cluster("Its key, unless the certificate holds it.", "FILE")]
StorageOptions = Annotated[
    list[str] | None, _cluster("An fsspec option, such as anon=true. Repeatable.", "KEY=VALUE")
]
OutputOptions = Annotated[
    list[str] | None, _cluster("The same for the store, if it needs others.", "KEY=VALUE")
]


def _value(text: str) -> Any:
    """What a storage option's text stands for: true, false, a JSON object, or else itself."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    return json.loads(text) if text.startswith("{") else text


def parse_options(pairs: list[str] | None) -> dict[str, Any] | None:
    """Storage options from KEY=VALUE pairs."""
    if not pairs:
        return None
    try:
        return {key: _value(text) for key, text in (pair.split("=", 1) for pair in pairs)}
    except ValueError:
        # The pair is not repeated, because it may be a secret.
        raise SettingsError(
            "A storage option is malformed. Write KEY=VALUE, like anon=true."
        ) from None
