"""Expected values are worked out from section 3.3 of the snow ATBD, with the assumed weights."""

import numpy as np
import pytest

import aotflow
from tests.support.snow import snow_pixel, snow_scene

NAN = np.nan


def indices(ndsi, ndvi, red=0.2):
    return {"I01": red, "I02": red * (1 + ndvi) / (1 - ndvi), "I03": red * (1 - ndsi) / (1 + ndsi)}


# At an NDSI of 0.2 the forest's NDVI lies between 0.32 − 0.14 and −0.28 + 1.28 − 0.48 + 0.08.
# At 0.11 it lies between 0.243 and 0.292.
TYPING = {
    "NDSI above 0.4": (indices(0.401, 0), 1),
    "NDSI below 0.4": (indices(0.399, 0), 0),
    "I2 above 0.11": ({"I02": 0.111}, 1),
    "I2 at 0.11": ({"I02": 0.11}, 0),
    "I1 above 0.10": (indices(0.6, 0.2, red=0.101), 1),
    "I1 at 0.10": (indices(0.6, 0.2, red=0.10), 0),
    "under the forest's lower edge": (indices(0.2, 0.179), 0),
    "over the forest's lower edge": (indices(0.2, 0.181), 1),
    "under the forest's upper edge": (indices(0.2, 0.599), 1),
    "over the forest's upper edge": (indices(0.2, 0.601), 0),
    "in the forest's tip": (indices(0.11, 0.25), 1),
    "beyond the forest's tip": (indices(0.099, 0.25), 0),
    "cold": ({"I05": 282.9, "M15": 300, "M16": 300}, 1),
    "warm": ({"I05": 283, "M15": 260, "M16": 260}, 0),
    "warm forest": (indices(0.2, 0.4) | {"I05": 283}, 0),
    "cold by the backup": ({"I05": NAN, "M15": 283.5, "M16": 282.3}, 1),
    "warm by the backup": ({"I05": NAN, "M15": 283.5, "M16": 282.7}, 0),
    "warm by M16 alone": ({"I05": NAN, "M16": 284}, 0),
    "no temperature at all": ({"I05": NAN}, 1),
}

# What differs from cold snow; then the binary map, the weight, the quality and the flags.
WEIGHTS = {
    "clear": ({}, 1, 1, 0, ""),
    "too warm": ({"I05": 290}, 0, 1, 0, "too_warm"),
    "backup": ({"I05": NAN, "M15": 260}, 1, 1, 0, "without_i5"),
    "probably clear": ({"cloud_confidence": 1}, 1, 0.7, 1, "probably_clear"),
    "probably cloudy": ({"cloud_confidence": 2}, NAN, 0, 3, "cloud"),
    "cloudy": ({"cloud_confidence": 3}, NAN, 0, 3, "cloud"),
    "cloud unknown": ({"cloud_confidence": NAN}, NAN, 0, 3, "bad_input"),
    "cirrus": ({"cirrus": True}, 1, 0.7, 1, "thin_cirrus"),
    "shadow": ({"cloud_shadow": True}, 1, 0.6, 1, "cloud_shadow"),
    "both": ({"cirrus": True, "cloud_shadow": True}, 1, 0.42, 2, "thin_cirrus cloud_shadow"),
    "fire": ({"fire": True}, NAN, 0, 3, "fire"),
    "glint": ({"glint": 1}, 1, 1, 0, "sun_glint"),
    "forest": ({"forest": True}, 1, 1, 0, "forest"),
    "ocean": ({"surface_type": 3}, NAN, 0, 3, "ocean"),
    "lake": ({"surface_type": 2}, 1, 0.6, 1, "inland_water"),
    "coast": ({"surface_type": 5}, 1, 0.2, 3, "coast"),
    "bad band": ({"I02": NAN}, NAN, 0, 3, "bad_input"),
    "sun at 70°": ({"solar_zenith": 70}, 1, 1, 0, ""),
    "just green": ({"solar_zenith": 73.6}, 1, 0.76, 0, "low_sun"),
    "no longer green": ({"solar_zenith": 73.75}, 1, 0.75, 1, "low_sun"),
    "just green/yellow": ({"solar_zenith": 77.35}, 1, 0.51, 1, "low_sun"),
    "yellow/red": ({"solar_zenith": 77.5}, 1, 0.5, 2, "low_sun"),
    "just yellow/red": ({"solar_zenith": 81.1}, 1, 0.26, 2, "low_sun"),
    "red": ({"solar_zenith": 81.25}, 1, 0.25, 3, "low_sun"),
    "sun at 85°": ({"solar_zenith": 85}, 1, 0, 3, "low_sun"),
    "night": ({"solar_zenith": 85.1}, NAN, 0, 3, "low_sun night"),
    # Halfway between two nodes, the weight falls from 62.5° to 80°.
    "haze": ({"aot550": 0.75, "solar_zenith": 66}, 1, 14 / 17.5, 0, ""),
    "haze under a high sun": ({"aot550": 1.0, "solar_zenith": 60}, 1, 1, 0, ""),
    "haze under a low sun": ({"aot550": 1.0, "solar_zenith": 78.1}, NAN, 0, 3, "low_sun"),
    "excluded haze": ({"aot550": 1.01}, 1, 1, 0, "aerosol_exclusion"),
    "AOT unknown": ({"aot550": NAN, "solar_zenith": 66}, 1, 1, 0, ""),
}


@pytest.mark.parametrize("case", TYPING)
def test_typing(case):
    changes, expected = TYPING[case]
    assert snow_pixel("noaa", **changes)["snow_binary"] == expected


@pytest.mark.parametrize("case", WEIGHTS)
def test_weights_and_flags(case):
    changes, *expected, meanings = WEIGHTS[case]
    product = aotflow.snow_cover(snow_scene(**changes), "noaa").compute(scheduler="sync")
    found = [product[f"snow_{name}"].item() for name in ("binary", "weight", "quality")]
    assert found == pytest.approx(expected, abs=1e-5, nan_ok=True)
    flags = product["snow_flags"]
    bits = zip(flags.attrs["flag_meanings"].split(), flags.attrs["flag_masks"], strict=True)
    assert [meaning for meaning, mask in bits if flags.item() & mask] == meanings.split()


@pytest.mark.parametrize(
    ("thickness", "binary", "weight"),
    [(0.19, 1, 1), (0.4, 1, 0.75), (0.99, 1, 0.0125), (1.01, NAN, 0), (NAN, NAN, 0)],
)
def test_cloud_optical_thickness_replaces_the_mask(thickness, binary, weight):
    option = {"use_cloud_optical_thickness": True, "cloud_thickness_range": (0.2, 1.0)}
    pixel = snow_pixel("noaa", option, cloud_confidence=3, cloud_optical_thickness=thickness)
    found = pixel["snow_binary"], pixel["snow_weight"]
    assert found == pytest.approx((binary, weight), abs=1e-6, nan_ok=True)


def test_fraction_of_each_two_by_two():
    snow = np.array(
        [[0, 0, 1, 0, 1, 0, 1, 1, 1, 1, 1, 1, 1], [0, 0, 0, 0, 0, 1, 1, 0, 1, 1, 1, 1, 1]]
    )
    cloud = np.zeros_like(snow)
    cloud[1, 11] = 3
    scene = snow_scene(I03=np.where(snow, 0.1, 0.9), cloud_confidence=cloud)
    product = aotflow.snow_cover(scene, "noaa")
    expected = np.repeat([0, 0.25, 0.5, 0.75, 1, NAN, NAN], 2)[:-1]
    np.testing.assert_array_equal(product["snow_fraction"], [expected, expected])
    np.testing.assert_array_equal(product["snow_fraction_weight"][0, 8:12], [1, 1, 0.75, 0.75])
