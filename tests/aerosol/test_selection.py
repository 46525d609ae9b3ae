"""Users guide A.1: each condition of the AOT quality, and the flags that report it."""

import json

import numpy as np
import pytest

from tests.support.scenes import LAND, SEA, SNOW, one_pixel, paint, retrieved, scene

HIGH, DEGRADED, EXCLUDED, NOT_PRODUCED = range(4)
WEATHER = {
    "surface_pressure": 1013.0,
    "water_vapor": 2.0,
    "ozone": 0.3,
    "air_temperature": 288.0,
    "wind_speed": 5.0,
    "wind_direction": 90.0,
}
# At 294 K and this sun, an M12 of 340 K is a reflectance of 0.53 at 3.7 µm.
BRIGHT_AT_3_7 = {"M12": 340.0}
LOW_SUN_LAND = LAND | {"M01": 0.27, "M02": 0.22, "M03": 0.17, "M05": 0.09}


def graded(rows):
    return pytest.mark.parametrize(("change", "quality", "byte", "mask", "bits"), rows, ids=str)


def check(pixel, change, quality, byte, mask, bits):
    product = one_pixel(pixel, **change)
    assert (product["aot_quality"], product["qf1"] & 3) == (quality, quality)
    assert np.isnan(product["aot550"]) == (quality == NOT_PRODUCED)
    assert product[byte] & mask == bits


@pytest.mark.parametrize("pixel", [LAND, SEA], ids=["land", "sea"])
@graded(
    [
        ({}, HIGH, "qf4", 0xFF, 0),
        ({"cloud_confidence": 1}, HIGH, "qf2", 0x0F, 0b0101),
        ({"cloud_confidence": 2}, NOT_PRODUCED, "qf2", 0x0F, 0b1010),
        ({"cloud_confidence": 3}, NOT_PRODUCED, "qf2", 0x0F, 0b1111),
        ({"cloud_confidence": np.nan}, NOT_PRODUCED, "qf2", 0x0F, 0),
        ({"cloud_confidence": 3, "heavy_aerosol": True}, HIGH, "qf2", 0x0F, 0),
        ({"cloud_confidence": 3, "heavy_aerosol": False}, NOT_PRODUCED, "qf2", 0x03, 3),  # ADR4962
        *[({"cloud_mask_quality": n}, HIGH, "qf1", 0xC0, n << 6) for n in range(4)],
        ({"surface_type": 2}, NOT_PRODUCED, "qf2", 0x70, 0x20),
        ({"surface_type": 5}, NOT_PRODUCED, "qf2", 0x70, 0x50),
        ({"snow_ice": True}, NOT_PRODUCED, "qf4", 0xFF, 0x01),
        ({"cirrus": True}, DEGRADED, "qf4", 0xFF, 0x02),
        ({"cloud_shadow": True}, DEGRADED, "qf4", 0xFF, 0x04),
        ({"fire": True}, NOT_PRODUCED, "qf4", 0xFF, 0x08),
        ({"volcanic_ash": True}, DEGRADED, "qf4", 0xFF, 0x80),
        ({"solar_zenith": 80.1}, NOT_PRODUCED, "qf3", 0x03, 2),
        ({"solar_zenith": 85.0}, NOT_PRODUCED, "qf3", 0x03, 2),
        ({"solar_zenith": 85.1}, NOT_PRODUCED, "qf3", 0x03, 3),
        ({"sensor_azimuth": np.nan}, NOT_PRODUCED, "qf5", 0xFF, 0),
        ({"latitude": np.nan}, NOT_PRODUCED, "qf5", 0xFF, 0),
        ({"M06": np.nan}, HIGH, "qf2", 0x80, 0),  # ADR7113
        ({"M06": None}, HIGH, "qf2", 0x80, 0),
        ({"poor_calibration": 1 << 4}, HIGH, "qf2", 0x80, 0x80),
        ({"poor_calibration": 1 << 5}, HIGH, "qf2", 0x80, 0),
    ]
)
def test_conditions_of_both_surfaces(pixel, change, quality, byte, mask, bits):
    check(pixel, change, quality, byte, mask, bits)


@graded(
    [
        ({}, HIGH, "qf2", 0x70, 0x10),
        ({"surface_type": 0}, HIGH, "qf2", 0x70, 0),
        *[
            ({band: np.nan}, NOT_PRODUCED, "qf2", 0x80, 0x80)
            for band in ("M01", "M02", "M03", "M05", "M08", "M11")
        ],
        *[
            ({band: np.nan}, EXCLUDED, "qf2", 0x80, 0x80)
            for band in ("M07", "M09", "M12", "M15", "M16")
        ],
        ({"M10": np.nan}, EXCLUDED, "qf2", 0x80, 0),
        (LOW_SUN_LAND | {"solar_zenith": 65.0}, HIGH, "qf3", 0x03, 0),
        (LOW_SUN_LAND | {"solar_zenith": 65.1}, DEGRADED, "qf3", 0x03, 1),
        (
            LOW_SUN_LAND | {"solar_zenith": 80.0, "M03": 0.235, "M05": 0.12},
            DEGRADED,
            "qf3",
            0x03,
            1,
        ),
        ({"M09": 0.014}, HIGH, "qf4", 0x02, 0),
        ({"M09": 0.016}, DEGRADED, "qf4", 0x02, 0x02),
        # Eq. 3.20 is 0.2 where M8 is 1.5 M11, and 0.05 where it is 1.105 M11.
        ({"M08": 0.075 * 1.51}, HIGH, "qf4", 0x30, 0),
        ({"M08": 0.075 * 1.49}, DEGRADED, "qf4", 0x30, 0x10),
        ({"M08": 0.31 * 1.11, "M11": 0.31}, DEGRADED, "qf4", 0x30, 0x10),
        ({"M08": 0.29, "M11": 0.29}, DEGRADED, "qf4", 0x30, 0x10),
        ({"M08": 0.31 * 1.10, "M11": 0.31}, NOT_PRODUCED, "qf4", 0x30, 0x20),
        ({"M07": 0.068 * 1.09}, NOT_PRODUCED, "qf2", 0x70, 0x60),  # NDVI 0.043
        ({"M07": 0.068 * 1.12}, HIGH, "qf2", 0x70, 0x10),  # NDVI 0.057
        # Eq. 3.19 puts the surface at 296.1 K.
        (BRIGHT_AT_3_7 | {"air_temperature": 291.0}, NOT_PRODUCED, "qf4", 0x08, 0x08),
        (BRIGHT_AT_3_7 | {"air_temperature": 291.3, "M03": 0.105}, HIGH, "qf4", 0x08, 0),
        (BRIGHT_AT_3_7 | {"air_temperature": 295.0, "M03": 0.13}, NOT_PRODUCED, "qf3", 0xE0, 0x20),
        ({"glint": 1}, HIGH, "qf3", 0xE0, 0),  # over land only the internal test counts
    ]
)
def test_land_conditions(change, quality, byte, mask, bits):
    check(LAND, change, quality, byte, mask, bits)


@graded(
    [
        ({}, HIGH, "qf2", 0x70, 0x30),
        *[
            ({band: np.nan}, NOT_PRODUCED, "qf2", 0x80, 0x80)
            for band in ("M05", "M07", "M08", "M10", "M11")
        ],
        *[({band: np.nan}, EXCLUDED, "qf2", 0x80, 0x80) for band in ("M03", "M04", "M15", "M16")],
        ({"M01": np.nan, "M02": np.nan, "M12": np.nan}, HIGH, "qf2", 0x80, 0),
        *[({"glint": bits}, NOT_PRODUCED, "qf3", 0xE0, bits << 5) for bits in (1, 2, 3)],
        # Looking away from the sun, the glint angle is the sum of the zeniths.
        ({"solar_zenith": 16.5, "sensor_azimuth": 180.0, "wind_speed": 0.0}, HIGH, "qf3", 0xE0, 0),
        (
            {"solar_zenith": 15.5, "sensor_azimuth": 180.0, "wind_speed": 0.0},
            NOT_PRODUCED,
            "qf3",
            0xE0,
            0x20,
        ),
        ({"wind_speed": 14.0}, NOT_PRODUCED, "qf3", 0xE0, 0x80),
        ({"wind_speed": 14.0, "glint": 2}, NOT_PRODUCED, "qf3", 0xE0, 0xC0),
        ({"sensor_azimuth": 0.0}, NOT_PRODUCED, "qf3", 0xE0, 0xA0),
        # Without a split, eq. 3.19 gives 275 K at an M15 of 273.92 K.
        ({"M15": 273.9, "M16": 273.9}, NOT_PRODUCED, "qf4", 0x01, 0x01),
        ({"M15": 274.0, "M16": 274.0}, HIGH, "qf4", 0x01, 0),
    ]
)
def test_ocean_conditions(change, quality, byte, mask, bits):
    check(SEA, change, quality, byte, mask, bits)


@pytest.mark.parametrize(
    ("at_one_micron", "slope", "excess", "turbid"),
    [
        (0.016, -2.5, 0.009, False),
        (0.016, -2.5, 0.011, True),
        (0.06, -2.0, 0.02, False),  # M3 is 0.254: smoke
        (0.15, -0.4, 0.02, False),  # M11 is 0.108: dust
    ],
)
def test_turbid_water_rises_above_the_power_law(at_one_micron, slope, excess, turbid):
    centres = {"M03": 0.486, "M04": 0.551, "M08": 1.238, "M10": 1.6, "M11": 2.257}
    spectrum = {band: at_one_micron * centre**slope for band, centre in centres.items()}
    pixel = one_pixel(SEA | spectrum, M04=spectrum["M04"] + excess)
    assert (pixel["qf4"] & 0x40 > 0, np.isnan(pixel["aot550"])) == (turbid, turbid)


def test_a_large_residual_degrades_only_heavy_aerosol():
    misfit = {"M08": 0.9, "M11": 0.45}  # its square alone is above 0.05
    heavy, light = one_pixel(LAND | misfit, M03=0.14), one_pixel(LAND | misfit)
    assert min(heavy["residual"], light["residual"]) > 0.05
    assert heavy["aot550"] > 0.5 > light["aot550"]
    assert (heavy["aot_quality"], heavy["qf5"] & 0x20) == (DEGRADED, 0x20)
    assert (light["aot_quality"], light["qf5"] & 0x20) == (HIGH, 0)
    hazy_sea = SEA | {"M05": 0.1, "M06": 0.09, "M07": 0.085, "M08": 0.07, "M10": 0.06, "M11": 0.05}
    assert one_pixel(hazy_sea)["aot_quality"] == HIGH
    assert one_pixel(hazy_sea, config={"selection": {"ocean_residual": 0}})["qf5"] & 0x20


@pytest.mark.parametrize(("confidence", "quality"), [(1, HIGH), (2, DEGRADED), (3, DEGRADED)])
def test_cloud_degrades_its_eight_neighbours(confidence, quality):
    field = scene(LAND, (5, 5))
    field.cloud_confidence.values[2, 2] = confidence
    pixels = retrieved(field)
    assert (pixels.qf2 >> 2 & 3 == confidence).sum() == 9
    assert (pixels.aot_quality[1, 1], pixels.aot_quality[0, 0]) == (quality, HIGH)


@pytest.mark.parametrize(
    ("pixel", "needed"),
    [(LAND, {"air_temperature"}), (SEA, {"wind_speed", "wind_direction"})],
    ids=["land", "sea"],
)
@pytest.mark.parametrize("field", WEATHER)
def test_noaas_rule_for_missing_weather_is_a_setting(pixel, needed, field):
    strict = {"ancillary": {"use_defaults": False}}
    essential = field in {"surface_pressure", "water_vapor", "ozone", *needed}
    lacking = pixel | WEATHER | {field: np.nan}
    assert one_pixel(lacking, config=strict)["aot_quality"] == (NOT_PRODUCED if essential else HIGH)
    assert one_pixel(lacking)["aot_quality"] == HIGH


@pytest.mark.parametrize(
    "mistake", [{"surface_pressure": 101300.0}, {"ozone": 300.0}, {"water_vapor": 25.0}]
)
def test_weather_in_other_units_gives_no_number(mistake):
    assert one_pixel(**mistake)["aot_quality"] == NOT_PRODUCED


def test_default_pressure_follows_the_height():
    expected = one_pixel(surface_pressure=1013 * np.exp(-1500 / 8240))["aot550"]
    assert one_pixel(height=1500.0)["aot550"] == pytest.approx(expected, abs=1e-5)
    assert expected > one_pixel()["aot550"] + 0.05


def test_each_fallback_is_recorded():
    bare = retrieved(scene(LAND, cloud_confidence=None, surface_type=None, height=None))
    assert json.loads(bare.aotflow_fallbacks).keys() == {
        "cloud_confidence",
        "surface_type",
        "height",
        *WEATHER,
    }
    assert retrieved(scene(LAND | WEATHER)).aotflow_fallbacks == "{}"


def test_ground_trim_is_a_setting():
    assert one_pixel(scan_overlap=True)["aot_quality"] == HIGH
    assert (
        one_pixel(scan_overlap=True, config={"selection": {"ground_trim": True}})["aot_quality"]
        == NOT_PRODUCED
    )


CLOUD = dict.fromkeys(("M01", "M02", "M03", "M04", "M05", "M07"), 0.6) | {
    "M08": 0.55,
    "M10": 0.45,
    "M11": 0.33,
}


def mixed(pixel, other, share):
    return {name: value + share * (other.get(name, value) - value) for name, value in pixel.items()}


@pytest.mark.parametrize(
    ("background", "centre", "cloudy"),
    [
        (LAND, LAND, 0),
        (SEA, SEA, 0),
        (LAND | CLOUD, LAND | CLOUD, 25),
        (LAND | {"M09": 0.03}, LAND | {"M09": 0.03}, 25),
        (LAND, mixed(LAND, CLOUD, 0.1), 9),
        (SEA, mixed(SEA, CLOUD, 0.05), 9),
        (SNOW, SNOW, 0),
        (LAND, SNOW, 0),
        (LAND, mixed(LAND, SNOW, 0.2), 0),
        (SNOW | {"M15": 220.0}, SNOW | {"M15": 220.0}, 25),  # ice cloud
    ],
)
def test_internal_cloud_mask_tells_cloud_from_snow(background, centre, cloudy):
    field = paint(scene(background, (5, 5), cloud_confidence=None), (2, 2), centre)
    assert (retrieved(field).cloud_confidence == 3).sum() == cloudy
