"""Opening a cube from other places, and reading only a part of it."""

import shutil
from datetime import date

import numpy as np
import pytest
import xarray as xr

import aotflow
from aotflow.grids.daily import AOT_VARIABLES
from aotflow.grids.grid import Grid
from aotflow.store.compose import compose
from aotflow.store.composites import open_composite
from aotflow.store.folder import Folder
from aotflow.store.snapshot import Snapshot
from tests.support.commands import aotflow_command, refusal
from tests.support.cubes import loaded
from tests.support.processes import call
from tests.support.s3 import proxy
from tests.support.stores import empty_store, put_day, store_of


def test_s13_a_zipped_store_opens(thaw_store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.make_archive("aot", "zip", thaw_store)
    shutil.make_archive("nested", "zip", thaw_store.parent, thaw_store.name)
    expected = aotflow.open_daily(thaw_store, "vra").aot550_count
    for url in ("zip://::aot.zip", "zip://thaw.zarr::nested.zip"):
        xr.testing.assert_identical(aotflow.open_daily(url, "vra").aot550_count, expected)
    assert next(aotflow.open_kept("zip://::aot.zip", "cells")).aot550.count() > 0
    assert "Days done: 3" in aotflow_command("status", "zip://::aot.zip", "--verify").stdout
    assert "give zip://::" in refusal("status", "aot.zip")
    assert "can only be read" in refusal("composite", "zip://::aot.zip")


def test_s13_the_composites_of_a_zipped_store_open(tmp_path):
    maps = {name: np.full((24, 48), 2) for name in AOT_VARIABLES}
    folder = store_of(tmp_path / "aot", Grid(7.5), AOT_VARIABLES, {date(2015, 5, 1): {"eps": maps}})
    compose(folder, ["season"], "day", 1)
    zipped = Folder.at("zip://::" + shutil.make_archive(folder.url, "zip", folder.url))
    season = open_composite(Snapshot(zipped), None, "season")
    assert (season.aotflow_state, season.aot550_mean.mean()) == ("current", 2)


@pytest.mark.parametrize("url", ["zip://::gone.zip", "zip://::text.zip", "text.zip"])
def test_s13_what_is_no_zipped_store_is_refused(tmp_path, url):
    (tmp_path / "text.zip").write_text("no archive")
    assert ".zip" in refusal("status", url, cwd=tmp_path)


def series(url, options):
    daily = aotflow.open_daily(url, storage_options=options)
    return daily.aot550_mean.sel(lat=55.5, lon=100.5).values


@pytest.mark.slow
def test_s14_the_series_of_one_box_reads_only_its_tile(s3_bucket, tmp_path):
    grid, folder = Grid(1), Folder.at(f"s3://stores/{tmp_path.name}", s3_bucket)
    layout = empty_store(folder, grid, {"aot550_mean": AOT_VARIABLES["aot550_mean"]})
    maps = np.random.default_rng(0).random((3, *grid.shape), np.float32)
    for day, values in enumerate(maps, 1):
        put_day(folder, layout, date(2015, 5, day), {"eps": {"aot550_mean": values}})

    def bytes_of_chunks(requests):
        return sum(each.bytes_returned for each in requests if each.path.endswith(".0.0"))

    with proxy(s3_bucket) as (options, for_series):
        np.testing.assert_array_equal(call(series, folder.url, options), maps[:, 145, 280])
    with proxy(s3_bucket) as (options, for_maps):
        call(loaded, folder.url, storage_options=options)
    assert 0 < bytes_of_chunks(for_series) < bytes_of_chunks(for_maps) / 15  # 16 tiles
