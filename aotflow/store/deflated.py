"""Arrays that are compressed as they are made, into the chunks of a netCDF-4 variable."""

import deflate
import h5py
import numpy as np


class Deflated:
    """An array that grows by strips of rows, and holds each one compressed.

    Every strip is as high as the first, but for the last, which may be lower.
    """

    def __init__(self, first: np.ndarray) -> None:
        self.dtype = first.dtype
        self.chunk_shape = first.shape
        self._rows = 0
        self._chunks: list[bytes] = []
        self.append(first)

    def append(self, strip: np.ndarray) -> None:
        """Shuffle and compress a strip with libdeflate, which is three times as fast as HDF5."""
        if self._rows % self.chunk_shape[0]:
            raise ValueError("Only the last strip may be lower than the others.")
        chunk = np.zeros(self.chunk_shape, self.dtype)
        chunk[: len(strip)] = strip
        planes = np.ascontiguousarray(chunk.reshape(-1, 1).view(np.uint8).T)
        self._chunks.append(bytes(deflate.zlib_compress(planes, 1)))
        self._rows += len(strip)

    @property
    def stand_in(self) -> np.ndarray:
        """Zeros of the array's shape and type, which take no memory."""
        return np.broadcast_to(np.zeros((), self.dtype), (self._rows, *self.chunk_shape[1:]))

    def write_to(self, dataset: h5py.Dataset) -> None:
        """Fill a shuffled and deflated dataset that has this array's shape, type and chunks."""
        other_axes = (0,) * (dataset.ndim - 1)
        for number, chunk in enumerate(self._chunks):
            dataset.id.write_direct_chunk((number * self.chunk_shape[0], *other_axes), chunk)
