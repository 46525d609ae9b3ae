"""The internal cloud mask, on textured land and on real cloud."""

import numpy as np
import pytest

import aotflow
from tests.support.outside import VGAC_DAY, outside
from tests.support.scenes import LAND, retrieved
from tests.support.spectra import measured, real_cells, seen_through_6sv, through_a_file

RED_STD = 0.008
RED = 4  # among the spectra's bands


def texture(*shape):
    return np.random.default_rng(0).normal(0, RED_STD, shape)


def cloudy(scene):
    return retrieved(scene).cloud_confidence.values == 3


def test_ground_with_the_atbds_ratios_is_not_cloud(tmp_path):
    # Each ratio of ATBD table 3.6, times a rough transmittance of clean air.
    gains = {"M01": 0.513 * 0.7, "M02": 0.531 * 0.76, "M03": 0.645 * 0.8, "M05": 0.9, "M11": 1.6}
    red = texture(16, 100)
    scene = through_a_file(tmp_path, **{b: LAND[b] + gain * red for b, gain in gains.items()})
    assert scene.M03.std() > 0.004  # well above Dark Target's limit
    assert cloudy(scene).mean() < 0.05


@pytest.mark.parametrize("cover", ["forest", "grass", "green", "rangeland"])
def test_measured_ground_of_varying_brightness_is_not_cloud(tmp_path, cover):
    spectra = measured(cover)
    for number, spectrum in enumerate(spectra[:: -(-len(spectra) // 4)]):
        surface = spectrum * np.maximum(1 + texture(16, 40, 1) / spectrum[RED], 0)
        scene = through_a_file(tmp_path, **seen_through_6sv(surface, number))
        assert cloudy(scene).mean() <= 0.01


def test_trees_among_dry_grass_are_not_cloud(tmp_path):
    trees, grass = measured("forest").mean(axis=0), measured("grass").mean(axis=0)
    share = 0.5 + texture(16, 100, 1) / (grass - trees)[RED]
    scene = through_a_file(tmp_path, **seen_through_6sv(trees + share * (grass - trees)))
    assert cloudy(scene).mean() < 0.05


def test_half_snow_on_bright_ground_is_left_to_the_snow_test(tmp_path):
    seen = (real_cells("snow").mean() + real_cells("desert").query("M11 < 0.33").mean()) / 2
    assert seen.M03 > 0.4  # bright enough for cloud
    assert (seen.M04 - seen.M10) / (seen.M04 + seen.M10) < 0.4  # and unlike whole snow
    pixels = retrieved(through_a_file(tmp_path, **seen, M12=276.0, M15=274.0, M16=273.6))
    assert pixels.snow.all()


@pytest.fixture(scope="module")
def strip():
    return aotflow.open_granules(outside(VGAC_DAY)).compute(scheduler="synchronous")


def deviation(image):
    padded = np.pad(image.values.astype(float), 1, constant_values=np.nan)
    return np.nanstd(np.lib.stride_tricks.sliding_window_view(padded, (3, 3)), axis=(2, 3))


@pytest.mark.filterwarnings("ignore:Degrees of freedom")
def test_real_cloud_at_sea_is_all_that_dark_target_finds(strip):
    found = (strip.M03 > 0.4) | (strip.M09 > 0.025)
    found |= (deviation(strip.M03) > 0.0025) | (deviation(strip.M09) > 0.003)
    like_snow = (strip.M04 - strip.M10) / (strip.M04 + strip.M10) > 0.4
    like_snow &= (strip.M07 > 0.11) & (strip.M11 < 0.22) & (strip.M15 > 240)
    seen = strip.M03.notnull().values
    np.testing.assert_array_equal(cloudy(strip)[seen], (found & ~like_snow).values[seen])


@pytest.mark.parametrize(("darkest", "brightest"), [(0.06, 0.3), (0.3, 2)])
def test_the_land_tests_find_the_real_cloud_that_those_of_the_sea_do(strip, darkest, brightest):
    cloud = cloudy(strip) & ((darkest < strip.M07) & (brightest >= strip.M07)).values
    as_land = strip.assign(surface_type=(strip.M03.dims, np.ones(strip.M03.shape, "u1")))
    assert cloud.sum() > 500
    assert cloudy(as_land)[cloud].mean() > 0.995
