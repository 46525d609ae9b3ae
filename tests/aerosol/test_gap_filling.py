"""ATBD section 3.7.1."""

import numpy as np
import pytest

from aotflow.aerosol.gap_filling import fill_gaps
from tests.support.scenes import LAND, retrieved, scene


def by_the_equations(aot550, usable, background, row, column):
    rows, columns = np.indices(aot550.shape)
    ring = np.maximum(abs(rows - row), abs(columns - column))
    weight = (
        np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / (2 * (20 / 3) ** 2))
        * usable
        * (ring <= 20)
    )
    if not weight.any():
        return background, 3
    inner = next(ring <= k for k in range(1, 21) if weight[ring <= k].sum() >= weight.sum() / 2)
    interpolated = np.average(np.nan_to_num(aot550)[inner], weights=weight[inner])
    share = (
        weight.sum() / np.exp(-(np.arange(-20, 21) ** 2) / (2 * (20 / 3) ** 2)).sum() ** 2 / 0.25
    )
    return (interpolated, 1) if share >= 1 else (share * interpolated + (1 - share) * background, 2)


def test_filling_follows_the_equations():
    random = np.random.default_rng(3)
    aot550 = random.uniform(0, 1, (45, 75)).astype(np.float32)
    quality = random.choice(4, aot550.shape, p=[0.4, 0.2, 0.1, 0.3]).astype(np.uint8)
    quality[:, 40:] = 3
    aot550[quality == 3] = np.nan
    filled = fill_gaps(aot550, quality, np.full_like(aot550, 2.0))

    np.testing.assert_array_equal(filled["aot550_filled"][quality <= 1], aot550[quality <= 1])
    assert not filled["fill_origin"][quality <= 1].any()
    gaps = np.argwhere(quality > 1)[::7]
    values, origins = np.transpose(
        [by_the_equations(aot550, quality <= 1, 2.0, *gap) for gap in gaps]
    )
    assert {*origins} == {1, 2, 3}
    np.testing.assert_allclose(filled["aot550_filled"][*gaps.T], values, rtol=1e-4)
    np.testing.assert_array_equal(filled["fill_origin"][*gaps.T], origins)


@pytest.mark.parametrize(("background", "near", "far"), [(None, 1, 0), (0.5, 2, 3)])
def test_filled_values_are_flagged_and_never_pass_for_retrievals(background, near, far):
    field = scene(LAND, (1, 22), cloud_confidence=[[0] + [3] * 21], aot550_background=background)
    pixels = retrieved(field).isel(y=0)
    assert (pixels.qf3 >> 2 & 7).values.tolist() == [0] + [near] * 20 + [far]
    assert pixels.aot550_filled.notnull().sum() == 21 + (background is not None)
    assert (pixels.aot_quality[1:] == 3).all()
    assert pixels.aot550[1:].isnull().all()
