"""From simulated granules to the thaw's cube. These test the plumbing, and not the accuracy."""

import json
import shutil
import signal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import aotflow
from aotflow.products.thaw import tables
from aotflow.products.thaw.results import PlaceResults
from aotflow.products.thaw.status import thaw_warnings
from aotflow.store.folder import Folder
from aotflow.store.records import Records
from aotflow.store.snapshot import Snapshot
from aotflow.store.status import store_status
from aotflow.thaw.observations import FALLBACK, OBSERVATION
from aotflow.thaw.retrieval import Fate
from tests.support import aeronet
from tests.support.commands import aotflow_command, refusal
from tests.support.cubes import loaded, plain_days
from tests.support.processes import Process, Trap, call
from tests.support.runs import COARSE, assert_is_cube, run

MIDSUMMER, DAY_AFTER = "2015-07-15", "2015-07-16"


@pytest.fixture
def copy(solved_store, tmp_path):
    return shutil.copytree(solved_store[0], tmp_path / "copy.zarr")


def thaw(summer, store, **options):
    return call(run, summer, store, profile="thaw", **options)


def observations_on(folder, record):
    path = f"kept/{record.day}/{record.attempt}/observations.tables"
    tiles = [key for key in tables.read_index(folder, path)["key"] if key >= 0]
    return np.concatenate([tables.read_by_key(folder, path, t, OBSERVATION) for t in tiles])


def test_observations_are_the_means_of_a_places_clear_pixels(summer, solved_store):
    folder = Folder.at(solved_store[0])
    record = next(iter(Records(folder)))
    stored = observations_on(folder, record)

    scene = aotflow.open_granules(f"{summer}/*d{record.day:%Y%m%d}*")
    pixels = aotflow.retrieve(scene, "enhanced")[["clear_land", "adjacent_cloud", "cirrus"]]
    table = pixels.assign(M03=scene.M03).to_dataframe()
    table = table[table.clear_land & (table.adjacent_cloud < 2) & ~table.cirrus]
    table = table[table.latitude.between(49, 52) & table.longitude.between(135, 142)]
    row, column = (np.floor(table[axis].astype(float) * 10) for axis in ("latitude", "longitude"))
    expected = table.M03.groupby((row + 900) * 3600 + column + 1800).agg(["mean", "size"])
    found = pd.DataFrame(stored).set_index("place").sort_index()
    assert len(expected) > 100
    np.testing.assert_array_equal(found.index, expected.index)
    np.testing.assert_array_equal(found.clear_pixels, expected["size"])
    np.testing.assert_allclose(found.M03, expected["mean"], atol=2e-5)


def test_the_cube_holds_the_kept_fits_and_counts_what_fell_back(solved_store, solved_cube):
    store, summary = solved_store
    assert summary.retrievals == solved_cube.aot550_count.sum()
    assert summary.thaw.places_learned > 100
    folder = Folder.at(store)
    results = PlaceResults(Snapshot(folder))
    fields = ["place", "time", "fate", "aot550", "snow_fraction"]
    fits = pd.DataFrame(results.near(50.5, 138.5, 600)[fields].tolist(), columns=fields)
    seen = np.concatenate([observations_on(folder, record) for record in Records(folder)])
    count, total = FALLBACK[:2]
    fields = ["place", "time", "clear_pixels", count, total]
    table = fits.merge(pd.DataFrame(seen[fields].tolist(), columns=fields))

    kept = table.clear_pixels.where(table.fate == Fate.KEPT, 0)
    fell_back = table[[count, total]].where(table.fate == Fate.NO_HISTORY, 0)
    terms = fell_back.assign(kept=kept, aot=kept * table.aot550, snow=kept * table.snow_fraction)
    box = [degrees // 2.5 * 2.5 + 1.25 for degrees in results.places.centre(table.place.values)]
    sums = terms.groupby([table.time.dt.floor("D"), *box]).sum().query("kept > 0")
    boxes = solved_cube.to_dataframe(["time", "lat", "lon"]).loc[sums.index]
    np.testing.assert_array_equal(boxes.fallback_count, sums[count])
    np.testing.assert_allclose(boxes.snow_fraction_mean, sums.snow / sums.kept, atol=1e-6)
    inland = boxes.aot550_count.values == (sums.kept + sums[count]).values
    assert inland.sum() > 5
    mean = (sums.aot + sums[total]) / (sums.kept + sums[count])
    np.testing.assert_allclose(boxes.aot550_mean[inland], mean[inland], atol=1e-5)
    assert 0 < solved_cube.fallback_count.sum() < solved_cube.aot550_count.sum()


@pytest.mark.slow
def test_with_too_few_days_it_is_enhanced_on_land_and_sea_and_says_so(
    summer, region, store, solved_store
):
    with pytest.warns(UserWarning, match="fewer than 8 clear, snow-free days in the store's 3"):
        run(summer, store, profile="thaw", end="2015-06-12", **region)
    cube, enhanced = loaded(store), loaded(solved_store[0], "enhanced").isel(time=slice(3))
    xr.testing.assert_allclose(cube[[*enhanced]], enhanced, atol=1e-4)
    assert 0 < cube.fallback_count.sum() < cube.aot550_count.sum()
    assert cube.snow_fraction_mean.isnull().all()
    (remembered,) = thaw_warnings(Folder.at(store))
    assert "fewer than 8 clear, snow-free days in the store's 3" in remembered
    assert thaw_warnings(Folder.at(solved_store[0])) == solved_store[1].thaw.notices()


@pytest.mark.slow
def test_sharing_the_read_changes_no_other_profile(summer, region, store, solved_store):
    call(run, summer, store, profile="enhanced", **region)
    xr.testing.assert_equal(loaded(solved_store[0], "enhanced"), loaded(store))


@pytest.mark.slow
def test_days_that_come_later_are_solved_without_the_old_granules(
    summer, region, store, solved_cube, tmp_path
):
    thaw(summer, store, end=MIDSUMMER, **region)
    for path in summer.glob("*.h5"):
        if path.name.split("_d")[1][:8] > MIDSUMMER.replace("-", ""):
            shutil.copy(path, tmp_path)
    assert len(thaw(tmp_path, store, **region).thaw.days_written) == 18
    assert_is_cube(store, solved_cube)
    assert len([*store.glob("thaw/*")]) == 1
    assert thaw(tmp_path, store, **region).thaw.days_written == []


@pytest.mark.slow
@pytest.mark.parametrize("solve", [False, True], ids=["then solved", "each solving"])
def test_jobs_that_gather_side_by_side_give_the_cube_of_one(
    summer, region, store, solved_cube, solve
):
    options = {"profile": "thaw", "solve": solve, **region}
    with (
        Process(run, summer, store, end=MIDSUMMER, **options) as early,
        Process(run, summer, store, start=DAY_AFTER, **options) as late,
    ):
        assert early.result().awaits_solving == late.result().awaits_solving == (not solve)
    if not solve:
        with pytest.raises(aotflow.StoreError, match=r"not solved on 18 days.*aotflow solve"):
            aotflow.open_daily(store)
        assert plain_days(store, "2015-06-01", "2015-09-01").sizes["time"] == 0
        assert "aotflow solve" in aotflow_command("status", store).stdout
        assert "18 of 18 days solved" in aotflow_command("solve", store, "--workers", 1).stdout
    assert_is_cube(store, solved_cube)


@pytest.mark.slow
def test_a_new_setting_leaves_the_stored_ones(copy):
    call(aotflow.solve, copy, config={"thaw": {"clean_aot": 0.15}})
    call(aotflow.solve, copy, config={"thaw": {"max_misfit": 50}})
    settings = json.loads(loaded(copy).aotflow_thaw)["settings"]
    assert (settings["clean_aot"], settings["max_misfit"]) == (0.15, 50)


CLEANER = {"thaw": {"clean_aot": 0.02}}


@pytest.fixture(scope="module")
def cleaner_cube(solved_store, solved_cube, tmp_path_factory):
    """What an undisturbed solve with the `CLEANER` settings gives."""
    store = shutil.copytree(solved_store[0], tmp_path_factory.mktemp("cleaner") / "aot.zarr")
    call(aotflow.solve, store, config=CLEANER)
    cube = loaded(store)
    assert cube.aot550_mean.mean() < solved_cube.aot550_mean.mean()
    return cube


@pytest.mark.slow
@pytest.mark.parametrize(
    ("moment", "nth"),
    [(r"^write thaw/.*sums", 1), (r"^move .* aot550_std/", 3), (r"^move .*jsonl", 7)],
)
def test_solving_can_be_killed_and_shows_whole_days_only(
    copy, solved_cube, cleaner_cube, moment, nth
):
    trap = Trap(moment, signal.SIGKILL, nth)
    assert call(aotflow.solve, copy, config=CLEANER, trap=trap) == "killed"
    is_mixed = store_status(Folder.at(copy))["unfinished"] is not None
    assert is_mixed == ("move" in moment)
    shown = plain_days(copy, "2015-06-01", "2015-09-01")
    for day in shown.time:
        assert any(shown.sel(time=day).equals(c.sel(time=day)) for c in (solved_cube, cleaner_cube))
    tiles_done = {path: path.stat().st_mtime_ns for path in copy.glob("thaw/*/*.json")}
    call(aotflow.solve, copy)  # the store remembers its settings
    assert_is_cube(copy, cleaner_cube)
    assert all(
        tiles_done.get(p, 0) in (0, p.stat().st_mtime_ns) for p in copy.glob("thaw/*/*.json")
    )


@pytest.mark.slow
def test_lost_files_are_made_again_or_named(summer, region, copy, solved_cube):
    for pattern in ("thaw/*/*.sums.tables", "snow_fraction_mean/*.0.0"):
        next(copy.glob(pattern)).unlink()
    assert len(call(aotflow.solve, copy).days_written) == 1
    assert_is_cube(copy, solved_cube)

    next(copy.glob("kept/2015-06-06/*/observations.tables")).unlink()
    with pytest.raises(aotflow.StoreError, match=r"is missing or damaged\. Run that day again"):
        call(aotflow.solve, copy, redo=True)
    assert len(call(run, summer, copy, profile=["thaw", "enhanced"], **region).days_written) == 1
    assert_is_cube(copy, solved_cube)


@pytest.mark.slow
def test_sun_photometers_anchor_the_clean_level_and_are_remembered(copy, solved_cube, tmp_path):
    times = pd.date_range("2015-06-01 05:00", periods=30)
    site = aeronet.site_table(times, np.linspace(0.11, 0.4, 30), latitude=51.0, longitude=138.5)
    with pytest.raises(aotflow.InputError, match="has 20 days of readings"):
        aotflow.solve(copy, aeronet=aeronet.write(tmp_path / "short.lev20", site[:5]))
    assert call(aotflow.solve, copy, aeronet=aeronet.write(tmp_path / "a.lev20", site)).anchors == 1
    cube = loaded(copy)
    assert json.loads(cube.aotflow_thaw)["anchors"] == [["Alpha", 51.0, 138.5, 0.139]]
    risen = (cube.aot550_mean - solved_cube.aot550_mean).sel(lat=51.25, lon=138.75)
    assert risen.median() > 0.03
    assert call(aotflow.solve, copy).days_written == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"profile": "thaw", "keep": "cells"}, "no cells to keep"),
        ({"profile": "thaw", "config": {"grid": {"source": "cells"}}}, "Leave out grid.source"),
        ({"solve": False}, "Add --profile thaw"),
        ({"config": {"profiles": {name: {"base": "thaw"} for name in "ab"}}}, "Give each a store"),
    ],
)
def test_what_the_thaw_cannot_do_is_refused(summer, store, options, message):
    with pytest.raises(aotflow.SettingsError, match=message):
        aotflow.run(summer, store, **{"config": COARSE} | options)
    assert not store.exists()


@pytest.mark.slow
def test_a_scene_or_another_store_cannot_be_solved(summer, thaw_store):
    with pytest.raises(aotflow.SettingsError, match="one scene is not enough"):
        aotflow.retrieve(aotflow.open_granules(f"{summer}/*d20150601*"), "thaw")
    assert "holds no observations for the thaw" in refusal("solve", thaw_store)


@pytest.mark.slow
def test_a_store_on_s3_is_solved_alike(summer, region, s3_bucket, solved_cube, tmp_path):
    store = f"s3://stores/{tmp_path.name}"
    thaw(summer, store, output_options=s3_bucket, **region)
    xr.testing.assert_allclose(loaded(store, storage_options=s3_bucket), solved_cube)
