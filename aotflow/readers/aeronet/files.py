"""Hand each file to a parser, whether it was named, lies in a folder or came in an archive."""

import io
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Generic, TypeVar

from aotflow.core.errors import InputError
from aotflow.files import archives
from aotflow.files.faults import why_unreachable
from aotflow.files.listing import UNFINISHED, File, Inputs, as_list, list_files
from aotflow.files.locations import Storage
from aotflow.files.packed import DAMAGE, without_compression
from aotflow.files.seeking import inflating, open_bytes
from aotflow.files.text import HEAD_BYTES, decode

Parsed = TypeVar("Parsed")

_GRANULES = (".h5", ".hdf", ".he5", ".grb2", ".grib2")
_MOST_NESTING = 3

# Gives a file's bytes.
Opener = Callable[[], IO[bytes]]


class StrayFileError(InputError):
    """A file of another kind than is wanted. It is a fault only where it was asked for by name."""


def as_text(content: bytes) -> str:
    """A file's content as normalised Unicode. Binary content is a `StrayFileError`."""
    if "\0" in decode(content[:256]):
        raise StrayFileError("it is not text. Give the file as downloaded, or save it as CSV.")
    return unicodedata.normalize("NFC", decode(content).rstrip("\0"))


@dataclass
class Walk(Generic[Parsed]):
    """A pass over inputs that parses each file, and notes why it skipped the others."""

    parse: Callable[[str, bytes], Parsed]  # from a file's name and content
    storage: Storage
    skipped: dict[str, str] = field(default_factory=dict)  # causes, by file

    def read(self, inputs: Inputs) -> Iterator[Parsed]:
        """Parse every file of the inputs. Each input must hold something to read."""
        if not (urls := as_list(inputs)):
            raise InputError("No file was given. Name a file, a folder or a glob.")
        for url in urls:
            strays = len(self.skipped)
            empty = True
            for file in sorted(list_files(url, self.storage)):
                for parsed in self._file(file, partial(self._open, file, url)):
                    empty = False
                    yield parsed
            if empty:
                raise InputError(self._nothing_in(url, [*self.skipped.items()][strays:]))

    def _nothing_in(self, url: str, strays: list[tuple[str, str]]) -> str:
        """The message for an input without a usable file."""
        if not strays:
            return self.storage.redact(f"{url} holds no files. Check the path.")
        name, cause = strays[0]
        lead = f"No file in {url} is usable. " if len(strays) > 1 else ""
        return self.storage.redact(f"{lead}Cannot use {name}: {cause}")

    def _open(self, file: File, asked_for: str) -> IO[bytes]:
        """A file's bytes. Granules and GRIB are refused by their names, before any is fetched."""
        if without_compression(file.name).lower().endswith(_GRANULES):
            raise StrayFileError("it is satellite or weather data. Give ground measurements.")
        if file.is_unfinished and file.url != asked_for:
            raise StrayFileError(f"it {UNFINISHED}")
        try:
            return open_bytes(file, self.storage, whole=True)
        except OSError as error:
            raise InputError(f"it {why_unreachable(error)}") from None

    def _file(self, file: File, open_stored: Opener, depth: int = 0) -> Iterator[Parsed]:
        """Parse one file, or each member if it is an archive, whatever it is named."""
        members: list[tuple[str, Opener]] = []
        with ExitStack() as stack:
            with self._naming(file.url):
                with _unpacking():
                    stored = stack.enter_context(open_stored())
                    found = _content_or_members(stored, file)
                if isinstance(found, bytes):
                    yield self.parse(without_compression(file.name), found)
                elif depth < _MOST_NESTING:
                    members = found
                else:
                    raise StrayFileError("it lies within too many archives. Unpack it.")
            for path, open_member in members:
                member = File(f"{file.url}/{path}", file.version)
                yield from self._file(member, open_member, depth + 1)

    @contextmanager
    def _naming(self, url: str) -> Iterator[None]:
        """Note a stray file as skipped, and put the file's name into any other fault."""
        try:
            yield
        except StrayFileError as error:
            self.skipped[self.storage.redact(url)] = str(error)
        except InputError as error:
            raise InputError(self.storage.redact(f"Cannot read {url}: {error}")) from None


@contextmanager
def _unpacking() -> Iterator[None]:
    """Report what the libraries for archives raise as an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except archives.TooLargeError as error:
        raise InputError(f"{error}. If you trust it, unpack it yourself.") from None
    except archives.LinkError as error:
        raise StrayFileError(f"{error}.") from None
    except (*DAMAGE, OSError) as error:
        raise InputError(f"it cannot be unpacked: {error}. Download it again.") from None


def _content_or_members(stored: IO[bytes], file: File) -> bytes | list[tuple[str, Opener]]:
    """A file's inflated content; for an archive, each member's path and a way to open it."""
    content = inflating(stored, file)
    head = content.read(HEAD_BYTES)
    content.seek(0)
    if head.startswith(archives.ZIP_MARKS):
        members = sorted(archives.zip_members(content))
        if {"[Content_Types].xml", "mimetype"} & {member.path for member in members}:
            raise StrayFileError("it is a workbook. Save it as CSV.")
        return [(each.path, partial(archives.open_in_zip, content, each)) for each in members]
    if archives.looks_like_tar(head):
        members = [*archives.tar_members(content, is_compressed=content is not stored)]
        return [(each.path, partial(archives.open_in_tar, content, each)) for each in members]
    whole = io.BytesIO()
    archives.copy_bounded(content, whole)
    return whole.getvalue()
