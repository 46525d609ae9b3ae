"""Table 1 of Huang et al. (2018)."""

import numpy as np
import pytest

from tests.reference.atmosphere import Atmosphere
from tests.support.scenes import LAND, SEA, SNOW, one_pixel, paint, retrieved, scene

COLD = {"M12": 276.0, "M15": 274.0, "M16": 273.6}
WEATHER = {"surface_pressure": 1013, "water_vapor": 2, "ozone": 0.3}


def m8_for(ndsi, m7=0.27):
    return m7 * (1 - ndsi) / (1 + ndsi)


def seen_through_clean_air(**surface):
    """Top-of-atmosphere reflectances of a surface, by the NumPy reference."""
    pixel = {name: np.array([value]) for name, value in (LAND | WEATHER).items()}
    air = Atmosphere(pixel, "land", tuple(surface))
    toa = air.top_of_atmosphere(air.lambertian(np.array([*surface.values()])[:, None, None]))
    return dict(zip(surface, toa[0, :, 0, 0], strict=True))


@pytest.mark.parametrize(("ndsi", "snow"), [(0.009, False), (0.011, True)])
def test_idps_ndsi_threshold_at_the_top_of_the_atmosphere(ndsi, snow):
    pixel = one_pixel(LAND | COLD, "idps", M08=m8_for(ndsi))
    assert pixel["ndsi"] == pytest.approx(ndsi, abs=1e-6)
    assert pixel["snow"] == snow
    assert (pixel["aot_quality"], np.isnan(pixel["aot550"])) == ((3, True) if snow else (0, False))


@pytest.mark.parametrize(("ndsi", "snow"), [(0.098, False), (0.102, True)])
def test_eps_ndsi_threshold_after_correction(ndsi, snow):
    toa = seen_through_clean_air(M07=0.12, M08=m8_for(ndsi, 0.12))
    assert (toa["M07"] - toa["M08"]) / (toa["M07"] + toa["M08"]) > 0.11
    pixel = one_pixel(LAND | COLD, "eps", **toa)
    assert pixel["ndsi"] == pytest.approx(ndsi, abs=3e-4)
    assert pixel["snow"] == snow


@pytest.mark.parametrize("profile", ["idps", "eps"])
@pytest.mark.parametrize(("kelvin", "snow"), [(284.9, True), (285.0, False)])
def test_snow_is_colder_than_285_k(profile, kelvin, snow):
    assert one_pixel(SNOW, profile, M15=kelvin, M16=kelvin - 0.4)["snow"] == snow


@pytest.mark.parametrize(
    ("vra", "ratio", "m15", "split", "snow"),
    [
        (0.021, 0.89, 270.0, 0.0, True),
        (0.019, 0.89, 270.0, 0.0, False),
        (0.021, 0.91, 270.0, 0.0, False),
        # Eq. 3.19 without a split: 1.110 + 0.9586 t reaches 4.85 °C at an M15 of 277.05 K.
        (0.021, 0.89, 277.0, 0.0, True),
        (0.021, 0.89, 277.1, 0.0, False),
        # With 1 K of it, 20° off nadir: 1.196 + 1.1188 t + 0.104 does at 276.32 K.
        (0.021, 0.89, 276.27, 1.0, True),
        (0.021, 0.89, 276.37, 1.0, False),
    ],
)
def test_vra_needs_all_three_conditions(vra, ratio, m15, split, snow):
    toa = seen_through_clean_air(M03=0.03 + vra, M05=0.06)
    pixel = one_pixel(LAND | COLD, "vra", **toa, M08=ratio * LAND["M07"], M15=m15, M16=m15 - split)
    assert pixel["snow"] == snow


@pytest.mark.parametrize("profile", ["vra", "idps", "eps"])
@pytest.mark.parametrize(
    ("change", "snow"),
    [
        ({}, True),
        ({"cloud_confidence": 1}, True),
        ({"cloud_confidence": 2}, False),
        ({"cloud_confidence": None}, True),  # the internal cloud mask leaves snow clear
        ({"cloud_confidence": None, "M09": 0.06}, True),  # also through dry mountain air
        ({"cirrus": True}, False),
        ({"surface_type": 0}, True),
        ({"surface_type": 3}, False),
    ],
)
def test_snow_is_sought_on_clear_cirrus_free_land(profile, change, snow):
    assert one_pixel(SNOW, profile, **change)["snow"] == snow


def test_every_threshold_is_a_setting():
    config = {
        "profiles": {"mine": {"base": "idps", "ndsi_threshold": 0.2, "ndsi_temperature": 275}}
    }
    assert one_pixel(LAND | COLD, "mine", config, M08=m8_for(0.21))["snow"]
    assert not one_pixel(LAND | COLD, "mine", config, M08=m8_for(0.19))["snow"]
    assert not one_pixel(LAND | COLD, "mine", config, M08=m8_for(0.21), M15=276.0)["snow"]


def one_flake(shape=(11, 11), at=(5, 5)):
    """Snow by the cloud mask, with the radiances of its surroundings."""
    field = scene(LAND, shape, snow_ice=False, cirrus=False)
    field.snow_ice.values[at] = True
    return field


@pytest.mark.parametrize("profile", ["idps", "eps"])
def test_one_snow_pixel_degrades_exactly_its_48_neighbours(profile):
    expected = np.zeros((11, 11), int)
    expected[2:9, 2:9], expected[5, 5] = 1, 3
    for field in (one_flake(), paint(scene(LAND, (11, 11)), (5, 5), SNOW)):
        pixels = retrieved(field, profile)
        np.testing.assert_array_equal(pixels.aot_quality, expected)
        np.testing.assert_array_equal(pixels.snow_adjacent, expected == 1)
        assert not pixels.inhomogeneous.any()


def test_vra_has_neither_adjacency_nor_homogeneity():
    pixels = retrieved(paint(scene(LAND, (9, 9)), (4, 4), SNOW), "vra")
    assert np.bincount(pixels.aot_quality.values.ravel()).tolist() == [80, 0, 0, 1]
    assert not (pixels.snow_adjacent | pixels.inhomogeneous).any()


def test_windows_neither_wrap_nor_reflect():
    assert retrieved(one_flake(at=(0, 0))).snow_adjacent.sum() == 15


def test_only_clear_cirrus_free_pixels_are_adjacent():
    field = paint(one_flake(), (5, 8), SEA)
    field.cirrus.values[5, 6], field.cloud_confidence.values[5, 4] = True, 3
    adjacent = retrieved(field).snow_adjacent
    assert adjacent[5, 2:9].values.tolist() == [True, True, False, False, False, True, True]


def test_sea_ice_and_bow_tie_pixels_degrade_nothing():
    assert not retrieved(paint(one_flake(), (5, 5), SEA)).snow_adjacent.any()
    trimmed = paint(one_flake(), (5, 5), {name: np.nan for name in LAND if name[0] == "M"})
    pixels = retrieved(trimmed)
    assert not (pixels.snow | pixels.snow_adjacent | pixels.inhomogeneous).any()


@pytest.mark.parametrize(("profile", "limit"), [("eps", 0.004), ("idps", 0.05)])
@pytest.mark.parametrize(("factor", "flagged"), [(0.99, False), (1.01, True)])
def test_homogeneity_limit(profile, limit, factor, flagged):
    # One value that is d above eight others has a population deviation of d √8 / 9.
    field = scene(LAND, (3, 3))
    field.M01.values[0, 0] += factor * limit * 9 / 8**0.5
    centre = retrieved(field, profile).isel(y=1, x=1)
    assert centre.m1_std == pytest.approx(factor * limit, rel=1e-4)
    assert (centre.inhomogeneous, centre.aot_quality) == (flagged, int(flagged))


def test_only_land_that_is_still_high_is_inhomogeneous():
    rough = np.array([[0.17, 0.19, 0.17]])
    assert retrieved(scene(LAND, (1, 3), M01=rough)).inhomogeneous.all()
    assert not retrieved(scene(LAND, (1, 3), M01=rough, cloud_shadow=True)).inhomogeneous.any()
    assert not retrieved(scene(SEA, (1, 3), M01=rough)).inhomogeneous.any()
