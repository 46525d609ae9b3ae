"""Stored composites know their days, and are never shown half written."""

import itertools
import shutil
import signal
from datetime import date

import numpy as np
import pytest
import xarray as xr

from aotflow.core.region import Region
from aotflow.grids.daily import AOT_VARIABLES
from aotflow.grids.grid import Grid
from aotflow.store.compose import compose
from aotflow.store.composite_records import composite_states
from aotflow.store.composites import average, average_of_region, open_composite
from aotflow.store.folder import Folder
from aotflow.store.footprint import footprint
from aotflow.store.snapshot import Snapshot
from tests.support.processes import Process, Trap, call
from tests.support.stores import empty_store, put_day

GRID, APRIL, MAY = Grid(7.5), date(2015, 4, 30), date(2015, 5, 1)


def put(folder, layout, day, value):
    grids = {name: np.full(GRID.shape, value) for name in AOT_VARIABLES}
    put_day(folder, layout, day, {"eps": grids})


def compose_months(folder):
    return compose(folder, ["month"], "day", 1)


def means(months):
    return [np.unique(month).item() for month in months.aot550_mean]


def state(folder):
    return composite_states(Snapshot(folder))["months"]


@pytest.fixture
def composed(tmp_path):
    folder = Folder.at(tmp_path / "aot.zarr")
    layout = empty_store(folder, GRID, AOT_VARIABLES)
    put(folder, layout, MAY, 5)
    compose_months(folder)
    return folder, layout


def test_a_composite_is_current_exactly_while_its_days_are_the_same(composed):
    folder, layout = composed
    assert xr.open_zarr(folder.url, group="months").aotflow_days == "2015-05-01"
    for value, expected in ((5, "current"), (6, "stale"), (5, "current")):
        put(folder, layout, MAY, value)
        assert state(folder) == expected
        assert means(open_composite(Snapshot(folder), None, "month")) == [value]
    folder.remove("months/aot550_mean/c/0/0/0")
    assert state(folder) == "stale"


@pytest.mark.slow
def test_a_kill_at_any_step_never_shows_a_month_under_another_name(composed, tmp_path):
    original, layout = composed
    put(original, layout, APRIL, 4)
    for step in itertools.count(0, 2):
        folder = Folder.at(shutil.copytree(original.url, tmp_path / str(step)))
        if call(compose_months, folder, trap=Trap("^move", signal.SIGKILL, step)) != "killed":
            break
        assert means(open_composite(Snapshot(folder), None, "month")) == [4, 5]
    assert step > 10


@pytest.mark.slow
@pytest.mark.parametrize("stalls_at", [r"^move .* months/aot550_mean/c", r"metadata.*claimed$"])
@pytest.mark.parametrize("nth", [0, 1])
def test_a_composer_that_wakes_late_spoils_nothing(composed, stalls_at, nth):
    folder, layout = composed
    with Process(compose_months, folder, trap=Trap(stalls_at, signal.SIGSTOP, 2 * nth)) as stalled:
        stalled.wait_until_stopped()
        put(folder, layout, APRIL, 4)
        call(compose_months, folder, expiry=0.2)
        stalled.send(signal.SIGCONT)
        stalled.result()
    assert state(folder) == "current"
    assert means(xr.open_zarr(folder.url, group="months")) == [4, 5]


def test_a_kill_never_leaves_the_means_of_one_weighting_under_the_name_of_another(
    composed, tmp_path
):
    original, layout = composed
    put(original, layout, date(2015, 5, 2), 15)
    compose_months(original)
    for step in itertools.count(0, 3):
        folder = Folder.at(shutil.copytree(original.url, tmp_path / str(step)))
        trap = Trap("^move", signal.SIGKILL, step)
        if call(compose, folder, ["month"], "pixel", 1, trap=trap) != "killed":
            break
        months = open_composite(Snapshot(folder), None, "month")
        assert means(months) == [{"day": 10, "pixel": 12.5}[months.weighting]]
    assert step > 10


def test_a_composer_that_has_lost_its_claim_leaves_the_metadata_alone(composed):
    folder, layout = composed
    # It stalls after moving its chunks, and is killed if it ever gets as far as trying again.
    stall = Trap(r"metadata.*claimed$", signal.SIGSTOP, 2)
    with Process(compose_once, folder, trap=stall) as stalled:
        assert stalled.wait_until_stopped()
        put(folder, layout, APRIL, 4)
        call(compose_months, folder, expiry=0.2)
        stalled.send(signal.SIGCONT)
        assert stalled.result() == "killed"
    assert means(open_composite(Snapshot(folder), None, "month")) == [4, 5]


def compose_once(folder):
    Trap(r"^write .*composites.*claimed$", signal.SIGKILL, 1).set()
    compose_months(folder)


@pytest.mark.parametrize("bbox", [(10, 20, 50, 44), (160, 70, -150, 90), (200, -90, 230, -60)])
def test_a_region_is_averaged_as_the_whole_globe_would_be(tmp_path, bbox):
    folder = Folder.at(tmp_path / "aot.zarr")
    layout = empty_store(folder, GRID, AOT_VARIABLES)
    random = np.random.default_rng(0)
    west, south, _, north = bbox
    pixels = random.uniform(south, north, 5000), west + random.random(5000) * Region(*bbox).width
    is_inside = np.zeros(GRID.shape, bool)
    is_inside.flat[GRID.box(*pixels)] = True
    for day in (APRIL, MAY):
        mean = np.where(is_inside, random.random(GRID.shape), np.nan)
        grids = {"aot550_mean": mean, "aot550_std": mean, "aot550_count": is_inside * 7}
        put_day(folder, layout, day, {"eps": grids})
    snapshot = Snapshot(folder)
    method = ("eps", "season", "pixel", 1)
    of_globe = average(snapshot, *method).compute()
    for stated in (None, bbox):  # without a bbox, the stored tiles tell the region
        snapshot.manifest.identity["bbox"] = stated
        xr.testing.assert_identical(average_of_region(snapshot, *method), of_globe)


def test_without_a_bbox_only_the_tiles_with_data_are_averaged(tmp_path):
    folder = Folder.at(tmp_path)
    layout = empty_store(folder, GRID, AOT_VARIABLES)
    for day, rows in ((APRIL, []), (MAY, [7, 13])):
        count = np.zeros(GRID.shape, int)
        count[rows, 30] = 1
        mean = np.where(count, 0.0, np.nan)
        put_day(folder, layout, day, {"eps": {"aot550_mean": mean, "aot550_count": count}})
    # Two tiles of 6 by 12 boxes, and a rim.
    assert footprint(Snapshot(folder), "eps", GRID) == {"lat": slice(5, 19), "lon": slice(23, 37)}
