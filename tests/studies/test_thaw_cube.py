"""Composites, maps, series, exports and snow-off dates from the thaw's cube."""

import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import aotflow
from aotflow.store.composites import open_composite
from aotflow.store.folder import Folder
from aotflow.store.snapshot import Snapshot
from aotflow.studies.explorer.page import open_stores
from aotflow.studies.snow_line import mean_snow_fraction
from aotflow.studies.store_map import store_map
from aotflow.thaw.retrieval import Fate
from tests.support.conventions import cf_faults

pytestmark = pytest.mark.slow

BOX = {"lat": 51.5, "lon": 138.5}  # inland, with places that have too little history
COAST = {"lat": 50.5, "lon": 140.5}


def fits_in(spring, box):
    fits = spring.fits["alone"]
    return fits[(abs(fits.latitude - box["lat"]) < 0.5) & (abs(fits.longitude - box["lon"]) < 0.5)]


def pooled_snow(fits):
    return np.average(fits.snow_fraction, weights=fits.clear_pixels)


def daily_snow(fits):
    fits = fits.dropna(subset="snow_fraction")
    return fits.groupby(fits.time.dt.floor("D")).apply(pooled_snow)


@pytest.mark.parametrize("weighting", ["day", "pixel"])
def test_composites_carry_the_snow_and_the_counts(spring, command, tmp_path, weighting):
    store = shutil.copytree(spring.alone, tmp_path / "copy.zarr")
    command("composite", store, "--weighting", weighting)
    season = open_composite(Snapshot(Folder.at(store)), "thaw", "season")
    assert season.aotflow_state == "current"
    for box, tolerance in ((BOX, 1e-5), (COAST, 0.05)):
        fits = fits_in(spring, box)
        kept = fits[fits.fate == Fate.KEPT]
        snow = pooled_snow(kept) if weighting == "pixel" else daily_snow(kept).mean()
        found = season.sel(box).squeeze().compute()
        assert found.snow_fraction_mean == pytest.approx(snow, rel=tolerance)
        assert found.snow_fraction == pytest.approx(daily_snow(fits).mean(), rel=1e-5)
        is_uncertain = ~fits.fate.isin([Fate.KEPT, Fate.NO_HISTORY])
        assert found.uncertain_count == fits.clear_pixels[is_uncertain].sum()
    found = season.sel(BOX).squeeze().compute()
    own = fits_in(spring, BOX).query("fate == 0").clear_pixels.sum()
    assert found.fitted_count == own
    assert found.fallback_count == found.aot550_count - own > 0


def test_a_mean_of_snow_needs_its_own_days_and_its_weights():
    days = {
        "aot550_mean": [0.1, 0.2, 0.3],
        "aot550_std": [0, 0, 0],
        "aot550_count": [10, 50, 7],
        "fallback_count": [0, 20, 7],
        "fitted_count": [10, 30, 0],
        "uncertain_count": [5, 0, 0],
        "snow_fraction_mean": [0.4, 0.0, np.nan],
    }
    daily = xr.Dataset.from_dataframe(
        pd.DataFrame(days, pd.date_range("2015-04-01", periods=3, name="time"))
    )
    assert aotflow.monthly_mean(daily).snow_fraction_mean.item() == pytest.approx(0.2)
    assert aotflow.monthly_mean(daily, "pixel").snow_fraction_mean.item() == pytest.approx(0.1)
    strict = aotflow.monthly_mean(daily, min_days=3).squeeze()
    assert strict.aot550_mean.notnull()
    assert strict.snow_fraction_mean.isnull()
    assert strict.fallback_count == 27
    with pytest.raises(aotflow.SettingsError, match="fitted_count"):
        aotflow.monthly_mean(daily.drop_vars("fitted_count"), "pixel")


def test_the_thaw_has_a_lower_threshold_unless_one_is_given(spring):
    daily = aotflow.open_daily(spring.beside, "thaw").sel(BOX).compute()
    snow = daily_snow(fits_in(spring, BOX))
    default, of_array, given = (
        aotflow.snow_off_date(*arguments)
        for arguments in ((daily,), (daily.snow_fraction,), (daily, 0.5))
    )
    assert default.last_snow == of_array.last_snow == snow.index[snow >= 0.1][-1].to_datetime64()
    assert given.last_snow == snow.index[snow >= 0.5][-1].to_datetime64()
    assert (default.threshold, of_array.threshold, given.threshold) == (0.1, 0.1, 0.5)
    assert aotflow.snow_off_date(daily.drop_attrs()).threshold == 0.5
    curve = aotflow.aot_since_snow_off(daily, default, days=(-90, 90), bin_days=180)
    assert curve.aot550_mean.item() == pytest.approx(daily.aot550_mean.mean().item())
    with pytest.raises(aotflow.InputError, match="or of the profile thaw"):
        aotflow.snow_off_date(aotflow.open_daily(spring.beside))


def test_the_snow_line_counts_the_days_with_snow(spring):
    share = mean_snow_fraction(Snapshot(Folder.at(spring.beside)), "2015-MAM").sel(BOX)
    assert share == pytest.approx((daily_snow(fits_in(spring, BOX)) >= 0.1).mean())


@pytest.mark.parametrize("period", ["2015-03-12", "2015-03", "2015-MAM"])
def test_a_map_shows_the_profiles_that_have_the_variable(spring, period):
    folder = Folder.at(spring.beside)
    _, figure = store_map(folder, (), period, "snow_fraction_mean", snow=folder)
    assert [axes.get_title() for axes in figure.axes if axes.images] == ["thaw"]
    assert figure.axes[0].images[0].get_array().count()


def test_a_map_refuses_a_named_profile_without_the_variable(spring):
    with pytest.raises(aotflow.SettingsError, match="no snow_fraction_mean to map in eps"):
        store_map(Folder.at(spring.beside), ["thaw", "eps"], None, "snow_fraction_mean")


def test_a_series_of_the_thaw(spring, command, tmp_path):
    command("series", spring.beside, "--profile", "thaw", "--bbox", "138,49,139,50")
    daily = aotflow.open_daily(spring.alone).sel(lat=49.5, lon=138.5)
    series = pd.read_csv(tmp_path / "series/series.csv")
    np.testing.assert_allclose(series.aot550_mean, daily.aot550_mean, atol=1e-6)


def test_grids_are_exported_from_the_profile_that_has_the_variable(spring, command, tmp_path):
    for what in ("days", "months"):
        command("export", spring.alone, what, "-o", f"{what}.nc", "--end", "2015-03-08")
        assert not cf_faults(tmp_path / f"{what}.nc")
    arguments = ("seasons", "-o", "snow.tif", "--variable", "snow_fraction")
    assert "seasons of thaw" in command("export", spring.beside, *arguments)
    with rasterio.open(tmp_path / "snow.tif") as image:
        ((value,),) = image.sample([(BOX["lon"], BOX["lat"])])
    assert value == pytest.approx(daily_snow(fits_in(spring, BOX)).mean(), rel=1e-5)


def test_swaths_are_exported_from_another_profile(spring, command, tmp_path):
    for what in ("cells", "assimilation"):
        printed = command("export", spring.first, what, "-o", what, "--end", spring.days[0])
        assert f"{what} of eps" in printed
        (path,) = (tmp_path / what).iterdir()
        assert path.name.startswith(f"{what}.eps.")
        with xr.open_dataset(path) as file:
            assert "aotflow_thaw" not in file.attrs
    with pytest.raises(aotflow.SettingsError, match=r"no cells.*or give --profile eps"):
        command("export", spring.first, "assimilation", "-o", "out", "--profile", "thaw")
    with pytest.raises(aotflow.SettingsError, match=r"no pixels. Export its days, .* seasons\.$"):
        command("export", spring.alone, "pixels", "-o", "out")


def test_an_unsolved_store_is_refused_everywhere(spring, command):
    store = spring.unsolved
    attempts = [
        *((name, store) for name in ("compare", "composite", "map", "series")),
        ("map", spring.alone, "--snow", store),
        ("validate", store, spring.ground),
        *(("export", store, what, "-o", "out") for what in ("days", "months", "assimilation")),
    ]
    for arguments in attempts:
        with pytest.raises(aotflow.StoreError) as refusal:
            command(*arguments)
        assert str(refusal.value) == Snapshot(Folder.at(store)).unfinished, arguments
    with pytest.raises(aotflow.StoreError, match="gathered but not solved"):
        open_stores(Folder.at(store), None)


def test_days_that_wait_to_be_solved_are_left_out_with_a_warning(spring, tmp_path):
    store, last = shutil.copytree(spring.alone, tmp_path / "copy.zarr"), spring.days[-1]
    aotflow.run(
        spring.archive, store, profile="thaw", start=last, redo="all", solve=False, **spring.options
    )
    with pytest.warns(UserWarning, match="gathered but not solved"):
        pairs = aotflow.match_ups(store, spring.ground)
    assert pairs.time.max().date() == spring.days[-2]


def test_deep_snow_is_not_kept_as_thick_aerosol(spring):
    """The simulated AOT of this spring's snowy days is about 0.2."""
    fits = spring.fits["alone"]
    assert (fits.snow_fraction > 0.5).sum() > 500
    assert fits.aot550[fits.fate == Fate.KEPT].max() < 0.7
