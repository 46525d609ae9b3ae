"""Match a pattern one folder at a time, so that only what can match is listed.

A part of a pattern that is the very name of a folder, such as "spring [2015]", means that folder.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from glob import has_magic
from typing import Any

from aotflow.files.retries import retrying

Entry = dict[str, Any]  # as fsspec lists a file or a folder
# The entries of a folder by name: at least those whose names begin with the second argument.
Lister = Callable[[str, str], dict[str, Entry]]
_ANY_DEPTH = "**"


def _fits(name: str, part: str) -> bool:
    """As in a shell, a wildcard does not match a leading dot."""
    return fnmatchcase(name, part) and (part.startswith(".") or not name.startswith("."))


def _walk(folder: str, parts: list[str], entries_of: Lister) -> Iterator[Entry]:
    """What the `parts` of a pattern match below a folder, whose path is empty or ends in "/"."""
    part, *rest = parts
    if rest and not has_magic(part):
        yield from _walk(f"{folder}{part}/", rest, entries_of)
        return
    entries = entries_of(folder, re.split(r"[*?[]", part)[0])
    names = [part] if part in entries else [name for name in entries if _fits(name, part)]
    if not rest:
        yield from (entries[name] for name in names)
        return
    if part == _ANY_DEPTH:
        yield from _walk(folder, rest, entries_of)
        rest = parts
    for name in names:
        if entries[name]["type"] == "directory":
            yield from _walk(f"{folder}{name}/", rest, entries_of)


def _matches(pattern: str, entries_of: Lister, pass_over: Callable[[str], None]) -> list[Entry]:
    """What a pattern matches. Unreadable folders are an error only if nothing else matches."""
    refusals: dict[str, PermissionError] = {}

    def readable_entries(folder: str, start: str) -> dict[str, Entry]:
        try:
            return entries_of(folder, start)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except PermissionError as error:
            refusals[folder.rstrip("/")] = error
            return {}

    found = [*_walk("", pattern.rstrip("/").split("/"), readable_entries)]
    if refusals and not found:
        raise next(iter(refusals.values()))
    for folder in refusals:
        pass_over(folder)
    return found


def local_matches(pattern: str, pass_over: Callable[[str], None]) -> list[str]:
    """The paths that an absolute pattern matches. `pass_over` is told of unreadable folders."""

    def entries_of(folder: str, start: str) -> dict[str, Entry]:
        entries = {}
        for entry in os.scandir(folder):
            # A link to a folder above would make "**" endless.
            is_loop = entry.is_symlink() and os.path.realpath(entry) in _folders_above(folder)
            is_folder = os.path.isdir(entry) and not is_loop
            entries[entry.name] = {"name": entry.path, "type": "directory" if is_folder else "file"}
        return entries

    found = _matches(pattern.replace(os.sep, "/"), entries_of, pass_over)
    return [entry["name"] for entry in found]


def _folders_above(folder: str) -> Iterator[str]:
    """The real paths of a folder and of those that it was reached through."""
    while folder != (parent := os.path.dirname(folder)):
        yield os.path.realpath(folder)
        folder = parent


@retrying
def _list(filesystem: Any, folder: str, start: str) -> list[Entry]:
    """A remote folder's entries; on S3, only those whose names begin with `start`."""
    if start and folder and "s3" in filesystem.protocol:
        with suppress(ValueError):  # older versions of s3fs refuse these options together
            found = filesystem.find(folder, prefix=start, maxdepth=1, withdirs=True, detail=True)
            return [*found.values()]
    return filesystem.ls(folder, detail=True)


def remote_matches(filesystem: Any, pattern: str, pass_over: Callable[[str], None]) -> list[Entry]:
    """The entries that a pattern matches on one of fsspec's file systems."""

    def entries_of(folder: str, start: str) -> dict[str, Entry]:
        listed = _list(filesystem, folder, start)
        filesystem.invalidate_cache()
        inside = (entry for entry in listed if entry["name"].strip("/") != folder.strip("/"))
        return {entry["name"].rstrip("/").rpartition("/")[2]: entry for entry in inside}

    if _ANY_DEPTH in pattern.replace("/**/", "/").removesuffix("/**"):  # as in "2015/**.nc"
        return [*retrying(filesystem.glob)(pattern, detail=True).values()]
    return _matches(pattern, entries_of, pass_over)
