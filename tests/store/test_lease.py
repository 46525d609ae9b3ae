import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from aotflow import StoreError
from aotflow.store import lease
from aotflow.store.folder import Folder


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "BEAT_SECONDS", 0.05)
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 1.0)
    return Folder.at(tmp_path)


def elsewhere(folder, beat=0):
    folder.write(
        "record/lease-3",
        json.dumps({"host": "node7", "pid": 5, "token": "t", "beat": beat}).encode(),
    )


def test_of_runs_that_start_together_one_writes(folder):
    start, end = threading.Barrier(6), threading.Barrier(6)

    def contend(_):
        start.wait()
        try:
            with lease.hold(folder):
                end.wait()
                return True
        except StoreError:
            end.wait()
            return False

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(contend, range(6))) == 1
    assert folder.names("record") == []


@pytest.mark.parametrize("cut_short", [False, True])
def test_a_lease_that_stands_still_on_another_machine_is_taken_over(folder, cut_short):
    folder.write("record/lease-3", b"") if cut_short else elsewhere(folder)
    with lease.hold(folder) as held:
        held.confirm()
        with pytest.raises(StoreError, match="taken over"):
            lease.Lease(folder, 3, "t").confirm()


def test_a_lease_that_beats_on_another_machine_is_respected(folder):
    elsewhere(folder)
    threading.Timer(0.3, elsewhere, (folder, 1)).start()
    with pytest.raises(StoreError, match="process 5 on node7"), lease.hold(folder):
        pass
