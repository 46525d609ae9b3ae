import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from aotflow.store.deflated import Deflated
from aotflow.store.netcdf import netcdf_bytes


@pytest.mark.parametrize("dtype", ["bool", "u1", "u2", "f4"])
@pytest.mark.parametrize("rows", [3, 8, 16, 21])
def test_strips_make_the_file_of_the_whole_array(dtype, rows):
    values = np.random.default_rng(0).integers(3, size=(rows, 5)).astype(dtype)
    image = Deflated(values[:8])
    for top in range(8, rows, 8):
        image.append(values[top : top + 8])
    dataset = xr.Dataset({"strips": (("y", "x"), image.stand_in), "whole": (("y", "x"), values)})
    found = xr.load_dataset(netcdf_bytes(dataset, {"strips": image}), engine="h5netcdf")
    assert_array_equal(found.strips.values, values, strict=True)
    assert_array_equal(found.whole.values, values, strict=True)


def test_no_strip_may_follow_a_low_one():
    image = Deflated(np.ones((8, 5)))
    image.append(np.ones((3, 5)))
    with pytest.raises(ValueError, match="Only the last"):
        image.append(np.ones((8, 5)))
