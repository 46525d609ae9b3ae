"""What awkward granules do to a day."""

from datetime import timedelta

import numpy as np

import aotflow
from tests.support.nasa_granules import START, write_l1b
from tests.support.noaa_granules import BANDS, Granules

COARSE = {"grid": {"resolution": 5}}


def test_day_completes_without_reflective_bands(tmp_path):
    write_l1b(tmp_path)
    for minutes, zenith in ((6, 84), (12, 120)):
        later = START + timedelta(minutes=minutes)
        write_l1b(tmp_path, start=later, without=BANDS[:11], solar_zenith=zenith)
    summary = aotflow.run(tmp_path, tmp_path / "aot.zarr", config=COARSE)
    assert summary.ok
    assert summary.days_written == [START.date()]
    assert summary.granules.skipped == {"night": 1, "no reflective bands": 1}
    assert summary.granules.used == 1


def test_pixels_without_a_position_reach_no_cell(tmp_path):
    granules = Granules((2, 2)).sdr().masked()
    for array in ("Latitude", "Longitude"):
        granules.products["GMTCO"][array][np.r_[:16, 48:64]] = -999.8
    aotflow.run(granules.write(tmp_path), tmp_path / "aot.zarr", config=COARSE)
    counts = aotflow.open_daily(tmp_path / "aot.zarr")["aot550_count"].values
    assert counts[counts > 0].tolist() == [32 * 3200]
