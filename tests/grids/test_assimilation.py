import numpy as np
import pytest
import xarray as xr

from aotflow.export.files import export_files
from aotflow.export.request import Request
from aotflow.grids import assimilation
from aotflow.store.folder import Folder
from tests.support.conventions import cf_faults

pytestmark = pytest.mark.slow

CLEAR = {
    "aot550": -0.02,
    "aot550_uncertainty": 0.05,
    "cell_quality": 3,
    "land_or_ocean": 0,
    "pixel_count": 26,
    "latitude": 70.5,
    "longitude": 10.5,
}


def cells(shape=(5, 5), **changes):
    return {name: np.full(shape, value, float) for name, value in (CLEAR | changes).items()}


@pytest.mark.parametrize(
    ("change", "trusted"),
    [
        ({}, 25),
        ({"cell_quality": 2}, 0),
        ({"pixel_count": 13}, 0),
        ({"land_or_ocean": 1}, 0),
        ({"land_or_ocean": 1, "latitude": 64}, 25),
    ],
)
def test_strict_quality(change, trusted):
    assert assimilation.trusted(cells(**change)).sum() == trusted


def test_the_textural_filter_drops_spikes_and_loners():
    spiked, lonely = cells(), cells(cell_quality=np.eye(5) * 3)
    spiked["aot550"][2, 2] = 0.5
    assert assimilation.trusted(spiked).sum() == 16
    assert np.diag(assimilation.trusted(lonely)).tolist() == [False, True, True, True, False]


def test_windows_keep_negative_values_and_do_not_shrink_the_shared_error():
    swath = cells((4, 4), aot550=[-0.03, -0.01] * 2)
    time = np.array(["2015-05-19T20:59:59"] * 2 + ["2015-05-19T21:00"] * 2, "datetime64[ns]")
    windows = assimilation.window_sums(swath, time)
    assert [str(centre)[:13] for centre in windows] == ["2015-05-19T18", "2015-05-20T00"]
    box = {
        name: grid[160, 190]
        for name, grid in assimilation.super_observations(windows.popitem()[1]).items()
    }
    expected = {
        "aot550_mean": -0.02,
        "aot550_std": 0.01,
        "aot550_count": 8,
        "aot550_uncertainty": np.hypot(0.05, 0.01 / 7**0.5),
    }
    assert box == pytest.approx(expected)


def test_export(thaw_store, tmp_path):
    (path,) = export_files(Request(Folder.at(thaw_store), "assimilation", tmp_path / "da.nc"))
    grids = xr.load_dataset(path)
    assert (grids.sizes["lat"], grids.sizes["lon"], {*grids.time.dt.hour.values}) == (180, 360, {6})
    assert (grids.time_bounds.diff("bounds") == np.timedelta64(6, "h")).all()
    assert (grids.aot550_uncertainty > 0).equals(grids.aot550_count >= 3)
    assert grids.aot550_count.sum() > 1000
    assert "simulated" in grids.attrs
    assert not cf_faults(path)
