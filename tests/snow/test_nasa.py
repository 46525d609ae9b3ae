"""Expected values are worked out from sections 3.2 and 3.3 of the VNP10 user guide."""

import numpy as np
import pytest

import aotflow
from tests.support.snow import snow_pixel, snow_scene

WATER, LOW_VISIBLE, LOW_NDSI, WARM, HIGH_SWIR, LOW_SUN = 1, 2, 4, 8, 32, 128
GOOD, POOR, OTHER = 0, 1, 3
NAN = np.nan

# What differs from cold snow; then NDSI_Snow_Cover, NDSI, Basic_QA and the bits.
CASES = {
    "snow": ({}, 78, 778, GOOD, 0),
    "vegetation": ({"I01": 0.06, "M04": 0.07, "I03": 0.18, "I05": 295}, 0, -500, GOOD, 0),
    "an NDSI of zero is no detection": ({"I01": 0.5, "I03": 0.5}, 0, 0, GOOD, 0),
    "black": ({"I01": 0.0, "I03": 0.0}, 0, 0, POOR, 0),
    "negative noise": ({"I03": -0.01}, 100, 1000, POOR, 0),
    "I1 at its limit": ({"I01": 0.10, "I03": 0.05}, 201, 333, 252, LOW_VISIBLE),
    "I1 above": ({"I01": 0.101, "I03": 0.05}, 34, 338, GOOD, 0),
    "M4 at its limit": ({"M04": 0.11}, 201, 778, 252, LOW_VISIBLE),
    "M4 above": ({"M04": 0.111}, 78, 778, GOOD, 0),
    "NDSI just above zero": ({"I01": 0.2004, "I03": 0.2}, 0, 1, GOOD, LOW_NDSI),
    "NDSI 0.099": ({"I01": 0.2198, "I03": 0.1802}, 0, 99, GOOD, LOW_NDSI),
    "NDSI exactly 0.1": ({"I01": 11 / 64, "I03": 9 / 64}, 10, 100, GOOD, 0),
    "just cold enough": ({"I05": 280.9}, 78, 778, GOOD, 0),
    "warm lowland": ({"I05": 281, "height": 1299}, 0, 778, GOOD, WARM),
    "warm mountain": ({"I05": 281, "height": 1300}, 78, 778, GOOD, WARM),
    "warm, without heights": ({"I05": 281, "height": None}, 0, 778, GOOD, WARM),
    "without a temperature": ({"I05": NAN}, 78, 778, OTHER, 0),
    "SWIR 0.25": ({"I03": 0.25}, 52, 524, GOOD, 0),
    "SWIR above 0.25": ({"I03": 0.251}, 52, 522, GOOD, HIGH_SWIR),
    "SWIR 0.45": ({"I03": 0.45}, 28, 280, GOOD, HIGH_SWIR),
    "SWIR above 0.45": ({"I03": 0.451}, 0, 279, GOOD, HIGH_SWIR),
    "sun below 70°": ({"solar_zenith": 69.9}, 78, 778, GOOD, 0),
    "sun at 70°": ({"solar_zenith": 70}, 78, 778, POOR, 0),
    "sun beyond 70°": ({"solar_zenith": 70.1}, 78, 778, POOR, LOW_SUN),
    "dusk": ({"solar_zenith": 84.9}, 78, 778, POOR, LOW_SUN),
    "night": ({"solar_zenith": 85}, 211, 21100, 211, LOW_SUN),
    "night has no reflectance": (
        {"solar_zenith": 120, "I01": NAN, "band_fault": 3}, 211, 21100, 211, LOW_SUN
    ),
    "5% reflectance": ({"I03": 0.05}, 88, 882, GOOD, 0),
    "less": ({"I03": 0.049}, 88, 885, POOR, 0),
    "100% reflectance": ({"I01": 1.0}, 82, 818, GOOD, 0),
    "more": ({"I01": 1.001}, 82, 818, POOR, 0),
    "probably cloudy is clear": ({"cloud_confidence": 2}, 78, 778, GOOD, 0),
    "cloud keeps its NDSI": ({"cloud_confidence": 3}, 250, 778, 250, 0),
    "cloud unknown": ({"cloud_confidence": NAN}, 251, 778, OTHER, 0),
    "ocean": ({"surface_type": 3}, 239, 23900, 239, 0),
    "low sun at sea": ({"surface_type": 3, "solar_zenith": 75}, 239, 23900, 239, LOW_SUN),
    "coast": ({"surface_type": 5}, 78, 778, GOOD, 0),
    "desert": ({"surface_type": 0}, 78, 778, GOOD, 0),
    "surface unknown": ({"surface_type": NAN}, 251, 25100, OTHER, 0),
    "lake ice": ({"surface_type": 2}, 78, 778, GOOD, WATER),
    "open lake": (
        {"surface_type": 2, "I01": 0.03, "I03": 0.01}, 237, 500, POOR, WATER | LOW_VISIBLE
    ),
    "warm, bright lake": ({"surface_type": 2, "I05": 290}, 237, 778, GOOD, WATER | WARM),
    "cloudy lake": ({"surface_type": 2, "cloud_confidence": 3}, 250, 778, 250, WATER),
    "missing I3": ({"I03": NAN}, 251, 25100, OTHER, 0),
    "missing M4": ({"M04": NAN}, 251, 25100, OTHER, 0),
    "unusable": ({"I01": NAN, "band_fault": 2}, 252, 25200, OTHER, 0),
    "L1B fill": ({"I01": NAN, "band_fault": 3}, 254, 25400, 255, 0),
    "bow-tie": ({"I01": NAN, "band_fault": 4, "surface_type": 3}, 253, 25300, 253, 0),
    "no geolocation": ({"solar_zenith": NAN}, 255, 32767, 255, 0),
    "every bit at once": (
        {"surface_type": 2, "M04": 0.1, "I01": 0.55, "I03": 0.5, "I05": 290, "solar_zenith": 80},
        *(237, 48, POOR, WATER | LOW_VISIBLE | LOW_NDSI | WARM | HIGH_SWIR | LOW_SUN),
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_screens_codes_and_bits(case):
    changes, *expected = CASES[case]
    pixel = snow_pixel("nasa", **changes)
    names = ("NDSI_Snow_Cover", "NDSI", "Basic_QA", "Algorithm_bit_flags_QA")
    assert [pixel[name] for name in names] == expected


def test_thresholds_are_settings():
    assert snow_pixel("nasa", {"warm_temperature": 283}, I05=282)["NDSI_Snow_Cover"] == 78


def test_summary_is_of_sunlit_land():
    # Snow, three of bare land, a cloud; and sea and night, which do not count.
    scene = snow_scene(
        I03=[0.1, 0.9, 0.9, 0.9, 0.1, 0.1, 0.1],
        cloud_confidence=[0, 0, 0, 0, 3, 3, 0],
        surface_type=[1, 1, 1, 1, 1, 3, 1],
        solar_zenith=[50] * 6 + [90],
    )
    product = aotflow.snow_cover(scene)
    names = ("Land_in_clear_view", "Cloud_cover", "Snow_Cover_Extent")
    assert [float(product[name]) for name in names] == [80, 20, 20]
    assert product.attrs["Surface_temperature_screen_threshold"] == "281.0 K"
    assert product.attrs["Surface_height_screen_threshold"] == "1300 m"
