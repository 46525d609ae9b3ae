"""What `run(sites=...)` keeps, and what it costs."""

import numpy as np
import pytest
import xarray as xr

import aotflow
from aotflow.products.aerosol import job as aerosol_job
from tests.support.aeronet import SHIP_PREAMBLE, ship_table, write


def test_each_day_has_one_file_far_smaller_than_the_swaths(arctic):
    files = [*arctic.sites.glob("kept/*/*/sites*")]
    assert sorted(file.parts[-3] for file in files) == [*map(str, arctic.days)]
    sizes = [
        sum(file.stat().st_size for file in store.glob("kept/*/*/*"))
        for store in (arctic.sites, arctic.swaths)
    ]
    assert sizes[0] < sizes[1] / 10
    with xr.open_dataset(files[0], engine="h5netcdf") as kept:
        assert kept.pixels_aot550.dims == ("pixels", "profile")
        assert "simulated" in kept.attrs


@pytest.mark.slow
def test_far_sites_cost_no_cells_and_only_new_places_redo_a_day(arctic, tmp_path, monkeypatch):
    monkeypatch.setattr(aerosol_job, "aggregate_pixels", lambda _: pytest.fail("made cells"))
    (sites := tmp_path / "sites").mkdir()
    store = tmp_path / "aot.zarr"

    def run():
        summary = aotflow.run(arctic.archive, store, sites=sites, **arctic.options)
        assert summary.ok
        return summary.days_written

    (sites / "list.csv").write_text("name,latitude,longitude\nFar,0,0\n")
    assert run() == arctic.days
    np.testing.assert_array_equal(
        *(aotflow.open_daily(each, "eps").aot550_mean for each in (store, arctic.sites))
    )
    with pytest.warns(UserWarning, match="no retrieved pixels near a site"):
        assert aotflow.match_ups(store, arctic.readings.query("latitude == 0")).empty

    (sites / "list.csv").write_text("lon;lat\n0;0\n")
    assert run() == []
    write(sites / "ship.lev20", ship_table(["2015-06-14 00:10"], 5, 5), SHIP_PREAMBLE)
    assert run() == arctic.days[1:]
