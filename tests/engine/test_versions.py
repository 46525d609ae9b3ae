"""A record that outlives the release that began it."""

import json
import shutil
from datetime import datetime

import numpy as np
import pytest
import xarray as xr

import aotflow
from aotflow.config import Settings
from aotflow.optics.tables import table_checksum
from aotflow.products.aerosol.job import ALGORITHM_VERSION
from aotflow.products.aerosol.unused_settings import unused_settings
from aotflow.store.provenance import AlgorithmVersion
from tests.support.archives import THAW_DAYS
from tests.support.commands import aotflow_command
from tests.support.cubes import loaded, plain_days
from tests.support.nasa_granules import write_l1b
from tests.support.processes import call
from tests.support.runs import COARSE, assert_is_cube, run, run_later_release

pytestmark = pytest.mark.slow

FIRST, SECOND, THIRD = THAW_DAYS
OLD, NEW = (f"{ALGORITHM_VERSION + n}+{table_checksum()[:8]}" for n in (0, 1))
MIXED = f"mixes versions of the algorithm: {OLD} on 2 days from 2015-04-01 to 2015-04-20; {NEW} on"


@pytest.fixture
def mixed_store(pristine, store):
    call(run, pristine, store, end=SECOND, keep="cells")
    return store, call(run_later_release, pristine, store, start=THIRD)


def test_s7_a_mixed_record_says_so_everywhere_until_it_is_redone(pristine, mixed_store, tmp_path):
    store, summary = mixed_store
    assert MIXED in summary.mixed[0]
    with pytest.warns(UserWarning, match="mixes versions.*--redo outdated"):
        summary.warn()
    assert f"Warning: The record {MIXED}" in aotflow_command("status", store).stdout
    for what, name in (("days", "days.nc"), ("seasons", "seasons.nc"), ("cells", "cells")):
        assert MIXED in aotflow_command("export", store, what, "-o", tmp_path / name).stderr
    exported = [*tmp_path.glob("*.nc"), next(tmp_path.glob("cells/*"))]
    for cube in (aotflow.open_daily(store), xr.open_zarr(store), *map(xr.load_dataset, exported)):
        assert MIXED in cube.aotflow_mixed
        versions = json.loads(cube.aotflow_algorithm_versions)
        assert versions == {OLD: "2015-04-01 2015-04-20", NEW: "2015-05-09"}

    assert call(run_later_release, pristine, store).days_written == []
    mended = call(run_later_release, pristine, store, redo="outdated")
    assert (mended.days_written, mended.mixed) == ([FIRST, SECOND], [])
    for cube in (aotflow.open_daily(store), xr.open_zarr(store)):
        assert "aotflow_mixed" not in cube.attrs


def test_a_new_variable_is_missing_on_old_days_and_an_older_release_is_refused(
    pristine, mixed_store
):
    store, _ = mixed_store
    for cube in (loaded(store), plain_days(store, FIRST, THIRD)):
        assert cube.sunlit_count[:2].isnull().all()
        np.testing.assert_array_equal(cube.sunlit_count[2], cube.clear_land_count[2])
    with pytest.raises(aotflow.StoreError, match="sunlit_count, which only a newer aotflow makes"):
        call(run, pristine, store)


def test_only_older_versions_and_other_tables_are_outdated():
    today = AlgorithmVersion(2, "a")
    others = [(1, "a"), (2, "b"), (2, "a"), (3, "a"), (3, "b")]
    outdated = [today.outdates(AlgorithmVersion(*other)) for other in others]
    assert outdated == [True, True, False, False, False]


def test_redo_all_makes_the_chosen_days_again_but_loses_no_granule(
    archive, coarse_store, store, coarse_cube
):
    shutil.copytree(coarse_store, store)
    next(archive.glob("GMTCO*d20150509*")).unlink()
    summary = call(run, archive, store, start=SECOND, redo="all")
    assert (summary.days_written, [*summary.days_protected]) == ([SECOND], [THIRD])
    assert_is_cube(store, coarse_cube)
    with pytest.raises(aotflow.SettingsError, match="no redo 'old'"):
        run(archive, store, redo="old")


def test_s8_a_setting_that_is_newer_than_the_store_takes_its_default(pristine, store):
    call(run, pristine, store, end=FIRST)
    manifest = json.loads((store / "record/store.json").read_text())
    identity = manifest["identity"]
    del identity["selection"]["glint_angle"], identity["cloud_mask"]
    del identity["profiles"]["eps"]["adjacency_radius"]
    (store / "record/store.json").write_text(json.dumps(manifest))
    assert call(run, pristine, store, end=SECOND).days_written == [SECOND]
    with pytest.raises(aotflow.StoreError, match=r"selection\.glint_angle = 36\.0, not 40\.0"):
        call(run, pristine, store, config=COARSE | {"selection": {"glint_angle": 40}})


UNREAD_BY_EPS = COARSE | {
    "errors": {"surface": 0.5, "sensor": 0.2, "sea_surface": 2},
    "callback": {"min_veil": 0, "max_m1_std": 1},
    "calibration": {"min_days": 1, "background_aot": 0.5},
    "selection": {"infrared_water_max_ndvi": 1, "infrared_water_max_m8": 1},
}


def test_s8_settings_that_the_profile_never_reads_may_differ(pristine, store, coarse_cube):
    call(run, pristine, store, end=FIRST)
    assert call(run, pristine, store, config=UNREAD_BY_EPS).days_written == [SECOND, THIRD]
    assert_is_cube(store, coarse_cube)
    # Kept swaths have an uncertainty, which the errors decide.
    with pytest.raises(aotflow.StoreError, match=r"errors\.surface = 0\.1, not 0\.5"):
        call(run, pristine, store, config=UNREAD_BY_EPS, keep="cells")


def test_the_enhanced_profile_reads_what_eps_does_not():
    unused = unused_settings([Settings().profile("enhanced")], False, calibrated=True)
    read = {"errors", "callback", "calibration.min_days", "selection.infrared_water_max_m8"}
    assert unused.isdisjoint(read)


def test_s15_collections_are_recorded_and_a_change_is_warned_of(tmp_path, store):
    for day, collection in ((19, "001"), (20, "002")):
        name = "VNP{}.A{:%Y%j.%H%M}." + collection + ".2021050123456.nc"
        write_l1b(tmp_path, start=datetime(2015, 5, day, 5), name=name)
    assert call(run, tmp_path, store, end="2015-05-19").mixed == []
    result = aotflow_command("run", tmp_path, "-o", store, "--config", coarse_file(tmp_path))
    warning = "mixes collections of VNP02MOD: 001 on 2015-05-19; 002 on 2015-05-20"
    assert warning in result.stderr
    assert warning in aotflow_command("status", store).stdout
    assert json.loads(loaded(store).aotflow_collections)["VNP02MOD.002"] == "2015-05-20"


def coarse_file(folder):
    (folder / "coarse.toml").write_text("[grid]\nresolution = 2.5")
    return folder / "coarse.toml"
