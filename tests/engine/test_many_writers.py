"""Several runs, each a real process, that fill one store."""

import itertools
import shutil
import signal
import subprocess
from contextlib import ExitStack
from datetime import date

import numpy as np
import pytest
import xarray as xr

import aotflow
from aotflow.store.folder import Folder
from aotflow.store.status import store_status
from tests.support.archives import THAW_DAYS, overpass, simulate
from tests.support.commands import command_line
from tests.support.cubes import loaded
from tests.support.mishaps import wait_until
from tests.support.processes import Process, Trap, call
from tests.support.runs import assert_is_cube, assert_only_whole_days, run
from tests.support.s3 import proxy
from tests.support.stores import contents

pytestmark = pytest.mark.slow

FIRST, SECOND, THIRD = THAW_DAYS
YEARS = (2013, 2014, 2015, 2016)
MOVING_A_CHUNK = r"^move .* aot550_std/\d"


@pytest.mark.parametrize(
    "stalls_at",
    [r"^write kept/.*cells", r"^write record/claims/2.*/\w{12}$", MOVING_A_CHUNK, r"^move .*jsonl"],
    ids=["reducing", "staging", "moving chunks", "moving the record"],
)
def test_s1_a_stalled_run_wakes_after_another_host_has_finished(
    pristine, archive, store, coarse_cube, stalls_at
):
    # The stalled run has fewer granules, so anything that it wrote late would show.
    for day in (FIRST, SECOND):
        sorted(archive.glob(f"GMTCO*d{day:%Y%m%d}*"))[1].unlink()
    call(run, pristine, store, start=THIRD, keep="cells")
    trap = Trap(stalls_at, signal.SIGSTOP)
    with Process(run, archive, store, keep="cells", trap=trap, host="a") as stalled:
        assert stalled.wait_until_stopped()
        assert call(run, pristine, store, keep="cells", host="b", expiry=1).ok
        assert_is_cube(store, coarse_cube)
        stalled.send(signal.SIGCONT)
        assert stalled.result().days_written == []
    assert_is_cube(store, coarse_cube)
    assert len([*aotflow.open_kept(store, "cells")]) == 12
    assert call(run, pristine, store, keep="cells").days_unchanged == [*THAW_DAYS]
    assert len([*store.glob("kept/*/*")]) == 3


def test_s2_a_run_in_a_container_leaves_a_living_run_alone(pristine, store, tmp_path, coarse_cube):
    container = ["unshare", "--pid", "--fork", "--kill-child", "--mount-proc"]
    if not shutil.which("unshare") or subprocess.run([*container, "true"]).returncode:
        pytest.skip("needs the right to make a PID namespace")
    gate, settings = tmp_path / "gate", tmp_path / "coarse.toml"
    settings.write_text("[grid]\nresolution = 2.5")
    command = command_line("run", pristine, "-o", store, "--config", settings, "--workers", 1)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    trap = Trap(r"^write record/claims/2.*/\w{12}$", gate)
    with Process(run, pristine, store, end=FIRST, trap=trap) as first:
        wait_until(gate.exists)
        with subprocess.Popen([*container, *command], **pipes) as second:
            waiting = next((line for line in second.stdout if "Waiting" in line), "")
            gate.unlink()
            rest = second.stdout.read()
        assert waiting.startswith(f"Waiting for process {first.pid} on ")
        assert first.result().days_written == [FIRST]
    assert second.returncode == 0
    assert "2 days written, 1 already done" in rest
    assert_is_cube(store, coarse_cube)


@pytest.mark.parametrize("moves", [0, 3, 9, 10, 14])
def test_s4_a_kill_while_earlier_days_are_added(pristine, store, coarse_cube, moves):
    call(run, pristine, store, start=THIRD)
    trap = Trap(r"^move record/claims/2", signal.SIGKILL, moves)
    assert call(run, pristine, store, trap=trap) == "killed"
    assert 1 <= assert_only_whole_days(store, coarse_cube) < 3
    time = xr.open_zarr(store).indexes["time"]
    assert (np.diff(time) == np.timedelta64(1, "D")).all()
    assert call(run, pristine, store).ok
    assert_is_cube(store, coarse_cube)


def test_a_kill_at_any_step_of_starting_a_store(pristine, tmp_path, coarse_cube):
    for step in itertools.count(0, 9):
        store = tmp_path / str(step)
        trap = Trap(r"claims/metadata", signal.SIGKILL, step)
        if call(run, pristine, store, end=FIRST, trap=trap) != "killed":
            break
        assert_only_whole_days(store, coarse_cube)
        assert call(run, pristine, store, end=FIRST).ok
        assert_is_cube(store, coarse_cube.isel(time=[0]))
    assert step > 36


@pytest.fixture(scope="module")
def four_years(tmp_path_factory):
    """An archive with two days in each year, and its cube from one run."""
    folder = tmp_path_factory.mktemp("years")
    days = [date(year, 4, day) for year in YEARS for day in (20, 21)]
    archive = simulate(folder / "granules", [overpass(day)[-2] for day in days])
    call(run, archive, folder / "one.zarr")
    return archive, folder / "one.zarr"


def together(archive, store, selections, **options):
    with ExitStack() as stack:
        runs = [
            stack.enter_context(Process(run, archive, store, **selection, **options))
            for selection in selections
        ]
        return [each.result() for each in runs]


@pytest.mark.parametrize("place", ["local", "s3"])
@pytest.mark.parametrize("order", [YEARS, (2016, 2014, 2015, 2013)], ids=["rising", "mixed"])
def test_s5_one_job_for_each_year_gives_the_cube_of_one_run(
    four_years, tmp_path, request, place, order
):
    archive, one = four_years
    options = request.getfixturevalue("s3_bucket") if place == "s3" else None
    store = f"s3://stores/{tmp_path.name}" if options else tmp_path / "aot.zarr"
    years = [{"start": f"{year}-01-01", "end": f"{year}-12-31"} for year in order]
    summaries = together(archive, store, years, output_options=options)
    assert [(each.ok, len(each.days_written)) for each in summaries] == [(True, 2)] * 4
    assert_is_cube(store, loaded(one), storage_options=options)
    assert xr.open_zarr(store, storage_options=options).attrs == xr.open_zarr(one).attrs
    assert Folder.at(store, options).names("record/claims") == []


def test_runs_that_want_the_same_days_share_them(four_years, store):
    archive, one = four_years
    summaries = together(archive, store, [{}] * 3)
    written = [day for summary in summaries for day in summary.days_written]
    assert len(written) == len({*written}) == 8
    assert {summary.retrievals for summary in summaries} == {loaded(one).aot550_count.sum().item()}
    assert_is_cube(store, loaded(one))


def test_a_day_that_another_run_finishes_after_the_review_is_not_written_again(
    pristine, store, tmp_path
):
    gate = tmp_path / "gate"
    with Process(run, pristine, store, end=FIRST, trap=Trap(r"claims/2.*claimed", gate)) as slow:
        wait_until(gate.exists)
        assert call(run, pristine, store, end=FIRST).days_written == [FIRST]
        gate.unlink()
        assert slow.result().days_unchanged == [FIRST]


def test_of_two_first_runs_with_other_settings_one_is_refused(pristine, store, tmp_path):
    gate = tmp_path / "gate"
    trap = Trap(r"claims/metadata.*claimed", gate)
    with Process(run, pristine, store, profile="vra", trap=trap) as slow:
        wait_until(gate.exists)
        call(run, pristine, store, end=FIRST)
        gate.unlink()
        with pytest.raises(aotflow.StoreError, match='made with profiles = "eps", not "vra"'):
            slow.result()
    assert store_status(Folder.at(store))["days_pending"] == []


def test_an_earlier_day_changes_no_file_of_another_day(four_years, store):
    archive, _ = four_years
    call(run, archive, store, start="2013-04-21")
    before = contents(store)
    stamps = {name: (store / name).stat().st_mtime_ns for name in before}
    call(run, archive, store)
    rewritten = {name for name in before if (store / name).stat().st_mtime_ns != stamps[name]}
    assert rewritten == {"zarr.json", "record/overview.json"}


def test_an_earlier_day_takes_as_many_requests_in_a_long_store(four_years, s3_bucket, tmp_path):
    archive, _ = four_years

    def requests_to_add(stored_from):
        store = f"s3://stores/{tmp_path.name}/{stored_from}"
        call(run, archive, store, start=stored_from, output_options=s3_bucket)
        with proxy(s3_bucket) as (options, requests):
            call(run, archive, store, end="2013-04-20", output_options=options)
        # Heartbeats follow the clock.
        return len([request for request in requests if "writers" not in request.path])

    assert requests_to_add("2013-04-21") == requests_to_add("2016-04-21")
