"""The figures of `python -m benchmarks.thaw`, from files to cube, for one seed of its ranges."""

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
    ("usgs", "snow-free"): "100% | -0.010 to 0.000 | 0.038 to 0.046 | 64 to 71%",
    ("modis", "snow-free"): "98 to 99% | -0.004 to +0.001 | 0.042 to 0.049 | 62 to 68%",
    ("usgs", "thaw"): "92 to 95% | -0.013 to +0.002 | 0.045 to 0.054 | 68 to 75%",
    ("modis", "thaw"): "84 to 88% | +0.007 to +0.017 | 0.051 to 0.059 | 63 to 68%",
    ("usgs", "snowy"): "8 to 13% | -0.03 to +0.03 | 0.05 to 0.07 | 68 to 89%",
    ("modis", "snowy"): "6 to 7% | +0.03 to +0.08 | 0.07 to 0.11 | 67 to 88%",
}
OF_EPS = {
    ("usgs", "snow-free"): "95 to 99% | +0.02 to +0.03 | 0.08 to 0.10",
    ("modis", "snow-free"): "79 to 82% | -0.03 to +0.01 | 0.13 to 0.16",
    ("usgs", "thaw"): "65 to 69% | +0.14 to +0.15 | 0.25 to 0.27",
    ("modis", "thaw"): "68 to 71% | +0.02 to +0.07 | 0.19 to 0.22",
}
SNOW_RMSE = {"usgs": "0.020 to 0.027", "modis": "0.030 to 0.035"}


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
