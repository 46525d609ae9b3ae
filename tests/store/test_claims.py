"""Writers of one day, stopped or killed before each of their file operations in turn."""

import itertools
import shutil
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import fsspec
import numpy as np
import pytest

from aotflow import StoreError
from aotflow.grids.daily import AOT_VARIABLES
from aotflow.grids.grid import Grid
from aotflow.store import heartbeats
from aotflow.store.claims import Writer
from aotflow.store.folder import Folder
from aotflow.store.kept import KeptFiles, discard_other_attempts
from aotflow.store.records import Records
from tests.support.cubes import loaded, plain_days
from tests.support.mishaps import wait_until
from tests.support.processes import Process, Trap, call
from tests.support.s3 import proxy
from tests.support.stores import empty_store, put_day, write_day

GRID, DAY = Grid(7.5), date(2015, 5, 19)
VARIABLES = {name: AOT_VARIABLES[name] for name in ("aot550_mean", "aot550_count")}


def stamped(stamp):
    return {"eps": {name: np.full(GRID.shape, stamp) for name in VARIABLES}}


def stamps_shown(folder):
    """The distinct values that aotflow shows, and those that plain xarray shows."""
    options = {"storage_options": dict(folder.storage.options) or None}
    cubes = loaded(folder.url, **options), plain_days(folder.url, DAY, DAY, **options)
    return [{*cube.to_array().values.ravel()} for cube in cubes]


def try_once(folder, layout, stamp):
    """Write the day and a kept file as a run does, and give up if the claim is lost."""
    with Writer(folder) as writer:
        while not (claim := writer.try_claim(str(DAY))):
            time.sleep(0.02)
        try:
            with folder.explaining_faults():
                KeptFiles(folder, DAY, claim.attempt).write("stamp", bytes([stamp]))
                write_day(claim, layout, DAY, stamped(stamp))
                record = Records(folder).latest(DAY).model_copy(update={"attempt": claim.attempt})
                discard_other_attempts(claim, DAY, record)
        except Exception:
            if claim.is_held():
                raise


@pytest.fixture(params=["local", "s3"])
def new_store(request, tmp_path):
    """Makes stores whose day holds ones."""
    options = request.getfixturevalue("s3_bucket") if request.param == "s3" else None
    root = f"s3://stores/{tmp_path.name}" if options else tmp_path
    numbers = itertools.count()

    def make():
        folder = Folder.at(f"{root}/{next(numbers)}", options)
        layout = empty_store(folder, GRID, VARIABLES)
        put_day(folder, layout, DAY, stamped(1))
        return folder, layout

    return make


@pytest.mark.slow
def test_a_writer_that_wakes_after_a_takeover_changes_nothing(new_store):
    for step in itertools.count(1):  # before its first operation it has not claimed the day
        folder, layout = new_store()
        trap = Trap(".", signal.SIGSTOP, step)
        with Process(try_once, folder, layout, 2, trap=trap) as stalled:
            if not stalled.wait_until_stopped():
                break
            assert all(shown in ({1}, {2}, set()) for shown in stamps_shown(folder))
            call(try_once, folder, layout, 3, expiry=0.1)
            stalled.send(signal.SIGCONT)
            stalled.result()
        assert stamps_shown(folder) == [{3}, {3}], step
        assert folder.read(KeptFiles.of(folder, Records(folder).get(DAY)).path("stamp")) == b"\3"
    assert step > 12


@pytest.mark.slow
def test_a_killed_writer_leaves_the_old_day_the_new_one_or_none(tmp_path):
    original = Folder.at(tmp_path / "original")
    layout = empty_store(original, GRID, VARIABLES)
    put_day(original, layout, DAY, stamped(1))
    seen = set()
    for step in itertools.count():
        folder = Folder.at(shutil.copytree(original.url, tmp_path / str(step)))
        if call(try_once, folder, layout, 2, trap=Trap(".", signal.SIGKILL, step)) != "killed":
            break
        seen |= {tuple(shown) for shown in stamps_shown(folder)}
        # Its process is known to have ended, so its claim is taken without any wait.
        with Writer(folder) as writer:
            assert writer.try_claim(str(DAY))
        # The kill may catch the heartbeat's thread with a draft, which counts as no writer.
        assert folder.names("record/claims") == heartbeats.writers(folder) == []
    assert seen == {(1,), (), (2,)}


def test_a_writer_that_has_lost_its_claim_discards_no_kept_file(tmp_path):
    folder = Folder.at(tmp_path)
    layout = empty_store(folder, GRID, VARIABLES)
    with Writer(folder) as writer:
        lost = writer.try_claim(str(DAY))
        lost.end()
        try_once(folder, layout, 3)
        with pytest.raises(StoreError, match="taken over"):
            discard_other_attempts(lost, DAY, None)
    assert len([*tmp_path.glob("kept/*/*/stamp")]) == 1


def test_a_takeover_that_stalls_halfway_still_shuts_the_old_writer_out(tmp_path):
    """The old writer stages and confirms while the new one is between its two deletions."""
    folder = Folder.at(tmp_path)
    with Writer(folder) as writer:
        claim = writer.try_claim(str(DAY))
        with Process(claim.end, trap=Trap("^remove", signal.SIGSTOP, 1)) as taker:
            assert taker.wait_until_stopped()
            assert not claim.is_held()


def test_of_writers_that_start_together_one_at_a_time_has_the_claim(tmp_path):
    start, inside, overlaps = threading.Barrier(6), [], []

    def act(claim):
        inside.append(claim)
        time.sleep(0.05)
        overlaps.append(len(inside))
        inside.remove(claim)

    def contend(_):
        with Writer(Folder.at(tmp_path)) as writer:
            start.wait()
            writer.exclusively("metadata", act)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(contend, range(6)))
    assert overlaps == [1] * 6
    assert not [*tmp_path.glob("record/*/*")]


def hold(folder):
    with Writer(folder) as writer:
        writer.try_claim(str(DAY))
        time.sleep(300)


def test_a_claim_on_another_host_lasts_as_long_as_its_heartbeat(tmp_path, monkeypatch):
    monkeypatch.setattr(heartbeats, "EXPIRY_SECONDS", 2)
    folder = Folder.at(tmp_path)
    with Process(hold, folder, host="node7") as holder, Writer(folder) as writer:
        wait_until(lambda: [*tmp_path.glob("record/claims/*/claimed")])
        deadline = time.monotonic() + 3
        while time.monotonic() < deadline:
            assert writer.holder(str(DAY)).startswith(f"process {holder.pid} on ")
            time.sleep(0.1)
        holder.send(signal.SIGKILL)
        assert holder.result() == "killed"
        assert not writer.try_claim(str(DAY))  # its process cannot be seen from here
        wait_until(lambda: writer.try_claim(str(DAY)), seconds=30)


@pytest.mark.slow
def test_s3_the_loser_of_a_race_gets_409_and_leaves_the_winner_alone(s3_bucket, tmp_path):
    folder = Folder.at(f"s3://stores/{tmp_path.name}", s3_bucket)
    layout = empty_store(folder, GRID, VARIABLES)
    gate, refusals = tmp_path / "gate", itertools.count()

    def conflicts(method, path):
        return method == "PUT" and path.endswith("/claimed") and next(refusals) < 2

    def claims():
        bucket = fsspec.filesystem("s3", **s3_bucket, use_listings_cache=False)
        return bucket.glob(f"{folder.url}/record/claims/*/claimed")

    with Process(try_once, folder, layout, 2, trap=Trap("^move", gate)) as winner:
        wait_until(gate.exists)
        held = claims()
        with proxy(s3_bucket, conflicts) as (options, _):
            assert call(claim_once, Folder.at(folder.url, options)) is None
        assert next(refusals) > 2
        assert claims() == held != []
        gate.unlink()
        winner.result()
    assert stamps_shown(folder) == [{2}, {2}]


def claim_once(folder):
    with Writer(folder) as writer:
        return writer.try_claim(str(DAY))
