"""Read at any offset of a file that is remote or compressed, without a copy of the whole."""

import bz2
import io
import lzma
import tempfile
import threading
import zlib
from typing import IO, Any, NamedTuple

from zict import LRU

from aotflow.files.listing import File, size_of
from aotflow.files.locations import Storage, is_local
from aotflow.files.transfer import RemoteFile, download

_GZIP, _BZIP2, _XZ = b"\x1f\x8b", b"BZh", b"\xfd7zXZ\0"
COMPRESSION_MARKS = (_GZIP, _BZIP2, _XZ)
_WITH_GZIP_HEADER = 16 + zlib.MAX_WBITS
_HEADER_BYTES = 2**14  # asked for at least, since archives are read in small pieces
_STEP_BYTES = 2**22
_BYTES_BETWEEN_BOOKMARKS = 2**26  # a bookmark takes 40 kB


class _Seekable(io.RawIOBase):
    """A stream that only notes where it is told to go, until it is read."""

    position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def length(self) -> int:
        raise io.UnsupportedOperation("its length is unknown")

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            offset += self.length()
        elif whence == io.SEEK_CUR:
            offset += self.position
        if offset < 0:
            raise OSError("it is too short")
        self.position = offset
        return offset

    def fetch(self, count: int) -> bytes:
        """Up to `count` bytes from the position on; none at the end."""
        raise NotImplementedError

    def readinto(self, buffer: Any) -> int:
        content = self.fetch(len(buffer))
        buffer[: len(content)] = content
        self.position += len(content)
        return len(content)


class _Remote(_Seekable):
    """A remote file, of which each read is a request."""

    def __init__(self, file: File, storage: Storage) -> None:
        self._remote = RemoteFile(file, storage)
        self._storage = storage
        self._whole: IO[bytes] | None = None  # if the server turns out to have no ranges

    def length(self) -> int:
        """The size as the server tells it, which it has once anything has been read."""
        told = self._remote.size or size_of(self._remote.file.version)
        return told or self._copy().seek(0, io.SEEK_END)

    def _copy(self) -> IO[bytes]:
        self._whole = self._whole or _downloaded(self._remote.file, self._storage)
        return self._whole

    def fetch(self, count: int) -> bytes:
        start = self.position
        if self._whole:
            self._whole.seek(start)
            return self._whole.read(count)
        if self._remote.size is not None and start >= self._remote.size:
            return b""
        content = io.BytesIO()
        lowest = start

        def keep(position: int, piece: bytes) -> None:
            nonlocal lowest
            lowest = min(lowest, position)
            content.seek(max(position - start, 0))
            content.write(piece[max(start - position, 0) :])

        self._remote.fetch(start, start + count, keep)
        if lowest < start:
            self._copy()
        return content.getvalue()[:count]

    def close(self) -> None:
        if self._whole:
            self._whole.close()
        super().close()


class _Bookmark(NamedTuple):
    """A place from which inflation can go on."""

    inflated: int
    consumed: int
    inflater: Any


_bookmarks: LRU[File, dict[int, _Bookmark]] = LRU(8, {})
_bookmarks_lock = threading.Lock()


class _Gzip(_Seekable):
    """The content of a gzip stream.

    Python's own reader starts afresh for each step back, so that reading the members of an
    archive would take a time that grows with the square of its size. This one keeps bookmarks.
    """

    def __init__(self, source: IO[bytes], file: File) -> None:
        self._source = source
        with _bookmarks_lock:
            start = _Bookmark(0, 0, zlib.decompressobj(_WITH_GZIP_HEADER))
            self._bookmarks = _bookmarks.setdefault(file, {0: start})
        self._resume(self._bookmarks[0])

    def _resume(self, bookmark: _Bookmark) -> None:
        self._inflated = bookmark.inflated
        self._inflater = bookmark.inflater.copy()
        self._unread = b""
        self._source.seek(bookmark.consumed)

    def _leave_bookmark(self) -> None:
        number = self._inflated // _BYTES_BETWEEN_BOOKMARKS
        if number not in self._bookmarks:
            consumed = self._source.tell() - len(self._unread)
            self._bookmarks[number] = _Bookmark(self._inflated, consumed, self._inflater.copy())

    def _inflate(self, most: int) -> bytes:
        """The next bytes of the content; none at its end."""
        content = b""
        while not content:
            self._unread = self._unread or self._source.read(_STEP_BYTES)
            if self._inflater.eof:  # parallel compressors write one stream after another
                self._unread = self._unread.lstrip(b"\0")
                if not self._unread:
                    return b""
                self._inflater = zlib.decompressobj(_WITH_GZIP_HEADER)
            is_exhausted = not self._unread
            content = self._inflater.decompress(self._unread, min(most, _STEP_BYTES))
            if is_exhausted and not content:
                raise EOFError("it ends too early")
            has_ended = self._inflater.eof
            self._unread = (
                self._inflater.unused_data if has_ended else self._inflater.unconsumed_tail
            )
        self._inflated += len(content)
        self._leave_bookmark()
        return content

    def fetch(self, count: int) -> bytes:
        passed = [mark for mark in [*self._bookmarks.values()] if mark.inflated <= self.position]
        nearest = max(passed, key=lambda mark: mark.inflated)
        if not nearest.inflated <= self._inflated <= self.position:
            self._resume(nearest)
        while self._inflated < self.position:
            if not self._inflate(self.position - self._inflated):
                return b""
        return self._inflate(count)


def _downloaded(file: File, storage: Storage) -> IO[bytes]:
    """A temporary copy of a remote file, which goes when it is closed."""
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    download(file, storage, copy)
    copy.seek(0)
    return copy


def open_bytes(file: File, storage: Storage, whole: bool = False) -> IO[bytes]:
    """A local or remote file's bytes as they are stored. `whole` says that all will be read."""
    if is_local(file.url):
        return open(file.url, "rb")
    if whole:
        return _downloaded(file, storage)
    return io.BufferedReader(_Remote(file, storage), _HEADER_BYTES)


def inflating(source: IO[bytes], file: File) -> IO[bytes]:
    """The content of `source`, which holds the bytes of `file`, if compressed; else `source`.

    The first bytes decide: browsers inflate what they download, and keep its name.
    """
    head = source.read(len(_XZ))
    source.seek(0)
    if head.startswith(_GZIP):
        return io.BufferedReader(_Gzip(source, file))
    if head.startswith(_BZIP2):
        return bz2.BZ2File(io.BufferedReader(source, _STEP_BYTES))  # type: ignore[type-var]
    if head.startswith(_XZ):
        return lzma.LZMAFile(io.BufferedReader(source, _STEP_BYTES))  # type: ignore[type-var]
    return source
