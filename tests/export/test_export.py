import resource
import shutil
import sys
import tracemalloc
from datetime import date

import dask.array as da
import fsspec
import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr
from typer.testing import CliRunner

import aotflow
from aotflow.aerosol.pixels import PIXEL_VARIABLES
from aotflow.cli.app import app
from aotflow.core.errors import MissingExtraError, SettingsError, StoreError
from aotflow.export.netcdf import write_netcdf
from aotflow.lazy.dataset import swath_dataset
from aotflow.products.snow.run import run_snow
from aotflow.simulate.archive import archive_writer, write_archive
from aotflow.store.compose import compose
from aotflow.store.cube import chunk_path
from aotflow.store.folder import Folder
from aotflow.store.open_kept import open_kept
from tests.support.archives import THAW_DAYS, overpass, simulate
from tests.support.commands import refusal
from tests.support.conventions import cf_faults
from tests.support.weather import at, opened

APRIL_1 = ("--end", "2015-04-01")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """A granule on each of 1 and 20 April and 9 May, on a grid of 2°."""
    folder = tmp_path_factory.mktemp("export")
    archive = simulate(folder / "granules", [overpass(day)[1] for day in THAW_DAYS])
    options = {"profile": ["eps", "idps"], "keep": ["filled", "cells"]}
    aotflow.run(archive, folder / "aot.zarr", config={"grid": {"resolution": 2}}, **options)
    return folder / "aot.zarr"


def export(store, what, output, *options):
    arguments = map(str, ("export", store, what, "-o", output, *options))
    result = CliRunner().invoke(app, [*arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def listing(folder):
    return sorted(path.name for path in folder.iterdir())


def days(times):
    return np.asarray(times, "datetime64[D]").astype(str).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("what", ["days", "months", "seasons", "pixels", "cells"])
def test_netcdf_follows_cf_and_stays_labelled_as_simulated(store, tmp_path, what):
    message = export(store, what, tmp_path / "a.nc", *APRIL_1)
    assert message == f"Exported simulated {what} to {tmp_path / 'a.nc'}\n"
    assert cf_faults(tmp_path / "a.nc") == []
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert file.simulated == "Simulated data, not observations"


def test_the_cf_check_can_fail(store, tmp_path):
    export(store, "days", tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc", "r+") as file:
        file["aot550_mean"].units = "m"
    assert cf_faults(tmp_path / "a.nc")


def test_days_are_those_of_the_profile_and_the_dates(store, tmp_path):
    export(store, "days", tmp_path / "a.nc", "--profile", "idps", "--start", "2015-04-20")
    exported = xr.load_dataset(tmp_path / "a.nc")
    daily = aotflow.open_daily(store, "idps").isel(time=[1, 2])
    assert exported["aot550_count"].any()
    xr.testing.assert_equal(exported[[*daily]], daily)
    assert exported["aot550_count"].dtype == np.int32
    assert days(exported["time_bounds"][0]) == ["2015-04-20", "2015-04-21"]
    assert exported.attrs["profile"] == "idps"


def test_a_season_is_whole_though_the_dates_touch_only_a_part(store, tmp_path):
    export(store, "seasons", tmp_path / "a.nc", "--start", "2015-05-31")
    exported = xr.load_dataset(tmp_path / "a.nc")
    assert days(exported["time_bounds"]) == [["2015-03-01", "2015-06-01"]]
    means = aotflow.open_daily(store)["aot550_mean"].compute()
    np.testing.assert_allclose(exported["aot550_mean"][0], means.mean("time"), atol=1e-6)


def test_stored_composites_keep_their_weighting(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "copy.zarr")
    compose(Folder.at(copy), ["month"], "pixel", 1)
    export(copy, "months", tmp_path / "a.nc")
    exported = xr.load_dataset(tmp_path / "a.nc")
    assert exported.attrs["weighting"] == "pixel"
    assert days(exported["time"]) == ["2015-04-01", "2015-05-01"]
    assert cf_faults(tmp_path / "a.nc") == []


@pytest.mark.parametrize("what", ["pixels", "cells"])
def test_swaths_keep_every_value(store, tmp_path, what):
    assert "(1 file)" in export(store, what, tmp_path, *APRIL_1)
    (path,), (kept,) = tmp_path.iterdir(), open_kept(store, what, end=date(2015, 4, 1))
    categories = {name: False for name in kept if kept[name].dtype.kind != "f"}  # stay integers
    exported = xr.load_dataset(path, mask_and_scale=categories)
    xr.testing.assert_equal(exported, kept)
    assert all(exported[name].dtype == kept[name].dtype for name in kept)


def test_all_256_flag_bytes_and_missing_times_survive(tmp_path):
    codes = np.arange(256, dtype="u1").reshape(2, -1)
    time = np.array(["2015-05-19T23:59:59.123456", "NaT"], "datetime64[ns]")
    arrays = {"qf2": codes, "land_model": codes}
    write_netcdf(swath_dataset(arrays, PIXEL_VARIABLES, time, {}), tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert file["qf2"][:].ravel().tolist() == [*range(256)]
        assert file["land_model"][:].ravel().tolist() == [*range(255), None]
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "a.nc")["time"], time)


def test_a_geotiff_opens_at_the_right_place(store, tmp_path):
    export(store, "days", tmp_path / "a.tif", *APRIL_1)
    day = aotflow.open_daily(store).isel(time=0).compute()
    seen = day.stack(cell=("lat", "lon")).dropna("cell", subset=["aot550_mean"])
    with rasterio.open(tmp_path / "a.tif") as image:
        assert (image.crs.to_epsg(), tuple(image.bounds)) == (4326, (-180, -90, 180, 90))
        assert image.descriptions[0] == "aot550_mean"
        assert image.read(1, masked=True).count() == seen.sizes["cell"] > 5
        for shift in (-0.99, 0.99):  # the corners of each cell
            points = zip(seen["lon"].values + shift, seen["lat"].values + shift, strict=True)
            expected = seen[[*image.descriptions]].to_dataarray().T
            np.testing.assert_array_equal([*image.sample(points)], expected)
        assert image.tags()["simulated"] == "Simulated data, not observations"
        assert image.tags()["time_coverage_start"] == "2015-04-01T00:00:00Z"


def test_gdal_places_the_netcdf_too(store, tmp_path):
    export(store, "days", tmp_path / "a.nc", *APRIL_1)
    with rasterio.open(f"netcdf:{tmp_path / 'a.nc'}:aot550_mean") as image:
        assert image.crs.is_geographic
        assert tuple(image.bounds) == (-180, -90, 180, 90)


def test_a_folder_gets_a_file_for_each_period_with_the_chosen_variables(store, tmp_path):
    export(store, "months", tmp_path, "--format", "geotiff", "--variable", "day_count")
    assert listing(tmp_path) == ["months.eps.2015-04.tif", "months.eps.2015-05.tif"]
    with rasterio.open(tmp_path / "months.eps.2015-05.tif") as image:
        assert (image.descriptions, image.read().max()) == (("day_count",), 1)


@pytest.mark.parametrize("what", ["days", "cells"])
def test_a_store_behind_a_url_gives_the_same_file(store, tmp_path, what):
    memory, url = fsspec.filesystem("memory"), f"memory://{tmp_path.name}/aot.zarr"
    memory.put(str(store), url, recursive=True)
    export(url, what, tmp_path / "remote.nc", *APRIL_1)
    memory.rm(url, recursive=True)
    export(store, what, tmp_path / "local.nc", *APRIL_1)
    xr.testing.assert_equal(*(xr.load_dataset(path) for path in tmp_path.iterdir()))


def test_nothing_is_written_over_unless_asked(store, tmp_path):
    precious = tmp_path / "days.eps.2015-05-09.nc"
    precious.write_text("mine")
    for output in (precious, tmp_path):
        with pytest.raises(StoreError, match=r"exists\. Add --overwrite"):
            export(store, "days", output)
    assert (listing(tmp_path), precious.read_text()) == ([precious.name], "mine")
    export(store, "days", tmp_path, "--overwrite")
    assert days(xr.load_dataset(precious)["time"]) == ["2015-05-09"]


def test_an_export_that_fails_halfway_leaves_the_old_file_and_no_other(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "copy.zarr")
    last = copy / chunk_path("aot550_mean", date(2015, 5, 9))
    last.write_bytes(bytes(last.stat().st_size))
    (tmp_path / "a.nc").write_text("old")
    with pytest.raises(StoreError, match="damaged chunk of aot550_mean"):
        export(copy, "days", tmp_path / "a.nc", "--overwrite")
    assert (listing(tmp_path), (tmp_path / "a.nc").read_text()) == (["a.nc", "copy.zarr"], "old")


def test_a_full_disk_is_one_line_and_no_file(store, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    assert "free space" in refusal("export", store, "-o", tmp_path / "a.nc", preexec_fn=limit)
    assert listing(tmp_path) == []


def test_a_long_cube_is_never_in_memory_at_once(tmp_path):
    time = np.arange("2015-01-01", "2015-02-10", dtype="datetime64[D]").astype("datetime64[ns]")
    values = da.ones((time.size, 360, 720), dtype="f4", chunks=(1, -1, -1))
    cube = xr.Dataset({"aot550_mean": (("time", "lat", "lon"), values)}, {"time": time})
    tracemalloc.start()
    write_netcdf(cube, tmp_path / "a.nc")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < values.nbytes / 4
    assert xr.load_dataset(tmp_path / "a.nc")["aot550_mean"].all()


@pytest.mark.parametrize(
    ("arguments", "error", "complaint"),
    [
        ("weeks a.nc", SettingsError, "Use days, months, seasons, pixels, cells"),
        ("days a.tif", SettingsError, "make 3 files. Give a folder as --output, with --format"),
        ("cells a.nc", SettingsError, "make 3 files"),
        ("pixels a.tif", SettingsError, "lie on no grid"),
        ("days a.nc --format geotiff", SettingsError, "no name for geotiff"),
        ("days aot.csv", SettingsError, r"not written as \.csv. Give FILE.nc.*aotflow series"),
        ("seasons aot.PNG", SettingsError, "aotflow map"),
        ("days aot.nc.gz", SettingsError, "Give FILE.nc, FILE.tif or a folder"),
        ("days a.nc --profile vra", SettingsError, "no profile 'vra'"),
        ("days a.nc --variable aot550_men", SettingsError, "aot550_mean"),
        ("days a.nc --start 2015-05-01 --end 2015-04-01", SettingsError, "after the end"),
        ("days memory://a.nc", SettingsError, "local files"),
        ("days a.nc --start 2016-01-01", StoreError, "holds no days from 2016-01-01"),
        ("seasons a.nc --end 2015-02-28", StoreError, "holds no seasons to 2015-02-28"),
        ("cells out --start 2016-01-01", StoreError, "holds no cells"),
    ],
)
def test_a_wrong_request_writes_nothing(store, tmp_path, monkeypatch, arguments, error, complaint):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(error, match=complaint):
        export(store, *arguments.split())
    assert listing(tmp_path) == []


def test_geotiff_without_its_extra_names_the_install_command(store, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(MissingExtraError, match=r"\[geotiff\]"):
        export(store, "seasons", tmp_path / "a.tif")


def test_an_exported_month_serves_as_a_background(store, tmp_path):
    export(store, "months", tmp_path / "a.nc", *APRIL_1)
    april = xr.load_dataset(tmp_path / "a.nc")["aot550_mean"][0]
    between = april.rolling(lat=2, lon=2).mean().stack(cell=("lat", "lon")).dropna("cell")
    corners = {"latitude": between["lat"].values - 1, "longitude": between["lon"].values - 1}
    found = at(opened(tmp_path), **corners, time="2015-04-30")["aot550_background"]
    assert found.size
    np.testing.assert_allclose(found, between, atol=1e-6)


def test_a_snow_store_exports_its_days_and_its_own_products(tmp_path):
    writer = archive_writer("sdr", imagery=True, packaged=True, cloud_mask=True)
    write_archive(tmp_path / "granules", overpass(THAW_DAYS[0])[1:2], writer, sampling=16)
    store, swaths = tmp_path / "snow.zarr", tmp_path / "swaths"
    run_snow(tmp_path / "granules", store, keep="swaths", config={"grid": {"resolution": 2}})

    export(store, "days", tmp_path / "a.nc")
    assert cf_faults(tmp_path / "a.nc") == []
    daily = aotflow.open_daily(store)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "a.nc")[[*daily]], daily)

    export(store, "swaths", swaths)
    (path,) = swaths.iterdir()
    assert path.name.startswith("VNP10.A2015091.")
    path.write_text("mine")
    with pytest.raises(StoreError, match="Add --overwrite"):
        export(store, "swaths", swaths)
    assert (listing(swaths), path.read_text()) == ([path.name], "mine")
    with pytest.raises(SettingsError, match="Use days, swaths, tiles, cmg"):
        export(store, "seasons", tmp_path / "b.nc")
