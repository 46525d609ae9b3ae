import numpy as np
import pytest
from numpy.testing import assert_array_equal

import aotflow
from tests.support.nasa_granules import write_cldmsk, write_l1b
from tests.support.noaa_granules import GRANULE, START, Granules, along_row, read, write_jrr

BYTES = np.arange(256)


def bits(first, count=1):
    return BYTES // 2**first % 2**count


def jrr_mask(folder, codes, rows=16, **naming):
    codes = np.broadcast_to(codes, (rows, 3200)).astype("i1")
    return write_jrr(folder, "CloudMask", {"CloudMask": codes}, **naming)


@pytest.mark.parametrize("role", ["IICMO", "VICMO"])
def test_every_value_of_the_vcm_bytes(tmp_path, role):
    byte = along_row(BYTES, 0)
    path = Granules().sdr().masked(role, qf1=byte, qf2=byte, qf4=byte).write(tmp_path)
    expected = {
        "cloud_mask_quality": bits(0, 2),
        # A first byte of zero would decode as confidently clear, but means no data.
        "cloud_confidence": np.where(BYTES == 0, np.nan, bits(2, 2)),
        "snow_ice": bits(5),
        "glint": bits(6, 2),
        "surface_type": bits(0, 3),
        "cloud_shadow": bits(3),
        "heavy_aerosol": bits(4),
        "fire": bits(5),
        "cirrus": bits(6) | bits(7),
        "volcanic_ash": bits(6),
    }
    for name, values in zip(expected, read(path, *expected), strict=True):
        assert_array_equal(values[0, :256], expected[name], name)


@pytest.mark.parametrize(("sdr", "jrr"), [("npp", "npp"), ("j01", "j01"), ("j02", "n21")])
def test_enterprise_mask(tmp_path, sdr, jrr):
    Granules(platform=sdr).sdr().write(tmp_path)
    jrr_mask(tmp_path, along_row([0, 1, 2, 3, -128, 4], 0), platform=jrr)
    assert_array_equal(read(tmp_path, "cloud_confidence")[0, :6], [0, 1, 2, 3, np.nan, np.nan])


def test_enterprise_masks_find_their_granules_in_an_aggregate(tmp_path):
    Granules((2, 1, 2)).sdr().write(tmp_path)
    for slot in (1, 2):
        jrr_mask(tmp_path, slot, rows=32, start=START + slot * GRANULE)
    not_supplied = 254
    expected = np.repeat([not_supplied, 1, 2], [32, 16, 32])
    assert_array_equal(read(tmp_path, "cloud_confidence")[:, 0], expected)


def test_vcm_edr_wins_over_vcm_ip_which_wins_over_the_enterprise_mask(tmp_path):
    Granules().sdr().write(tmp_path)
    jrr_mask(tmp_path, 3)
    Granules().masked("IICMO", qf1=0b11011).write(tmp_path)
    assert (read(tmp_path, "cloud_confidence") == 2).all()
    Granules().masked("VICMO", qf1=0b10111).write(tmp_path)
    assert (read(tmp_path, "cloud_confidence") == 1).all()


@pytest.mark.parametrize("ending", ["001.2019071000000", "002.nrt"])
def test_nasa_mask_runs_the_other_way(tmp_path, ending):
    write_l1b(tmp_path)
    assert "cloud_confidence" not in aotflow.open_granules(tmp_path)
    name = f"CLDMSK_L2_VIIRS_SNPP.A2015139.0500.{ending}.nc"
    write_cldmsk(tmp_path, along_row([0, 1, 2, 3, -1], 3), name)
    assert_array_equal(read(tmp_path, "cloud_confidence")[0, :5], [3, 2, 1, 0, np.nan])
