"""The figures of the tables, the forward model and the inversions, on 6SV's own cases."""

import numpy as np
import pytest

from aotflow.core.bands import MODELLED_BANDS
from tests.support import sixs
from tests.support.documented import assert_documented
from tests.support.figures import land_beside_6sv, sea_beside_6sv, sixs_path_errors
from tests.support.perturbed import JOINT, errors, perturbed, scores

COLUMNS = ("cases", "rmse", "within envelope", "within sigma")
M01, M11 = map(MODELLED_BANDS.index, ("M01", "M11"))


def test_path_reflectance():
    found, expected = sixs_path_errors()
    close = np.abs(found - expected) <= np.maximum(0.015 * expected, 0.0005)
    assert_documented([close.size, close.mean()], "950 | 99.7%")


@pytest.mark.parametrize(
    ("surface", "profile", "row"),
    [
        ("land", "eps", "143 | 0.130 | 92.3% | 97%"),
        ("land", JOINT, "143 | 0.043 | 99.3% | 100%"),
        ("ocean", "eps", "79 | 0.030 | 94.9% | 82%"),
        ("ocean", "enhanced", "79 | 0.030 | 94.9% | 82%"),
    ],
)
def test_exact_cases(surface, profile, row):
    score = scores(errors(sixs.cases(surface), profile))
    assert score["retrieved"] == 1
    assert_documented([score[name] for name in COLUMNS], row)


@pytest.mark.parametrize(
    ("surface", "profile", "row"),
    [
        ("land", "eps", "2860 | 0.219 | 51.0% | 80%"),
        ("land", JOINT, "2860 | 0.138 | 71.0% | 87%"),
        ("ocean", "eps", "1580 | 0.092 | 88.5% | 68%"),
        ("ocean", "enhanced", "1580 | 0.092 | 88.5% | 68%"),
    ],
)
def test_perturbed_cases(surface, profile, row):
    score = scores(errors(perturbed(surface), profile))
    assert score["retrieved"] == 1
    assert_documented([score[name] for name in COLUMNS], row)
    assert_documented(score["rank correlation"], "0.6 to 0.7")


def test_the_sea_level_coupling_on_high_ground():
    found, expected = land_beside_6sv(sixs.cases("land").query("height_m > 500"))
    assert_documented(np.abs(found / expected - 1)[M01].max(), "5%")


def test_white_whitecaps():
    found, expected = sea_beside_6sv(sixs.cases("ocean").query("7 <= wind_speed <= 10"))
    assert_documented((found - expected)[M11].mean(), "0.001")


def test_mixing_the_reflectances_of_two_modes():
    found, expected = sea_beside_6sv(sixs.cases("ocean").query("wind_speed < 5"))
    miss = np.abs(found / expected - 1)[M11]
    assert_documented([miss.size, np.median(miss), miss.max()], "34 | 7% | 24%")
