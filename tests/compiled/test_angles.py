import itertools

import numpy as np
from numpy.testing import assert_allclose

from aotflow.compiled.angles import arctan2_degrees


def test_the_arctangent_is_numpys_to_float32s_last_digits():
    random = np.random.default_rng(0)
    y, x = (random.normal(size=(2, 300, 70)) * 10 ** random.uniform(-4, 4, (2, 300, 70))).astype(
        "f4"
    )
    expected = np.degrees(np.arctan2(y, x, dtype=float))
    assert_allclose(arctan2_degrees(y, x), expected, rtol=4e-7)


def test_the_arctangent_on_the_axes_and_of_missing_values():
    y, x = np.transpose([*itertools.product([0.0, -0.0, 2.0, -2.0, np.nan], repeat=2)])
    assert_allclose(arctan2_degrees(y, x), np.degrees(np.arctan2(y, x)), rtol=4e-7)
