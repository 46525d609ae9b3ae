"""Find the chunks of an HDF5 dataset in its file, and inflate them quickly."""

import itertools

import deflate
import h5py
import numpy as np

from aotflow.files.retries import retrying
from aotflow.files.sparse import Span
from aotflow.readers.decoding import unshuffle

# An index or a slice for each of a dataset's first axes.
Selection = tuple[int | slice, ...]


def _ranges(dataset: h5py.Dataset, part: Selection) -> list[range]:
    """The indices that a selection takes along each axis."""
    indices = itertools.chain(part, itertools.repeat(slice(None)))
    return [
        range(length)[index] if isinstance(index, slice) else range(index, index + 1)
        for length, index in zip(dataset.shape, indices, strict=False)
    ]


def spans_of(dataset: h5py.Dataset, part: Selection) -> list[Span]:
    """Where in its file the bytes lie that hold a part of a dataset."""
    wanted = _ranges(dataset, part)
    if not wanted or not all(wanted):
        return []
    if not dataset.chunks:
        if (offset := dataset.id.get_offset()) is None:  # unwritten, or kept in its header
            return []
        ends = np.ravel_multi_index([(along[0], along[-1]) for along in wanted], dataset.shape)
        first, last = (offset + int(end) * dataset.dtype.itemsize for end in ends)
        return [(first, last + dataset.dtype.itemsize)]
    corners = itertools.product(
        *(
            range(along.start - along.start % step, along.stop, step)
            for along, step in zip(wanted, dataset.chunks, strict=True)
        )
    )
    chunks = map(dataset.id.get_chunk_info_by_coord, corners)
    return [(c.byte_offset, c.byte_offset + c.size) for c in chunks if c.byte_offset is not None]


@retrying
def inflate(dataset: h5py.Dataset, rows: range) -> np.ndarray | None:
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
