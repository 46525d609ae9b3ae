"""Temporary copies of remote and packed files. They have no names, so a crash leaves none."""

import mmap
import os
import tempfile
import threading
import weakref
from collections import defaultdict
from collections.abc import Collection
from typing import IO

from zict import LRU

from aotflow.core.errors import AotflowError
from aotflow.files.faults import naming_a_full_disk
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.files.packed import is_packed, unpack
from aotflow.files.sparse import SparseCopy
from aotflow.files.transfer import download

_MOST_BYTES_KEPT, _MOST_FILES_KEPT = 10**9, 50


class _WholeCopy:
    """A file's content on disk, for as long as this object lives."""

    def __init__(self, file: File, storage: Storage) -> None:
        self.disk: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self.disk.close)
        with naming_a_full_disk():
            (unpack if is_packed(file.url) else download)(file, storage, self.disk)
        self.size = os.fstat(self.disk.fileno()).st_size


def _weight(_: File, copy: _WholeCopy) -> int:
    """A copy's share of what is kept. One beyond all of that is kept alone."""
    return min(max(copy.size, _MOST_BYTES_KEPT // _MOST_FILES_KEPT), _MOST_BYTES_KEPT)


_kept: LRU[File, _WholeCopy] = LRU(_MOST_BYTES_KEPT, {}, weight=_weight)


def local_copy(file: File, storage: Storage) -> mmap.mmap:
    """A remote or packed file's content, fetched whole and kept for the next granule in it."""
    if (copy := _kept.get(file)) is None:
        copy = _kept[file] = _WholeCopy(file, storage)
    return mmap.mmap(copy.disk.fileno(), 0, access=mmap.ACCESS_READ)


class SparseCopies:
    """A sparse copy of each remote file that has been asked for. Threads may share them."""

    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        self._copies: dict[File, SparseCopy] = {}
        self._opening: dict[File, threading.Lock] = defaultdict(threading.Lock)
        self._is_closed = False

    def of(self, file: File) -> SparseCopy:
        """A file's copy, which is begun when it is first asked for."""
        with self._opening[file]:
            if self._is_closed:
                raise AotflowError(f"{file.name} was opened after its task had ended.")
            if file not in self._copies:
                self._copies[file] = SparseCopy(file, self.storage)
            return self._copies[file]

    def keep_only(self, files: Collection[File]) -> None:
        """Free the disk of all other copies."""
        for file in [*self._copies]:
            if file not in files:
                self._copies.pop(file).close()

    def close(self) -> None:
        self._is_closed = True
        self.keep_only(())
