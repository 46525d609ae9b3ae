"""The bytes of a local file, a remote one, or a member of a ZIP."""

import mmap
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from zict import LRU

from aotflow.core.errors import AotflowError, InputError
from aotflow.files.copies import local_copy
from aotflow.files.listing import File
from aotflow.files.locations import Storage, is_local
from aotflow.files.retries import retrying
from aotflow.readers.ancillary.source import Origin

SIGNATURE_LENGTH = 8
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


@retrying
def signature(file: File, storage: Storage) -> bytes:
    """A file's first bytes, without fetching the rest."""
    filesystem, path = storage.locate(file.url)
    with filesystem.open(path, "rb", block_size=0 if path.startswith("http") else 512) as stream:
        return bytes(stream.read(SIGNATURE_LENGTH))


def members(file: File, storage: Storage) -> dict[str, bytes]:
    """The signature of each member of a ZIP."""
    with open_content(Origin(file), storage) as content, zipfile.ZipFile(content) as archive:
        return {name: archive.open(name).read(SIGNATURE_LENGTH) for name in archive.namelist()}


def _copy(origin: Origin, storage: Storage) -> IO[bytes]:
    """A temporary file with the content of a remote file or a ZIP's member.

    The last few are kept.
    """
    if (copy := _copies.get(origin)) is None:
        with ExitStack() as stack:
            stream: Any
            if origin.member:
                content = stack.enter_context(open_content(Origin(origin.file), storage))
                stream = stack.enter_context(zipfile.ZipFile(content).open(origin.member))
            else:
                stream = stack.enter_context(local_copy(origin.file, storage))
            copy = tempfile.TemporaryFile()  # noqa: SIM115
            shutil.copyfileobj(stream, copy, 2**24)
        copy.flush()
        _copies[origin] = copy
    return copy


@contextmanager
def open_content(origin: Origin, storage: Storage) -> Iterator[Any]:
    """Map a file into memory, by way of a local copy if it is remote or inside a ZIP."""
    with ExitStack() as stack:
        if is_local(origin.file.url) and not origin.member:
            file: IO[bytes] = stack.enter_context(open(origin.file.url, "rb"))
        else:
            file = _copy(origin, storage)
        content = stack.enter_context(Content(file.fileno(), 0, access=mmap.ACCESS_READ))
        content.descriptor = file.fileno()
        yield content
