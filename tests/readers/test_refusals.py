"""Opening reads no image, so whatever is refused here is refused at once."""

import re
from contextlib import contextmanager

import numpy as np
import pytest

import aotflow
from tests.support.nasa_granules import write_cldmsk, write_l1b
from tests.support.noaa_granules import Granules, editing, read, redeclare, write_jrr

GEO, M5 = "All_Data/VIIRS-MOD-GEO-TC_All", "All_Data/VIIRS-M5-SDR_All"
STARTS = "scan_line_attributes/scan_start_time"
TABLE = "observation_data/M15_brightness_temperature_lut"
HUGE = (10**6, 10**6)


@contextmanager
def refusing(path, cause):
    with pytest.raises(aotflow.InputError, match=f"^{re.escape(path.name)} .*{cause}") as caught:
        yield
    assert "\n" not in str(caught.value)


def assert_refused(path, cause):
    with refusing(path, cause):
        aotflow.open_granules(path.parent)


def l1b_file_with(folder, array):
    bands, geolocation = write_l1b(folder)
    return bands if array.startswith("observation") else geolocation


@pytest.mark.parametrize(
    ("array", "shape", "dtype", "cause"),
    [
        (f"{M5}/Reflectance", (16, 3199), "u2", "shape 16 × 3199, not 16 × 3200"),
        (f"{M5}/Reflectance", (3200, 16), "u2", "shape"),
        (f"{M5}/Reflectance", (16, 3200), "f4", "unexpected type float32"),
        (f"{M5}/Reflectance", HUGE, "u2", "far beyond"),
        (f"{M5}/ReflectanceFactors", (4,), "f4", "shape"),
        (f"{GEO}/Latitude", (32, 3200), "f4", "shape"),
        (f"{GEO}/SolarZenithAngle", (16, 3200), "i2", "unexpected type"),
        (f"{GEO}/StartTime", (10**8,), "i8", "declares 100000000 scans"),
        (f"{GEO}/NumberOfScans", (10**8,), "i4", "in 100000000 granules"),
        ("All_Data/VIIRS-CM-IP_All/QF2_VIIRSCMIP", (16, 400), "u1", "shape"),
    ],
)
def test_sdr_layout(tmp_path, array, shape, dtype, cause):
    path = Granules().sdr().masked().write(tmp_path)
    redeclare(path, array, shape, dtype)
    assert_refused(path, cause)


@pytest.mark.parametrize(
    ("array", "factor", "cause"),
    [
        (f"{M5}/ReflectanceFactors", 100, "not in NOAA's units"),
        (f"{GEO}/StartTime", 1e-3, "not microseconds since 1958"),
    ],
)
def test_sdr_units(tmp_path, array, factor, cause):
    path = Granules().sdr().write(tmp_path)
    with editing(path) as file:
        file[array][:] = file[array][:] * factor
    assert_refused(path, cause)


def test_a_file_without_the_product_in_its_name(tmp_path):
    path = Granules().sdr().write(tmp_path)
    with editing(path) as file:
        del file[M5]
    assert_refused(path, f"has no {M5}/Reflectance")


def test_an_aggregate_that_is_shorter_than_its_name(tmp_path):
    granule = Granules().sdr()
    path = granule.write(tmp_path).rename(tmp_path / Granules((1, 1)).name(granule.products))
    assert_refused(path, "holds 1 granules")


def test_files_under_the_name_of_another_day(tmp_path):
    path = Granules().sdr().write(tmp_path)
    assert_refused(path.rename(str(path).replace("d20150519", "d20150520")), "not the time in")


@pytest.mark.parametrize("size", [0, 100, 50_000])
def test_a_truncated_download(tmp_path, size):
    path = Granules().sdr().write(tmp_path)
    path.write_bytes(path.read_bytes()[:size])
    assert_refused(path, "Download it again")


def test_a_damaged_chunk_is_refused_when_it_is_read(tmp_path):
    path = Granules().sdr().write(tmp_path, storage={"compression": "gzip"})
    with editing(path) as file:
        file[f"{M5}/Reflectance"].id.write_direct_chunk((0, 0), b"not deflated")
    with refusing(path, "is damaged"):
        read(path, "M05")


@pytest.mark.parametrize(
    ("array", "shape", "dtype", "cause"),
    [
        ("observation_data/M05", (32, 3200), "u2", "shape 32 × 3200, not 16 × 3200"),
        ("observation_data/M05", (16, 3200), "f4", "unexpected type"),
        ("observation_data/M15", HUGE, "u2", "far beyond"),
        (TABLE, (4096,), "f4", "shape"),
        ("geolocation_data/latitude", (32, 6400), "f4", "shape"),
        ("geolocation_data/solar_zenith", (16, 3200), "i2", "no number as the scale_factor"),
        (STARTS, (10**7,), "f8", "far beyond"),
    ],
)
def test_l1b_layout(tmp_path, array, shape, dtype, cause):
    path = l1b_file_with(tmp_path, array)
    redeclare(path, array, shape, dtype)
    assert_refused(path, cause)


@pytest.mark.parametrize(
    ("array", "attribute", "value", "cause"),
    [
        ("observation_data/M05", "scale_factor", 2e-3, "not a reflectance"),
        ("observation_data/M05", "scale_factor", "small", "no number"),
        ("observation_data/M05", "units", "percent", "unexpected unit 'percent'"),
        (TABLE, "units", "Celsius", "unexpected unit"),
        ("geolocation_data/solar_zenith", "units", "radians", "unexpected unit"),
        ("geolocation_data/sensor_zenith", "scale_factor", 0.0, "unexpected factor"),
        ("geolocation_data/height", "units", "km", "unexpected unit"),
    ],
)
def test_l1b_units(tmp_path, array, attribute, value, cause):
    path = l1b_file_with(tmp_path, array)
    with editing(path) as file:
        file[array].attrs[attribute] = value
    assert_refused(path, cause)


def test_l1b_times_in_seconds_of_the_day(tmp_path):
    path = l1b_file_with(tmp_path, STARTS)
    with editing(path) as file:
        file[STARTS][:] = 18_000
    assert_refused(path, "not atomic seconds")


@pytest.mark.parametrize("band", ["M03", "M11", "M15"])
def test_l1b_by_day_without_a_band(tmp_path, band):
    bands, _ = write_l1b(tmp_path, without=[band])
    assert_refused(bands, f"has no observation_data/{band}")


def test_cloud_masks_on_another_grid(tmp_path):
    write_l1b(tmp_path)
    mask = write_cldmsk(tmp_path, np.zeros((32, 3200)))
    assert_refused(mask, "shape")
    (folder := tmp_path / "noaa").mkdir()
    Granules().sdr().write(folder)
    assert_refused(
        write_jrr(folder, "CloudMask", {"CloudMask": np.zeros((32, 3200), "i1")}), "shape"
    )


@pytest.mark.parametrize(
    ("shape", "cause"),
    [((17, 3200), "17 rows"), ((16_000, 3200), "16000 rows"), ((16, 400), "shape"), (HUGE, "far")],
)
def test_jrr_aod_layout(tmp_path, shape, cause):
    path = write_jrr(tmp_path, "AOD", {"AOD550": np.zeros((16, 3200), "f4")})
    redeclare(path, "AOD550", shape, "f4")
    assert_refused(path, cause)


def test_jrr_under_the_name_of_another_day(tmp_path):
    path = write_jrr(tmp_path, "AOD", {"AOD550": np.zeros((16, 3200), "f4")})
    assert_refused(path.rename(str(path).replace("20150519", "20150520")), "not the time in")
