"""List and open the members of tar and zip archives. Their own paths are only ever labels."""

import tarfile
import zipfile
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

# An aggregate of NOAA's I bands with their geolocation, the largest real file, has about 3 GB.
MOST_BYTES = 2**32
ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")  # the second begins an empty one
_STEP_BYTES = 2**23
_MOST_PADDING = 2**22


class TooLargeError(ValueError):
    """Content beyond `MOST_BYTES`. Its argument, if any, is the member's name."""

    def __str__(self) -> str:
        return f"it inflates to over {MOST_BYTES // 2**30} GiB, beyond any real granule"


class LinkError(ValueError):
    """A member that only points at another path."""


class Member(NamedTuple):
    """A file inside an archive."""

    path: str
    offset: int  # of its header
    size: int


class _Bounded:
    """A stream that refuses huge reads, which `tarfile` makes if a header asks for one."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.seek = stream.seek
        self.tell = stream.tell

    def read(self, count: int) -> bytes:
        if not 0 <= count <= 2 * _STEP_BYTES:
            raise tarfile.ReadError("a header has an impossible length")
        return self._stream.read(count)

    def seekable(self) -> bool:
        return True


def copy_bounded(content: IO[bytes], target: IO[bytes]) -> None:
    """Copy a stream whose length is unknown, unless that turns out to exceed `MOST_BYTES`."""
    written = 0
    while piece := content.read(_STEP_BYTES):
        written += len(piece)
        if written > MOST_BYTES:
            raise TooLargeError
        target.write(piece)


def looks_like_tar(head: bytes) -> bool:
    """Whether content that begins so is a tar."""
    return head[257:263] in (b"ustar\0", b"ustar ")


def _tar_at(stream: IO[bytes], offset: int) -> tarfile.TarFile:
    stream.seek(offset)
    bounded: Any = _Bounded(stream)
    return tarfile.TarFile(fileobj=bounded)


def _after_padding(stream: IO[bytes], offset: int) -> int | None:
    """Where a tar goes on after the zeros that end it, as joined tars do; None if it does not.

    `tarfile` stops without a word at a damaged header, and where a download was cut between files.
    """
    stream.seek(offset)
    rest = stream.read(_MOST_PADDING)
    zeros = len(rest) - len(rest.lstrip(b"\0"))
    if not tarfile.BLOCKSIZE <= zeros < _MOST_PADDING:
        raise EOFError("it breaks off before its end")
    return offset + zeros if zeros < len(rest) else None


def tar_members(stream: IO[bytes], is_compressed: bool) -> Iterator[Member]:
    """The files and links in a tar. Raises `EOFError` after the last if the tar is cut short."""
    offset: int | None = 0
    while offset is not None:
        try:
            archive = _tar_at(stream, offset)
            while entry := archive.next():
                if is_compressed and entry.size > MOST_BYTES:  # to pass it is to inflate it
                    raise TooLargeError(entry.name)
                if not entry.isdir():
                    yield Member(entry.name, entry.offset, entry.size)
        except tarfile.ReadError as error:
            raise EOFError(str(error)) from None
        offset = _after_padding(stream, archive.offset)


def zip_members(stream: IO[bytes]) -> Iterator[Member]:
    """The files in a zip."""
    for entry in zipfile.ZipFile(stream).infolist():
        if not entry.is_dir():
            yield Member(entry.filename, entry.header_offset, entry.file_size)


def open_in_tar(stream: IO[bytes], member: Member) -> IO[bytes]:
    """A member's content, without reading the headers before it."""
    archive = _tar_at(stream, member.offset)
    entry = archive.next()
    if entry is None or (entry.name, entry.size) != (member.path, member.size):
        raise ValueError("the archive has changed since it was listed")
    content = archive.extractfile(entry) if entry.isreg() else None
    if content is None:
        raise LinkError("it is a link, and links in archives are not followed")
    return content


def open_in_zip(stream: IO[bytes], member: Member) -> IO[bytes]:
    """A member's content, which `zipfile` holds to its stated size and checksum."""
    archive = zipfile.ZipFile(stream)
    for entry in archive.infolist():
        if (entry.filename, entry.header_offset, entry.file_size) == member:
            if entry.flag_bits & 1:
                raise ValueError("it needs a password")
            return archive.open(entry)
    raise ValueError("the archive has changed since it was listed")
