"""Runs over granules as downloads leave them."""

import os
import shutil
import subprocess

import fsspec
import pytest
import xarray as xr

import aotflow
from aotflow.products.snow.run import run_snow
from aotflow.simulate.archive import archive_writer, write_archive
from tests.support.archives import THAW_DAYS, overpass
from tests.support.commands import command_line
from tests.support.packing import compress, move_into
from tests.support.permissions import WITHOUT_PRIVILEGES
from tests.support.runs import COARSE, run

FIRST = overpass(THAW_DAYS[0])[0]
AT_NIGHT = FIRST + 36

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("client")]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """Two sunlit granules of L1B, with their cloud masks."""
    folder = tmp_path_factory.mktemp("plain")
    write_archive(
        folder, [FIRST, FIRST + 5], archive_writer("l1b", False, False, True), sampling=16
    )
    assert len([*folder.glob("*.nc")]) == 6
    return folder


@pytest.fixture(scope="module")
def expected(plain, tmp_path_factory, client):
    store = tmp_path_factory.mktemp("expected") / "aot.zarr"
    run(plain, store)
    cube = aotflow.open_daily(store).compute()
    assert cube["aot550_count"].any()
    return cube


@pytest.fixture
def archive(plain, tmp_path):
    return shutil.copytree(plain, tmp_path / "granules")


def later_granule(archive):
    return [max(archive.glob(f"*{role}*")) for role in ("02MOD", "03MOD", "CLDMSK")]


def pack(archive, kind):
    files = later_granule(archive)
    if kind in ("gz", "bz2"):
        return [compress(file, kind) for file in files]
    if kind in ("1", "dap.nc4"):
        return [file.rename(f"{file}.{kind}") for file in files]
    return [move_into(archive / f"order.{kind}", files)]


@pytest.mark.parametrize("kind", ["gz", "bz2", "1", "dap.nc4", "tar", "tar.gz", "zip"])
def test_packed_granules_give_the_same_cube_and_resume(archive, store, expected, kind):
    packed = pack(archive, kind)
    listing = {*archive.iterdir()}
    summary = run(archive, store)
    assert (summary.granules.used, summary.ok) == (2, True)
    xr.testing.assert_equal(aotflow.open_daily(store), expected)
    assert {*archive.iterdir()} == listing
    assert not run(archive, store).days_written
    for path in packed:
        os.utime(path, (0, 0))  # as a copy would
    assert not run(archive, store).days_written


def test_a_remote_archive_gives_the_same_cube(archive, store, expected, s3_bucket):
    pack(archive, "tar")
    compress(min(archive.glob("*02MOD*")))
    fsspec.filesystem("s3", **s3_bucket).put(f"{archive}/", "stores/orders/", recursive=True)
    for days_written in (1, 0):
        summary = run("s3://stores/orders", store, storage_options=s3_bucket)
        assert len(summary.days_written) == days_written
    xr.testing.assert_equal(aotflow.open_daily(store), expected)


def test_packed_copies_beside_the_files_or_in_their_place_redo_no_day(archive, store):
    run(archive, store)
    for kind in ("zip", "gz", "1"):
        copies = shutil.copytree(archive, archive.parent / kind)
        for path in pack(copies, kind):
            path.rename(archive / f"{path.name}")
        shutil.rmtree(copies)
        assert not run(archive, store).days_written
        for path in archive.glob(f"*.{kind}"):
            path.unlink()
    pack(archive, "tar")
    assert not run(archive, store).days_written


@pytest.mark.parametrize("kind", ["tar", "gz"])
def test_a_changed_member_redoes_its_day(archive, store, kind):
    mask = later_granule(archive)[2]
    mask.write_bytes(mask.read_bytes() + b"1")
    again = shutil.copytree(archive, archive.parent / "again")
    (again / mask.name).write_bytes(mask.read_bytes()[:-1] + b"2")
    pack(archive, kind)
    pack(again, kind)
    run(archive, store)
    assert run(again, store).days_written == [THAW_DAYS[0]]


def test_the_command_names_all_that_it_leaves_out(archive, store):
    bands, *others = later_granule(archive)
    for path in others:
        path.unlink()
    unfinished = bands.rename(f"{bands}.part")
    (archive / "lost+found").mkdir(mode=0)

    def attempt():
        arguments = ("run", archive, "--output", store, "--workers", 1)
        command = [*WITHOUT_PRIVILEGES, *command_line(*arguments)]
        return subprocess.run(command, capture_output=True, text=True)

    result = attempt()
    assert result.returncode == 1, result.stderr
    assert f"{unfinished.name} is an unfinished download" in result.stderr
    assert "1 used" in result.stdout
    unfinished.unlink()
    result = attempt()
    assert result.returncode == 0, result.stderr
    assert "lost+found may not be read" in result.stderr


@pytest.mark.parametrize(
    ("format", "job", "absent"),
    [("l1b", aotflow.run, "02MOD"), ("l1b", run_snow, "02MOD"), ("sdr", run_snow, "SVM04")],
)
def test_bands_may_be_missing_at_night_but_not_by_day(tmp_path, store, format, job, absent):
    writer = archive_writer(format, job is run_snow, packaged=False, cloud_mask=False)
    write_archive(tmp_path / "in", [FIRST, FIRST + 5, AT_NIGHT], writer, sampling=16)
    for path in sorted(tmp_path.glob(f"in/*{absent}*"))[1:]:
        path.unlink()
    counts = job(tmp_path / "in", store, config=COARSE).granules
    assert (counts.used, counts.skipped, len(counts.failed)) == (1, {"night": 1}, 1)
