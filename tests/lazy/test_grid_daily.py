"""The lazy path from granules to a cube, beside `run`."""

import pickle
import shutil
from datetime import date

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client

import aotflow
from aotflow.simulate import orbit
from aotflow.simulate.archive import archive_writer, write_archive
from tests.support.archives import THAW_DAYS, over_tatar_strait, simulate
from tests.support.cubes import loaded
from tests.support.runs import COARSE, run
from tests.support.scenes import computing_nothing
from tests.support.weather import era5, save

MIDNIGHT = date(2015, 4, 12)  # when this day begins, the satellite is over the North Pacific


def lazy_cube(inputs, profile="eps", config=COARSE, **selection):
    scene = aotflow.open_granules(inputs, **selection)
    return aotflow.grid_daily(aotflow.retrieve(scene, profile, config=config))


def assert_same_cube(found, expected):
    """The same variables, types and counts, and means to rounding."""
    found = found.compute()
    assert expected.aot550_count.sum() > 0
    assert dict(found.dtypes) == dict(expected.dtypes)
    counts = [name for name in expected if name.endswith("_count")]
    xr.testing.assert_equal(found[counts], expected[counts])
    xr.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)


@pytest.fixture(scope="module")
def mixed(pristine, tmp_path_factory):
    """The snow line, a coast, and granules on both sides of midnight."""
    folder = shutil.copytree(pristine, tmp_path_factory.mktemp("mixed") / "granules")
    first = orbit.granule_numbers(MIDNIGHT)[0]
    simulate(folder, [first - 2, first - 1, first, over_tatar_strait(date(2015, 7, 20))])
    return folder


@pytest.fixture(scope="module")
def expected(mixed, tmp_path_factory):
    store = tmp_path_factory.mktemp("expected") / "aot.zarr"
    run(mixed, store)
    return loaded(store)


def test_it_equals_runs_cube_on_threads_and_computes_nothing_before(mixed, expected):
    with computing_nothing():
        cube = lazy_cube(mixed)
    assert_same_cube(cube, expected)
    assert all(cube[name].attrs == expected[name].attrs for name in expected.variables)


@pytest.mark.slow
def test_it_equals_runs_cube_on_a_cluster_through_zarr(mixed, expected, store, monkeypatch):
    monkeypatch.setattr("aotflow.lazy.survey._GRANULES_IN_A_TASK", 4)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        lazy_cube(mixed).to_zarr(store, consolidated=False)
        scene = aotflow.open_granules(mixed).chunk(y=100).persist()
        persisted = aotflow.grid_daily(aotflow.retrieve(scene, config=COARSE)).compute()
    assert_same_cube(xr.open_zarr(store, consolidated=False), expected)
    assert_same_cube(persisted, expected)


@pytest.mark.parametrize(
    "change",
    [
        lambda pixels: pixels.where(pixels.aot_quality < 9),
        lambda pixels: pixels.assign(aot550=pixels.aot550 + 0),
        lambda pixels: pixels.where(pixels.fill_origin < 9),
        lambda pixels: pixels.chunk(y=37, x=90),
        lambda pixels: pixels.persist(),
        lambda pixels: pickle.loads(pickle.dumps(pixels)),
    ],
    ids=["where", "assign", "filled", "chunk", "persist", "pickle"],
)
def test_the_way_that_pixels_arrive_changes_nothing(mixed, expected, change):
    pixels = aotflow.retrieve(aotflow.open_granules(mixed), config=COARSE)
    assert_same_cube(aotflow.grid_daily(change(pixels)), expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("profile", "grid", "selection"),
    [
        ("enhanced", {"include_degraded": True}, {"bbox": "100,45,125,58"}),
        ("idps", {}, {"start": MIDNIGHT, "end": "2015-04-20"}),
    ],
)
def test_it_follows_the_settings_and_the_selection(mixed, store, profile, grid, selection):
    config = {"grid": {"resolution": 5} | grid}
    run(mixed, store, config, profile=profile, **selection)
    found, stored = lazy_cube(mixed, profile, config, **selection), loaded(store)
    assert_same_cube(found, stored.sel(time=found.time))
    # Only a store has the days on which every granule was skipped.
    assert not stored.drop_sel(time=found.time).clear_land_count.any()
    assert found.aot550_count.sum() == stored.aot550_count.sum()


@pytest.mark.slow
def test_l1b_with_weather_in_few_tasks(tmp_path, store):
    day = THAW_DAYS[1]
    first = over_tatar_strait(day)
    writer = archive_writer("l1b", imagery=False, packaged=False, cloud_mask=True)
    write_archive(tmp_path / "l1b", range(first - 12, first + 8), writer, sampling=16, aggregate=4)
    weather = tmp_path / "era5.nc"
    save(era5(times=np.datetime64(day, "h") + np.array([0, 12, 24])), weather)
    run(tmp_path / "l1b", store, ancillary=weather)
    cube = lazy_cube(tmp_path / "l1b", ancillary=weather)
    assert_same_cube(cube, loaded(store))
    assert len(cube.__dask_graph__()) <= 25 * len([*tmp_path.glob("l1b/*03MOD*")])


def test_a_granule_takes_few_tasks_and_one_retrieval(pristine):
    scene = aotflow.open_granules(pristine)
    pixels = aotflow.retrieve(scene)
    assert len(aotflow.grid_daily(pixels).__dask_graph__()) <= 25 * 12
    masked = aotflow.grid_daily(pixels.assign(aot550=pixels.aot550.where(pixels.ndsi < 0)))
    assert sum(key[0].startswith("retrieve-") for key in masked.__dask_graph__()) == 12


@pytest.mark.slow
def test_kept_pixels_and_cells_are_gridded(pristine, store):
    run(pristine, store, end=THAW_DAYS[0], keep=["pixels", "cells"])
    kept = xr.concat(aotflow.open_kept(store), "y")
    assert_same_cube(aotflow.grid_daily(kept), loaded(store))

    by_cell = store.with_name("cells.zarr")
    run(pristine, by_cell, {"grid": {"resolution": 2.5, "source": "cells"}}, end=THAW_DAYS[0])
    cube = aotflow.grid_daily(xr.concat(aotflow.open_kept(store, "cells"), "y"), quality="high")
    assert_same_cube(cube, loaded(by_cell)[[*cube]])


def test_further_variables_are_averaged_over_the_same_retrievals(pristine):
    scene = aotflow.open_granules(pristine, end=THAW_DAYS[0])
    pixels = aotflow.retrieve(scene.assign(one=scene.M01 * 0 + 1), config=COARSE)
    pixels["double"] = 2 * pixels.aot550
    cube = aotflow.grid_daily(pixels).compute()
    np.testing.assert_allclose(cube.double_mean, 2 * cube.aot550_mean, rtol=1e-6)
    np.testing.assert_array_equal(cube.one_count, cube.aot550_count)
    assert cube.double_mean.attrs["long_name"] == "mean double"

    chosen = aotflow.grid_daily(pixels, variables=["M15", "aot550_uncertainty"]).compute()
    assert {*chosen} ^ {*cube} == {"aot550_uncertainty"} | {
        f"{name}_{kind}" for name in ("one", "double", "M15") for kind in ("mean", "count")
    }
    assert chosen.M15_mean.attrs["units"] == "K"


def test_the_cube_goes_on_into_seasons_series_and_maps(mixed, expected):
    cube = lazy_cube(mixed)
    for function in (aotflow.seasonal_mean, aotflow.regional_series):
        found, wanted = dask.compute(function(cube), function(expected))
        xr.testing.assert_allclose(found, wanted, atol=1e-6)
    assert aotflow.draw_map(cube).get_suptitle().startswith("S-NPP VIIRS, 2015-MAM\nSIMULATED")


def test_two_satellites_share_a_day_only_if_that_is_asked_for(pristine):
    scene = aotflow.open_granules(pristine, end=THAW_DAYS[0])
    platforms = np.where(np.arange(scene.sizes["y"]) < 48, "j01", "npp")
    pixels = aotflow.retrieve(scene.assign_coords(platform=("y", platforms)))
    with pytest.raises(aotflow.InputError, match="2015-04-01 has pixels from j01 and npp"):
        aotflow.grid_daily(pixels)
    assert aotflow.grid_daily(pixels, merge_platforms=True).sizes["time"] == 1


def test_scenes_of_several_days_can_be_joined(mixed, expected):
    days = expected.time.values.astype("datetime64[D]")[1:4]  # two of them share a granule
    scenes = [aotflow.open_granules(mixed, start=day, end=day) for day in days]
    pixels = xr.concat([aotflow.retrieve(scene, config=COARSE) for scene in scenes], "y")
    assert_same_cube(aotflow.grid_daily(pixels), expected.sel(time=days))
    assert (
        aotflow.grid_daily(aotflow.aggregate(pixels.isel(y=slice(scenes[0].sizes["y"])))).time.size
        == 1
    )


def test_scenes_of_several_regions_are_not_cut_to_the_first(pristine):
    scenes = [aotflow.open_granules(pristine, bbox=(w, 45, w + 9, 60)) for w in (105, 115)]
    for pixels in (
        aotflow.retrieve(xr.concat(scenes, "y")),
        aotflow.retrieve(scenes[0]).drop_attrs(),
    ):
        with pytest.raises(aotflow.InputError, match="several bboxes, or have lost"):
            aotflow.grid_daily(pixels)
