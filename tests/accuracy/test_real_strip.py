"""The figures of the real strip of ocean."""

import numpy as np
import pytest

import aotflow
from tests.support.documented import assert_documented
from tests.support.outside import VGAC_DAY, outside
from tests.support.scenes import retrieved

MOSTLY_CLEAR = {"x": slice(50, 340)}


@pytest.fixture(scope="module")
def strip():
    return aotflow.open_granules(outside(VGAC_DAY)).compute(scheduler="synchronous")


@pytest.fixture(scope="module")
def pixels(strip):
    return retrieved(strip)


def test_the_mostly_clear_columns(strip, pixels):
    aot550, zenith = pixels.aot550.isel(MOSTLY_CLEAR), strip.sensor_zenith.isel(MOSTLY_CLEAR)
    assert_documented([aot550.notnull().mean(), aot550.median()], "90.5% | 0.023")
    by_zenith = aot550.groupby_bins(zenith, np.arange(10, 71, 10)).median()
    assert_documented(by_zenith, "0.035 | 0.026 | 0.024 | 0.022 | 0.023 | 0.022")


def test_no_bright_cloud_is_of_high_quality(strip, pixels):
    quality = pixels.aot_quality.values[strip.M07 > 0.3]
    assert_documented([quality.size, (quality == 0).sum()], "4067 | 0")


def test_the_call_back_lets_in_hardly_any_cloud(strip, pixels):
    called_back = retrieved(strip, "enhanced").called_back.values[pixels.cloud_confidence == 3]
    assert called_back.size == pytest.approx(5238, abs=3)
    assert called_back.sum() == pytest.approx(11, abs=1)
