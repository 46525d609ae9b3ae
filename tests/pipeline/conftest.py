import shutil

import pytest
from distributed import Client

import aotflow
from tests.support.archives import THAW_DAYS, overpass, simulate
from tests.support.cubes import filled_cells


@pytest.fixture(scope="module")
def client():
    """Saves each run the start of a cluster. With two threads, days are split into stretches."""
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with Client(
        processes=False, n_workers=1, threads_per_worker=2, memory_limit=0, **options
    ) as client:
        yield client


@pytest.fixture(scope="session")
def pristine(tmp_path_factory):
    """Four granules across the snow line on each of three days."""
    granules = [granule for day in THAW_DAYS for granule in overpass(day)[-4:]]
    return simulate(tmp_path_factory.mktemp("pristine"), granules)


@pytest.fixture(scope="session")
def undisturbed(pristine, tmp_path_factory):
    store = tmp_path_factory.mktemp("undisturbed") / "aot.zarr"
    aotflow.run(pristine, store)
    return filled_cells(store)


@pytest.fixture
def archive(pristine, tmp_path):
    """A copy that a test may damage."""
    return shutil.copytree(pristine, tmp_path / "granules")


@pytest.fixture
def store(tmp_path):
    return tmp_path / "aot.zarr"
