import numpy as np
import pytest
from scipy import ndimage

from aotflow.aerosol.windows import window_maximum, window_std


@pytest.mark.parametrize("offset", [0, 0.9, 290])
def test_deviation_survives_a_large_offset_in_single_precision(offset):
    random = np.random.default_rng(1)
    values = (offset + random.normal(0, 0.001, (12, 37))).astype(np.float32)
    values[random.random(values.shape) < 0.1] = np.nan
    expected = ndimage.generic_filter(
        values.astype(float), np.nanstd, 3, mode="constant", cval=np.nan
    )
    np.testing.assert_allclose(
        window_std(values), np.where(np.isnan(values), np.nan, expected), rtol=1e-4
    )


@pytest.mark.parametrize("shape", [(1, 1), (2, 5), (9, 14)])
@pytest.mark.parametrize("radius", [0, 1, 3])
def test_maximum_matches_scipy(shape, radius):
    values = np.random.default_rng(2).integers(0, 200, shape, np.uint8)
    expected = ndimage.maximum_filter(values, 2 * radius + 1, mode="constant")
    np.testing.assert_array_equal(window_maximum(values, radius), expected)
