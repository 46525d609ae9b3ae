"""Seed 1 of `python -m benchmarks.thaw`, from files to cube. It lies in the manual's ranges."""

import pytest

import aotflow
from tests.support.documented import assert_documented
from tests.support.measured_thaw import Springs, score_by_phase, with_cube, write_archive

pytestmark = [
    pytest.mark.slow,
    pytest.mark.timeout(1200),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]

COLUMNS = ["covered", "bias", "rmse", "within_sigma"]
OF_THAW = {
    ("usgs", "snow-free"): "100% | -0.003 | 0.038 | 70 to 71%",
    ("modis", "snow-free"): "98% | -0.002 | 0.042 | 66 to 67%",
    ("usgs", "thaw"): "94% | -0.005 | 0.048 | 71%",
    ("modis", "thaw"): "84% | +0.011 | 0.054 | 67%",
    ("usgs", "snowy"): "12% | 0.00 | 0.05 to 0.06 | 82 to 83%",
    ("modis", "snowy"): "6% | +0.03 | 0.07 to 0.08 | 85 to 86%",
}
OF_EPS = {
    ("usgs", "snow-free"): "98% | +0.02 | 0.08",
    ("modis", "snow-free"): "82% | -0.01 | 0.14",
    ("usgs", "thaw"): "65 to 66% | +0.14 | 0.25",
    ("modis", "thaw"): "69% | +0.04 | 0.19",
}
SNOW_RMSE = {"usgs": "0.023", "modis": "0.031"}


@pytest.fixture(scope="module", params=["usgs", "modis"])
def ground(request):
    return request.param


@pytest.fixture(scope="module")
def scores(ground, tmp_path_factory):
    """Each profile's table, by phase of the thaw."""
    folder, profiles = tmp_path_factory.mktemp(ground), ["thaw", "eps"]
    truth = write_archive(folder / "granules", Springs(ground, seed=1))
    aotflow.run(folder / "granules", folder / "aot.zarr", profile=profiles)
    return {name: score_by_phase(with_cube(truth, folder / "aot.zarr", name)) for name in profiles}


@pytest.mark.parametrize("phase", ["snow-free", "thaw", "snowy"])
def test_thaw(scores, ground, phase):
    assert_documented(scores["thaw"].loc[phase, COLUMNS], OF_THAW[ground, phase])


@pytest.mark.parametrize("phase", ["snow-free", "thaw"])
def test_eps(scores, ground, phase):
    assert_documented(scores["eps"].loc[phase, COLUMNS[:3]], OF_EPS[ground, phase])


def test_the_fitted_snow_fraction(scores, ground):
    assert_documented(scores["thaw"].snow_rmse["thaw"], SNOW_RMSE[ground])
