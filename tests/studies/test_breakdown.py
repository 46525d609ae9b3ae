"""Composites, maps, exports and series of the cube's breakdown, also where old days lack it."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import aotflow
from aotflow.store.composites import open_composite
from aotflow.store.folder import Folder
from aotflow.store.snapshot import Snapshot
from aotflow.studies.explorer.layers import LAYERS
from aotflow.studies.explorer.page import open_stores
from aotflow.studies.explorer.reading import box_at
from aotflow.studies.hatching import Hatching
from aotflow.studies.store_map import store_map
from tests.support import breakdown
from tests.support.archives import THAW_DAYS
from tests.support.conventions import cf_faults
from tests.support.cubes import loaded
from tests.support.processes import call
from tests.support.runs import run, run_without_breakdown

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:.*mixes versions", "ignore:.* was migrated"),
]
PROFILES = {"profile": ["eps", "vra"]}
SPRING = pd.Timestamp("2015-03-01")


@pytest.fixture(scope="module")
def whole(pristine, tmp_path_factory):
    store = tmp_path_factory.mktemp("whole") / "aot.zarr"
    call(run, pristine, store, **PROFILES)
    return store


@pytest.fixture(scope="module")
def upgraded(pristine, tmp_path_factory):
    """An older release stored 1 April, and today's 20 April and 9 May."""
    store = tmp_path_factory.mktemp("upgraded") / "aot.zarr"
    call(run_without_breakdown, pristine, store, end=THAW_DAYS[0], **PROFILES)
    call(run, pristine, store, **PROFILES)
    return store


@pytest.fixture(scope="module")
def pixels(pristine):
    return breakdown.pixel_table(pristine).reset_index(drop=True)


def season_of(pixels, weighting):
    """The spring's breakdown, snow and mean date, from its pixels."""
    high = pixels.aot_quality == 0
    number = (pixels.time.dt.floor("D") - SPRING).dt.days
    given = breakdown.columns(pixels).assign(snow=pixels.snow, day=number.where(high))
    day, *box = breakdown.by_box(pixels, 2.5)
    season = breakdown.binned(given, [pd.Series(SPRING, day.index, day.dtype, "time"), *box])
    if weighting == "day":
        means = breakdown.binned(given, [day, *box]).filter(like="_mean")
        season[[*means]] = means.groupby(["lat", "lon"]).mean().values
    return season.drop(columns="day_count").rename(columns={"day_mean": "mean_day"})


@pytest.mark.parametrize("weighting", ["day", "pixel"])
def test_seasons_carry_it_along_stored_or_not(whole, pixels, command, tmp_path, weighting):
    store = shutil.copytree(whole, tmp_path / "copy.zarr")
    command("composite", store, "--weighting", weighting)
    expected = season_of(pixels, weighting)
    assert expected.mean_day.nunique() > 3
    breakdown.assert_holds(aotflow.seasonal_mean(aotflow.open_daily(store), weighting), expected)
    stored = xr.open_zarr(store, group="seasons").rename(season="time")
    breakdown.assert_holds(stored, expected)
    assert stored.smoke_count.dtype == np.int32


def test_exports_hold_it(whole, pixels, command, tmp_path):
    expected = season_of(pixels, "day")
    for what in ("days", "seasons"):
        command("export", whole, what, "-o", f"{what}.nc")
        assert not cf_faults(tmp_path / f"{what}.nc")
    breakdown.assert_holds(xr.load_dataset(tmp_path / "seasons.nc"), expected)
    command("export", whole, "seasons", "-o", "season.tif")
    _, lat, lon = box = expected.aot550_land_count.idxmax()
    with rasterio.open(tmp_path / "season.tif") as image:
        found = pd.Series(*image.sample([(lon, lat)]), image.descriptions)
    assert [*found.index[:4]] == ["aot550_mean", "aot550_std", "aot550_count", "day_count"]
    np.testing.assert_allclose(found[expected.columns], expected.loc[box], atol=1e-5)


def test_a_series_of_a_mean_asks_its_own_count_for_the_least_pixels(whole):
    daily = loaded(whole)
    series = aotflow.regional_series(daily, variable="angstrom_exponent_mean", min_pixels=20)
    own, of_aot = (
        (daily[name] >= 20).sum(["lat", "lon"])
        for name in ("angstrom_exponent_count", "aot550_count")
    )
    assert series.cell_count.values.tolist() == own.values.tolist() != of_aot.values.tolist()


def at_boxes(axes, boxes):
    """What a map's image shows at the centres of boxes, and whether each is hatched."""
    (image,) = axes.images
    left, _, bottom, _ = image.get_extent()
    lat, lon = (boxes.get_level_values(axis).values for axis in ("lat", "lon"))
    rows, columns = ((at // 2.5).astype(int) for at in (lat - bottom, lon - left))
    hatched = np.zeros(len(boxes), bool)
    for patch in axes.patches:
        hatched |= patch.get_path().contains_points(np.c_[lon, lat])
    return image.get_array().filled(np.nan)[rows, columns], hatched


def test_a_map_draws_each_variable(whole, pixels):
    expected = season_of(pixels, "day")
    for name, column in expected.items():
        _, figure = store_map(Folder.at(whole), ["eps"], variable=name, view="global")
        shown, hatched = at_boxes(figure.axes[0], expected.index)
        is_count = name.endswith("_count")
        np.testing.assert_allclose(shown, column.where(column > 0) if is_count else column, 1e-5)
        assert not (is_count and hatched.any())
    assert figure.axes[1].xaxis.get_major_formatter()(50) == "20 Apr"


def test_a_map_hatches_exactly_the_means_of_few_days_or_few_retrievals(whole, pixels):
    high = pixels[pixels.aot_quality == 0]
    day, *box = breakdown.by_box(high, 2.5)
    sampling = day.groupby(box).agg(["nunique", "size"])
    for days, retrievals in ((2, 0), (0, 50), (0, 0)):
        _, figure = store_map(Folder.at(whole), ["eps"], hatching=Hatching(days, retrievals))
        expected = (sampling["nunique"] < days) | (sampling["size"] < retrievals)
        assert not expected.all()
        np.testing.assert_array_equal(at_boxes(figure.axes[0], sampling.index)[1], expected)
        assert bool(figure.legends) == expected.any() == bool(days or retrievals)


def test_the_command_hatches_unless_told_not_to(whole, command, tmp_path):
    command("map", whole, "-o", "usual.svg", "--view", "north-polar")
    command("map", whole, "-o", "plain.svg", "--hatch-days", 0, "--hatch-pixels", 0)
    assert "fewer than 3 days or 5 retrievals" in (tmp_path / "usual.svg").read_text()
    assert "<pattern" not in (tmp_path / "plain.svg").read_text()
    with pytest.raises(aotflow.SettingsError, match="single day has no mean_day"):
        command("map", whole, "--period", THAW_DAYS[0], "--variable", "mean_day")


def test_periods_with_an_older_day_lack_it_until_that_is_redone(
    pristine, upgraded, whole, command, tmp_path
):
    store = shutil.copytree(upgraded, tmp_path / "copy.zarr")
    command("composite", store)
    command("export", store, "months", "-o", "months.nc")
    command("series", store, "--step", "month")
    command("compare", store)
    expected = aotflow.monthly_mean(loaded(whole))
    older = [name for name in expected if name not in breakdown.NAMES]
    for months in (aotflow.monthly_mean(loaded(store)), xr.load_dataset(tmp_path / "months.nc")):
        april, may = (months[[*expected]].isel(time=step) for step in (0, 1))
        assert april[breakdown.NAMES].to_array().isnull().all()
        xr.testing.assert_allclose(april[older], expected[older].isel(time=0))
        xr.testing.assert_allclose(may, expected.isel(time=1))

    command("map", store, "--variable", "smoke_count", "--period", "2015-05")
    with pytest.raises(aotflow.StoreError, match=r"no smoke_count on 2015-04-01\. .*redo outdated"):
        command("map", store, "--variable", "smoke_count")
    call(run, pristine, store, redo="outdated", **PROFILES)
    xr.testing.assert_allclose(aotflow.monthly_mean(loaded(store)), expected)


@pytest.mark.parametrize("name", ["aot550_land_mean", "aot550_land_count"])
def test_the_explorer_shows_it_and_names_the_older_days(upgraded, pixels, name):
    (layer,) = (each for each in LAYERS if each.variables == (name,))
    days = breakdown.binned(breakdown.columns(pixels), breakdown.by_box(pixels, 2.5))
    expected = days[name].unstack(0).dropna().iloc[-1]
    reader, _ = open_stores(Folder.at(upgraded), None)
    box = box_at(reader.rows, *expected.name)
    (april, why), (may, _) = (
        reader.field("eps", layer, month, lambda _: None) for month in reader.spans["month"]
    )
    assert np.isnan(april).all()
    assert f"no {name} on 2015-04-01" in why
    assert may[box] == pytest.approx(expected.iloc[2])
    series = reader.series("eps", layer, range(3), box)
    np.testing.assert_allclose(series, [np.nan, *expected.iloc[1:]], 1e-5)


def test_a_store_of_format_1_gains_what_its_days_can_give(pristine, command, tmp_path):
    store = tmp_path / "old.zarr"
    shutil.unpack_archive(Path(__file__).parents[1] / "data/store-format-1.zip", store)
    old = loaded(store)
    season = open_composite(Snapshot(Folder.at(store)), None, "season").squeeze()
    np.testing.assert_array_equal(season.snow_count, old.snow_count.sum("time"))
    assert {*np.unique(season.mean_day.fillna(50))} <= {50, 59.5, 69}
    assert not {*breakdown.NAMES} & {*season}
    with pytest.raises(aotflow.StoreError, match="older aotflow stored no dust_count"):
        command("map", store, "--variable", "dust_count")

    config = {"grid": {"resolution": 5, "source": "cells"}}
    call(run, pristine, store, config, end=THAW_DAYS[0], **PROFILES)
    daily = loaded(store)[breakdown.NAMES]
    assert daily.aot550_land_count[0].sum() > 0
    assert daily.isel(time=[1, 2]).to_array().isnull().all()
    season = open_composite(Snapshot(Folder.at(store)), None, "season")
    assert season[breakdown.NAMES].to_array().isnull().all()
