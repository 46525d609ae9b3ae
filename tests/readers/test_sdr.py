from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import aotflow
from tests.support.noaa_granules import (
    BANDS,
    GEOMETRY,
    GRANULE,
    REFLECTANCE_FACTORS,
    START,
    Granules,
    read,
)
from tests.support.scenes import LAND

DEFLATED = {"compression": "gzip", "compression_opts": 1}


def assert_is_land(inputs):
    for name, values in zip((*BANDS, *GEOMETRY), read(inputs, *BANDS, *GEOMETRY), strict=True):
        assert values.dtype == np.float32
        assert_allclose(values, LAND[name], atol=0.003 if name >= "M12" else 2e-5, err_msg=name)


def test_files_of_one_product_each(tmp_path):
    granule = Granules().sdr()
    for role in granule.products:
        granule.write(tmp_path, [role])
    assert_is_land(tmp_path)
    assert "simulated" not in aotflow.open_granules(tmp_path).attrs


@pytest.mark.parametrize("byte_order", "<>")
@pytest.mark.parametrize("storage", [None, DEFLATED, DEFLATED | {"shuffle": True}])
def test_packaged_file_in_any_storage(tmp_path, byte_order, storage):
    assert_is_land(Granules().sdr().write(tmp_path, byte_order=byte_order, storage=storage))


def test_each_granule_of_an_aggregate_has_its_own_factors(tmp_path):
    granules = Granules((1, 1)).sdr()
    granules.products["SVM05"]["Reflectance"][:] = 10_000
    granules.products["SVM05"]["ReflectanceFactors"][:] = 2e-5, 0, 3e-5, 0.01
    assert_allclose(read(granules.write(tmp_path), "M05")[15:17, 0], [0.2, 0.31], rtol=1e-6)


def test_short_granules_keep_their_slots(tmp_path):
    row = np.arange(3 * 768)[:, None]
    granules = Granules((47, 48, 47)).located(latitude=row / 100)
    # The layouts are checked, but only one band is read: the others can share its array.
    counts, factors = granules.image(row, "u2"), np.array([1e-4, 0] * 3, "f4")
    granules.products["SVM01"] = {"Reflectance": counts, "ReflectanceFactors": factors}
    for band in BANDS[1:]:
        array, scale = ("BrightnessTemperature", 50) if band >= "M12" else ("Reflectance", 1)
        granules.products[f"SV{band}"] = {array: counts, f"{array}Factors": factors * scale}
    path = granules.write(tmp_path)

    m01, latitude, time = read(path, "M01", "latitude", "time")
    path.unlink()  # it is large
    existing = np.r_[0:752, 768:1536, 1536:2288]
    assert_allclose(m01[:, 1600], existing * 1e-4, rtol=1e-6)
    assert_allclose(latitude[:, 1600], existing / 100, rtol=1e-6)
    assert_array_equal(time[[0, 752, 1520]], [np.datetime64(START + n * GRANULE) for n in range(3)])


def test_every_fill_code_is_missing(tmp_path):
    granule = Granules().sdr()
    granule.products["SVM01"]["Reflectance"][0, :10] = [0, *range(65527, 65536)]
    granule.products["SVM15"]["BrightnessTemperature"][0, :8] = range(65528, 65536)
    for array in ("Latitude", "Longitude", "Height", "SolarAzimuthAngle", "SatelliteZenithAngle"):
        granule.products["GMTCO"][array][0, :8] = np.linspace(-999.9, -999.2, 8)
    path = granule.write(tmp_path)

    expected = [0, 65527 * REFLECTANCE_FACTORS[0], *[np.nan] * 8]
    assert_allclose(read(path, "M01")[0, :10], expected, rtol=1e-6)
    names = ("M15", "latitude", "longitude", "height", "solar_azimuth", "sensor_zenith")
    for values in read(path, *names):
        assert_array_equal(np.flatnonzero(np.isnan(values)), range(8))


def test_saturation_is_missing_and_so_is_the_rollover_of_m06(tmp_path):
    granule = Granules().sdr()
    flags = [0, 0b01, 0b0100, 0b1000, 0b0100_0000, 0b1000_0000]
    for role in ("SVM05", "SVM06"):
        granule.products[role]["QF1_VIIRSMBANDSDR"][0, :6] = flags
    m05, m06, poor = read(granule.write(tmp_path), "M05", "M06", "poor_calibration")
    assert np.isnan(m05[0, :6]).tolist() == [False, False, True, True, False, False]
    assert np.isnan(m06[0, :6]).tolist() == [False, False, True, True, True, True]
    assert poor[0, :6].tolist() == [0, 0b110000, 0, 0, 0, 0]


def test_night_files_hold_only_fill(tmp_path):
    granule = Granules().sdr(solar_zenith=130)
    granule.products["SVM01"]["Reflectance"][:] = 65529
    granule.products["SVM01"]["ReflectanceFactors"][:] = -999.3
    m01, m15 = read(granule.write(tmp_path), "M01", "M15")
    assert np.isnan(m01).all()
    assert_allclose(m15, LAND["M15"], atol=0.003)


@pytest.mark.parametrize("year", [2012, 2014, 2016, 2024])
def test_scan_times_are_utc(tmp_path, year):
    time = read(Granules((2,), datetime(year, 3, 1, 12)).sdr().write(tmp_path), "time")
    scans = np.array([f"{year}-03-01T12:00:00", f"{year}-03-01T12:00:01.7864"], "M8[ns]")
    assert_array_equal(time, scans.repeat(16))


def test_terrain_corrected_geolocation_wins(tmp_path):
    ellipsoid = Granules().sdr("GMODO", latitude=10, height=30).write(tmp_path)
    assert "height" not in aotflow.open_granules(ellipsoid)  # it is the geoid's
    Granules().located(latitude=11, height=800).write(tmp_path)
    assert [values[0, 0] for values in read(tmp_path, "latitude", "height")] == [11, 800]


def test_m06_is_optional(tmp_path):
    granule = Granules().sdr()
    del granule.products["SVM06"]
    assert "M06" not in aotflow.open_granules(granule.write(tmp_path))


def test_overlap_is_what_noaa_trims_on_the_ground(tmp_path):
    overlap = read(Granules().sdr().write(tmp_path), "scan_overlap")
    column = np.arange(3200)
    for rows, left, right in [((0, 15), 1089, 2110), ((1, 14), 819, 2380), ((3, 12), 129, 3070)]:
        for row in rows:
            assert_array_equal(overlap[row], (column <= left) | (column >= right))
    assert not overlap[4:12].any()
