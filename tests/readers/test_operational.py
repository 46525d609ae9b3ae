import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import aotflow
from tests.support.noaa_granules import GRANULE, START, Granules, along_row, read, write_jrr

# The first pixels of each row are high, medium, low and none, in this order.
AOT = [0.1, 0.2, 0.3, 0.4]
CURRENT = "Retrieval quality:  0: high; 1: medium; 2: low; 3: no retrieval"
EARLY = "Retrieval quality: 0: no retrieval; 1: low; 2: medium; 3: high"
LATITUDE, LONGITUDE = 55.1, 100.1


def ivaot(folder, aot=AOT, qf1=(0, 1, 2, 3), qf3=(0,)):
    granule = Granules().located(latitude=LATITUDE, longitude=LONGITUDE)
    granule.products["IVAOT"] = {
        "faot550": along_row(aot, -999.9).astype("f4"),
        "QF1": along_row(qf1, 3).astype("u1"),
        "QF3": along_row(qf3, 0).astype("u1"),
    }
    return [granule.write(folder, [role]) for role in granule.products]


def vaooo(folder, scans=(8,), factors=(1e-4, -0.05), **geometry):
    granules = Granules(scans, scan_shape=(2, 400))
    granules.located("GAERO", latitude=LATITUDE, longitude=LONGITUDE, **geometry)
    del granules.products["GAERO"]["NumberOfScans"]
    counts = along_row([1500, 2500, 3500, 4500, 65528], 65535, granules.shape)
    granules.products["VAOOO"] = {
        "AerosolOpticalDepth_at_550nm": granules.image(counts, "u2"),
        "AerosolOpticalDepthFactors": np.array(factors, "f4"),
        "QF1_VIIRSAEROEDR": along_row([3, 2, 1, 0, 3], 0, granules.shape).astype("u1") | 0b11100,
    }
    return granules.write(folder, byte_order=">")


def jrr_aod(folder, legend=CURRENT, codes=(0, 1, 2, 3), aot=AOT, rows=16):
    arrays = {
        "AOD550": along_row(aot, -999.999, (rows, 3200)).astype("f4"),
        "QCAll": along_row(codes, -128, (rows, 3200)).astype("i1"),
        "QCPath": along_row([32, 64], 0, (rows, 3200)).astype("i1"),
        "Latitude": along_row([LATITUDE] * 8, -999.3, (rows, 3200)).astype("f4"),
        "Longitude": along_row([LONGITUDE] * 8, -999.3, (rows, 3200)).astype("f4"),
    }
    attributes = {"QCAll": {"long_name": legend}, "QCPath": {"valid_range": np.int8([0, 31])}}
    return write_jrr(folder, "AOD", arrays, attributes=attributes)


def early_jrr_aod(folder):
    return jrr_aod(folder, EARLY, (3, 2, 1, 0))


@pytest.mark.parametrize("write", [ivaot, vaooo, jrr_aod, early_jrr_aod])
def test_quality_is_on_one_scale(tmp_path, write):
    names = ("aot550", "aot_quality", "latitude", "longitude")
    aot, quality, latitude, longitude = read(write(tmp_path), *names)
    assert quality[0, :6].tolist() == [0, 1, 2, 3, 3, 3]
    assert_allclose(aot[0, :6], [0.1, 0.2, 0.3, np.nan, np.nan, np.nan], rtol=1e-6)
    assert_allclose([latitude[0, 0], longitude[0, 0]], [LATITUDE, LONGITUDE])


@pytest.mark.parametrize(
    ("write", "degraded", "mean", "count"),
    [
        (ivaot, False, 0.1, 16),
        (vaooo, False, 0.1, 16),
        (jrr_aod, False, 0.1, 16),
        (early_jrr_aod, True, 0.15, 32),
    ],
)
def test_run_grids_the_qualities_asked_for(tmp_path, write, degraded, mean, count):
    store, config = tmp_path / "aot.zarr", {"grid": {"include_degraded": degraded, "resolution": 1}}
    assert aotflow.run(write(tmp_path), store, config=config).ok
    day = aotflow.open_daily(store).sel(time="2015-05-19").compute()
    cell = day.sel(lat=55.5, lon=100.5)
    assert cell["aot550_count"] == day["aot550_count"].sum() == count
    assert cell["aot550_mean"].item() == pytest.approx(mean, abs=1e-4)


def test_ivaot_filled_and_night_pixels_are_never_usable(tmp_path):
    low_sun, night, interpolated, mixed, modelled, glint = 1, 3, 4, 8, 12, 0b110_0000
    qf3 = [0, low_sun, glint, night, interpolated, mixed, modelled, 0]
    paths = ivaot(tmp_path, [0.2] * 7 + [-999.7], [0b1111_1100] * 8, qf3)
    aot, quality = read(paths, "aot550", "aot_quality")
    assert quality[0, :8].tolist() == [0, 0, 0, 3, 3, 3, 3, 3]
    assert_array_equal(np.isnan(aot), quality == 3)


def test_vaooo_night_cells_are_never_usable(tmp_path):
    assert (read(vaooo(tmp_path, solar_zenith=86), "aot_quality") == 3).all()


def test_vaooo_aggregate(tmp_path):
    path = vaooo(tmp_path, (47, 48), (1e-4, -0.05, 2e-4, 0))
    aot, time = read(path, "aot550", "time")
    assert_allclose(aot[:, 0], np.repeat([0.1, 0.3], [94, 96]), rtol=1e-6)
    assert time[94] == np.datetime64(START + GRANULE)


def test_jrr_aod_keeps_its_whole_range_and_dates_its_scans(tmp_path):
    path = jrr_aod(tmp_path, codes=[0] * 4, aot=[-0.05, 5, -0.06, 5.1], rows=32)
    aot, latitude, time = read(path, "aot550", "latitude", "time")
    # The first two also have path flags beyond their declared range, which must not matter.
    assert_allclose(aot[0, :4], [-0.05, 5, np.nan, np.nan])
    assert np.isnan(latitude[:, 8:]).all()
    scans = np.array(["2015-05-19T05:00:10", "2015-05-19T05:00:11.786"], "M8[ns]")
    assert_array_equal(time, scans.repeat(16))


@pytest.mark.parametrize(
    ("legend", "high"),
    [
        ("Quality of AOD at 550 nm (3=High, 2=Medium, 1=Low, 0=No retrieval)", 3),
        ("high 0 medium 1 low 2 none 3", 0),
        ("0-high_quality 1-medium_quality 2-low_quality 3-no_retrieval", 0),
    ],
)
def test_jrr_aod_legend_in_other_words(tmp_path, legend, high):
    assert read(jrr_aod(tmp_path, legend), "aot_quality")[0, high] == 0


@pytest.mark.parametrize(
    "legend", ["", "Retrieval quality", "high to low", "0: low; 1: high; 2: medium; 3: none"]
)
def test_jrr_aod_of_unknown_direction_is_refused(tmp_path, legend):
    path = jrr_aod(tmp_path, legend)
    with pytest.raises(aotflow.InputError, match=f"{path.name}.*whether high is 0 or 3"):
        aotflow.open_granules(path)
