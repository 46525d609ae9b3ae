"""The bytes of a local file, a remote one, a compressed one, or a member of an archive."""

import mmap
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from zict import LRU

from aotflow.core.errors import AotflowError, InputError
from aotflow.files.archives import copy_bounded
from aotflow.files.listing import File
from aotflow.files.locations import Storage, is_local
from aotflow.files.packed import is_packed, open_packed, unpack
from aotflow.files.text import HEAD_BYTES
from aotflow.files.transfer import download, read_range
from aotflow.readers.ancillary.source import Origin

_copies: LRU[Origin, IO[bytes]] = LRU(6, {})


class Content(mmap.mmap):
    """A mapped file with a position of its own, which ZIP and netCDF readers take for a file."""

    descriptor: int

    def fileno(self) -> int:
        return self.descriptor

    def seekable(self) -> bool:
        return True


@contextmanager
def naming_faults(origin: Origin, storage: Storage) -> Iterator[None]:
    """Turn any failure to read into an `InputError` that names the file."""
    try:
        yield
    except AotflowError:
        raise
    except Exception as error:  # each decoder and each file system has exceptions of its own
        raise InputError(
            storage.redact(
                f"{origin} cannot be read ({error}). Check your access, or download it again."
            )
        ) from None


def signature(file: File, storage: Storage) -> bytes:
    """A file's first bytes, without fetching the rest."""
    if is_packed(file.url):
        with open_packed(file, storage) as content:
            return content.read(HEAD_BYTES)
    if not is_local(file.url):
        return read_range(file, storage, 0, HEAD_BYTES)
    with open(file.url, "rb") as stream:
        return stream.read(HEAD_BYTES)


def members(file: File, storage: Storage) -> dict[str, bytes]:
    """The signature of each member of a ZIP."""
    with open_content(Origin(file), storage) as content, zipfile.ZipFile(content) as archive:
        return {name: archive.open(name).read(HEAD_BYTES) for name in archive.namelist()}


def _copy(origin: Origin, storage: Storage) -> IO[bytes]:
    """A temporary file with the content of a remote or packed file, or of a ZIP's member.

    The last few are kept.
    """
    if (copy := _copies.get(origin)) is None:
        copy = tempfile.TemporaryFile()  # noqa: SIM115
        if origin.member:
            with (
                open_content(Origin(origin.file), storage) as content,
                zipfile.ZipFile(content).open(origin.member) as member,
            ):
                copy_bounded(member, copy)
        elif is_packed(origin.file.url):
            unpack(origin.file, storage, copy)
        else:
            download(origin.file, storage, copy)
        copy.flush()
        _copies[origin] = copy
    return copy


@contextmanager
def open_content(origin: Origin, storage: Storage) -> Iterator[Any]:
    """Map a file into memory, by way of a local copy if it is remote or packed."""
    with ExitStack() as stack:
        if is_local(origin.file.url) and not origin.member and not is_packed(origin.file.url):
            file: IO[bytes] = stack.enter_context(open(origin.file.url, "rb"))
        else:
            file = _copy(origin, storage)
        content = stack.enter_context(Content(file.fileno(), 0, access=mmap.ACCESS_READ))
        content.descriptor = file.fileno()
        yield content
