"""Open HDF5 and netCDF-4 files anywhere, read them quickly, and name the file in every fault."""

import functools
import itertools
import math
from collections.abc import Callable, Collection
from contextlib import ExitStack, closing, suppress
from typing import Any, TypeVar

import deflate
import h5py
import numpy as np

from aotflow.core.errors import AotflowError, InputError
from aotflow.files.copies import local_copy
from aotflow.files.faults import why_unreachable
from aotflow.files.listing import File
from aotflow.files.locations import Storage, is_local
from aotflow.files.packed import describe, is_packed
from aotflow.files.retries import retrying
from aotflow.files.sparse import Span, SparseCopy, SparseStream
from aotflow.files.text import HEAD_BYTES, WEB_PAGE, looks_like_web_page
from aotflow.files.transfer import read_range
from aotflow.readers.decoding import unshuffle

T = TypeVar("T")

# Three times a six-minute I-band array, the largest that any product holds.
_MOST_VALUES = 128_000_000
_NOT_HDF5 = ("truncated", "signature", "empty file", "seek out of")


def _spans(dataset: h5py.Dataset, part: tuple[int | slice, ...]) -> list[Span]:
    """Where in its file the chunks lie that hold a part of a dataset."""
    if not dataset.chunks:
        return []  # HDF5 asks for consecutive values in one read
    lengths = zip(dataset.shape, itertools.chain(part, itertools.repeat(slice(None))), strict=False)
    wanted = [range(n)[i] if isinstance(i, slice) else range(i, i + 1) for n, i in lengths]
    corners = itertools.product(
        *(
            range(along.start - along.start % step, along.stop, step)
            for along, step in zip(wanted, dataset.chunks, strict=True)
        )
    )
    chunks = map(dataset.id.get_chunk_info_by_coord, corners)
    return [(c.byte_offset, c.byte_offset + c.size) for c in chunks if c.byte_offset is not None]


@retrying
def _inflate(dataset: h5py.Dataset, rows: range) -> np.ndarray | None:
    """Read rows with libdeflate, outside h5py's lock. None if the storage is of another kind."""
    if dataset.ndim != 2 or dataset.compression != "gzip":
        return None
    pipeline = dataset.id.get_create_plist()
    filters = [pipeline.get_filter(index)[0] for index in range(pipeline.get_nfilters())]
    if filters not in (
        [h5py.h5z.FILTER_DEFLATE],
        [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE],
    ):
        return None
    height, width = dataset.chunks
    dtype = dataset.dtype
    columns = dataset.shape[1]
    tops = range(rows.start - rows.start % height, rows.stop, height)
    corners = [*itertools.product(tops, range(0, columns, width))]
    values = np.empty((len(rows), columns), dtype)
    for top, left in corners:
        stored = dataset.id.get_chunk_info_by_coord((top, left))
        if stored.byte_offset is None or stored.filter_mask:
            return None
        compressed = dataset.id.read_direct_chunk((top, left))[1]
        content = deflate.zlib_decompress(compressed, height * width * dtype.itemsize)
        chunk = unshuffle(content, dtype) if len(filters) == 2 else np.frombuffer(content, dtype)
        wanted = chunk.reshape(height, width)[max(rows.start - top, 0) : rows.stop - top]
        if len(corners) == 1:
            return wanted[:, :columns]
        first = max(top - rows.start, 0)
        values[first : first + len(wanted), left : left + width] = wanted[:, : columns - left]
    return values


class Hdf5File:
    """An open HDF5 file, whose every fault is an `InputError` that names it."""

    def __init__(self, name: str, root: h5py.File, copy: SparseCopy | None = None) -> None:
        """`copy` is what `root` reads from, if the file is fetched by range."""
        self.name = name
        self._root = root
        self._copy = copy

    def __contains__(self, path: str) -> bool:
        return self._ask(lambda: path in self._root)

    def refusal(self, cause: str) -> InputError:
        """The error for a file that is readable, but not laid out as its product is."""
        return InputError(f"{self.name} {cause}. Replace it with the product as it is distributed.")

    def _ask(self, call: Callable[[], T]) -> T:
        """Make a call that reads the file. What h5py or libdeflate raises is reported as damage."""
        try:
            return self._copy.patiently(call) if self._copy else call()
        except AotflowError:
            raise
        except (OSError, KeyError, RuntimeError, ValueError, deflate.DeflateError) as error:
            raise InputError(f"{self.name} is damaged ({error}). Download it again.") from None

    def attribute(self, path: str, name: str, default: Any = None) -> Any:
        """An attribute, with text decoded and an array of one element as a scalar."""
        value = self._ask(lambda: self._root[path].attrs.get(name, default))
        if isinstance(value, h5py.Empty):
            return default
        if isinstance(value, np.ndarray | np.generic) and value.size == 1:
            value = value.item()
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    def number(self, path: str, name: str, default: float | None = None) -> float:
        """A numeric attribute, which must be present unless it has a default."""
        value = self.attribute(path, name, default)
        if not isinstance(value, int | float):
            raise self.refusal(f"gives no number as the {name} of {path}")
        return value

    def require_units(self, path: str, spellings: Collection[str]) -> None:
        """Refuse other units than these. Units not stated are taken to be the product's own."""
        units = str(self.attribute(path, "units", "")).strip()
        if units and units.lower() not in spellings:
            raise self.refusal(f"gives {path} in the unexpected unit '{units}'")

    def dataset(
        self, path: str, shape: tuple[int | None, ...] | None = None, dtypes: str = ""
    ) -> h5py.Dataset:
        """The dataset at `path`, unread.

        Refuses another shape (None is any length), or a type outside `dtypes`, as in "u2 f4".
        """
        dataset = self._ask(lambda: self._root.get(path))
        if not isinstance(dataset, h5py.Dataset) or dataset.shape is None:
            raise self.refusal(f"has no {path}")
        found = dataset.shape
        if math.prod(found) > 4 * _MOST_VALUES or math.prod(dataset.chunks or ()) > _MOST_VALUES:
            raise self.refusal(f"declares {path} as {found}, far beyond any real granule")
        if shape is not None and (
            len(shape) != len(found)
            or any(n not in (None, m) for n, m in zip(shape, found, strict=True))
        ):
            expected = " × ".join(str(length or "any") for length in shape)
            raise self.refusal(f"has {path} of shape {' × '.join(map(str, found))}, not {expected}")
        if dtypes and dataset.dtype.str[1:] not in dtypes.split():
            raise self.refusal(f"has {path} of the unexpected type {dataset.dtype.name}")
        return dataset

    def read(self, dataset: h5py.Dataset, rows: slice = slice(None)) -> np.ndarray:
        """Rows of a dataset, in this machine's byte order."""
        wanted = range(*rows.indices(len(dataset))) if dataset.ndim else range(1)
        if len(wanted) * math.prod(dataset.shape[1:]) > _MOST_VALUES:
            raise self.refusal(f"declares {dataset.name} far beyond any real granule")
        self._fetch(dataset, (rows,))
        values = self._ask(lambda: _inflate(dataset, wanted)) if wanted else None
        if values is None:
            values = self._select(dataset, rows if dataset.ndim else ())
        return np.require(values, values.dtype.newbyteorder("="), ["C", "W"])

    def read_part(self, dataset: h5py.Dataset, part: tuple[int | slice, ...]) -> np.ndarray:
        """A part of a dataset of bytes, which may be cut along any axis, as unsigned bytes."""
        self._fetch(dataset, part)
        return self._select(dataset, part).view(np.uint8)

    def _select(self, dataset: h5py.Dataset, part: Any) -> np.ndarray:
        return np.asarray(self._ask(lambda: retrying(dataset.__getitem__)(part)))

    def _fetch(self, dataset: h5py.Dataset, part: tuple[int | slice, ...]) -> None:
        """Get a part's chunks together, if the file is fetched by range."""
        if self._copy:
            self._copy.fetch(self._ask(lambda: _spans(dataset, part)))


class Files(ExitStack):
    """The open files of a granule. Each is opened when first asked for, and all close on exit.

    A remote file is copied whole or, with `by_range`, only as far as it is read.
    """

    def __init__(self, storage: Storage, by_range: bool = False) -> None:
        super().__init__()
        self.storage = storage
        self._by_range = by_range
        self.open = functools.cache(self._open)

    def _open(self, file: File) -> Hdf5File:
        copy = None
        try:
            if is_packed(file.url):
                root = _open_root(self.enter_context(local_copy(file, self.storage)))
            elif is_local(file.url):
                root = _open_root(file.url)
            elif self._by_range:
                copy = self.enter_context(closing(SparseCopy(file, self.storage)))
                root = copy.patiently(functools.partial(_open_root, SparseStream(copy)))
            else:
                root = _open_root(self.enter_context(local_copy(file, self.storage)))
        except AotflowError:
            raise
        except Exception as error:  # h5py raises many kinds
            message = f"{describe(file)} {self._why_unreadable(file, error)}"
            raise InputError(self.storage.redact(message)) from None
        return Hdf5File(describe(file), self.enter_context(root), copy)

    def _why_unreadable(self, file: File, error: Exception) -> str:
        """The cause and the remedy of a failure to open, to follow the file's name."""
        if not any(sign in str(error) for sign in _NOT_HDF5):
            return why_unreachable(error)
        with suppress(AotflowError, ValueError):
            if is_packed(file.url):
                head = local_copy(file, self.storage)[:HEAD_BYTES]
            else:
                head = read_range(file, self.storage, 0, HEAD_BYTES)
            if looks_like_web_page(head):
                return WEB_PAGE
        return "is truncated, empty or not HDF5. Download it again."


@retrying
def _open_root(source: Any) -> h5py.File:
    # Many cluster file systems have no locks, and we only read.
    return h5py.File(source, "r", locking=False)
