"""Days that no store can hold, and days at which two batches of an archive meet."""

import shutil
from datetime import date, timedelta

import pytest
import xarray as xr

import aotflow
from aotflow.simulate import orbit
from aotflow.store.folder import Folder
from aotflow.store.status import store_status
from tests.support.archives import simulate
from tests.support.commands import refusal
from tests.support.cubes import loaded
from tests.support.processes import call
from tests.support.runs import assert_is_cube, run

pytestmark = pytest.mark.slow

MIDNIGHT = date(2015, 4, 12)  # when this day begins, the satellite is over the North Pacific
EVE = MIDNIGHT - timedelta(1)


@pytest.mark.parametrize("stamp", ["19700101", "20990401"])
def test_s9_a_file_of_an_impossible_day_is_refused_by_name(archive, store, coarse_cube, stamp):
    original = next(archive.glob("GMTCO*d20150401*"))
    stray = shutil.copy(
        original, original.with_name(original.name.replace("d20150401", f"d{stamp}"))
    )
    assert refusal("run", stray, "-o", store).startswith(f"Error: {stray.name} is dated")
    assert not store.exists()

    summary = call(run, archive, store)
    (reason,) = summary.granules.failed.values()
    assert reason.startswith(f"{stray.name} is dated {stamp[:4]}")
    status = store_status(Folder.at(store))
    assert (status["days_pending"], status["granules_failed"]) == ([], {})
    assert_is_cube(store, coarse_cube)


@pytest.fixture(scope="module")
def batches(tmp_path_factory):
    """The last file of the early batch reaches over midnight."""
    after, folder = orbit.granule_numbers(MIDNIGHT).start, tmp_path_factory.mktemp("batches")
    return (
        simulate(folder / "early", [after - 2, after - 1]),
        simulate(folder / "late", [after, after + 1]),
    )


def partial_days(store):
    return store_status(Folder.at(store))["days_partial"]


def test_s12_batches_give_one_cube_in_either_order_and_the_gap_is_named(batches, tmp_path):
    stores = tmp_path / "rising.zarr", tmp_path / "falling.zarr"
    for store, (one, other) in zip(stores, (batches, batches[::-1]), strict=True):
        call(run, one, store)
        for batch in (other, one):  # running the first batch again changes nothing
            summary = call(run, batch, store)
            assert summary.ok
            assert summary.notices()[0].startswith("2015-04-12 lacks its first scans")
        assert summary.days_written == []
        assert partial_days(store) == ["2015-04-12"]
    xr.testing.assert_equal(*map(loaded, stores))

    call(run, batches, tmp_path / "whole.zarr")
    for store in stores:
        summary = call(run, batches, store)
        assert (summary.days_written, summary.notices()) == ([MIDNIGHT], [])
        assert partial_days(store) == []
        assert_is_cube(store, loaded(tmp_path / "whole.zarr"))


def test_s12_the_sliver_that_the_early_batch_leaves_is_named(batches, store):
    early, late = batches
    with pytest.warns(UserWarning, match="2015-04-12 holds only its first scans"):
        assert run(early, store).days_written == [EVE, MIDNIGHT]
    assert partial_days(store) == ["2015-04-12"]
    call(run, late, store)
    before = loaded(store)
    assert call(run, early, store, replace=True, redo="all").days_written == [EVE]
    xr.testing.assert_equal(aotflow.open_daily(store), before)
