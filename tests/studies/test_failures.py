"""A map says when granules of its days failed."""

import warnings

import pytest

import aotflow
from aotflow.store.folder import Folder
from aotflow.studies.store_map import store_map
from tests.support.archives import THAW_DAYS


def test_a_map_warns_of_the_failed_granules_of_its_own_days(archive, store, client):
    first, second, _ = (sorted(archive.glob(f"GMTCO*_d{day:%Y%m%d}_*")) for day in THAW_DAYS)
    for path in (first[0], *second):
        path.write_bytes(b"broken")
    with pytest.warns(UserWarning, match="5 of the granules failed"):
        aotflow.run(archive, store, config={"grid": {"resolution": 2}})
    with pytest.warns(UserWarning, match="2015-04-01 to 2015-04-20, 5 of the granules failed"):
        store_map(Folder.at(store), period="2015-04")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*granules")
        store_map(Folder.at(store), period="2015-05")
