import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from aotflow.readers.hdf5 import Hdf5File

SHAPE = (23, 10)


@pytest.mark.parametrize("dtype", ["u1", "<i2", ">u2", ">f4", "<f8"])
@given(
    chunks=st.tuples(st.integers(1, 30), st.integers(1, 12)),
    edges=st.tuples(st.integers(0, SHAPE[0]), st.integers(0, SHAPE[0])),
    written=st.sampled_from([SHAPE[0], 5]),
    shuffle=st.booleans(),
    fletcher32=st.booleans(),
)
def test_any_rows_of_any_chunking(tmp_path, dtype, chunks, edges, written, **filters):
    values = np.random.default_rng(0).uniform(0, 255, SHAPE).astype(dtype)
    values[written:] = 7
    layout = {"chunks": chunks, "maxshape": (None, None), "compression": "gzip", "fillvalue": 7}
    with h5py.File(tmp_path / "file.h5", "w") as root:
        dataset = root.create_dataset("image", SHAPE, dtype, **layout, **filters)
        dataset[:written] = values[:written]
    with h5py.File(tmp_path / "file.h5") as root:
        rows = slice(*sorted(edges))
        found = Hdf5File("file.h5", root).read(root["image"], rows)
    assert_array_equal(found, values[rows])
    assert found.dtype.isnative


@pytest.mark.parametrize("chunks", [(2, 10), (2, 4)])
def test_chunks_that_repeat_and_chunks_that_differ_in_one_value(tmp_path, chunks):
    flags = np.zeros(SHAPE, "u2")
    flags[::2, :3] = 256
    flags[9, 7] = 4
    with h5py.File(tmp_path / "file.h5", "w") as root:
        root.create_dataset("flags", data=flags, chunks=chunks, compression="gzip", shuffle=True)
    with h5py.File(tmp_path / "file.h5") as root:
        assert_array_equal(Hdf5File("file.h5", root).read(root["flags"], slice(3, 22)), flags[3:22])
