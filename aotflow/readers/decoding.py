"""The loops that every pixel of every file goes through."""

import numpy as np

from aotflow.compiled.jit import kernel


@kernel
def _interleave(planes: np.ndarray, words: np.ndarray) -> None:
    """Put planes of bytes together as little-endian words of 2 or 4 bytes."""
    if words.itemsize == 2:
        for i in range(words.size):
            words[i] = planes[0, i] | planes[1, i] << 8
    else:
        for i in range(words.size):
            words[i] = planes[0, i] | planes[1, i] << 8 | planes[2, i] << 16 | planes[3, i] << 24


def unshuffle(content: bytearray, out: np.ndarray) -> None:
    """Undo HDF5's shuffle filter, which stores all first bytes, then all second bytes.

    Raises ValueError unless the content just fills the vector `out`.
    """
    planes = np.frombuffer(content, np.uint8).reshape(out.itemsize, out.size)
    if out.itemsize in (2, 4) and np.little_endian:
        _interleave(planes, out.view(f"u{out.itemsize}"))
    else:
        out.view(np.uint8).reshape(out.size, out.itemsize)[:] = planes.T


@kernel
def _scale(raw: np.ndarray, numbers: np.ndarray, out: np.ndarray) -> None:
    """The loop of `scaled`. `numbers` are the scale, the offset and the valid range."""
    scale, offset, lowest, highest = numbers
    for i in range(raw.size):
        value = np.float32(raw[i])
        out[i] = value * scale + offset if lowest <= value <= highest else np.float32(np.nan)


def scaled(
    raw: np.ndarray, valid: tuple[float, float], scale: float = 1.0, offset: float = 0.0
) -> np.ndarray:
    """`raw × scale + offset` in float32, and NaN where `raw` is outside the `valid` range."""
    values = np.empty(raw.shape, np.float32)
    _scale(raw.ravel(), np.array([scale, offset, *valid], np.float32), values.reshape(-1))
    return values


@kernel
def _look_up(table: np.ndarray, codes: np.ndarray, out: np.ndarray) -> None:
    for i in range(codes.size):
        out[i] = table[codes[i]]


def looked_up(table: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """`table[codes]`, without NumPy's copy of the codes in eight bytes each.

    The table has an entry for every value of the codes' unsigned type.
    """
    if codes.dtype.kind != "u" or table.size <= np.iinfo(codes.dtype).max:
        raise ValueError(f"A table of {table.size} entries does not cover {codes.dtype}.")
    values = np.empty(codes.shape, table.dtype)
    _look_up(table, codes.ravel(), values.reshape(-1))
    return values
