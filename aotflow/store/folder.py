"""A store's folder on any file system, with writes that appear whole or not at all."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import zarr.storage
from fsspec.utils import tokenize

from aotflow.core.errors import AotflowError, StoreError
from aotflow.files.faults import failed_login
from aotflow.files.listing import local_version, remote_version
from aotflow.files.locations import PathLike, Storage, absolute, is_local
from aotflow.files.retries import is_from_network, retrying
from aotflow.store import local_files

T = TypeVar("T")
R = TypeVar("R")

_ABSENT = (FileNotFoundError, NotADirectoryError)
_REQUESTS_AT_ONCE = 16
_remote_stores: dict[tuple[object, ...], zarr.storage.FsspecStore] = {}


@dataclass(frozen=True, repr=False)
class Folder:
    """A local or remote folder. Paths given to its methods are relative to it."""

    url: str
    storage: Storage = field(default_factory=Storage)

    @classmethod
    def at(cls, location: PathLike, storage_options: dict[str, Any] | None = None) -> "Folder":
        return cls(absolute(location).rstrip("/"), Storage(storage_options or {}))

    def __repr__(self) -> str:
        return self.storage.redact(self.url)

    def __reduce__(self) -> tuple[Any, ...]:
        # Each process opens the file system for itself.
        return Folder, (self.url, self.storage)

    def inside(self, path: str) -> "Folder":
        return Folder(f"{self.url}/{path}", self.storage)

    @cached_property
    def _root(self) -> tuple[Any, str]:
        return self.storage.locate(self.url)

    def _locate(self, path: str) -> tuple[Any, str]:
        """The file system, and the full path on it."""
        filesystem, root = self._root
        # Other processes write here too, so no listing may be remembered.
        filesystem.invalidate_cache()
        # The root of an archive, such as a zip file, is empty.
        return filesystem, "/".join(part for part in (root, path) if part)

    @contextmanager
    def explaining_faults(self) -> Iterator[None]:
        """Turn the errors of the file system into a `StoreError` that gives the remedy."""
        try:
            yield
        except AotflowError:
            raise
        except Exception as error:
            if not isinstance(error, OSError) and not is_from_network(error):
                raise
            if login := failed_login(error, self.url):
                raise StoreError(f"Cannot use the store {self!r}. {login}") from None
            raise StoreError(
                self.storage.redact(
                    f"Cannot use the store {self.url}: {error}. Free some space or check your "
                    "access, then run the same command again."
                )
            ) from None

    def map(self, action: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Apply an action that waits for this folder to each item; if it is remote, in parallel."""
        if is_local(self.url):
            return [action(item) for item in items]
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
            return list(pool.map(action, items))

    @retrying
    def exists(self, path: str = "") -> bool:
        filesystem, full = self._locate(path)
        return bool(filesystem.exists(full))

    def is_file(self) -> bool:
        """Whether a local file lies where the folder should be."""
        return is_local(self.url) and os.path.isfile(self.url)

    @retrying
    def names(self, path: str = "") -> list[str]:
        """The names of the files and folders at a path, sorted. Empty if it does not exist."""
        filesystem, full = self._locate(path)
        try:
            entries = os.listdir(full) if is_local(self.url) else filesystem.ls(full, detail=False)
        except _ABSENT:
            return []
        return sorted(name for entry in entries if (name := entry.rpartition("/")[2]))

    @retrying
    def versions(self, path: str) -> dict[str, str]:
        """The version of each file at any depth below a path, by its own path in this folder."""
        filesystem, full = self._locate(path)
        if not is_local(self.url):
            found = filesystem.find(full, detail=True).items()
            return {path + name.removeprefix(full): remote_version(entry) for name, entry in found}
        versions = {}
        for parent, _, names in os.walk(full):
            relative = path + parent.removeprefix(full).replace(os.sep, "/")
            for name in names:
                with suppress(FileNotFoundError):
                    versions[f"{relative}/{name}"] = local_version(os.stat(f"{parent}/{name}"))
        return versions

    def versions_of_all(self, paths: Iterable[str]) -> dict[str, str]:
        """The `versions` below several paths."""
        listings = self.map(self.versions, paths)
        return {path: version for listing in listings for path, version in listing.items()}

    @retrying
    def version(self, path: str) -> str | None:
        """A file's size and a stamp that changes when it is rewritten, or None if it is absent."""
        filesystem, full = self._locate(path)
        try:
            if is_local(self.url):
                return local_version(os.stat(full))
            return remote_version(filesystem.info(full))
        except _ABSENT:
            return None

    @retrying
    def read(self, path: str, *, start: int | None = None, stop: int | None = None) -> bytes | None:
        """A file's content, or only its bytes from `start` to `stop`. None if it is absent."""
        filesystem, full = self._locate(path)
        try:
            return bytes(filesystem.cat_file(full, start=start, end=stop))
        except (*_ABSENT, KeyError):  # a zip file raises KeyError
            return None

    @retrying
    def write(self, path: str, content: bytes) -> None:
        """Make or replace a file in one step, so that it outlasts a power cut."""
        filesystem, full = self._locate(path)
        if is_local(self.url):
            local_files.write(full, content)
        else:
            filesystem.pipe_file(full, content)

    @retrying
    def move(self, source: str, target: str) -> None:
        """Put a file in the target's place in one step, which fails if the source has gone.

        An object store copies it on the server, and leaves the source where it is.
        """
        filesystem, full_source = self._locate(source)
        _, full_target = self._locate(target)
        if is_local(self.url):
            local_files.move(full_source, full_target)
        else:
            filesystem.cp_file(full_source, full_target)

    @retrying
    def remove(self, path: str) -> None:
        """Delete a file, or all that a folder holds now. Others may be doing the same."""
        filesystem, full = self._locate(path)
        with suppress(FileNotFoundError):
            if is_local(self.url):
                local_files.remove(full)
            else:
                filesystem.rm(full, recursive=True)

    def zarr_store(self, read_only: bool = True) -> Any:
        if is_local(self.url):
            return zarr.storage.LocalStore(self.url, read_only=read_only)
        filesystem, root = self._root
        if not filesystem.async_impl:
            return zarr.storage.FsspecStore.from_mapper(filesystem.get_mapper(root), read_only)
        # A new remote store opens a new session, which costs far more than a request.
        key = (self.url, tokenize(self.storage.options), read_only, os.getpid())
        if key not in _remote_stores:
            options = {**self.storage.options, "use_listings_cache": False}
            _remote_stores[key] = zarr.storage.FsspecStore.from_url(self.url, options, read_only)
        return _remote_stores[key]
