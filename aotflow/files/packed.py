"""Files that are compressed, or lie in an archive, under addresses of their own.

A member's URL is `ARCHIVE!OFFSET/PATH`, so that its `File.name` is its own name. Its version is
its size, followed by the archive's version.
"""

import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from aotflow.core.errors import InputError
from aotflow.files import archives
from aotflow.files.archives import Member, TooLargeError
from aotflow.files.listing import File, size_of
from aotflow.files.locations import Storage
from aotflow.files.seeking import COMPRESSION_MARKS, inflating, open_bytes
from aotflow.files.text import HEAD_BYTES, WEB_PAGE, looks_like_web_page

# What wget and browsers add to the name of a second download: ".1" or " (1)".
_COPY = r"(?:\.\d{1,3}| ?\(\d+\))?"
_ARCHIVE = re.compile(rf"\.(?:zip|tgz|tbz2?|txz|tar(?:{_COPY}\.(?:gz|bz2|xz))?){_COPY}$", re.I)
_COMPRESSED = re.compile(rf"\.(?:gz|bz2|xz){_COPY}$", re.I)
_MEMBER = re.compile(r"(.+?)!(\d{13})/(.*)", re.DOTALL)
DAMAGE = (
    EOFError,
    ValueError,
    NotImplementedError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)


def is_archive(name: str) -> bool:
    """Whether a name is that of a tar or a zip, and not of what macOS keeps beside one."""
    return bool(_ARCHIVE.search(name)) and not name.startswith("._")


def without_compression(name: str) -> str:
    """The name that a file would have once inflated."""
    return _COMPRESSED.sub("", name)


def in_archive(file: File) -> bool:
    """Whether a file is a member of an archive."""
    return "!" in file.url and bool(_MEMBER.fullmatch(file.url))  # the first test is quicker


def is_packed(url: str) -> bool:
    """Whether a file must be passed through `unpack`, or `open_packed`, to be read."""
    return bool(_MEMBER.fullmatch(url) or _COMPRESSED.search(File(url).name))


def _locate(file: File) -> tuple[File, Member | None]:
    """The file that holds the bytes of `file`, and its place there if that is an archive."""
    if not (match := _MEMBER.fullmatch(file.url)):
        return file, None
    archive = File(match[1], file.version.partition("-")[2])
    return archive, Member(match[3], int(match[2]), size_of(file.version))


def describe(file: File) -> str:
    """A file's name for a message, with that of its archive."""
    holder, member = _locate(file)
    return f"{file.name} in {holder.name}" if member else file.name


@contextmanager
def _naming_damage(file: File) -> Iterator[None]:
    """Turn faults of the content into an `InputError`. Those of the transport pass."""
    try:
        yield
    except InputError:
        raise
    except TooLargeError as error:
        what = f"{error.args[0]} in {file.name}" if error.args else describe(file)
        raise InputError(
            f"{what} is refused: {error}. If you trust it, unpack it yourself."
        ) from None
    except (*DAMAGE, OSError) as error:
        if isinstance(error, OSError) and (type(error) is not OSError or error.errno):
            raise  # bz2 reports damage as a bare OSError
        raise InputError(
            f"{describe(file)} cannot be unpacked: {error}. Download it again."
        ) from None


def _head(stream: IO[bytes], file: File) -> bytes:
    """A stored file's first bytes. Refuses a web page."""
    head = stream.read(HEAD_BYTES)
    stream.seek(0)
    if looks_like_web_page(head):
        raise InputError(f"{file.name} {WEB_PAGE}")
    return head


def list_members(archive: File, storage: Storage) -> Iterator[File]:
    """The files in an archive.

    Raises `InputError` if it is damaged, which is after the sound files if it is only cut short.
    """
    found: list[Member] = []
    fault = None
    with _naming_damage(archive), open_bytes(archive, storage) as stored:
        if _head(stored, archive).startswith(archives.ZIP_MARKS):
            found += archives.zip_members(stored)
        else:
            content = inflating(stored, archive)
            try:
                # A checksum comes last, so nothing is handed out before the end.
                for member in archives.tar_members(content, content is not stored):
                    found.append(member)
            except (EOFError, TooLargeError) as error:
                fault = error
        for path, offset, size in found:
            yield File(f"{archive.url}!{offset:013}/{path}", f"{size}-{archive.version}")
        if fault:
            raise fault


@contextmanager
def open_packed(file: File, storage: Storage) -> Iterator[IO[bytes]]:
    """The content of a packed file, as a stream. The caller must bound what it reads."""
    holder, member = _locate(file)
    with _naming_damage(file), ExitStack() as stack:
        stream = stack.enter_context(open_bytes(holder, storage, whole=not member))
        is_zip = _head(stream, holder).startswith(archives.ZIP_MARKS)
        if member and is_zip:
            stream = archives.open_in_zip(stream, member)
        elif member:
            stream = archives.open_in_tar(inflating(stream, holder), member)
        yield inflating(stream, file)


@contextmanager
def open_stored(file: File) -> Iterator[tuple[IO[bytes], int]]:
    """The bytes that stand for a local file without inflating anything, and their number.

    For a member of a zip or a compressed tar those are the archive's, which end in checksums.
    """
    holder, member = _locate(file)
    with open(holder.url, "rb", buffering=0) as stream:
        if member and not stream.read(8).startswith(archives.ZIP_MARKS + COMPRESSION_MARKS):
            with _naming_damage(file):
                yield archives.open_in_tar(stream, member), member.size
        else:
            stream.seek(0)
            yield stream, os.fstat(stream.fileno()).st_size


def unpack(file: File, storage: Storage, target: IO[bytes]) -> None:
    """Write a packed file's content to `target`. Of a remote archive, only the member is fetched.

    Raises `InputError` if it is damaged, or larger than any real granule.
    """
    with open_packed(file, storage) as content:
        if in_archive(file) and size_of(file.version) > archives.MOST_BYTES:
            raise TooLargeError
        archives.copy_bounded(content, target)
    target.flush()
