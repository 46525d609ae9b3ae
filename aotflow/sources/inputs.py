"""Make a catalog of what a user names as inputs: files, folders, URLs and files of links."""

from collections.abc import Sequence
from datetime import date

from aotflow.core.bands import Platform
from aotflow.core.errors import InputError
from aotflow.core.names import as_spelled
from aotflow.files.listing import File, Inputs, list_files
from aotflow.files.locations import Storage
from aotflow.readers.granule import Content
from aotflow.readers.registry import FORMATS
from aotflow.sources.catalog import Catalog, catalog_of, open_catalog
from aotflow.sources.links import sort_out_links, storage_for, with_links
from aotflow.sources.names import is_merra2


def _note_on_weather(links: Sequence[File]) -> list[str]:
    """A warning if some links are to MERRA-2, which `fetch` saves but a run does not read."""
    if not any(is_merra2(link.name) for link in links):
        return []
    return [
        "The links to MERRA-2 are passed over, since weather comes only from --ancillary. Give "
        "that 'earthdata', or the folder in which aotflow fetch has saved them."
    ]


def open_inputs(
    inputs: Inputs,
    storage: Storage,
    contents: Sequence[Content],
    format: str | None,
    platform: str | None,
    span: tuple[date, date],
) -> tuple[Catalog, Storage]:
    """The inputs' catalog, which is never empty, and how to reach its files."""
    format = format and as_spelled(format, FORMATS)
    links, others = sort_out_links(inputs)
    if not links:
        return open_catalog(others, storage, contents, format, platform, span), storage
    storage = storage_for([*others, *(link.url for link in links)], storage.options)
    only = Platform.parse(platform) if platform else None
    notes: list[str] = []
    files = with_links(list_files(others, storage, notes.append), links)
    catalog = catalog_of(files, storage, contents, format, only, span)
    catalog.notes[:0] = notes
    if not catalog.formats:
        remedy = next(iter(catalog.unusable.values()), "Check them, --platform and --format.")
        raise InputError(f"None of the {len(links):,} links is to a granule that fits. {remedy}")
    if catalog.formats[0].content == "bands":  # nothing else takes weather
        catalog.notes += _note_on_weather(links)
    return catalog, storage
