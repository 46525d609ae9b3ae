"""Stores that lose files, and stores and archives that are copied."""

import json
import os
import shutil
import subprocess

import h5py
import numpy as np
import pytest
import xarray as xr

import aotflow
from aotflow.store.compose import compose
from aotflow.store.composites import PERIODS
from aotflow.store.cube import chunk_path
from aotflow.store.folder import Folder
from aotflow.store.records import LOST_RECORD
from aotflow.store.status import store_status
from tests.support.archives import THAW_DAYS
from tests.support.commands import aotflow_command, refusal
from tests.support.cubes import loaded, plain_days
from tests.support.processes import call
from tests.support.runs import assert_is_cube, run
from tests.support.weather import era5, save

pytestmark = pytest.mark.slow

FIRST, SECOND, THIRD = THAW_DAYS


@pytest.fixture
def store(coarse_store, tmp_path):
    return shutil.copytree(coarse_store, tmp_path / "aot.zarr")


def flip_a_byte(path, at):
    content = bytearray(path.read_bytes())
    content[at] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("harm", ["deleted", "truncated"])
def test_s6_a_day_that_lost_a_chunk_is_reported_hidden_and_made_again(
    pristine, store, coarse_cube, harm
):
    name = chunk_path("aot550_count", SECOND)
    (store / name).unlink() if harm == "deleted" else os.truncate(store / name, 50)
    with pytest.warns(UserWarning, match=f"damaged on 2015-04-20 .{name} is"):
        xr.testing.assert_equal(loaded(store), coarse_cube.isel(time=[0, 2]))
    report = aotflow_command("status", store, "--verify", status=1).stdout
    assert "Days done: 2 " in report
    assert f"2015-04-20: {name} is" in report

    summary = call(run, pristine, store)
    assert (summary.ok, summary.days_written, [*summary.days_damaged]) == (True, [SECOND], [SECOND])
    assert "has been made again" in summary.notices()[0]
    assert_is_cube(store, coarse_cube)
    assert "Days damaged: 0" in aotflow_command("status", store, "--verify").stdout


def test_damage_that_keeps_the_size_is_found_by_reading(pristine, store, coarse_cube):
    flip_a_byte(store / chunk_path("aot550_mean", SECOND), 60)
    with pytest.raises(aotflow.StoreError, match=r"damaged chunk of aot550_mean.*--verify"):
        loaded(store)
    status = json.loads(aotflow_command("status", store, "--verify", "--json", status=1).stdout)
    assert [*status["days_damaged"]] == [str(SECOND)]
    assert call(run, pristine, store).days_written == [SECOND]
    assert_is_cube(store, coarse_cube)


def test_a_damaged_day_that_cannot_be_made_again_is_hidden_from_plain_xarray(archive, store):
    (store / chunk_path("aot550_mean", SECOND)).unlink()
    next(archive.glob("GMTCO*d20150420*")).unlink()
    summary = call(run, archive, store)
    assert (summary.ok, summary.days_written) == (False, [])
    assert "could not be made again" in summary.notices()[1]
    assert plain_days(store, FIRST, THIRD).sizes["time"] == 2
    assert [*store_status(Folder.at(store))["days_damaged"]] == [str(SECOND)]


@pytest.mark.parametrize(
    "lost",
    ["zarr.json", "*/zarr.json", "lat/c/0", "time/0", "complete/[0-9]*", "record/overview.json"],
)
def test_a_resume_restores_whatever_else_was_purged(pristine, store, coarse_cube, lost):
    attributes = xr.open_zarr(store).attrs
    assert [path.unlink() for path in store.glob(lost)]
    status = store_status(Folder.at(store), verify=True)
    assert bool(status["other_damage"] or status["days_damaged"]) == ("overview" not in lost)
    assert call(run, pristine, store).ok
    assert_is_cube(store, coarse_cube)
    assert xr.open_zarr(store, consolidated=False).attrs == attributes


@pytest.mark.parametrize("left", [None, 50, -100], ids=["deleted", "no header", "no granules"])
def test_a_day_that_lost_its_record_is_reported_and_still_protected(
    pristine, archive, store, coarse_cube, left
):
    record = store / f"record/days/{SECOND}.jsonl"
    record.write_bytes(record.read_bytes()[:left]) if left else record.unlink()
    assert store_status(Folder.at(store))["days_damaged"] == {str(SECOND): LOST_RECORD}

    for path in sorted(archive.glob("GMTCO*d20150420*"))[:2]:
        path.unlink()
    summary = call(run, archive, store)
    assert (summary.ok, summary.days_written) == (False, [])
    assert "its record is lost, and the inputs give fewer" in summary.notices()[0]
    summary = call(run, pristine, store)
    assert (summary.days_written, summary.days_damaged) == ([SECOND], {SECOND: LOST_RECORD})
    assert_is_cube(store, coarse_cube)


def test_a_damaged_composite_is_never_read_and_verify_names_it(store, tmp_path):
    compose(Folder.at(store), PERIODS, "day", 1)
    flip_a_byte(store / "seasons/aot550_mean/c/0/0/0", 200)
    assert "damaged chunk of seasons/aot550_mean" in refusal("map", store, cwd=tmp_path)
    report = aotflow_command("status", store, "--verify", status=1).stdout
    assert "seasons/aot550_mean/c/0/0/0 is damaged. Run aotflow composite." in report


def test_a_store_that_lost_its_manifest_is_not_called_foreign(store):
    (store / "record/store.json").unlink()
    with pytest.raises(aotflow.StoreError, match=r"has lost record/store\.json\. Restore"):
        aotflow.open_daily(store)


def test_lost_kept_files_are_made_again_only_when_asked_for(pristine, store):
    call(run, pristine, store, keep="cells", end=FIRST)
    shutil.rmtree(store / "kept")
    assert [*store_status(Folder.at(store), verify=True)["kept_damaged"]] == [str(FIRST)]
    assert call(run, pristine, store).days_written == []
    assert call(run, pristine, store, keep="cells", end=FIRST).days_written == [FIRST]
    assert len([*aotflow.open_kept(store, "cells", end=FIRST)]) == 4


def test_s10_a_mirror_that_never_deletes_equals_its_source(archive, tmp_path):
    source, mirror = tmp_path / "source.zarr", tmp_path / "mirror.zarr"

    def run_and_sync(**options):
        call(run, archive, source, keep="cells", **options)
        compose(Folder.at(source), PERIODS, "day", 1)
        shutil.copytree(source, mirror, dirs_exist_ok=True)

    broken = next(archive.glob("GMTCO*d20150509*"))
    good = broken.read_bytes()
    run_and_sync(start=THIRD)
    broken.write_bytes(b"")
    run_and_sync()  # adds earlier days, and notes a failure
    broken.write_bytes(good)
    for path in sorted(archive.glob("*d20150420*")):
        if "_t0545" not in path.name:
            path.unlink()
    run_and_sync(replace=True)

    xr.testing.assert_identical(loaded(mirror), loaded(source))
    xr.testing.assert_identical(*(plain_days(each, FIRST, THIRD) for each in (mirror, source)))
    xr.testing.assert_identical(*(xr.open_zarr(each, group="months") for each in (mirror, source)))
    statuses = [store_status(Folder.at(each), True) | {"store": ""} for each in (mirror, source)]
    assert statuses[0] == statuses[1]
    assert not statuses[0]["granules_failed"]


def test_a_day_that_has_become_empty_leaves_nothing_of_its_old_self(archive, store):
    for path in archive.glob("IICMO*d20150420*"):
        with h5py.File(path, "r+") as file:
            file["All_Data/VIIRS-CM-IP_All/QF1_VIIRSCMIP"][...] |= 0b1100  # confidently cloudy
    assert call(run, archive, store).days_written == [SECOND]
    for cube in (
        loaded(store).sel(time=[np.datetime64(SECOND)]),
        plain_days(store, SECOND, SECOND),
    ):
        assert (cube.sizes["time"], cube.aot550_count.sum(), cube.aot550_mean.count()) == (1, 0, 0)


@pytest.mark.parametrize("how", ["cp -r granules copy", "tar -cf - granules | tar -xf - -C copy"])
def test_s11_a_copy_of_the_archive_redoes_nothing(archive, tmp_path, how):
    times = ["2015-04-01T00:00", "2015-04-01T03:00", "2015-04-01T06:00", "2015-04-01T09:00"]
    save(era5(times=times), archive / "era5.nc")
    store, copy = tmp_path / "new.zarr", tmp_path / "copy"
    call(run, archive, store, ancillary=archive, end=FIRST)
    copy.mkdir()
    subprocess.run(how, shell=True, cwd=tmp_path, check=True)
    summary = call(run, copy, store, ancillary=copy, end=FIRST)
    assert (summary.days_written, summary.days_unchanged) == ([], [FIRST])

    with h5py.File(next(copy.rglob("era5.nc")), "r+") as weather:  # its size stays the same
        weather["tcwv"][...] *= 2
    assert call(run, copy, store, ancillary=copy, end=FIRST).days_written == [FIRST]
