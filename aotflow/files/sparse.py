"""A temporary copy of a remote file that holds only the parts that have been asked for.

h5py holds one lock for the whole process while it reads. To wait for the network under it would
stop every other thread, and can deadlock: fsspec's thread may ask for that lock when it collects
garbage. So a read of absent bytes fails at once, and `patiently` fetches them and tries again.
"""

import bisect
import io
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from aotflow.core.errors import AotflowError
from aotflow.files.faults import naming_a_full_disk
from aotflow.files.listing import File, size_of
from aotflow.files.locations import Storage
from aotflow.files.transfer import RemoteFile

T = TypeVar("T")
Span = tuple[int, int]  # the first byte, and the one after the last

# A header is fetched with what follows it, which is often the next: a thousandth of the file.
_PAGES, _SMALLEST_PAGE, _LARGEST_PAGE = 1000, 2**11, 2**16


def _joined(spans: Iterable[Span], gap: int) -> list[Span]:
    """The spans in order, with those that lie within `gap` of each other as one."""
    joined: list[Span] = []
    for start, stop in sorted(spans):
        if joined and start <= joined[-1][1] + gap:
            joined[-1] = joined[-1][0], max(stop, joined[-1][1])
        else:
            joined.append((start, stop))
    return joined


def _outside(spans: list[Span], start: int, stop: int) -> list[Span]:
    """The parts from `start` to `stop` that none of the joined `spans` covers."""
    parts = []
    first = bisect.bisect_right(spans, start, key=lambda span: span[1])
    for begins, ends in spans[first:]:
        if begins >= stop:
            break
        if start < begins:
            parts.append((start, begins))
        start = ends
    return [*parts, (start, stop)] if start < stop else parts


class SparseCopy:
    """The parts of a remote file that have been fetched. Threads may share it."""

    def __init__(self, file: File, storage: Storage) -> None:
        self._remote = RemoteFile(file, storage)
        self._disk = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        # Not before the last thread is done with it, or its descriptor could be another file's.
        weakref.finalize(self, self._disk.close)
        self._is_closed = False
        self._held: list[Span] = []
        self._coming: list[Span] = []  # asked for, by any thread
        self._changed = threading.Condition()  # never taken under h5py's lock
        self._thread = threading.local()  # `missed` is the first span that its call lacked
        self._page = min(max(size_of(file.version) // _PAGES, _SMALLEST_PAGE), _LARGEST_PAGE)
        self._fetch((0, 2 * self._page))
        self.size = self._remote.size or os.fstat(self._disk.fileno()).st_size

    def close(self) -> None:
        """Free the disk, and end the transfers that are under way."""
        self._is_closed = True
        self._disk.truncate(0)

    def _require_open(self) -> None:
        if self._is_closed:
            raise AotflowError(f"{self._remote.file.name} was read after it had been closed.")

    @property
    def is_whole(self) -> bool:
        return not self._absent(0, self.size)

    def expect_much(self) -> None:
        """Save requests rather than bytes, since a good part of the file will be fetched."""
        self._page = _LARGEST_PAGE

    def _store(self, position: int, piece: bytes) -> None:
        self._require_open()
        written = 0
        while written < len(piece):
            with naming_a_full_disk():
                written += os.pwrite(self._disk.fileno(), piece[written:], position + written)
        with self._changed:
            self._held = _joined([*self._held, (position, position + len(piece))], 0)

    def _fetch(self, span: Span) -> None:
        self._require_open()
        self._remote.fetch(*span, self._store, take_all=True)

    def _absent(self, start: int, stop: int) -> list[Span]:
        """The parts of a span that lie within the file and have not been fetched."""
        return _outside(self._held, start, min(stop, self.size))

    def fetch(self, spans: Iterable[Span]) -> None:
        """Get what is absent of these spans, in few requests and several at a time."""
        wanted = _joined(spans, 0)
        while True:
            with self._changed:
                if not (absent := [part for span in wanted for part in self._absent(*span)]):
                    return
                coming = _joined(self._coming, 0)
                unasked = [part for span in absent for part in _outside(coming, *span)]
                if not unasked:  # other threads are at it, and may yet fail
                    self._changed.wait()
                    continue
                requests = _joined(unasked, self._page)
                self._coming += requests
            try:
                self._fetch_all(requests)
            finally:
                with self._changed:
                    for request in requests:
                        self._coming.remove(request)
                    self._changed.notify_all()

    def _fetch_all(self, requests: list[Span]) -> None:
        if len(requests) == 1:
            self._fetch(requests[0])
            return
        pool = ThreadPoolExecutor(self._remote.connections)
        try:
            list(pool.map(self._fetch, requests))
        finally:
            pool.shutdown(cancel_futures=True)

    def read(self, start: int, length: int) -> bytes:
        """Bytes that have been fetched. If some have not, it notes them and raises."""
        self._require_open()
        if absent := self._absent(start, start + length):
            missed = absent[0][0], max(absent[-1][1], absent[0][0] + self._page)
            self._thread.missed = getattr(self._thread, "missed", None) or missed
            raise OSError("these bytes have not been fetched")
        return os.pread(self._disk.fileno(), length, start)

    def patiently(self, call: Callable[[], T]) -> T:
        """The result of a call that reads this copy, made again until nothing was absent."""
        while True:
            self._thread.missed = None
            # h5py takes some failed reads for an absent name, so a result alone proves nothing.
            try:
                result = call()
                if not self._thread.missed:
                    return result
            except Exception:
                if not self._thread.missed:
                    raise
            self.fetch([self._thread.missed])


class SparseStream(io.RawIOBase):
    """A sparse copy as a file with a position, for h5py."""

    def __init__(self, copy: SparseCopy) -> None:
        self._copy = copy
        self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._copy.size}
        self._position = origins[whence] + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        content = self._copy.read(self._position, len(view))
        view[: len(content)] = content
        self._position += len(content)
        return len(content)
