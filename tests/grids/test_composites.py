import numpy as np
import pandas as pd
import pytest
import xarray as xr

import aotflow
from tests.support.scenes import computing_nothing


def cube(retrievals):
    """One cell, from each day's retrievals."""
    columns = {
        "aot550_mean": [np.mean(day) if day else np.nan for day in retrievals.values()],
        "aot550_std": [np.std(day) if day else np.nan for day in retrievals.values()],
        "aot550_count": [len(day) for day in retrievals.values()],
    }
    variables = {
        name: (("time", "lat", "lon"), np.reshape(column, (-1, 1, 1)))
        for name, column in columns.items()
    }
    return xr.Dataset(
        variables, {"time": pd.to_datetime([*retrievals]), "lat": [0.125], "lon": [0.125]}
    )


WINTER = {"2014-12-31": [0.1], "2015-01-01": [], "2015-02-28": [0.2, 0.4, 0.6]}
YEAR = cube({"2014-11-30": [0.9]} | WINTER | {"2015-03-01": [], "2015-12-01": [0.7]})


def test_december_belongs_to_the_following_winter_and_days_weigh_the_same():
    seasons = aotflow.seasonal_mean(YEAR).squeeze(["lat", "lon"])
    assert seasons.time.dt.strftime("%F").values.tolist() == [
        "2014-09-01",
        "2014-12-01",
        "2015-03-01",
        "2015-12-01",
    ]
    np.testing.assert_allclose(seasons.aot550_mean, [0.9, 0.25, np.nan, 0.7])
    np.testing.assert_allclose(seasons.aot550_std, [0, 0.15, np.nan, 0], atol=1e-7)
    assert seasons.day_count.values.tolist() == [1, 2, 0, 1]


def test_pixel_weighting_gives_the_statistics_of_all_retrievals():
    winter = aotflow.seasonal_mean(cube(WINTER), weighting="pixel")
    everything = [0.1, 0.2, 0.4, 0.6]
    found = [winter[name].item() for name in ("aot550_mean", "aot550_std", "aot550_count")]
    assert found == pytest.approx([np.mean(everything), np.std(everything), 4])


def test_thin_cells_can_be_left_empty():
    assert aotflow.seasonal_mean(YEAR, min_days=2).aot550_mean.count() == 1


def test_a_long_lazy_cube_stays_lazy_and_matches_xarray():
    random = np.random.default_rng(0)
    values = np.where(random.random((400, 3, 4)) < 0.3, np.nan, random.random((400, 3, 4)))
    means = xr.DataArray(
        values, {"time": pd.date_range("2015-01-10", periods=400)}, ("time", "lat", "lon")
    )
    with computing_nothing():
        months = aotflow.monthly_mean(means.chunk(time=1, lon=3).to_dataset(name="aot550_mean"))
    np.testing.assert_allclose(months.aot550_mean, means.resample(time="MS").mean(), rtol=1e-6)


@pytest.mark.parametrize("weighting", ["day", "pixel"])
def test_a_single_place_is_averaged_like_a_map(weighting):
    place = aotflow.seasonal_mean(YEAR.isel(lat=0, lon=0), weighting)
    xr.testing.assert_equal(place, aotflow.seasonal_mean(YEAR, weighting).isel(lat=0, lon=0))


@pytest.mark.parametrize("part", ["aot550_mean", ["aot550_mean"]])
def test_too_little_of_the_cube_is_refused(part):
    with pytest.raises(aotflow.SettingsError, match="needs a Dataset with aot550_mean"):
        aotflow.seasonal_mean(YEAR[part], "pixel")
