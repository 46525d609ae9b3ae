"""Temporary copies of remote files."""

import mmap
import tempfile
from typing import IO

from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.files.packed import is_packed, unpack
from aotflow.files.transfer import download

_DOWNLOADS_KEPT = 20
_downloads: dict[File, IO[bytes]] = {}


def local_copy(file: File, storage: Storage) -> mmap.mmap:
    """A remote or packed file's content, fetched whole and kept for the next granule in it."""
    if not (copy := _downloads.pop(file, None)):
        copy = tempfile.TemporaryFile()  # noqa: SIM115
        (unpack if is_packed(file.url) else download)(file, storage, copy)
    _downloads[file] = copy
    for oldest in [*_downloads][:-_DOWNLOADS_KEPT]:
        _downloads.pop(oldest, None)
    return mmap.mmap(copy.fileno(), 0, access=mmap.ACCESS_READ)
