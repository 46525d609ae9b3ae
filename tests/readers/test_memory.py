"""A closed reader frees its arrays at once, since workers collect garbage seldom."""

import gc
import shutil
import tracemalloc

import numpy as np
import pytest

from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.readers.opening import open_granule
from aotflow.sources.catalog import Catalog
from tests.support.nasa_granules import write_l1b
from tests.support.noaa_granules import Granules
from tests.support.outside import VGAC_DAY, outside


def write_vgac(folder):
    shutil.copy(outside(VGAC_DAY), folder)


def write_operational_aot(folder):
    granules = Granules().located()
    flags = granules.image(0, "u1")
    granules.products["IVAOT"] = {"faot550": granules.image(0.1, "f4"), "QF1": flags, "QF3": flags}
    granules.write(folder)


def bytes_in_arrays():
    of_numpy = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
    return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([of_numpy]).traces)


def read_everything(granule):
    with open_granule(granule, Storage()) as reader:
        for name in reader.variables:
            reader.read(name, 0)


@pytest.mark.parametrize("write", [write_l1b, write_vgac, write_operational_aot])
def test_no_image_waits_for_the_garbage_collector(write, tmp_path):
    write(tmp_path)
    files = [File(str(path), f"{path.stat().st_size}-") for path in tmp_path.iterdir()]
    catalog = Catalog(files, ["bands", "aot"])
    (granule,) = catalog.granules(catalog.days[0])
    read_everything(granule)  # loads the kernels
    gc.disable()
    tracemalloc.start()
    try:
        read_everything(granule)
        assert bytes_in_arrays() < 10_000
    finally:
        tracemalloc.stop()
        gc.enable()
