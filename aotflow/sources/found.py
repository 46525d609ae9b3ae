"""Make a catalog of files that were found by a search or in a list of links, not by a listing."""

from collections.abc import Iterable, Sequence
from datetime import date

from aotflow.core.bands import Platform
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.readers.granule import Content
from aotflow.readers.registry import FORMATS
from aotflow.sources.catalog import Catalog
from aotflow.sources.leftovers import Leftovers
from aotflow.sources.unpacking import with_members


def catalog_of(
    files: Iterable[File],
    storage: Storage,
    contents: Sequence[Content],
    format: str | None,
    platform: Platform | None,
    span: tuple[date, date],
) -> Catalog:
    """Like `open_catalog`, but it may be empty."""
    candidates = [
        each
        for each in FORMATS.values()
        if each.content in contents and format in (None, each.name)
    ]
    leftovers = Leftovers(candidates, platform, span)
    unpacked = with_members(files, storage, leftovers.may_concern, leftovers.add_damaged)
    return Catalog(unpacked, contents, format, platform, leftovers)
