import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from aotflow.aerosol import census

MARKS = arrays(
    np.uint8,
    array_shapes(min_dims=2, max_dims=2, max_side=40),
    elements=st.sampled_from([0, 1, 63, 255]),
)


@given(MARKS)
def test_classes_are_those_of_numpy_for_any_number_of_profiles(marks):
    classes, group = census.classify(marks)
    expected, inverse = np.unique(marks.T, axis=0, return_inverse=True)
    np.testing.assert_array_equal(classes, expected)
    np.testing.assert_array_equal(group, inverse)


@given(MARKS)
def test_runs_expand_to_the_pixels(marks):
    np.testing.assert_array_equal(np.repeat(*census.runs(marks), axis=1), marks)


def test_a_missing_value_leaves_only_its_own_sum():
    vectors = np.ones((13, 4), np.float32)
    vectors[:2] = [[1, 2, 4, 8], [np.nan, 2, np.inf, 8]]
    sums, samples = census.sum_runs(np.array([2, 0, 2]), np.array([2, 1, 1]), [*vectors], 3)
    assert sums[:, :2].tolist() == [[4, 0], [0, 0], [11, 10]]
    assert samples[:, :2].tolist() == [[1, 0], [0, 0], [3, 2]]
