from datetime import timedelta

import pytest

import aotflow
from aotflow.simulate.archive import archive_writer, write_archive
from tests.support.archives import overpass
from tests.support.cubes import filled_boxes
from tests.support.earthdata import BOX, COARSE, DAYS, PASSWORD, USER, earthdata, write_merra2


@pytest.fixture(scope="package")
def holdings(tmp_path_factory):
    """Two files of each product on each of two days, and their weather."""
    folder = tmp_path_factory.mktemp("holdings")
    writer = archive_writer("l1b", imagery=True, packaged=False, cloud_mask=True)
    granules = [granule for day in DAYS for granule in overpass(day)[-4:]]
    write_archive(folder, granules, writer, sampling=16, aggregate=2)
    write_merra2(folder)
    write_merra2(folder, DAYS[0], hours=range(3, 9), unread=2)
    write_merra2(folder, DAYS[1], hours=range(3, 7))
    write_merra2(folder, DAYS[0] - timedelta(1), hours=())
    return folder


@pytest.fixture(scope="package")
def local_store(holdings, tmp_path_factory):
    store = tmp_path_factory.mktemp("local") / "aot.zarr"
    aotflow.run(holdings, store, bbox=BOX, config=COARSE, ancillary=f"{holdings}/MERRA2*")
    return store


@pytest.fixture(scope="package")
def local_cube(local_store):
    return filled_boxes(local_store)


@pytest.fixture
def first_day(local_cube):
    return local_cube[: str(DAYS[0])]


@pytest.fixture
def gate(holdings, monkeypatch, short_pauses):
    """Earthdata with the holdings, and a user who has a token."""
    with earthdata(holdings) as gate:
        for name, value in gate.environment.items():
            monkeypatch.setenv(name, value)
        yield gate


@pytest.fixture
def netrc(gate, monkeypatch, tmp_path):
    """The user has a password instead."""
    path = tmp_path / "netrc"
    path.write_text(f"machine 127.0.0.1 login {USER} password {PASSWORD}\n")
    path.chmod(0o600)
    monkeypatch.setenv("NETRC", str(path))
    monkeypatch.delenv("EARTHDATA_TOKEN")
    return path
