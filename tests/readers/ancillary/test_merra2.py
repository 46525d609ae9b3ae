"""MERRA-2 that is known by its name, and read by range."""

from datetime import date

import h5py
import numpy as np
import pytest

from aotflow.core.errors import InputError
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.readers.ancillary import merra2
from aotflow.readers.ancillary.decoded import decoded
from aotflow.readers.ancillary.survey import survey
from tests.support.earthdata import write_merra2
from tests.support.web import Site, serving


@pytest.fixture
def path(tmp_path):
    write_merra2(tmp_path, date(2015, 4, 20), hours=[5])
    return next(tmp_path.iterdir())


def by_range(path, site):
    return {
        each.source.quantity: each for each in merra2.series_of(File(f"{site.url}/{path.name}"))
    }


@pytest.mark.filterwarnings("ignore:The surface pressure")
def test_the_name_tells_what_the_header_does(path):
    with serving(Site(path.parent)) as site:
        assumed = by_range(path, site)
        for found in survey(path, Storage()).series:
            series = assumed.pop(found.source.quantity)
            np.testing.assert_array_equal(series.times, found.times)
            for step in (5, 6):  # the second is fill
                grids = (decoded(each.source, step, Storage()) for each in (series, found))
                np.testing.assert_array_equal(*grids)
    assert not assumed


@pytest.mark.parametrize(
    ("variable", "attribute", "value", "words"),
    [
        ("PS", "units", "hPa", "unexpected units 'hPa'"),
        ("PS", "scale_factor", 2.0, "packed"),
        ("time", "units", "minutes since 2015-04-21 00:30:00", "other times"),
        ("lat", None, np.linspace(90, -90, 361), "another lat"),
        ("time", None, np.arange(24), "another time"),
    ],
)
def test_a_file_that_belies_its_name_is_refused(path, variable, attribute, value, words):
    with h5py.File(path, "r+") as file:
        if attribute:
            file[variable].attrs[attribute] = value
        else:
            file[variable][:] = value
    with serving(Site(path.parent)) as site, pytest.raises(InputError, match=words):
        decoded(by_range(path, site)["pressure"].source, 5, Storage())
