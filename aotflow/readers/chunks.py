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

_MOST_VALUES_AT_ONCE = 2**26  # HDF5 is left to read freak chunks, which it does one by one
_DEFLATED = [h5py.h5z.FILTER_DEFLATE]
_SHUFFLED = [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]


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


def _filters(dataset: h5py.Dataset) -> list[int]:
    pipeline = dataset.id.get_create_plist()
    return [pipeline.get_filter(index)[0] for index in range(pipeline.get_nfilters())]


def _stored_chunk(dataset: h5py.Dataset, corner: tuple[int, int]) -> bytes | None:
    """A chunk as it is in the file. None if it was never written, or skipped a filter."""
    try:
        skipped_filters, stored = dataset.id.read_direct_chunk(corner)
    except (OSError, RuntimeError):
        # Only now is this asked, because HDF5 answers by walking through every chunk.
        if dataset.id.get_chunk_info_by_coord(corner).byte_offset is None:
            return None
        raise
    return None if skipped_filters else stored


@retrying
def inflate(dataset: h5py.Dataset, rows: range) -> np.ndarray | None:
    """Read rows with libdeflate, outside h5py's lock. None if the storage is of another kind."""
    if dataset.ndim != 2 or (filters := _filters(dataset)) not in (_DEFLATED, _SHUFFLED):
        return None
    height, width = dataset.chunks
    dtype = dataset.dtype
    columns = dataset.shape[1]
    tops = range(rows.start - rows.start % height, rows.stop, height)
    lefts = range(0, columns, width)
    if len(tops) * len(lefts) * height * width > _MOST_VALUES_AT_ONCE:
        return None
    chunks = np.empty((len(tops), len(lefts), height, width), dtype)
    places = chunks.reshape(-1, height * width)
    previous = None
    for number, corner in enumerate(itertools.product(tops, lefts)):
        if (stored := _stored_chunk(dataset, corner)) is None:
            return None
        if stored == previous:  # as flags are from scan to scan
            places[number] = places[number - 1]
            continue
        previous = stored
        content = deflate.zlib_decompress(stored, places[number].nbytes)
        if filters == _SHUFFLED:
            unshuffle(content, places[number])
        else:
            places[number] = np.frombuffer(content, dtype).reshape(height * width)
    # Chunks that are as wide as the image are in its order already, and are not copied.
    image = chunks.swapaxes(1, 2).reshape(len(tops) * height, len(lefts) * width)
    return image[rows.start - tops.start : rows.stop - tops.start, :columns]
