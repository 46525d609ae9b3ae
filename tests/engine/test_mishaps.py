"""Real processes that are killed and starved. benchmarks/mishaps.py does more of it."""

import json
import os
import random
import resource
import signal
import subprocess
import time

import psutil
import pytest

import aotflow
from aotflow.store.cube import chunk_path
from tests.support.archives import THAW_DAYS
from tests.support.commands import aotflow_command
from tests.support.cubes import assert_same_boxes, filled_boxes
from tests.support.mishaps import assert_no_partial_day, days_done, running, wait_until, workers_of

pytestmark = pytest.mark.slow


def test_killing_the_whole_run_again_and_again(pristine, store, undisturbed):
    command, moments = ("run", pristine, "-o", store, "--workers", 1), random.Random(1)
    first_chunk = store / chunk_path("aot550_mean", THAW_DAYS[0])
    for stage in (store.exists, first_chunk.exists, lambda: days_done(store) > 0):
        with running(*command) as process:
            wait_until(stage, process)
            time.sleep(moments.uniform(0, 0.02))
        assert assert_no_partial_day(store, undisturbed) < 3
    aotflow_command(*command)
    assert_same_boxes(filled_boxes(store), undisturbed)


def test_killing_a_worker(pristine, store, undisturbed):
    with running("run", pristine, "-o", store, "--workers", 2) as process:
        wait_until((store / "time").exists, process)
        everything = [psutil.Process(process.pid), *workers_of(process)]
        listening = [
            c.laddr.ip
            for each in everything
            for c in each.net_connections()
            if c.status == "LISTEN"
        ]
        assert {*listening} == {"127.0.0.1"}

        wait_until(lambda: days_done(store) > 0, process)
        workers_of(process)[0].kill()
        assert process.wait(300) == 0, process.stdout.read()
    assert_same_boxes(filled_boxes(store), undisturbed)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_signals_stop_cleanly(pristine, store, undisturbed, stop):
    with running("run", pristine, "-o", store, "--workers", 1) as process:
        wait_until(lambda: days_done(store) > 0, process)
        workers = workers_of(process)
        # A terminal signals the whole group, and a batch system may signal the command alone.
        os.killpg(process.pid, stop) if stop == signal.SIGINT else process.send_signal(stop)
        output = process.communicate(timeout=120)[0]
        assert not psutil.wait_procs(workers, 30)[1]
    assert process.returncode == 1
    assert output.splitlines()[-1].startswith("Stopped.")
    assert "Traceback" not in output
    assert not [*store.glob("record/writers/*"), *store.glob("record/claims/*/claimed")]
    assert assert_no_partial_day(store, undisturbed) > 0
    assert aotflow.run(pristine, store).ok
    assert_same_boxes(filled_boxes(store), undisturbed)


def test_a_granule_that_kills_its_worker_is_isolated(archive, tmp_path, store):
    killer = sorted(archive.glob("GMTCO*d20150401*"))[1]
    # Every process of the run then crashes in HDF5 on that file, as a corrupt one can make it.
    (tmp_path / "sitecustomize.py").write_text(
        "import os, h5py, loopback_only\n"
        "loopback_only.install()\n"
        "opening = h5py.File.__init__\n"
        "def crash(self, name, *args, **options):\n"
        f"    if str(name) == {str(killer)!r}:\n"
        "        os.kill(os.getpid(), 9)\n"
        "    opening(self, name, *args, **options)\n"
        "h5py.File.__init__ = crash\n"
    )
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{os.environ['PYTHONPATH']}"}
    result = aotflow_command(
        "run",
        archive,
        "-o",
        store,
        "--end",
        "2015-04-01",
        "--workers",
        2,
        status=1,
        env=environment,
    )
    assert "3 used, 1 failed" in result.stdout
    assert "killed its worker" in result.stderr

    killer.unlink()
    aotflow.run(archive, tmp_path / "without", end="2015-04-01")
    assert_same_boxes(filled_boxes(store), filled_boxes(tmp_path / "without"))


@pytest.fixture
def small_disk(tmp_path):
    """A real file system of 16 MB."""
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=16m", "none", disk], capture_output=True
    ).returncode:
        pytest.skip("needs the right to mount a small file system")
    yield disk
    subprocess.run(["umount", disk], check=True)


def test_a_full_disk_loses_nothing(pristine, small_disk, undisturbed):
    store, ballast = small_disk / "aot.zarr", small_disk / "ballast"
    aotflow.run(pristine, store, start="2015-05-09")
    for spare in (0, 20_000, 60_000):
        ballast.write_bytes(b"")
        disk = os.statvfs(small_disk)
        ballast.write_bytes(bytes(disk.f_bavail * disk.f_frsize - spare))
        with pytest.raises(aotflow.StoreError, match=r"No space left.*Free some space"):
            aotflow.run(pristine, store)
        assert assert_no_partial_day(store, undisturbed) >= 1
    ballast.unlink()
    assert aotflow.run(pristine, store).ok
    assert_same_boxes(filled_boxes(store), undisturbed)


def test_a_full_quota_is_reported_in_one_line(pristine, store, undisturbed):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    result = aotflow_command(
        "run", pristine, "-o", store, "--workers", 1, status=1, preexec_fn=limit
    )
    assert result.stderr.splitlines()[-1].startswith(f"Error: Cannot use the store {store}")
    assert_no_partial_day(store, undisturbed)


def test_a_damaged_archive_completes_and_lists_exactly_the_bad_files(archive, store):
    packages, masks = (sorted(archive.glob(f"{role}*")) for role in ("GMTCO", "IICMO"))
    truncated, empty, gone, repeated = packages[1], masks[5], packages[7], packages[10]
    truncated.write_bytes(truncated.read_bytes()[:90_000])
    empty.write_bytes(b"")
    gone.rename(gone.with_name(gone.name.replace("SVM05-", "")))
    repeated.with_name(repeated.name.replace("_c2015", "_c2016")).write_bytes(repeated.read_bytes())

    result = aotflow_command("run", archive, "-o", store, "--workers", 1, status=1)
    assert "3 days written" in result.stdout
    assert "9 used, 3 failed" in result.stdout
    listed = [
        line.removeprefix("Failed: ")
        for line in result.stderr.splitlines()
        if line.startswith("Failed")
    ]
    status = json.loads(aotflow_command("status", store, "--json").stdout)
    assert sorted(status["granules_failed"].values()) == listed
    assert {line.split()[0] for line in listed} == {
        truncated.name,
        empty.name,
        gone.name.replace("SVM05-", ""),
    }
    assert sum("no matching SVM05 file" in line for line in listed) == 1
