"""The other files here hold the figures of docs/accuracy.md, within these margins."""

import numpy as np
import pytest

from tests.support.documented import assert_documented


@pytest.mark.parametrize(
    ("figure", "inside", "outside"),
    [
        ("0.130", [0.1291, 0.1309], [0.1289, 0.1311, np.nan]),
        ("-0.06", [-0.0659, -0.0541], [-0.0661, -0.0539, 0.06]),
        ("97%", [0.9631, 0.9769], [0.9629, 0.9771]),
        ("92.3%", [0.9221, 0.9239], [0.9219, 0.9241]),
        ("143", [143], [142, 144]),
        ("-0.03 to +0.01", [-0.035, 0, 0.015], [-0.037, 0.017]),
        ("64 to 71%", [0.635, 0.715], [0.63, 0.72]),
        ("none", [np.nan], [0]),
    ],
)
def test_a_figure_stands_for_little_more_than_its_rounding(figure, inside, outside):
    for value in inside:
        assert_documented(value, figure)
    for value in outside:
        with pytest.raises(AssertionError, match="The manual says"):
            assert_documented(value, figure)
