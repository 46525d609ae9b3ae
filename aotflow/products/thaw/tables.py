"""A file of several tables, each of which can be read by itself with one request.

It begins with the number of tables and an index of them. A table is a NumPy record array whose
bytes are regrouped by their position in the record, and then deflated, which also checksums them.
"""

from collections.abc import Iterable
from typing import NamedTuple

import deflate
import numpy as np

from aotflow.core.errors import StoreError
from aotflow.store.folder import Folder

_ENTRY = np.dtype([("key", "<i8"), ("rows", "<i8"), ("start", "<i8"), ("stop", "<i8")])
_COUNT_BYTES = 8
_FIRST_READ = 2**15  # the index of a thousand tables


class Packed(NamedTuple):
    """A table, ready to go into a file."""

    key: int
    rows: int
    content: bytes


class Location(NamedTuple):
    """Where a table lies in a store."""

    path: str
    rows: int
    start: int
    stop: int


def pack(key: int, table: np.ndarray) -> Packed:
    planes = np.ascontiguousarray(table).view(np.uint8).reshape(table.size, table.itemsize).T
    return Packed(key, table.size, bytes(deflate.zlib_compress(np.ascontiguousarray(planes), 1)))


def split(table: np.ndarray, keys: np.ndarray) -> Iterable[tuple[int, np.ndarray]]:
    """Each distinct key with its rows, which keep their order."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(table[order], starts[1:]), strict=False)


def file_of(tables: Iterable[Packed]) -> bytes:
    """The content of a file that holds these tables."""
    parts = list(tables)
    index = np.zeros(len(parts), _ENTRY)
    position = _COUNT_BYTES + index.nbytes
    for number, part in enumerate(parts):
        index[number] = (part.key, part.rows, position, position + len(part.content))
        position += len(part.content)
    count = len(parts).to_bytes(_COUNT_BYTES, "little")
    return b"".join([count, index.tobytes(), *(part.content for part in parts)])


class DamagedTables(StoreError):
    """A file of tables is missing or cannot be decoded. Its path is in `path`."""

    def __init__(self, folder: Folder, path: str) -> None:
        super().__init__(folder, path)
        self.folder = folder
        self.path = path

    def __str__(self) -> str:
        if self.path.startswith("kept/"):
            day = self.path.split("/")[1]
            remedy = f"Run that day again, with --start {day} --end {day} --redo all."
        else:
            remedy = "Run aotflow solve --redo."
        return f"{self.folder}/{self.path} is missing or damaged. {remedy}"


def read_index(folder: Folder, path: str) -> np.ndarray:
    """A file's index: the key, the rows, and the first and last byte of each table."""
    head = folder.read(path, stop=_FIRST_READ) or b""
    end = _COUNT_BYTES + int.from_bytes(head[:_COUNT_BYTES], "little") * _ENTRY.itemsize
    if len(head) == _FIRST_READ < end < 2**30:
        head = folder.read(path, stop=end) or b""
    if len(head) < end:
        raise DamagedTables(folder, path)
    return np.frombuffer(head[_COUNT_BYTES:end], _ENTRY)


def locate(path: str, index: np.ndarray, key: int) -> Location | None:
    """Where the table with a key lies, if the file has it."""
    entries = index[index["key"] == key].tolist()
    return Location(path, *entries[0][1:]) if entries else None


def read_table(folder: Folder, location: Location | None, dtype: np.dtype) -> np.ndarray:
    """The table at a location, or without one an empty table."""
    if location is None:
        return np.empty(0, dtype)
    content = folder.read(location.path, start=location.start, stop=location.stop) or b""
    try:
        planes = deflate.zlib_decompress(content, location.rows * dtype.itemsize)
        by_record = np.frombuffer(planes, np.uint8).reshape(dtype.itemsize, location.rows).T
    except (deflate.DeflateError, ValueError):
        raise DamagedTables(folder, location.path) from None
    return np.ascontiguousarray(by_record).view(dtype).reshape(location.rows)


def read_by_key(folder: Folder, path: str, key: int, dtype: np.dtype) -> np.ndarray:
    """One table of a file, which is empty if the file has none with that key."""
    return read_table(folder, locate(path, read_index(folder, path), key), dtype)
