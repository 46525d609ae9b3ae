"""The figures of `python -m benchmarks.plumes` and of `benchmarks.plume_thresholds`."""

import numpy as np
import pytest

from benchmarks import plume_thresholds, plumes, simulated_plumes
from tests.support.documented import assert_documented
from tests.support.outside import outside


@pytest.fixture(scope="module")
def outcomes():
    return plumes.outcomes("eps")


@pytest.mark.parametrize(
    ("cases", "row"),
    [
        ("6SV land, dust above 0.5", "13 | 77% | 15% | 0%"),
        ("6SV land, smoke above 0.5", "25 | 4% | 92% | 0%"),
        ("6SV land, urban above 0.5", "23 | 0% | 100% | 0%"),
        ("6SV land, below 0.25", "64 | 3% | 2% | 0%"),
        ("6SV ocean, dust above 0.5", "6 | 100% | 0% | 0%"),
        ("6SV ocean, smoke above 0.5", "16 | 12% | 81% | 0%"),
        ("6SV ocean, below 0.25", "52 | 0% | 0% | 17%"),
        ("real green, warm", "1612 | 0.6% | 3.4% | 0.2%"),
        ("real brown, warm", "1167 | 3.6% | 1.0% | 3.4%"),
        ("real bright, warm", "2204 | 0.2% | 0% | 0%"),
        ("real snow, warm", "384 | 0% | 0.3% | 99.5%"),
        ("real ocean, clear columns", "3190 | 0% | 0% | 9.5%"),
    ],
)
def test_6sv_cases_and_real_reflectances(outcomes, cases, row):
    assert_documented(outcomes.loc[cases], row)


@pytest.mark.slow
def test_simulated_plumes(earthlib_wheel):
    covers = simulated_plumes.read_covers(outside("../thaw/usgs.csv"), earthlib_wheel)
    random = np.random.default_rng(0)
    with np.errstate(divide="ignore"):
        # The benchmark scores the cases that are drawn after those of these two fits.
        plume_thresholds.geometry_weights(random)
        plume_thresholds.thresholds(covers, random)
        flagged = plume_thresholds.scores(covers, random).sum(axis=1)
    assert_documented([flagged["green", "dust"], flagged["soil", "dust"]], "77% | 32%")
    for ground in plume_thresholds.SNOW_FREE:
        assert_documented(flagged[ground, "clean"], "10 to 13%")
    assert_documented(flagged["snowy", "clean"], "77%")
