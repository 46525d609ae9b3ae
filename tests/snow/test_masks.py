"""The stand-in cloud test, on real reflectances of the M bands that match the I bands."""

import numpy as np
import pytest

import aotflow
from aotflow.snow.schema import SnowFlag
from tests.support.documented import assert_documented
from tests.support.outside import VGAC_DAY, outside
from tests.support.snow import snow_scene
from tests.support.spectra import real_cells

TWINS = {"I01": "M05", "I02": "M07", "I03": "M10", "M04": "M04"}
THAWING = 274.0  # K


def cloudy(algorithm, bands, temperature):
    values = {name: np.ravel(bands[twin]) for name, twin in TWINS.items()}
    scene = snow_scene(**values, I05=temperature, cloud_confidence=None)
    product = aotflow.snow_cover(scene, algorithm).compute(scheduler="synchronous")
    if algorithm == "nasa":
        return product.NDSI_Snow_Cover.values[0] == 250
    return product.snow_flags.values[0] & SnowFlag.CLOUD > 0


def bright_in_both(bands):
    """What is bright at 0.67 and 1.6 µm and has no snowy NDSI: only the ground test clears it."""
    red, shortwave = np.ravel(bands["M05"]), np.ravel(bands["M10"])
    return (red > 0.3) & (shortwave > 0.25) & ((red - shortwave) / (red + shortwave) < 0.4)


@pytest.mark.parametrize("algorithm", ["nasa", "noaa"])
class TestStandInCloud:
    def test_30_percent_snow_on_dry_ground_is_clear(self, algorithm):
        mixed = 0.7 * real_cells("brown") + 0.3 * real_cells("snow").mean()
        assert bright_in_both(mixed).sum() > 30
        assert not cloudy(algorithm, mixed, THAWING).any()

    def test_30_percent_snow_on_desert_is_often_cloud(self, algorithm):
        mixed = 0.7 * real_cells("desert") + 0.3 * real_cells("snow").mean()
        assert_documented(cloudy(algorithm, mixed, THAWING).mean(), "45%")

    def test_cool_desert_is_clear(self, algorithm):
        desert = real_cells("desert")
        assert bright_in_both(desert).mean() > 0.4
        assert cloudy(algorithm, desert, THAWING).mean() < 0.01

    def test_real_cloud_is_cloud(self, algorithm):
        strip = aotflow.open_granules(outside(VGAC_DAY)).compute(scheduler="synchronous")
        temperature = np.ravel(strip.M15)
        found = cloudy(algorithm, strip, temperature)
        cloud = bright_in_both(strip) & (temperature < 285)
        assert cloud.sum() > 2000
        assert_documented(found[cloud].mean(), "96%")
        assert found[cloud & (np.ravel(strip.M05) > 0.5)].mean() > 0.999

    @pytest.mark.parametrize(("kelvin", "cloud"), [(267.9, True), (268.0, False)])
    def test_only_what_is_warm_enough_is_thawing_ground(self, algorithm, kelvin, cloud):
        # 30% of snow at (0.8, 0.7, 0.1) on ground at (0.2, 0.3, 0.38).
        bands = {"M05": 0.38, "M07": 0.42, "M10": 0.296, "M04": 0.35}
        assert cloudy(algorithm, bands, kelvin).tolist() == [cloud]
