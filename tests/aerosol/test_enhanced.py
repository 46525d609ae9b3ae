import numpy as np
import pytest

import aotflow
from aotflow.aerosol.calibration import Calibration, Database, Polynomials, surface_ratios
from aotflow.aerosol.learning import cleanest_days, fit_polynomials
from aotflow.aerosol.sample import Sample
from aotflow.config import Settings
from aotflow.core.bands import MODELLED_BANDS, Platform
from aotflow.core.scene import Swath
from aotflow.optics.conditions import gather_conditions
from aotflow.optics.forward import land_reflectance
from tests.support.scenes import LAND, SEA, SNOW, one_pixel, retrieved, scene


@pytest.mark.parametrize("pixel", [LAND, SEA], ids=["land", "sea"])
def test_a_cell_is_as_uncertain_as_its_pixels(pixel):
    pixels = aotflow.retrieve(scene(pixel, (8, 8)), "enhanced")
    assert (
        0
        < aotflow.aggregate(pixels).aot550_uncertainty.values
        == pytest.approx(pixels.aot550_uncertainty.values[0, 0])
    )


def under_aerosol(aot550, red, near_infrared, m08):
    """A cold field under polluted air, by the forward model."""
    weather = {"surface_pressure": 1013, "water_vapor": 2, "ozone": 0.3}
    conditions = gather_conditions(lambda name: np.array([(LAND | weather)[name]], np.float32))
    surface = [
        *(red * np.array([0.513, 0.531, 0.645, 0.9, 1])),
        near_infrared,
        near_infrared,
        m08,
        m08,
        1.788 * red,
    ]
    toa = land_reflectance(
        conditions, Platform.SNPP, np.array([aot550]), [4], np.array(surface)[:, None]
    )
    return (
        LAND
        | dict(zip(MODELLED_BANDS, toa[:, 0], strict=True))
        | {"M12": 283.0, "M15": 280.0, "M16": 279.5}
    )


def test_the_infrared_water_test_finds_water_and_spares_smog():
    smog, flood = under_aerosol(1.9, 0.08, 0.12, 0.19), under_aerosol(0.1, 0.03, 0.03, 0.02)
    assert one_pixel(smog, "eps")["surface_type"] == 6
    assert one_pixel(smog, "enhanced")["aot550"] == pytest.approx(1.9, abs=0.1)
    assert one_pixel(flood | {"M15": 290.0}, "enhanced")["surface_type"] == 6


SMOG = under_aerosol(1.5, 0.05, 0.25, 0.27) | {"cloud_confidence": 3}
SMOKE_AT_SEA = SEA | {
    "M01": 0.26,
    "M03": 0.2,
    "M04": 0.15,
    "M05": 0.11,
    "M07": 0.07,
    "M08": 0.03,
    "M10": 0.02,
    "M11": 0.01,
}


@pytest.mark.parametrize(
    ("pixel", "called_back"),
    [
        (SMOG, True),
        (SMOKE_AT_SEA, True),
        (SMOKE_AT_SEA | {"M11": 0.07}, False),  # grey, so thin cloud
        (LAND, False),  # nothing heavy to see
        (SMOG | {"M09": 0.012}, False),
        (SMOG | {"M09": 0.012, "water_vapor": 0.3}, True),  # the ground, through dry air
        (SMOG | {"M15": 260.0}, False),
        (SMOG | {"M12": 305.0}, False),  # droplets reflect at 3.7 µm
        (SMOG | {"M11": 0.26}, False),
        (SMOG | {"M01": SMOG["M01"] + np.array([[0, 0.012, 0]])}, False),
        (SNOW, False),
    ],
)
def test_call_back(pixel, called_back):
    field = scene(pixel, (1, 3), cloud_confidence=3)
    enhanced = retrieved(field, "enhanced").isel(y=0, x=1)
    assert (enhanced.called_back, enhanced.aot550.notnull()) == (called_back, called_back)
    assert retrieved(field, "eps").aot550.isnull().all()


def test_ratios_fall_back_from_the_database_to_the_polynomials_to_the_global_ones():
    values = {
        "latitude": [0.05, 0.15, 0.15, 0.05],
        "longitude": [0.05] * 4,
        "M08": [0.3, 0.3, 0.11, 0.3],
        "M11": [0.1] * 4,
    }
    time = np.array(["2015-12-01", "2015-02-28", "2015-01-01", "2015-03-01"], "datetime64[ns]")
    swath = Swath({name: np.array(column, "f4")[:, None] for name, column in values.items()}, time)
    winter_cells = 4 * (np.array([900, 901]) * 3600 + 1800)
    calibration = Calibration(
        Polynomials(np.tile([0.4, 0.2, 0.4], (4, 1)), np.array([0, 0.4, 1]), np.array([4, 5])),
        Database(winter_cells, np.full((4, 2), 0.9), np.array([5, 4])),
    )
    ratios, source = surface_ratios(
        Sample(swath, np.ones((4, 1), bool), Settings().ancillary), Settings(), calibration
    )
    assert source.tolist() == [2, 1, 0, 1]
    assert ratios[2] == pytest.approx([0.9, 0.4 + 0.2 * 0.5 + 0.4 * 0.25, 0.645, 0.6])
    assert (ratios[3] == 1).all()


def test_polynomials_recover_a_known_curve():
    greenness = np.linspace(0.15, 0.75, 40)
    curve = 0.5 + 0.3 * greenness - 0.2 * greenness**2
    fitted = fit_polynomials(
        {"ndvi_swir": greenness} | dict.fromkeys(("M01", "M02", "M03", "M11"), curve)
    )
    np.testing.assert_allclose(fitted.coefficients, [[0.5, 0.3, -0.2]] * 4, atol=1e-9)
    assert fitted.matchups.sum() == 40


def test_the_database_takes_the_cleanest_days_and_survives_a_shadow():
    haze = [0.03, 0.0, 0.02, -0.01, 0.0, 0.05, 0.01, 0.04, 0.02, 0.03]
    days = [
        {"key": np.array([7])} | {band: np.array([value]) for band, value in spectrum.items()}
        for spectrum in (
            {"M01": 0.02 + h, "M02": 0.025 + h, "M03": 0.03 + h, "M05": 0.05, "M11": 0.1}
            for h in haze
        )
    ]
    database = cleanest_days(days, 2, 0.3)
    assert (database.keys.tolist(), database.days.tolist()) == ([30], [10])
    assert database.ratios[:, 0] == pytest.approx([0.4, 0.5, 0.6, 2])
