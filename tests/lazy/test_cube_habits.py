"""Cubes that were masked, cut, extended, chunked or saved, against pandas."""

from functools import cache

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

import aotflow
from tests.support.habits import ALL_HABITS, habits, handled

pytestmark = pytest.mark.slow

AXES = ["time", "lat", "lon"]
BOX = ["lat", "lon"]


@pytest.fixture(autouse=True)
def in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@cache
def springs():
    """Every sixth day from February to May of two years, with snow that melts."""
    random = np.random.default_rng(0)
    days = [pd.date_range(f"{year}-02-10", f"{year}-05-30", freq="6D") for year in (2015, 2016)]
    time = days[0].append(days[1])
    shape = (time.size, 4, 5)
    count = random.integers(0, 9, shape, np.int32) * (random.random(shape) < 0.8)
    land = random.integers(0, count + 1).astype(np.int32)
    melts = random.integers(60, 130, shape[1:])
    arrays = {
        "aot550_mean": np.where(count, random.random(shape, np.float32), np.nan),
        "aot550_std": np.where(count, random.random(shape, np.float32) / 9, np.nan),
        "aot550_count": count,
        "aot550_land_mean": np.where(land, random.random(shape, np.float32), np.nan),
        "aot550_land_count": land,
        "snow_count": random.integers(0, 9, shape, np.int32),
        "snow_fraction": (time.dayofyear.values[:, None, None] < melts).astype(np.float32),
    }
    axes = {"time": time, "lat": 51.25 + 2.5 * np.arange(4), "lon": 101.25 + 2.5 * np.arange(5)}
    return xr.Dataset({name: (AXES, array) for name, array in arrays.items()}, axes)


def table_of(cube):
    return cube.to_dataframe(AXES).astype(float).reset_index()


def assert_equal(found, expected):
    """A variable of a result holds the values of a Series, and nothing else."""
    series = found.to_series().reorder_levels(expected.index.names).astype(float)
    np.testing.assert_allclose(series, expected.reindex(series.index), atol=2e-6, rtol=1e-6)
    assert expected.dropna().index.isin(series.index).all()


def by_period(table, frequency):
    return [table.time.dt.to_period(frequency).dt.start_time, table.lat, table.lon]


def weighted_mean(values, weights, keys):
    weights = weights.where(values.notna())
    return (values * weights).groupby(keys).sum() / weights.groupby(keys).sum()


@given(habits, st.sampled_from(["day", "pixel"]), st.booleans())
@example(ALL_HABITS, "pixel", True)
def test_composites(chosen, weighting, by_season):
    cube = handled(springs(), "aot550_mean", chosen)
    found = (aotflow.seasonal_mean if by_season else aotflow.monthly_mean)(
        cube, weighting
    ).compute()
    table = table_of(cube)
    keys = by_period(table, "Q-NOV" if by_season else "M")
    behind = {"aot550_mean": "aot550_count", "aot550_land_mean": "aot550_land_count"}
    for name, count in (behind | {"mine": "aot550_count"}).items():
        if name in cube:
            weights = table[count] if weighting == "pixel" else pd.Series(1, table.index)
            assert_equal(found[name], weighted_mean(table[name], weights, keys))
    seen = table.aot550_mean.notna()
    assert_equal(found.aot550_count, table.aot550_count.where(seen).groupby(keys).sum())
    assert_equal(found.day_count, seen.groupby(keys).sum())
    assert_equal(found.snow_count, table.snow_count.groupby(keys).sum())
    if weighting == "day":
        assert_equal(found.aot550_std, table.aot550_mean.groupby(keys).std(ddof=0))


def test_a_minimum_of_retrievals_by_where_keeps_every_box_that_has_one():
    daily = springs()
    enough = daily.aot550_count >= 5
    found = aotflow.seasonal_mean(daily.where(enough), "pixel")
    counted = daily.aot550_count.where(enough).resample(time="QS-DEC").sum().sel(time=found.time)
    np.testing.assert_array_equal(found.aot550_count, counted)
    np.testing.assert_array_equal(found.aot550_mean.notnull(), counted > 0)


def test_a_users_count_is_summed_and_weights_its_own_mean():
    daily = springs()
    own = daily.assign(mine_mean=daily.aot550_land_mean, mine_count=daily.aot550_land_count, h=3)
    found = aotflow.seasonal_mean(own, "pixel", min_days=3)
    np.testing.assert_allclose(found.mine_mean, found.aot550_land_mean, rtol=1e-6)
    np.testing.assert_array_equal(found.mine_count, found.aot550_land_count)
    assert found.h == 3
    with pytest.warns(UserWarning, match="remark holds no numbers"):
        aotflow.seasonal_mean(daily.assign(remark=daily.time.astype(str)))


def variable_of(cube):
    return "mine" if "mine" in cube else "aot550_mean"


@given(habits)
@example(ALL_HABITS)
def test_regional_series(chosen):
    cube = handled(springs(), "aot550_mean", chosen)
    name = variable_of(cube)
    found = aotflow.regional_series(cube, variable=name, min_pixels=2).compute()
    table = table_of(cube)
    values, area = table[name].where(table.aot550_count >= 2), np.cos(np.radians(table.lat))
    expected = {
        name: weighted_mean(values, area, table.time),
        "cell_count": values.groupby(table.time).count(),
        "coverage": weighted_mean(values.notna() * 1.0, area, table.time),
    }
    for key, series in expected.items():
        np.testing.assert_allclose(found[key], series, atol=1e-6)


@given(habits)
@example(ALL_HABITS)
def test_climatology_and_anomalies(chosen):
    cube = handled(springs(), "aot550_mean", chosen)
    name = variable_of(cube)
    stem = name.removesuffix("_mean")
    table = table_of(cube)
    seasons = table[name].groupby(by_period(table, "Q-NOV")).mean()
    index = seasons.index.to_frame()
    years = seasons.groupby([index.time.dt.month.map({12: "DJF", 3: "MAM"}).rename("season"), *BOX])
    normals = aotflow.climatology(cube, variable=name, min_years=1).compute()
    assert_equal(normals[f"{stem}_mean"], years.mean())
    assert_equal(normals[f"{stem}_std"], years.std(ddof=0))
    assert_equal(normals.year_count, years.count())
    for baseline in (None, normals.transpose(), normals.isel(lat=slice(None, None, -1))):
        found = aotflow.anomalies(cube, baseline, variable=name, min_years=1)
        assert_equal(found[f"{stem}_anomaly"], seasons - years.transform("mean"))


@given(habits)
@example(ALL_HABITS)
def test_snow_off_and_the_aot_since(chosen):
    cube = handled(springs(), "snow_fraction", chosen)
    found = aotflow.snow_off_date(cube)
    table = table_of(cube)
    table["year"] = table.time.dt.year
    keys = [table.year, table.lat, table.lon]
    last = table.time.where(table.snow_fraction == 1).groupby(keys).transform("max")
    first = table.time.where(table.snow_fraction == 0).groupby(keys).transform("min")
    snow_off = last + pd.to_timedelta((first - last).dt.days // 2 + 1, "D")
    dates = found.snow_off.to_series().reorder_levels(["year", *BOX]).sort_index()
    np.testing.assert_array_equal(dates, snow_off.groupby(keys).first())

    curve = aotflow.aot_since_snow_off(cube, found, days=(-30, 60), bin_days=15)
    bins = table.aot550_mean.groupby((table.time - snow_off).dt.days // 15 * 15)
    starts = curve.days_since_snow_off.values
    np.testing.assert_allclose(curve.aot550_mean, bins.mean().reindex(starts), atol=1e-6)
    np.testing.assert_array_equal(curve.cell_days, bins.count().reindex(starts, fill_value=0))


@settings(max_examples=6)
@given(habits)
@example(ALL_HABITS)
def test_a_map_has_each_mean_in_its_place(chosen):
    cube = handled(springs().sel(time=slice("2015-03", "2015-05")), "aot550_mean", chosen)
    name = variable_of(cube)
    (image,) = aotflow.draw_map(cube, name, view="global").axes[0].images
    expected = np.full((72, 144), np.nan)
    for (latitude, longitude), mean in table_of(cube).groupby(BOX)[name].mean().items():
        expected[int((latitude + 90) / 2.5), int((longitude + 180) / 2.5)] = mean
    np.testing.assert_allclose(image.get_array().filled(np.nan), expected, atol=1e-6)


@pytest.mark.parametrize("selection", [{"time": 5}, {"lat": 1}, {"lat": 1, "lon": 2}])
def test_a_single_day_row_or_box_is_like_a_list_of_one(selection):
    single = springs().isel(selection)
    listed = springs().isel({axis: [index] for axis, index in selection.items()})
    for function in (
        aotflow.seasonal_mean,
        aotflow.regional_series,
        lambda cube: aotflow.climatology(cube, min_years=1),
        lambda cube: aotflow.anomalies(cube, min_years=1),
        aotflow.snow_off_date,
        lambda cube: aotflow.aot_since_snow_off(cube, aotflow.snow_off_date(springs())),
    ):
        xr.testing.assert_allclose(function(single).squeeze(), function(listed).squeeze())


@pytest.mark.parametrize(
    "function",
    [aotflow.seasonal_mean, aotflow.climatology, aotflow.snow_off_date, aotflow.draw_map],
)
@pytest.mark.parametrize(
    ("spoiled", "message"),
    [
        (lambda cube: cube.isel(time=[0, 0, 1]), "twice"),
        (lambda cube: cube.isel(time=[]), "no days"),
        (lambda cube: cube.drop_vars("time"), "time|no days"),
    ],
)
def test_a_cube_without_distinct_days_is_refused(function, spoiled, message):
    with pytest.raises(aotflow.AotflowError, match=message):
        function(spoiled(springs()))


def test_values_that_were_filled_in_where_nothing_was_retrieved_are_not_averaged():
    daily = springs().assign(mine_mean=springs().aot550_mean, mine_count=springs().aot550_count)
    xr.testing.assert_equal(aotflow.seasonal_mean(daily.fillna(0)), aotflow.seasonal_mean(daily))


def test_a_maps_scale_shows_differences_and_values_far_from_zero():
    def limits(field, **options):
        return aotflow.draw_map(field, **options).axes[0].images[0].get_clim()

    day = springs().aot550_mean.isel(time=5)
    low, high = limits(day - day.max())
    assert low == -high < -0.5
    assert 270 < limits((day + 270).rename("kelvins"))[0] < 270.5
    assert limits(day, lowest=0.2, highest=0.3) == (0.2, 0.3)
