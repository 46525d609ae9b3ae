"""Check what `aotflow fetch` is asked for, and say what came of it."""

import shlex
import shutil
from collections import Counter
from pathlib import Path

from dask.utils import format_bytes

from aotflow.cli.console import complain, plural
from aotflow.cli.running import abridged
from aotflow.core.dates import days_between
from aotflow.core.errors import InputError, SettingsError
from aotflow.engine.options import JobOptions, SelectionOptions
from aotflow.files.listing import as_list
from aotflow.readers.granule import Content
from aotflow.sources.fetch.aeronet import requests_for
from aotflow.sources.fetch.fetcher import Fetcher, Order
from aotflow.sources.fetch.report import Count, FetchReport
from aotflow.sources.links import require_links, storage_for, without_repeats

_CONTENTS: dict[str, tuple[Content, ...]] = {"m": ("bands", "imagery"), "i": ("imagery",)}


def _order_of_links(paths: list[str], options: JobOptions) -> Order:
    if given := [name for name, value in vars(options.selection).items() if value]:
        raise SettingsError(f"Files of links are fetched whole. Leave out --{given[0]}.")
    links = without_repeats(link for path in as_list(paths) for link in require_links(path))
    names = Counter(link.name for link in links if link.name)
    if shared := [name for name, count in names.items() if count > 1]:
        raise InputError(
            f"Several links would be saved as {shared[0]}. Fetch them into different folders."
        )
    storage = storage_for([link.url for link in links], options.storage.storage_options)
    return Order(links=links, storage=storage)


def make_order(
    links: list[str] | None, options: JobOptions, bands: str, weather: bool, level: str | None
) -> Order:
    """What to fetch. `level` is AERONET's, or None for no readings."""
    selection = options.selection
    if links:
        return _order_of_links(links, options)
    if selection.source is None:
        raise SettingsError(
            "There is nothing to fetch. Give a file of links, or --source with --platform, "
            "--start and --end."
        )
    is_only_aeronet = selection.source.lower() == "aeronet"
    if is_only_aeronet and not level:
        raise SettingsError("There is nothing to fetch. Leave out --no-aeronet.")
    search = None if is_only_aeronet else options.search(_CONTENTS[bands])
    days = days_between(*selection.closed_span)
    readings = requests_for(days, selection.region, level) if level else []
    # The snow job reads no weather.
    takes_weather = search is not None and search.query.format.content == "bands"
    return Order(search, weather and takes_weather, readings)


def progress_note(report: FetchReport) -> str:
    """The text beside the progress bar."""
    parts = [plural(report.fetched.files + report.present.files, "file")]
    if report.bytes_received:
        parts.append(f"{format_bytes(report.bytes_received)} received")
    if report.failed:
        parts.append(f"{len(report.failed):,} failed")
    return ", ".join(parts)


def _amount(count: Count) -> str:
    files = plural(count.files, "file")
    if not count.of_unknown_size:
        return f"{files}, {format_bytes(count.size)}"
    known = f"{format_bytes(count.size)}, and {count.of_unknown_size:,} " if count.size else ""
    return f"{files}, {known}of unknown size"


def _free_bytes(folder: Path) -> int:
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    return shutil.disk_usage(nearest).free


def _next_command(fetcher: Fetcher, order: Order, selection: SelectionOptions) -> str:
    """The command that processes what has been fetched."""
    downloads, search = fetcher.downloads, order.search
    is_snow = search is not None and search.query.format.content == "imagery"
    words = ["aotflow", "snow" if is_snow else "run", str(downloads.granules)]
    if not is_snow and downloads.weather.exists():
        words += ["--ancillary", str(downloads.weather)]
    if search:
        words += ["--platform", search.query.platform]
        words += ["--start", str(search.query.first), "--end", str(search.query.last)]
    if region := selection.region:
        words += ["--bbox", ",".join(f"{edge:.10g}" for edge in region)]
    return shlex.join([*words, "--output", "snow.zarr" if is_snow else "aot.zarr"])


def summarise(fetcher: Fetcher, order: Order, selection: SelectionOptions) -> None:
    """Print what a fetch did or would do, and then what went wrong."""
    report, folder = fetcher.report, fetcher.downloads.root
    if search := order.search:
        others = "".join(f", {n:,} passed over ({why})" for why, n in report.passed_over.items())
        days = plural(len(report.days), "day")
        print(f"Granules: {report.granules:,} of {days} ({search.query.format.title}){others}")
    if order.search or order.links:
        print(f"{'To fetch' if fetcher.is_dry_run else 'Fetched'}: {_amount(report.fetched)}")
        print(f"Already in {folder}: {_amount(report.present)}")
    if order.readings:
        tally = ", ".join(f"{count:,} {state}" for state, count in report.readings.items())
        print(f"AERONET, a file for each month: {tally}")
    if fetcher.is_dry_run:
        free = _free_bytes(folder)
        shortage = ", which is too little" if free < report.fetched.size else ""
        print(f"Free space: {format_bytes(free)}{shortage}")
    elif (order.search or order.links) and fetcher.downloads.granules.exists():
        print(f"Process them with: {_next_command(fetcher, order, selection)}")
    for line in abridged(report.notes, ""):
        complain(line, "Warning: ")
    for line in abridged([*report.failed.values()], ""):
        complain(line, "Failed: ")
    if report.failed and not fetcher.is_dry_run:
        complain("Run the same command again to fetch only what is missing.", "")
