"""Expand files, folders, globs and URLs into a stream of files."""

import functools
import glob
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from stat import S_ISDIR
from typing import Any, NamedTuple

from aotflow.core.errors import AotflowError, InputError
from aotflow.files.locations import PathLike, Storage, absolute, is_local
from aotflow.files.retries import answer_in, retrying
from aotflow.files.wildcards import local_matches, remote_matches

Inputs = PathLike | Iterable[PathLike]

# The cause and the remedy, to follow the file's name.
UNFINISHED = "is an unfinished download. Finish it, or delete it."
# The last form is rsync's.
_UNFINISHED_NAME = re.compile(
    r"\.(part|partial|filepart|crdownload|download|tmp|temp|aria2)$|^\.[^_].*\.\w{6}$", re.I
)


def size_of(version: str) -> int:
    """The bytes of the file that has this `File.version`."""
    return int(version.partition("-")[0] or 0)


class File(NamedTuple):
    """A file as a listing found it."""

    url: str
    version: str = ""  # the size, a hyphen, and a stamp that changes with the content

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2].rpartition(os.sep)[2].partition("?")[0]

    @property
    def is_unfinished(self) -> bool:
        """Whether it is named as a file is while it is being downloaded."""
        return bool(_UNFINISHED_NAME.search(self.name))


def as_list(inputs: Inputs) -> list[str]:
    """One input or several, as a list of absolute locations."""
    if isinstance(inputs, str | os.PathLike):
        return [absolute(inputs)]
    return [absolute(location) for location in inputs]


def _warn(note: str) -> None:
    warnings.warn(note, stacklevel=2)


def list_files(
    inputs: Inputs, storage: Storage, note: Callable[[str], None] = _warn
) -> Iterator[File]:
    """The files that the inputs name or match, and those in such folders, at any depth.

    An input that matches nothing is an error. Of an unreadable folder within one, `note` is told.
    """

    @functools.cache  # once for each
    def pass_over(folder: str) -> None:
        note(
            storage.redact(
                f"The folder {folder} may not be read, and is passed over. "
                "If it holds inputs, check its permissions."
            )
        )

    for url in as_list(inputs):
        try:
            yield from _local(url, pass_over) if is_local(url) else _remote(url, storage, pass_over)
        except AotflowError:
            raise
        except Exception as error:  # each remote file system has exceptions of its own
            raise InputError(storage.redact(_why_unlisted(url, error))) from None


def _why_unlisted(url: str, error: Exception) -> str:
    """The cause and the remedy of a failure to list."""
    # fsspec reports whatever goes wrong with a web address as a missing file.
    cause = error.__cause__ or error
    answer = answer_in(error)
    status = answer.status if answer else None
    if status in (401, 403):
        return (
            f"The login for {url} failed: the server answers {status}. "
            "Check your credentials, and that they have not expired."
        )
    if isinstance(cause, FileNotFoundError) or status in (404, 410):
        return f"{url} does not exist. Check the path."
    return f"Cannot list {url}: {cause}. Check your access to it."


def _local(pattern: str, pass_over: Callable[[str], None]) -> Iterator[File]:
    paths = [pattern] if os.path.lexists(pattern) else local_matches(pattern, pass_over)
    if not paths:
        raise FileNotFoundError(pattern)
    visited: set[tuple[int, int]] = set()
    while paths:
        path = paths.pop()
        try:
            status = os.stat(path)
        except OSError as error:  # such as a dangling link: reading it will report the granule
            if isinstance(error, PermissionError):  # it may be a folder, which nobody will read
                pass_over(path if os.path.islink(path) else os.path.dirname(path))
            yield File(path)
            continue
        if not S_ISDIR(status.st_mode):
            yield File(path, local_version(status))
        elif (folder := (status.st_dev, status.st_ino)) not in visited:
            visited.add(folder)
            try:
                paths += [each.path for each in os.scandir(path) if not each.name.endswith(".zarr")]
            except PermissionError:
                if path == pattern:
                    raise
                pass_over(path)


def _remote(url: str, storage: Storage, pass_over: Callable[[str], None]) -> Iterator[File]:
    filesystem, path = storage.locate(url)
    filesystem.invalidate_cache()
    is_web = url.startswith("http")
    # In a web address, "?" starts the query.
    if is_web and glob.has_magic(path.replace("?", "")):
        entries = [*retrying(filesystem.glob)(path, detail=True).values()]
    elif is_web and url.endswith("/"):
        entries = [{"name": path, "type": "directory"}]
    elif not is_web and glob.has_magic(path):
        entries = remote_matches(filesystem, path, pass_over)
    else:
        entries = [retrying(filesystem.info)(path)]
    if not entries:
        raise FileNotFoundError(url)
    # File systems such as FTP keep the host out of their paths.
    origin = url.partition(path)[0] if path in url else filesystem.unstrip_protocol("")
    while entries:
        entry = entries.pop()
        if entry["type"] != "directory":
            yield File(origin + entry["name"], remote_version(entry))
            continue
        try:
            listed = retrying(filesystem.ls)(entry["name"], detail=True)
        except PermissionError:
            if entry["name"].rstrip("/") == path.rstrip("/"):
                raise
            pass_over(origin + entry["name"])
            continue
        entries += [inner for inner in listed if len(inner["name"]) > len(entry["name"]) + 1]
        filesystem.invalidate_cache()


def local_version(status: os.stat_result) -> str:
    """The `File.version` of a local file."""
    return f"{status.st_size}-{status.st_mtime_ns}"


def remote_version(entry: dict[str, Any]) -> str:
    """The `File.version` of an entry in fsspec's listing."""
    stamps = (entry.get(key) for key in ("ETag", "etag", "mtime", "LastModified"))
    return f"{entry.get('size') or 0}-{next(filter(None, stamps), '')}"
