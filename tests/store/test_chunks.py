import json
import tracemalloc
from datetime import date

import numpy as np
import pytest
import zarr

from aotflow.grids import daily
from aotflow.grids.grid import Grid
from aotflow.grids.sparse_maps import SparseMaps
from aotflow.grids.sums import sum_by_box
from aotflow.store import cube
from aotflow.store.chunks import decode_chunk, encode_chunk
from aotflow.store.folder import Folder
from aotflow.store.metadata import Metadata
from tests.support.cubes import loaded, plain_days
from tests.support.stores import empty_store, put_day

DAY = date(2015, 5, 1)


def document_of(grid, dtype, fill):
    metadata = Metadata({})
    cube.add_daily_array(metadata.group(), "x", grid, dtype, fill, {})
    return metadata.document("x")


def written_by_zarr(document, grid):
    files = {}
    place = zarr.storage.StorePath(zarr.storage.MemoryStore(files))
    zarr.Array(zarr.AsyncArray(json.loads(document), place))[0] = grid
    return b"".join(file.to_bytes() for file in files.values())


def maps_of(grid, boxes):
    terms = daily.aot_terms({"aot550": np.full(len(boxes), 0.5)}, np.True_)
    return daily.sparse_statistics(
        sum_by_box(np.array(boxes, int), terms), grid, daily.AOT_VARIABLES
    )


@pytest.mark.parametrize("grid", [Grid(22.5), Grid(30)], ids=["16 tiles", "one tile"])
@pytest.mark.parametrize(
    ("made", "stored", "fill"),
    [("f4", "f4", np.nan), ("i4", "i4", 0), ("i4", "f8", np.nan)],
    ids=["mean", "count", "count of a later release"],
)
@pytest.mark.parametrize("share", [0, 0.03, 0.3, 1])
def test_a_chunk_holds_what_zarr_would_write(grid, made, stored, fill, share):
    missing = np.nan if made == "f4" else 0
    random = np.random.default_rng(0)
    boxes = random.permutation(np.flatnonzero(random.random(grid.shape) < share))
    values = random.choice([missing, 0, 1, 7], boxes.size).astype(made)
    expected = np.full(grid.shape, missing, made)
    expected.flat[boxes] = values
    document = document_of(grid, stored, fill)
    for maps in (SparseMaps(grid.shape, boxes, {"x": values}), SparseMaps.of({"x": expected})):
        content = encode_chunk(document, maps, "x")
        np.testing.assert_array_equal(decode_chunk(document, content), expected)
        if theirs := written_by_zarr(document, expected):
            assert len(content) == len(theirs)  # the same tiles, in any order


def test_a_day_in_one_tile_never_builds_the_globe(tmp_path):
    folder, grid = Folder.at(tmp_path), Grid(0.1)
    layout = empty_store(folder, grid, daily.AOT_VARIABLES)
    tracemalloc.start()
    try:
        put_day(folder, layout, DAY, {"eps": maps_of(grid, [5, 6])})
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 4 * np.prod(grid.shape) / 4  # a quarter of the bytes of one map


def test_a_day_that_is_redone_smaller_loses_its_other_tiles(tmp_path):
    folder, grid = Folder.at(tmp_path), Grid(7.5)
    layout = empty_store(folder, grid, daily.AOT_VARIABLES)
    for boxes in ([0, 500, 1151], [500], []):
        put_day(folder, layout, DAY, {"eps": maps_of(grid, boxes)})
        for stored in (loaded(tmp_path), plain_days(tmp_path, DAY, DAY)):
            assert np.flatnonzero(stored.aot550_count).tolist() == boxes
            assert np.flatnonzero(stored.aot550_mean.notnull()).tolist() == boxes


@pytest.mark.parametrize("step", [1, 2, 5])
def test_a_thinned_map_equals_a_slice_of_the_whole(step):
    maps = maps_of(Grid(7.5), np.arange(0, 1152, 7))
    middles = slice(step // 2, None, step)
    expected = maps.dense("aot550_mean")[middles, middles]
    np.testing.assert_array_equal(maps.thinned("aot550_mean", step), expected)
