import os

import dask
import pytest
from hypothesis import HealthCheck, settings

import aotflow
from tests.support.archives import THAW_DAYS, overpass, simulate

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
