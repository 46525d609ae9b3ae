"""Memory and work in flight stay bounded, and threads change nothing."""

import os
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import pytest

from aotflow.engine.options import JobOptions
from aotflow.engine.stream import reduce_stretch
from aotflow.engine.stretch import Stretch
from aotflow.engine.throttle import run_throttled
from aotflow.products.aerosol.run import prepare
from tests.support.archives import THAW_DAYS
from tests.support.cubes import assert_same_boxes, filled_boxes

pytestmark = pytest.mark.slow


def test_a_task_holds_two_granules_however_many_it_reads(thaw_archive, store):
    work = prepare(thaw_archive, store, JobOptions(), config={"grid": {"resolution": 5}})
    granule = work.plan.catalog.granules(THAW_DAYS[0])[0]

    def peak(count):
        stretch = Stretch(
            THAW_DAYS[0], tuple(replace(granule, start=granule.start + n) for n in range(count))
        )
        tracemalloc.start()
        try:
            outcomes = reduce_stretch(work.job, stretch, work.plan.storage, None).outcomes
            assert [outcome.state for outcome in outcomes] == ["used"] * count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # loads the tables
    assert peak(100) < 1.15 * peak(10)


def test_new_days_start_only_as_others_end(client):
    open_days, most = set(), 0

    def day(number):
        nonlocal most
        open_days.add(number)
        most = max(most, len(open_days))
        yield client.map(abs, [2 * number, 2 * number + 1])
        open_days.remove(number)

    results = []
    run_throttled(
        client, map(day, range(100)), lambda: 5, lambda future: results.append(future.result())
    )
    assert sorted(results) == list(range(200))
    assert 3 <= most <= 5


def test_threads_under_numbas_workqueue_layer_give_the_serial_answer(pristine, store, undisturbed):
    program = (
        "import sys, aotflow, distributed\n"
        "with distributed.Client(processes=False, n_workers=1, threads_per_worker=2, "
        "host='127.0.0.1', protocol='tcp', dashboard_address='127.0.0.1:0'):\n"
        "    aotflow.run(*sys.argv[1:])"
    )
    environment = os.environ | {"NUMBA_THREADING_LAYER": "workqueue"}
    subprocess.run([sys.executable, "-c", program, pristine, store], env=environment, check=True)
    assert_same_boxes(filled_boxes(store), undisturbed)
