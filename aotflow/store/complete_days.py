"""An array of a store's complete days that never returns anything but those days, whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import zarr

from aotflow.core.errors import StoreError
from aotflow.store.chunks import DECODING_ERRORS, decode_chunk
from aotflow.store.cube import DIMENSIONS
from aotflow.store.folder import Folder
from aotflow.store.records import Checksum


class Chunk(NamedTuple):
    """One day of one variable, as it was when the store was opened."""

    position: int  # on the stored time axis
    path: str | None  # None if the day was made before the variable existed
    version: str | None = None  # None if there was no file, as format 1 has it for an empty day
    checksum: Checksum | None = None


def _bounded(key: tuple[Any, ...]) -> tuple[list[slice], tuple[Any, ...]]:
    """Split a NumPy index into the slices that enclose it, and the index within those."""
    enclosing = []
    within: list[Any] = []
    for index in key:
        if index is None:
            within.append(None)
        elif isinstance(index, slice):
            enclosing.append(index)
            within.append(slice(None))
        else:
            first = int(np.min(index))
            enclosing.append(slice(first, int(np.max(index)) + 1))
            within.append(np.asarray(index) - first)
    return enclosing, tuple(within)


@dataclass(frozen=True, repr=False)
class CompleteDays:
    """One variable on (time, lat, lon). Only the tiles that an index reaches are read.

    It may stay open while runs redo days or files are lost. So after each read it checks that the
    chunks are still those that it was opened with.
    """

    folder: Folder
    array: zarr.Array
    document: bytes  # the array's zarr.json
    chunks: Sequence[Chunk]

    ndim = len(DIMENSIONS)

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.chunks), *self.array.shape[1:])

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype

    def __getitem__(self, key: tuple[Any, ...]) -> np.ndarray:
        (days, *area), within = _bounded(key)
        chunks = self.chunks[days]
        with self.folder.explaining_faults():
            values = self._read(chunks, area)
            for step, is_unchanged in enumerate(self.folder.map(self._is_unchanged, chunks)):
                if chunks[step].path is None:
                    values[step] = self.array.fill_value
                elif not is_unchanged:
                    values[step] = self._read_if_equal(chunks[step])[tuple(area)]
        return values[within]

    def _read(self, chunks: Sequence[Chunk], area: list[slice]) -> np.ndarray:
        positions = np.array([chunk.position for chunk in chunks], int)
        # Zarr reads a slice several times faster than a list.
        consecutive = positions.size and positions[-1] - positions[0] == positions.size - 1
        chosen = slice(int(positions[0]), int(positions[-1]) + 1) if consecutive else positions
        try:
            return np.asarray(self.array.oindex[(chosen, *area)])
        except DECODING_ERRORS as error:
            raise StoreError(
                f"{self.folder} has a damaged chunk of {self.array.path} ({error}). "
                "aotflow status --verify names it, and says how to mend it."
            ) from None

    def _is_unchanged(self, chunk: Chunk) -> bool:
        return chunk.path is None or self.folder.version(chunk.path) == chunk.version

    def _read_if_equal(self, chunk: Chunk) -> np.ndarray:
        """The map of a chunk that has been rewritten, provided that its content is the same."""
        content = self.folder.read(chunk.path or "")
        if content is None or Checksum.of(content) != chunk.checksum:
            raise StoreError(
                f"{self.folder}/{chunk.path} has changed since the store was opened. Open it again."
            )
        return decode_chunk(self.document, content)
