"""The bytes of a chunk, the file of one variable on one day.

A chunk is a Zarr shard: its compressed tiles, and then an index of where each lies. A tile that is
left out reads as the array's fill value. The shard is put together here, because Zarr spends
milliseconds on each, however few of its tiles hold data.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Self

import google_crc32c
import numpy as np
import zarr
import zarr.storage
from numcodecs import Zstd
from zarr.core.buffer import cpu

from aotflow.grids.sparse_maps import Shape, SparseMaps

# What the codecs raise on damaged bytes.
DECODING_ERRORS = (ValueError, RuntimeError)
_ABSENT = 2**64 - 1  # the offset and the length of a tile that is left out
_CHECKSUM_BYTES = 4  # after the index


@dataclass(frozen=True)
class _Encoding:
    """How an array from `cube.add_daily_array` stores its tiles."""

    tile_shape: Shape
    tiles_across: int
    tile_count: int
    dtype: np.dtype
    fill: float
    zstd_level: int
    zstd_checksum: bool

    @classmethod
    @cache
    def of(cls, document: bytes) -> Self:
        """The encoding that a zarr.json describes."""
        array = json.loads(document)
        shard = array["codecs"][0]["configuration"]
        zstd = shard["codecs"][-1]["configuration"]
        _, rows, columns = array["shape"]
        _, height, width = shard["chunk_shape"]
        return cls(
            tile_shape=(height, width),
            tiles_across=columns // width,
            tile_count=(rows // height) * (columns // width),
            dtype=np.dtype(array["data_type"]).newbyteorder("<"),
            fill=float(array["fill_value"]),
            zstd_level=zstd["level"],
            zstd_checksum=zstd["checksum"],
        )

    def compress(self, tile: np.ndarray) -> bytes:
        codec = Zstd(self.zstd_level, self.zstd_checksum)
        return bytes(codec.encode(np.ascontiguousarray(tile, self.dtype)))


@cache
def _uniform_tile(encoding: _Encoding, value: float) -> bytes:
    return encoding.compress(np.full(encoding.tile_shape, value))


def _shard(tiles: Mapping[int, bytes], tile_count: int) -> bytes:
    """The file that holds compressed tiles, which are given by their numbers."""
    index = np.full((tile_count, 2), _ABSENT, "<u8")
    offset = 0
    for number, content in tiles.items():
        index[number] = offset, len(content)
        offset += len(content)
    checksum = google_crc32c.value(index.tobytes()).to_bytes(_CHECKSUM_BYTES, "little")
    return b"".join([*tiles.values(), index.tobytes(), checksum])


def encode_chunk(document: bytes, maps: SparseMaps, name: str) -> bytes:
    """One variable's file, for the array that a zarr.json describes.

    Even an empty day gets a file. So a missing one is always damage, and a copy of the store that
    is brought up to date without deleting anything still equals it.
    """
    encoding = _Encoding.of(document)
    tiles = {n: encoding.compress(tile) for n, tile in maps.tiles(name, encoding.tile_shape)}
    missing = maps.missing(name)
    # A count that a later release added has NaN for its fill, so its zeros must be written too.
    if not tiles or not np.array_equal(missing, encoding.fill, equal_nan=True):
        tiles = dict.fromkeys(range(encoding.tile_count), _uniform_tile(encoding, missing)) | tiles
    return _shard(tiles, encoding.tile_count)


def areas_with_data(document: bytes, content: bytes) -> list[tuple[slice, slice]]:
    """The rows and columns of each tile of a chunk that may hold more than the fill value."""
    encoding = _Encoding.of(document)
    height, width = encoding.tile_shape
    index_bytes = 16 * encoding.tile_count  # an offset and a length for each
    index = np.frombuffer(content[-index_bytes - _CHECKSUM_BYTES : -_CHECKSUM_BYTES], "<u8")
    empty = _uniform_tile(encoding, encoding.fill)
    areas = []
    for number, (offset, length) in enumerate(index.reshape(-1, 2).tolist()):
        if offset != _ABSENT and content[offset : offset + length] != empty:
            row, column = divmod(number, encoding.tiles_across)
            rows = slice(row * height, (row + 1) * height)
            areas.append((rows, slice(column * width, (column + 1) * width)))
    return areas


def decode_chunk(document: bytes, content: bytes) -> np.ndarray:
    """The whole map in a chunk's file."""
    files = zarr.storage.MemoryStore({"0.0.0": cpu.Buffer.from_bytes(content)})
    array = zarr.Array(zarr.AsyncArray(json.loads(document), zarr.storage.StorePath(files)))
    return np.asarray(array[0])
