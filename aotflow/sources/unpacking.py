"""Replace the archives in a listing by their members."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from aotflow.core.errors import InputError
from aotflow.files.faults import why_unreachable
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.files.packed import is_archive, list_members

_ARCHIVES_AT_ONCE = 4


def _members(archive: File, storage: Storage) -> tuple[list[File], str]:
    """An archive's sound members, and what is wrong with it, if anything."""
    found: list[File] = []
    try:
        for member in list_members(archive, storage):
            found.append(member)
    except InputError as error:
        return found, storage.redact(error)
    except OSError as error:
        return found, storage.redact(f"{archive.name} {why_unreachable(error)}")
    return found, ""


def with_members(
    files: Iterable[File],
    storage: Storage,
    is_wanted: Callable[[File], bool],
    refuse: Callable[[File, str], None],
) -> Iterator[File]:
    """The files, with members in place of each wanted archive. `refuse` is told of damaged ones."""
    archives: dict[File, None] = {}
    for file in files:
        if is_archive(file.name) and is_wanted(file):
            archives[file] = None
        else:
            yield file
    with ThreadPoolExecutor(_ARCHIVES_AT_ONCE) as pool:
        listings = pool.map(lambda archive: _members(archive, storage), archives)
        for archive, (members, fault) in zip(archives, listings, strict=True):
            yield from members
            if fault:
                refuse(archive, fault)
