"""Remote HDF5 files that are fetched only as far as they are read."""

import gc
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from aotflow.core.errors import InputError
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.readers.hdf5 import Files
from aotflow.readers.opening import open_granule
from aotflow.simulate.archive import archive_writer, write_archive
from aotflow.sources.catalog import Catalog
from tests.support.archives import overpass
from tests.support.web import Site, serving

DAY = date(2015, 4, 20)


@pytest.fixture(scope="module", params=["l1b", "sdr"])
def folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    writer = archive_writer(request.param, imagery=False, packaged=False, cloud_mask=True)
    write_archive(folder, overpass(DAY)[-2:], writer, sampling=4, aggregate=2)
    return folder


def first_granule(folder, base):
    files = [File(f"{base}/{path.name}", f"{path.stat().st_size}-") for path in folder.glob("*.*")]
    return Catalog(files, ["bands"]).granules(DAY)[0]


def everything(granule, by_range=True):
    with open_granule(granule, Storage(), by_range) as reader:
        reader.check()
        return {name: reader.read(name, len(reader.times) - 1) for name in reader.variables}


def test_opening_fetches_little(folder):
    with serving(Site(folder)) as site:
        with open_granule(first_granule(folder, site.url), Storage(), by_range=True) as reader:
            assert reader.columns == 800
        assert sum(site.sent.values()) < 0.02 * sum(p.stat().st_size for p in folder.glob("*.*"))


@pytest.mark.timeout(120)
@pytest.mark.parametrize("ranges", [True, False])
def test_many_threads_read_what_the_local_files_hold(folder, ranges):
    expected, thresholds = everything(first_granule(folder, folder)), gc.get_threshold()
    gc.set_threshold(50, 5, 1000)
    try:
        with serving(Site(folder, ranges)) as site, ThreadPoolExecutor(4) as pool:
            results = list(pool.map(everything, [first_granule(folder, site.url)] * 4))
    finally:
        gc.set_threshold(*thresholds)
    for found in results:
        np.testing.assert_equal(found, expected)
    if not ranges:
        assert len(site.requests) == 4 * len(site.sent)


@pytest.mark.parametrize("libver", ["earliest", "latest"])
@pytest.mark.parametrize("userblock_size", [0, 1024])
def test_headers_all_over_a_file_are_never_taken_for_absent(tmp_path, libver, userblock_size):
    values = np.random.default_rng(0).integers(0, 60_000, (140, 100), "u2")
    layouts = [{}, {"chunks": (1, 100)}, {"chunks": (8, 30), "compression": "gzip"}]
    with h5py.File(tmp_path / "a.h5", "w", libver=libver, userblock_size=userblock_size) as root:
        for n in range(30):
            dataset = root.create_dataset(f"group/{n}", data=values + n, **layouts[n % 3])
            dataset.attrs.update({f"note {k}": f"{n} {k}" * 40 for k in range(12)})
    with serving(Site(tmp_path)) as site, Files(Storage(), by_range=True) as files:
        file = files.open(File(f"{site.url}/a.h5"))
        for n in (29, 3, 16, 8, 22):
            assert f"group/{n}" in file
            assert file.attribute(f"group/{n}", "note 7") == f"{n} 7" * 40
            rows = file.read(file.dataset(f"group/{n}"), slice(70, 135))
            assert_array_equal(rows, values[70:135] + n)
        assert "group/30" not in file
    assert site.sent["a.h5"] < (tmp_path / "a.h5").stat().st_size / 3


@pytest.mark.parametrize("length", [0, 5, 30_000])
def test_a_truncated_file_is_named(folder, tmp_path, length):
    (tmp_path / "a.h5").write_bytes(max(folder.glob("*.*")).read_bytes()[:length])
    with (
        serving(Site(tmp_path)) as site,
        pytest.raises(InputError, match=r"a\.h5 is truncated"),
        Files(Storage(), by_range=True) as files,
    ):
        files.open(File(f"{site.url}/a.h5"))
