"""A store of format 1, as it was released. It must open, whole, for ever: never remake it."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest
import xarray as xr

import aotflow
from aotflow.store.composites import open_composite
from aotflow.store.folder import Folder
from aotflow.store.status import store_status
from tests.support.archives import overpass, simulate
from tests.support.cubes import assert_cube_holds

SETTINGS = {"profile": ["eps", "vra"], "config": {"grid": {"resolution": 5, "source": "cells"}}}


@pytest.fixture
def store(tmp_path):
    shutil.unpack_archive(
        Path(__file__).parents[1] / "data" / "store-format-1.zip", tmp_path / "aot.zarr"
    )
    return tmp_path / "aot.zarr"


def high_cells(store):
    cells = xr.concat([part.load() for part in aotflow.open_kept(store, "cells")], "y")
    return cells.aot550.where(cells.cell_quality == 3)


def test_every_part_opens(store):
    assert_cube_holds(store, high_cells(store), resolution=5)
    status = store_status(Folder.at(store))
    assert (status["days_done"], status["granules_used"]) == (["2015-04-20", "2015-05-09"], 2)
    for profile in SETTINGS["profile"]:
        season = open_composite(Folder.at(store), profile, "season")
        assert season.aotflow_state == "current"
        assert (
            season.aot550_count.sum() == aotflow.open_daily(store, profile).aot550_count.sum() > 0
        )


def test_days_can_be_added(store, tmp_path):
    aotflow.run(
        simulate(tmp_path / "granules", overpass(date(2015, 4, 1))[:1]),
        store,
        keep="cells",
        **SETTINGS,
    )
    assert aotflow.open_daily(store).sizes["time"] == 3
    assert_cube_holds(store, high_cells(store), resolution=5)


def test_a_newer_format_is_refused(store):
    manifest = store / "record" / "store.json"
    manifest.write_text(json.dumps({"format_version": 99}))
    with pytest.raises(aotflow.StoreError, match=r"store format 99.*Upgrade aotflow"):
        aotflow.open_daily(store)
