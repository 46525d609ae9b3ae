import os
import shutil

import dask
import fsspec
import pytest
from distributed import Client
from hypothesis import HealthCheck, settings

import aotflow
from tests.support.archives import THAW_DAYS, overpass, simulate
from tests.support.cubes import filled_boxes
from tests.support.isolation import isolate
from tests.support.s3 import s3_server

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# As in aotflow's own clusters: Dask's profiler can deadlock Python 3.11.
os.environ["DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED"] = "False"
dask.config.refresh()
isolate()


@pytest.fixture(scope="session")
def thaw_archive(tmp_path_factory):
    """One overpass on each of three spring days. Tests must not change it."""
    granules = [granule for day in THAW_DAYS for granule in overpass(day)]
    return simulate(tmp_path_factory.mktemp("thaw"), granules, sampling=8)


@pytest.fixture(scope="session")
def thaw_store(thaw_archive, tmp_path_factory):
    """The thaw with three profiles, pixels and cells. Tests must not change it."""
    store = tmp_path_factory.mktemp("store") / "thaw.zarr"
    aotflow.run(thaw_archive, store, profile=["eps", "idps", "vra"], keep=["pixels", "cells"])
    return store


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
    return filled_boxes(store)


@pytest.fixture
def archive(pristine, tmp_path):
    """A copy that a test may damage."""
    return shutil.copytree(pristine, tmp_path / "granules")


@pytest.fixture
def store(tmp_path):
    return tmp_path / "aot.zarr"


@pytest.fixture(scope="session")
def s3_bucket(tmp_path_factory):
    """The storage options of a server on loopback, which has the bucket "stores"."""
    with s3_server(tmp_path_factory.mktemp("s3") / "log") as options:
        fsspec.filesystem("s3", **options).mkdir("stores")
        yield options


@pytest.fixture
def short_pauses(monkeypatch):
    """Retries in this process wait for milliseconds."""
    monkeypatch.setattr("aotflow.files.retries.FIRST_PAUSE", 0.001)
