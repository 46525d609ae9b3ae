from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import aotflow
from tests.support.nasa_granules import KELVINS, REFLECTANCE_SCALE, write_l1b
from tests.support.noaa_granules import BANDS, GEOMETRY, along_row, editing, read
from tests.support.scenes import LAND

REFLECTIVE = BANDS[:11]


def overwrite(path, array, values):
    """The start of the first row."""
    with editing(path) as file:
        file[array][0, : len(values)] = values


def test_values_are_in_the_units_of_a_scene(tmp_path):
    changes = {"height": 1234, "sensor_azimuth": -179.99}
    write_l1b(tmp_path, **changes)
    for name, values in zip((*BANDS, *GEOMETRY), read(tmp_path, *BANDS, *GEOMETRY), strict=True):
        assert values.dtype == np.float32
        assert_allclose(values, (LAND | changes)[name], rtol=1e-5, atol=2e-5, err_msg=name)


def test_reflectance_is_divided_by_the_cosine_while_the_sun_is_up(tmp_path):
    bands, _ = write_l1b(tmp_path, solar_zenith=along_row([0, 60, 90, 100], 40))
    overwrite(bands, "observation_data/M05", [5000] * 4)
    expected = 5000 * REFLECTANCE_SCALE * np.array([1, 2, np.nan, np.nan])
    assert_allclose(read(tmp_path, "M05")[0, :4], expected, rtol=1e-6)


def test_every_flag_value_is_missing(tmp_path):
    bands, _ = write_l1b(tmp_path)
    with editing(bands) as file:  # so that the table's range hides nothing
        file["observation_data/M15_brightness_temperature_lut"].attrs["valid_max"] = 400.0
    for band in ("M01", "M15"):
        overwrite(bands, f"observation_data/{band}", range(65527, 65536))
        assert_array_equal(np.flatnonzero(np.isnan(read(tmp_path, band))), range(1, 9))


def test_temperature_is_looked_up_by_raw_count_within_the_tables_range(tmp_path):
    bands, _ = write_l1b(tmp_path)
    overwrite(bands, "observation_data/M15", [2499, 2500, 40_000, 62_500, 62_600])
    assert KELVINS[40_000] == 300
    assert_array_equal(read(tmp_path, "M15")[0, :5], [np.nan, 150, 300, 350, np.nan])


def test_quality_flags(tmp_path):
    bands, _ = write_l1b(tmp_path)
    flags = 2 ** np.arange(13)
    for band in ("M05", "M06", "M15"):
        overwrite(bands, f"observation_data/{band}_quality_flags", flags)
    m05, m06, m15, poor = (
        v[0, :13] for v in read(tmp_path, "M05", "M06", "M15", "poor_calibration")
    )
    assert flags[np.isnan(m05)].tolist() == flags[np.isnan(m15)].tolist() == [4, 128]
    assert flags[np.isnan(m06)].tolist() == [2, 4, 128]
    assert flags[poor > 0].tolist() == [1, 8, 64, 2048, 4096]
    assert poor.max() == 0b110000


def test_geolocation_fills_and_flags(tmp_path):
    _, geolocation = write_l1b(tmp_path)
    for name in GEOMETRY:
        overwrite(geolocation, f"geolocation_data/{name}", [-999.9 if "itude" in name else -32768])
    overwrite(geolocation, "geolocation_data/quality_flag", [0, 1, 2, 4])
    for name, values in zip(GEOMETRY, read(tmp_path, *GEOMETRY), strict=True):
        missing = [0, 1, 2] if "itude" in name else [0]
        assert np.flatnonzero(np.isnan(values)).tolist() == missing, name


def test_a_fill_value_among_the_valid_ones_is_missing(tmp_path):
    _, geolocation = write_l1b(tmp_path, solar_azimuth=along_row([-9.99, -10], 0))
    with editing(geolocation) as file:
        file["geolocation_data/solar_azimuth"].attrs["_FillValue"] = np.int16(-999)
    assert_allclose(read(tmp_path, "solar_azimuth")[0, :2], [np.nan, -10])


def test_land_water_mask_becomes_the_surface_type(tmp_path):
    _, geolocation = write_l1b(tmp_path)
    overwrite(geolocation, "geolocation_data/land_water_mask", [*range(8), 255])
    assert_array_equal(read(tmp_path, "surface_type")[0, :9], [3, 1, 5, 2, 2, 2, 3, 3, np.nan])


@pytest.mark.parametrize("without", [REFLECTIVE, {*REFLECTIVE} - {"M07", "M08", "M10", "M11"}])
def test_night_files_lack_reflective_bands(tmp_path, without):
    write_l1b(tmp_path, without=without, solar_zenith=120)
    *reflective, m15 = read(tmp_path, *REFLECTIVE, "M15")
    assert np.isnan(reflective).all()
    assert_allclose(m15, LAND["M15"], atol=0.01)


def test_m06_is_optional(tmp_path):
    write_l1b(tmp_path, without=["M06"])
    assert "M06" not in aotflow.open_granules(tmp_path)


def test_long_files_come_in_blocks_of_whole_scans(tmp_path):
    row = np.arange(49 * 16)
    paths = write_l1b(tmp_path, 49, M05=row[:, None] / 1000, solar_zenith=row[:, None] / 10)
    assert aotflow.open_granules(tmp_path).chunks["y"] == (25 * 16, 24 * 16)  # the longest first
    assert_allclose(read(tmp_path, "M05")[:, 0], row / 1000, atol=6e-5)
    for path in paths:  # they are large
        path.unlink()


@pytest.mark.parametrize("epoch_shift", [0, 1_104_537_627])
def test_scan_times_from_either_epoch(tmp_path, epoch_shift):
    _, geolocation = write_l1b(tmp_path, 3, datetime(2020, 2, 29, 23, 54))
    with editing(geolocation) as file:
        starts = file["scan_line_attributes/scan_start_time"]
        starts[:] = starts[0] + epoch_shift, -999.9, starts[2] + epoch_shift
    expected = np.array(["2020-02-29T23:54", "NaT", "2020-02-29T23:54:03.5728"], "M8[ns]")
    assert_array_equal(read(tmp_path, "time"), expected.repeat(16))


@pytest.mark.parametrize(
    ("name", "platform"),
    [
        ("VNP{}.A2015139.0500.001.2017261123456.nc", "npp"),
        ("VJ1{}.A2015139.0500.021.2021072123456.nc", "j01"),
        ("VJ2{}_NRT.A2015139.0500.002.nc", "j02"),
        ("VJ1{}_NRT.A2015139.0500.021.2015139070000.nc", "j01"),
    ],
)
def test_names(tmp_path, name, platform):
    write_l1b(tmp_path, name=name)
    assert aotflow.open_granules(tmp_path).attrs["platform"] == platform
