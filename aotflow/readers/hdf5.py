"""Open HDF5 and netCDF-4 files anywhere, read them quickly, and name the file in every fault."""

import functools
import math
from collections.abc import Callable, Collection
from contextlib import ExitStack, closing, suppress
from typing import Any, TypeVar

import deflate
import h5py
import numpy as np

from aotflow.core.errors import AotflowError, InputError
from aotflow.files.copies import SparseCopies, local_copy
from aotflow.files.faults import why_unreachable
from aotflow.files.listing import File
from aotflow.files.locations import Storage, is_local
from aotflow.files.packed import describe, is_packed
from aotflow.files.retries import retrying
from aotflow.files.sparse import Span, SparseCopy, SparseStream
from aotflow.files.text import HEAD_BYTES, WEB_PAGE, looks_like_web_page
from aotflow.files.transfer import read_range
from aotflow.readers.chunks import Selection, inflate, spans_of

T = TypeVar("T")

# Three times a six-minute I-band array, the largest that any product holds.
_MOST_VALUES = 128_000_000
_NOT_HDF5 = ("truncated", "signature", "empty file", "seek out of")


class Hdf5File:
    """An open HDF5 file, whose every fault is an `InputError` that names it."""

    def __init__(self, name: str, root: h5py.File, copy: SparseCopy | None = None) -> None:
        """`copy` is what `root` reads from, if the file is fetched by range."""
        self.name = name
        self._root = root
        self._copy = copy
        # Every block asks for the same nodes and attributes, and h5py is slow to answer.
        self._nodes: dict[str, h5py.HLObject | None] = {}
        self._attributes: dict[tuple[str, str], Any] = {}

    def __contains__(self, path: str) -> bool:
        return self._node(path) is not None

    def _node(self, path: str) -> h5py.HLObject | None:
        """The group or dataset at `path`, if there is one."""
        if path not in self._nodes:
            # h5py's `get` would take a damaged node for an absent one.
            exists = self._ask(lambda: path in self._root)
            self._nodes[path] = self._ask(lambda: self._root[path]) if exists else None
        return self._nodes[path]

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
        if (path, name) not in self._attributes:
            if (node := self._node(path)) is None:
                raise self.refusal(f"has no {path}")
            self._attributes[path, name] = self._ask(lambda: node.attrs.get(name))
        value = self._attributes[path, name]
        if value is None or isinstance(value, h5py.Empty):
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
        dataset = self._node(path)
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
        return self._read_rows(dataset, rows, wanted)

    def _read_rows(self, dataset: h5py.Dataset, rows: slice, wanted: range) -> np.ndarray:
        self._fetch(dataset, (rows,))
        values = self._ask(lambda: inflate(dataset, wanted)) if wanted else None
        if values is None:
            values = self._select(dataset, rows if dataset.ndim else ())
        return np.require(values, values.dtype.newbyteorder("="), ["C", "W"])

    def read_part(self, dataset: h5py.Dataset, part: Selection) -> np.ndarray:
        """A part of a dataset of bytes, which may be cut along any axis, as unsigned bytes."""
        self._fetch(dataset, part)
        return self._select(dataset, part).view(np.uint8)

    def _select(self, dataset: h5py.Dataset, part: Any) -> np.ndarray:
        return np.asarray(self._ask(lambda: retrying(dataset.__getitem__)(part)))

    def _fetch(self, dataset: h5py.Dataset, part: Selection) -> None:
        """Get a part's chunks together, if the file is fetched by range."""
        if self._copy and not self._copy.is_whole:
            self._copy.fetch(self.spans(dataset, part))

    def spans(self, dataset: h5py.Dataset, part: Selection) -> list[Span]:
        """Where in the file a part of a dataset lies."""
        return self._ask(lambda: spans_of(dataset, part))


class Files(ExitStack):
    """The open files of a granule. Each is opened when first asked for, and all close on exit.

    A remote file is copied whole or, with `by_range`, only as far as it is read. Given `copies`,
    it is read by range into those, which outlive these files.
    """

    file_class: Callable[..., Hdf5File] = Hdf5File

    def __init__(
        self, storage: Storage, by_range: bool = False, copies: SparseCopies | None = None
    ) -> None:
        super().__init__()
        self.storage = storage
        if by_range and not copies:
            copies = self.enter_context(closing(SparseCopies(storage)))
        self._copies = copies
        self.open = functools.cache(self._open)

    def _open(self, file: File) -> Hdf5File:
        copy = None
        try:
            if is_packed(file.url):
                root = _open_root(self.enter_context(local_copy(file, self.storage)))
            elif is_local(file.url):
                root = _open_root(file.url)
            elif self._copies:
                copy = self._copies.of(file)
                root = copy.patiently(functools.partial(_open_root, SparseStream(copy)))
            else:
                root = _open_root(self.enter_context(local_copy(file, self.storage)))
        except AotflowError:
            raise
        except Exception as error:  # h5py raises many kinds
            message = f"{describe(file)} {self._why_unreadable(file, error)}"
            raise InputError(self.storage.redact(message)) from None
        return self.file_class(describe(file), self.enter_context(root), copy)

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
