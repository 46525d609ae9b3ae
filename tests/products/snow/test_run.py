import json
from datetime import date

import h5py
import numpy as np
import pyproj
import pytest
import xarray as xr
from typer.testing import CliRunner

import aotflow
from aotflow.cli.app import app
from aotflow.engine.cluster import connect
from aotflow.engine.options import ClusterOptions
from aotflow.export.snow import export_snow
from aotflow.simulate.world import World
from aotflow.store.folder import Folder
from aotflow.studies.store_map import store_map
from tests.support.snow import NIGHT, SNOW_LINE, some_scans, write_imagery

BOX = (101, 56, 107, 59.5)  # within h23v03


class Ocean(World):
    def surface_type(self, places):
        return np.full(places.latitude.shape, 3, np.uint8)


class Hazy(World):
    def aot550(self, places, day):
        return np.full(places.latitude.shape, 1.5, np.float32)


@pytest.fixture(scope="module")
def cluster():
    with connect(ClusterOptions()) as client:
        yield {"scheduler": client.scheduler.address}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imagery")
    write_imagery(folder, some_scans(SNOW_LINE - 1))
    return write_imagery(folder, some_scans(SNOW_LINE))


@pytest.fixture(scope="module")
def store(archive, cluster, tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "snow.zarr"
    assert aotflow.run_snow(archive, path, keep=["swaths", "tiles", "cmg"], bbox=BOX, **cluster).ok
    return path


@pytest.fixture(scope="module")
def swath(archive):
    return aotflow.snow_cover(aotflow.open_granules(archive, bands="I")).compute(scheduler="sync")


def exported(store, what, folder):
    return export_snow(Folder.at(store), what, folder, None, None)


def test_daily_fraction_is_snow_over_clear_land(store, swath):
    cover, north, east = (swath[n].values for n in ("NDSI_Snow_Cover", "latitude", "longitude"))
    clear = (cover <= 100) & (swath["Algorithm_bit_flags_QA"].values % 2 == 0)
    edges = np.arange(BOX[1], BOX[3] + 0.1, 0.25), np.arange(BOX[0], BOX[2] + 0.1, 0.25)
    snow, land = (np.histogram2d(north[c], east[c], edges)[0] for c in (clear & (cover > 0), clear))
    day = aotflow.open_daily(store).isel(time=0).compute()
    inside = day.sel(lat=slice(BOX[1], BOX[3]), lon=slice(BOX[0], BOX[2]))
    assert 0 < snow.sum() < land.sum() == day["clear_land_count"].sum()
    np.testing.assert_allclose(inside["snow_fraction"], snow / np.where(land, land, np.nan), 1e-6)
    assert "simulated" in day.attrs


def test_a_snow_store_is_mapped_by_its_fraction(store):
    name, figure = store_map(Folder.at(store))
    drawn = figure.axes[0].images[0].get_array()
    assert name == "2015-MAM"
    assert drawn.sum() == pytest.approx(float(aotflow.open_daily(store)["snow_fraction"].sum()))
    assert "SIMULATED" in figure.get_suptitle()
    with pytest.raises(aotflow.StoreError, match="no day of 2015-05"):
        store_map(Folder.at(store), period="2015-05")
    assert store_map(Folder.at(store), period="2015/4")[0] == "2015-04"


def test_resume_leaves_finished_days(archive, store, cluster):
    summary = aotflow.run_snow(archive, store, bbox=BOX, **cluster)
    assert (summary.days_written, summary.days_unchanged) == ([], [date(2015, 4, 20)])
    assert not [*store.glob("kept/*/*/pieces")]
    with pytest.raises(aotflow.StoreError, match='algorithm = "nasa"'):
        aotflow.run_snow(archive, store, algorithm="noaa", bbox=BOX, **cluster)


def test_swaths_export_as_vnp10(archive, store, tmp_path):
    scene = aotflow.open_granules(archive, bands="I")
    # One granule is centred before 05:54, and the other after.
    _, path = paths = exported(store, "swaths", tmp_path)
    assert [p.name for p in paths] == [f"VNP10.A2015110.{t}.aotflow.nc" for t in ("0548", "0554")]
    swath = aotflow.snow_cover(scene.isel(y=slice(-48 * 4, None))).compute()  # the last 48 scans
    with h5py.File(path) as file:
        for name in ("NDSI_Snow_Cover", "NDSI", "Basic_QA", "Algorithm_bit_flags_QA"):
            np.testing.assert_array_equal(file["SnowData"][name], swath[name])
        np.testing.assert_array_equal(file["GeolocationData/latitude"], swath["latitude"])
    with xr.open_dataset(path, group="SnowData", engine="h5netcdf") as snow:
        assert snow["NDSI"].dims == ("number_of_lines", "number_of_pixels")
        assert snow["NDSI"].encoding["scale_factor"] == np.float32(0.001)
        assert snow.attrs["Cloud_cover"] == f"{float(swath['Cloud_cover']):.1f}%"
        assert snow.attrs["Surface_height_screen_threshold"] == "1300 m"


def test_tiles_hold_the_swath_where_it_was_seen(store, swath, tmp_path):
    (path,) = exported(store, "tiles", tmp_path)
    assert path.name == "VNP10A1.A2015110.h23v03.aotflow.h5"
    with h5py.File(path) as file:
        grid = file["HDFEOS/GRIDS/VIIRS_Grid_IMG_2D"]
        xs, ys, index = grid["XDim"][:], grid["YDim"][:], grid["Data Fields/NDSI"][:]
        assert {*np.unique(grid["Data Fields/granule_pnt"])} == {0, 255}
    north, east, ndsi = (swath[name].values for name in ("latitude", "longitude", "NDSI"))
    x, y = pyproj.Proj(proj="sinu", R=6371007.181)(east, north)
    inside = (north > 56) & (north < 59.5) & (east > 101) & (east < 107)
    rows, columns = (np.rint(d[inside] / 370.650173).astype(int) for d in (ys[0] - y, x - xs[0]))
    assert inside.sum() > 1000
    np.testing.assert_array_equal(index[rows, columns], ndsi[inside])


def test_global_grid_agrees_with_the_cube(store, tmp_path):
    (path,) = exported(store, "cmg", tmp_path)
    group = "HDFEOS/GRIDS/VIIRS_Daily_SnowCover_CMG/Data Fields"
    with xr.open_dataset(path, group=group, engine="h5netcdf") as globe:
        assert globe["Snow_Cover"].shape == (3600, 7200)
        box = globe.sel(latitude=slice(BOX[3], BOX[1]), longitude=slice(BOX[0], BOX[2])).load()
    land, day = box.where(box["Snow_Cover"] <= 100), aotflow.open_daily(store).sum()
    assert float(land["Snow_Cover"].sum() / land["Clear_Index"].sum()) == pytest.approx(
        float(day["snow_count"] / day["clear_land_count"]), abs=0.03
    )


def test_unusable_granules_are_skipped_with_reasons(tmp_path, cluster):
    folder, few = tmp_path / "granules", slice(4)
    write_imagery(folder, some_scans(SNOW_LINE - 2, few))
    next(folder.glob("SVI03*")).unlink()
    write_imagery(folder, some_scans(SNOW_LINE - 1, few, Ocean()))
    write_imagery(folder, some_scans(SNOW_LINE, few))
    write_imagery(folder, some_scans(NIGHT, few))
    result = CliRunner().invoke(
        app, ["snow", str(folder), "-o", str(tmp_path / "s"), "--scheduler", cluster["scheduler"]]
    )
    assert result.exit_code == 0, result.output
    for status in ("1 used", "0 failed", "(missing I bands)", "(all ocean)", "(night)"):
        assert status in result.output


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_archive_without_i_bands_is_skipped(archive, tmp_path, cluster):
    summary = aotflow.run_snow([*archive.glob("SVM*")], tmp_path / "s", **cluster)
    assert summary.ok
    assert summary.granules.skipped == {"missing I bands": 2}


def test_noaa_takes_the_aot_of_an_aerosol_store(tmp_path, cluster):
    folder = write_imagery(tmp_path / "granules", some_scans(SNOW_LINE - 4, slice(8), Hazy()))
    aotflow.run(folder, tmp_path / "aot", **cluster)

    def excluded_share(**options):
        summary = aotflow.run_snow(
            folder, tmp_path / "snow", algorithm="noaa", keep="swaths", **options, **cluster
        )
        assert summary.days_written
        (kept,) = aotflow.open_kept(tmp_path / "snow", "swaths")
        flags = kept["snow_flags"].values[np.isfinite(kept["snow_binary"].values)]
        return (flags >> 12 & 1).mean(), json.loads(kept.attrs["aotflow_fallbacks"])

    assert excluded_share() == (0, {"aot550": "clean air"})
    share, fallbacks = excluded_share(aerosol=tmp_path / "aot")
    assert share > 0.9
    assert not fallbacks
    (path,) = exported(tmp_path / "snow", "swaths", tmp_path / "out")
    assert "snow_fraction" in xr.load_dataset(path, engine="h5netcdf")

    def draw(snow):
        arguments = ["map", tmp_path / "aot", "--period", "2015-04-20", "-o", tmp_path / "m.png"]
        return CliRunner().invoke(app, [*map(str, arguments), "--snow", str(tmp_path / snow)])

    assert draw("snow").exit_code == 0
    assert "holds no snow cover" in str(draw("aot").exception)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": "tile"}, "tiles"),
        ({"keep": "cmg", "algorithm": "noaa"}, "NASA's products"),
        ({"aerosol": "aot.zarr"}, "--algorithm noaa"),
        ({"aerosol": "nowhere.zarr", "algorithm": "noaa"}, "no aotflow store"),
        ({"config": {"snow": {"use_cloud_optical_thickness": True}}}, "No input format"),
    ],
)
def test_refusals(archive, tmp_path, options, message):
    with pytest.raises(aotflow.AotflowError, match=message):
        aotflow.run_snow(archive, tmp_path / "s", **options)
    assert not (tmp_path / "s").exists()
