"""Stores of format 1, as that release made them. They must open, whole, for ever: never remake."""

import itertools
import json
import os
import shutil
import signal
import threading
import time
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import fsspec
import pytest
import xarray as xr

import aotflow
from aotflow.store import heartbeats
from aotflow.store.claims import Writer
from aotflow.store.composites import open_composite
from aotflow.store.folder import Folder
from aotflow.store.migration import migrate
from aotflow.store.snapshot import Snapshot
from aotflow.store.status import store_status
from tests.support.archives import overpass, simulate
from tests.support.commands import aotflow_command
from tests.support.cubes import assert_cube_holds, loaded, plain_days
from tests.support.processes import Process, Trap, call
from tests.support.runs import run
from tests.support.stores import contents

DATA = Path(__file__).parents[1] / "data"
SETTINGS = {"profile": ["eps", "vra"], "config": {"grid": {"resolution": 5, "source": "cells"}}}
DAYS = [date(2015, 4, 20), date(2015, 5, 9)]

pytestmark = pytest.mark.filterwarnings("ignore:.* was migrated", "ignore:.* is damaged on")


@pytest.fixture
def store(tmp_path):
    """An aerosol store with two profiles, kept cells and composites."""
    shutil.unpack_archive(DATA / "store-format-1.zip", tmp_path / "cells.zarr")
    return tmp_path / "cells.zarr"


@pytest.fixture
def stores(tmp_path):
    """A calibration, an aerosol store that used it, and a snow store with swaths."""
    shutil.unpack_archive(DATA / "stores-format-1.zip", tmp_path / "old")
    return tmp_path / "old"


def migrated(folder):
    with Writer(folder) as writer:
        return migrate(writer)


def high_cells(store):
    cells = xr.concat([part.load() for part in aotflow.open_kept(store, "cells")], "y")
    return cells.aot550.where(cells.cell_quality == 3)


def everything(store):
    """What aotflow reads from a store, as Datasets by name, and its status."""
    snapshot = Snapshot(Folder.at(store))
    parts = {}
    for profile in snapshot.manifest.cubes:
        parts[profile] = loaded(store, profile)
        if "aot550_mean" in parts[profile]:
            parts[profile, "months"] = open_composite(snapshot, profile, "month").load()
        for kind in snapshot.manifest.keep:
            for number, swath in enumerate(aotflow.open_kept(store, kind, profile)):
                parts[profile, kind, number] = swath.load()
    return parts, store_status(Folder.at(store), verify=True) | {"format_version": None}


def assert_same(found, expected, apart_from=None):
    assert found[1] | {apart_from: 0} == expected[1] | {apart_from: 0}
    assert found[0].keys() == expected[0].keys()
    for name, part in found[0].items():
        xr.testing.assert_equal(part, expected[0][name])


def test_every_part_opens_and_nothing_is_changed(store, tmp_path):
    before = contents(store)
    assert_cube_holds(store, high_cells(store), resolution=5)
    status = store_status(Folder.at(store), verify=True)
    assert (status["days_done"], status["granules_used"]) == (["2015-04-20", "2015-05-09"], 2)
    assert (status["format_version"], status["days_damaged"]) == (1, {})
    for profile in SETTINGS["profile"]:
        season = open_composite(Snapshot(Folder.at(store)), profile, "season")
        assert season.aotflow_state == "current"
        assert (
            season.aot550_count.sum() == aotflow.open_daily(store, profile).aot550_count.sum() > 0
        )
    aotflow_command("export", store, "months", "-o", tmp_path / "months.nc")
    aotflow_command("compare", store, "-o", tmp_path / "comparison")
    assert contents(store) == before


@pytest.mark.parametrize("name", ["aot.zarr", "snow.zarr", "ratios"])
def test_each_kind_of_store_opens_as_stored_and_carries_over(stores, name):
    store = stores / name
    stored = xr.load_dataset(store, engine="zarr")
    xr.testing.assert_equal(loaded(store), stored)
    assert stored.attrs.items() <= loaded(store).attrs.items()
    before, files = everything(store), contents(store)

    assert migrated(Folder.at(store))
    assert_same(everything(store), before)
    xr.testing.assert_equal(plain_days(store, *DAYS), stored)
    assert {*before[1]["composites"].values()} <= {"current"}
    after = contents(store)
    assert all(after[path] == files[path] for path in files if path.endswith((".nc", ".npz")))
    assert not [path for path in after if "/c." in path or path.endswith("09.json")]
    assert not migrated(Folder.at(store))


def test_a_migration_redoes_no_day_and_the_old_ratios_still_serve(stores):
    # Only names, sizes and times decide that a day is unchanged; reading these would fail.
    archive = stores / "granules"
    archive.mkdir()
    for name, size in json.loads((stores / "granule-sizes.json").read_text()).items():
        (archive / name).write_bytes(bytes(size))
        os.utime(archive / name, (1_500_000_000, 1_500_000_000))
    grid, few = {"grid": {"resolution": 5}}, {"calibration": {"min_days": 1}}
    ratios = (stores / "ratios/surface_ratios.nc").read_bytes()
    aerosol = {"profile": ["enhanced", "eps"], "calibration": stores / "ratios"}
    for function, name, options in (
        (aotflow.calibrate, "ratios", {"config": few}),
        (aotflow.run, "aot.zarr", {"config": grid | few, **aerosol}),
        (aotflow.run_snow, "snow.zarr", {"config": grid, "keep": "swaths"}),
    ):
        summary = call(function, archive, stores / name, start=DAYS[0], **options)
        assert (summary.ok, summary.migrated, summary.days_unchanged) == (True, True, DAYS)
    assert (stores / "ratios/surface_ratios.nc").read_bytes() == ratios


@pytest.mark.slow
def test_a_run_migrates_says_so_and_adds_its_days(store, tmp_path):
    archive = simulate(tmp_path / "granules", overpass(date(2015, 4, 1))[:1])
    (tmp_path / "old.toml").write_text('[grid]\nresolution = 5\nsource = "cells"')
    result = aotflow_command(
        *("run", archive, "-o", store, "--profile", "eps", "--profile", "vra"),
        *("--keep", "cells", "--config", tmp_path / "old.toml", "--workers", 1),
    )
    assert "from store format 1 to 2" in result.stderr
    assert "The store was migrated" in result.stdout
    assert aotflow.open_daily(store).sizes["time"] == 3
    assert_cube_holds(store, high_cells(store), resolution=5)


@pytest.mark.slow
def test_runs_that_start_together_migrate_once(store, tmp_path):
    days = [date(2015, 4, 1), date(2015, 4, 2)]
    archive = simulate(tmp_path / "granules", [overpass(day)[0] for day in days])
    with ExitStack() as stack:
        runs = [
            stack.enter_context(
                Process(run, archive, store, start=day, end=day, keep="cells", **SETTINGS)
            )
            for day in days
        ]
        assert sorted(each.result().migrated for each in runs) == [False, True]
    assert aotflow.open_daily(store).sizes["time"] == 4
    assert_cube_holds(store, high_cells(store), resolution=5)


@pytest.mark.slow
def test_a_refused_run_leaves_the_store_in_format_1(store, pristine):
    before = contents(store)
    with pytest.raises(aotflow.StoreError, match="was made with profiles"):
        aotflow.run(pristine, store)
    assert contents(store) == before


@pytest.mark.slow
def test_a_migration_can_be_killed_before_any_of_its_moves_and_deletions(stores, tmp_path):
    original = stores / "snow.zarr"
    expected = loaded(original)
    formats = set()
    for step in itertools.count():
        store = shutil.copytree(original, tmp_path / str(step))
        trap = Trap(r"^move|^remove (?!record/claims)", signal.SIGKILL, step)
        if call(migrated, Folder.at(store), trap=trap) != "killed":
            break
        xr.testing.assert_equal(loaded(store), expected)
        plain = xr.open_zarr(store, chunks=None)
        formats.add(plain.aotflow_format_version)
        plain = plain.sel(time=expected.time).drop_vars("complete", errors="ignore")
        xr.testing.assert_equal(plain, expected)

        migrated(Folder.at(store))
        xr.testing.assert_equal(loaded(store), expected)
        xr.testing.assert_equal(plain_days(store, *DAYS, consolidated=False), expected)
    assert formats == {1, 2}


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, 20, 45, 50, 60, 100, 140])
def test_composites_and_profiles_outlast_a_killed_migration(store, step):
    before = everything(store)
    assert call(migrated, Folder.at(store), trap=Trap("^move", signal.SIGKILL, step)) == "killed"
    assert_same(everything(store), before, apart_from="composites")
    assert migrated(Folder.at(store))
    assert_same(everything(store), before)


@pytest.mark.slow
def test_a_store_on_s3_opens_and_migrates(store, s3_bucket, tmp_path):
    url = f"s3://stores/{tmp_path.name}"
    fsspec.filesystem("s3", **s3_bucket).put(f"{store}/", url, recursive=True)
    xr.testing.assert_identical(loaded(url, storage_options=s3_bucket), loaded(store))
    assert migrated(Folder.at(url, s3_bucket))
    xr.testing.assert_equal(loaded(url, "vra", storage_options=s3_bucket), loaded(store, "vra"))


@pytest.mark.parametrize("chunk", ["aot550_count/c.0.0.0", "profiles/vra/aot550_mean/c.0.0.0"])
def test_damage_from_before_is_not_carried_over_as_a_whole_day(store, chunk):
    intact = loaded(store).aot550_std[0]
    (store / chunk).unlink()
    assert [*store_status(Folder.at(store), verify=True)["days_damaged"]] == ["2015-04-20"]
    migrated(Folder.at(store))
    status = store_status(Folder.at(store))
    assert (status["days_done"], [*status["days_damaged"]]) == (["2015-05-09"], ["2015-04-20"])
    assert open_composite(Snapshot(Folder.at(store)), None, "season").day_count.max() == 1
    hidden = xr.open_zarr(store).sel(time="2015-04-20")
    assert not hidden.complete
    xr.testing.assert_equal(hidden.aot550_std, intact)


def test_a_lost_chunk_of_the_first_cube_is_noticed_on_opening(store):
    (store / "aot550_mean/c.0.0.0").unlink()
    with pytest.warns(UserWarning, match="damaged on 2015-04-20"):
        assert loaded(store).sizes["time"] == 1


@pytest.mark.parametrize("record", ["damaged", "deleted"])
def test_a_day_without_a_readable_record_keeps_its_data(store, record):
    intact, path = loaded(store).aot550_mean[0], store / "record/days/2015-04-20.json"
    os.truncate(path, 50) if record == "damaged" else path.unlink()
    migrated(Folder.at(store))
    status = store_status(Folder.at(store))
    assert [*status["days_damaged" if record == "damaged" else "days_pending"]] == ["2015-04-20"]
    xr.testing.assert_equal(xr.open_zarr(store).aot550_mean.sel(time="2015-04-20"), intact)


def test_a_composite_that_lost_a_chunk_is_mended(store):
    before = everything(store)
    (store / "months/aot550_mean/c/0/0/0").unlink()
    migrated(Folder.at(store))
    assert_same(everything(store), before)


@pytest.mark.parametrize("lost", ["zarr.json", "time/c/0"])
def test_a_store_that_cannot_be_migrated_is_left_as_it_is(store, lost):
    (store / lost).unlink()
    before = contents(store)
    with pytest.raises(aotflow.StoreError, match="Restore it from a backup"):
        migrated(Folder.at(store))
    assert contents(store) == before


def test_a_day_whose_rewrite_was_cut_short_stays_hidden_and_protected(store, tmp_path):
    (store / "record/superseded").mkdir()
    (store / "record/days/2015-04-20.json").rename(store / "record/superseded/2015-04-20.json")
    archive = simulate(tmp_path / "granules", overpass(DAYS[0])[-1:])
    assert loaded(store).sizes["time"] == 1
    assert [*call(run, archive, store, **SETTINGS).days_protected] == DAYS[:1]
    assert loaded(store).sizes["time"] == 1


def test_a_running_older_release_is_left_alone_and_a_dead_one_is_not(store, monkeypatch):
    def beat():
        lease = {"host": "node7", "pid": 5, "token": "t", "beat": time.time()}
        Folder.at(store).write("record/lease-3", json.dumps(lease).encode())

    monkeypatch.setattr(heartbeats, "EXPIRY_SECONDS", 3)
    beat()
    threading.Timer(1.5, beat).start()
    with pytest.raises(aotflow.StoreError, match=r"older aotflow \(process 5 on node7\)"):
        migrated(Folder.at(store))
    assert migrated(Folder.at(store))
    assert not (store / "record/lease-3").exists()


def test_a_newer_format_is_refused(store):
    manifest = store / "record" / "store.json"
    manifest.write_text(json.dumps({"format_version": 99}))
    with pytest.raises(aotflow.StoreError, match=r"store format 99.*Upgrade aotflow"):
        aotflow.open_daily(store)
