import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from aotflow.aerosol.inversion_settings import Errors
from aotflow.aerosol.land_inversion import invert_land
from aotflow.aerosol.ocean_inversion import invert_ocean
from aotflow.core.bands import Platform
from aotflow.optics.conditions import gather_conditions
from aotflow.optics.sea import sea_state
from tests.reference import land, ocean, samples
from tests.support import sixs
from tests.support.both_inversions import invert_samples
from tests.support.scenes import LAND, SEA, one_pixel, retrieved, scene


def test_land_kernel_agrees_with_the_reference():
    pixels = samples.land_pixels(3000)
    expected, model = land.invert_land(pixels)
    found = invert_land(
        gather_conditions(pixels.get), Platform.SNPP, land.RATIOS[:, None], np.ones(3000, bool)
    )
    assert np.isfinite(expected).mean() > 0.98
    assert np.isclose(found.aot550, expected, rtol=0, atol=0.002, equal_nan=True).mean() >= 0.999
    assert (found.land_model == model)[np.isfinite(expected)].mean() > 0.995


def test_ocean_search_finds_the_minimum_of_all_2020_mixtures():
    pixels = samples.ocean_pixels(1500)
    expected, residual = ocean.invert_ocean(pixels)
    found = invert_ocean(
        gather_conditions(pixels.get),
        Platform.SNPP,
        sea_state(pixels.get),
        Errors(),
        np.ones(1500, bool),
    )
    assert np.isclose(found.aot550, expected, rtol=0, atol=0.002).mean() >= 0.999
    assert np.isclose(found.residual, residual, rtol=0.01, atol=1e-11).mean() >= 0.999


def test_ocean_uncertainty_is_near_that_of_every_pairs_true_best():
    # The search leaves unpromising pairs short of their best mixture, so it is not exact.
    pixels = samples.ocean_pixels(600)
    seen = gather_conditions(pixels.get), Platform.SNPP, sea_state(pixels.get)
    found = invert_ocean(*seen, Errors(), np.ones(600, bool)).aot550_uncertainty
    ratio = found / ocean.uncertainty(pixels, Errors())
    assert np.median(ratio) == pytest.approx(1, abs=0.005)
    assert (abs(ratio - 1) < 0.1).mean() > 0.95


def test_leaving_out_the_ocean_uncertainty_changes_no_aot():
    pixels = samples.ocean_pixels(600)
    seen = gather_conditions(pixels.get), Platform.SNPP, sea_state(pixels.get), Errors()
    whole, lean = (invert_ocean(*seen, np.ones(600, bool), wanted) for wanted in (True, False))
    np.testing.assert_array_equal(lean.aot550, whole.aot550)
    assert np.isnan(lean.aot550_uncertainty).all()


def test_heavy_6sv_aerosol_is_out_of_range_for_idps_only():
    cases = sixs.cases("land", below=5).query("aot550 > 2.6")
    heavy = sixs.as_scene(cases)
    narrow, wide = retrieved(heavy, "idps"), retrieved(heavy, "eps")
    beyond = (wide.aot550 > 2).values
    assert beyond.any()
    assert (narrow.aot_quality.values[beyond] == 2).all()
    assert (wide.aot_quality.values[beyond] <= 1).all()


@pytest.mark.parametrize("pixel", [LAND, SEA], ids=["land", "sea"])
@pytest.mark.parametrize(
    "name", ["M05", "solar_zenith", "sensor_zenith", "sensor_azimuth", "ozone"]
)
def test_an_impossible_pixel_does_not_harm_its_neighbours(pixel, name):
    values = np.array([[pixel.get(name, 0.3), np.inf, -np.inf, 1e30, -1e30, pixel.get(name, 0.3)]])
    product = retrieved(scene(pixel, values.shape, **{name: values}))
    assert (product.aot550[0, [0, -1]] == one_pixel(pixel)["aot550"]).all()
    assert (product.aot_quality[0, 1:-1] >= 2).all()


def test_land_darker_than_clean_air_has_negative_aot():
    dark = one_pixel(M03=0.0992)
    assert -0.05 < dark["aot550"] < 0
    assert dark["aot_quality"] == 0
    assert one_pixel(M03=0.0992, profile="idps")["aot_quality"] == 2


def test_at_launch_ratios_raise_land_aot():
    # ATBD section 5.1: the lower blue ratio gave a high bias.
    assert (
        one_pixel(config={"surface_ratios": "at_launch"})["aot550"] > one_pixel()["aot550"] + 0.02
    )


def test_each_platform_has_its_own_rayleigh_thickness():
    # NOAA-20's M7 scatters 3.7% less, which is 0.0003 in reflectance and some thousandths of AOT.
    sea = scene(SEA)
    snpp, noaa20 = (
        retrieved(sea.assign_attrs(platform=name)).aot550.item() for name in ("npp", "NOAA-20")
    )
    assert 0.001 < abs(noaa20 - snpp) < 0.02


def test_gains_act_on_their_own_platform_like_a_changed_reflectance():
    config = {"gains": {"npp": {"M03": 1.02}, "j01": {"M05": 0.9}}}
    expected = one_pixel(M03=LAND["M03"] * 1.02)["aot550"]
    assert one_pixel(config=config)["aot550"] == pytest.approx(expected, abs=1e-5)
    assert expected > one_pixel()["aot550"] + 0.01


@pytest.mark.slow
def test_kernels_built_for_the_plainest_processor_give_the_same_aot(tmp_path):
    program = (
        "import sys, numpy; from tests.support.both_inversions import invert_samples;"
        "numpy.save(sys.argv[1], invert_samples())"
    )
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    root = Path(__file__).parents[2]
    subprocess.run(
        [sys.executable, "-c", program, tmp_path / "aot"], env=plain, cwd=root, check=True
    )
    agree = np.isclose(np.load(tmp_path / "aot.npy"), invert_samples(), 0, 0.002, equal_nan=True)
    assert agree.mean() >= 0.999
