"""What a run spends on a day follows the region that has data."""

import numpy as np

import aotflow
from aotflow.grids.sparse_maps import SparseMaps


def test_a_run_builds_no_map_of_the_whole_globe(client, pristine, store, monkeypatch):
    shapes = set()
    empty = SparseMaps._empty

    def watched(maps, name, shape):
        shapes.add(shape)
        return empty(maps, name, shape)

    monkeypatch.setattr(SparseMaps, "_empty", watched)
    assert aotflow.run(pristine, store).retrievals
    assert max(map(np.prod, shapes)) == 720 * 1440 // 16  # one tile
