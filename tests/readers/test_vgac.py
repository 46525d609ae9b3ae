import shutil

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import aotflow
from tests.support.noaa_granules import editing, read
from tests.support.outside import VGAC_DAY, VGAC_NIGHT, outside

INSIDE = np.s_[:, 10:-10]  # clear of the padding at the edges


def stored(path, *names):
    with h5py.File(path) as file:
        return [file[name][()] for name in names]


@pytest.fixture
def copy(tmp_path):
    return shutil.copyfile(outside(VGAC_DAY), tmp_path / outside(VGAC_DAY).name)


def test_real_day_is_divided_by_the_cosine():
    path = outside(VGAC_DAY)
    counts, zenith = stored(path, "M01", "sza")
    expected = counts * 1e-4 / np.cos(np.radians(zenith * 0.5))
    assert_allclose(read(path, "M01")[INSIDE], expected[INSIDE], rtol=1e-5)


def test_real_day_has_its_geometry_and_time():
    path = outside(VGAC_DAY)
    scene = aotflow.open_granules(path).compute(scheduler="synchronous")
    assert scene.attrs["platform"] == "j01"
    assert scene["time"].values[0].astype("M8[s]") == np.datetime64("2018-11-01T10:42:08")
    # At 30° S in the afternoon the sun is in the north-west all across the swath, while the
    # satellite is east of one half and west of the other.
    assert (scene["solar_azimuth"].values[INSIDE] < 0).all()
    assert scene["sensor_azimuth"][5, 100] * scene["sensor_azimuth"][5, 700] < 0
    padding = stored(path, "M01")[0] == 0
    assert padding.any()
    assert_array_equal(np.isnan(scene["M01"]), padding)


def test_real_rollover_of_m06_is_missing():
    m05, m06, m07 = (values[INSIDE] for values in read(outside(VGAC_DAY), "M05", "M06", "M07"))
    assert np.isnan(m06[m07 > 0.3]).all()
    assert np.isfinite(m06[m07 < 0.05]).all()
    assert np.nanmin(m06 / np.minimum(m05, m07)) > 0.7


def test_real_night_has_temperatures_only():
    path = outside(VGAC_NIGHT)
    counts, table = stored(path, "M15", "M15_LUT")
    m01, m15, zenith, time = read(path, "M01", "M15", "solar_zenith", "time")
    assert np.isnan(m01).all()
    assert_array_equal(m15, np.where(counts > 0, table[counts.clip(0)], np.nan))
    assert np.nanmin(zenith) > 90
    assert np.datetime64("2012-12-30T23:05") < time[0] < np.datetime64("2012-12-31T00:48")


def test_true_percent_from_sdr_is_scaled_but_not_divided(copy):
    with editing(copy) as file:
        file["M01"].attrs.update(scale_factor=0.01, Note="As included in the NOAA VIIRS SDR")
    assert_allclose(read(copy, "M01")[INSIDE], stored(copy, "M01")[0][INSIDE] * 1e-4, rtol=1e-6)


@pytest.mark.parametrize(
    ("array", "attribute", "value", "cause"),
    [
        ("M01", "Note", "Reflectance", "whether M01 comes from L1B"),
        ("M01", "scale_factor", 1.0, "neither fraction nor percent"),
        ("sza", "units", "radians", "unexpected unit"),
        ("time", "units", "seconds since 1970-01-01", "unexpected unit"),
        ("M15_LUT", "units", "Celsius", "unexpected unit"),
    ],
)
def test_other_conventions_are_refused(copy, array, attribute, value, cause):
    with editing(copy) as file:
        file[array].attrs[attribute] = value
    with pytest.raises(aotflow.InputError, match=f"{copy.name}.*{cause}"):
        aotflow.open_granules(copy)
