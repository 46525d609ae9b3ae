"""One place of each strip of the measured springs. benchmarks/thaw.py goes from files."""

import functools

import numpy as np
import pytest

from aotflow.thaw.clean_level import Anchor
from aotflow.thaw.retrieval import Fate
from tests.support.documented import assert_documented
from tests.support.measured_thaw import Springs, score, score_by_phase, score_difficulties
from tests.support.thaw_places import observations_of, solved


@functools.cache
def scores_over(ground):
    return score_by_phase(solved(*observations_of(Springs(ground, seed=1))))


# The manual's ranges. A whole strip is covered more often than one place of it, so the least
# coverage is this test's own.
@pytest.mark.parametrize(
    ("ground", "phase", "least_covered", "row"),
    [
        ("usgs", "snow-free", 0.99, "-0.010 to 0.000 | 0.038 to 0.046 | 64 to 71%"),
        ("modis", "snow-free", 0.97, "-0.004 to +0.001 | 0.042 to 0.049 | 62 to 68%"),
        ("usgs", "thaw", 0.91, "-0.013 to +0.002 | 0.045 to 0.054 | 68 to 75%"),
        ("modis", "thaw", 0.8, "+0.007 to +0.017 | 0.051 to 0.059 | 63 to 68%"),
    ],
)
def test_aerosol_is_retrieved_through_the_thaw(ground, phase, least_covered, row):
    found = scores_over(ground).loc[phase]
    assert found.covered >= least_covered
    assert_documented(found[["bias", "rmse", "within_sigma"]], row)


@pytest.mark.parametrize(("ground", "rmse"), [("usgs", 0.027), ("modis", 0.035)])
def test_snow_is_retrieved_through_the_thaw(ground, rmse):
    assert scores_over(ground).snow_rmse["thaw"] <= rmse


@pytest.mark.parametrize("ground", ["usgs", "modis"])
def test_what_is_kept_over_much_snow_is_no_worse_than_its_sigma(ground):
    scores = scores_over(ground)
    assert scores.rmse["snowy"] <= scores.sigma["snowy"]


def test_dirty_snow_is_learned_and_does_not_lower_the_aot():
    springs = Springs("usgs", seed=1)
    dirty = np.array([0.42, 0.45, 0.48, 0.52, 0.55, 0.54, 0.5, 0.18, 0.03, 0.025])
    springs.land.snow = lambda age: np.tile(dirty, (age.size, 1))
    assert abs(score_by_phase(solved(*observations_of(springs))).bias["thaw"]) < 0.02


@pytest.fixture(scope="module")
def hard():
    return observations_of(Springs("usgs", seed=1, hard=True))


@pytest.fixture(scope="module")
def cases(hard):
    return solved(*hard)


@pytest.mark.parametrize(
    "difficulty",
    [
        "partly clouded mixed cover",
        "frozen lake",
        "fire scar",
        "bright ground",
        "month after smoke",
    ],
)
def test_hard_ground_is_retrieved_or_left_out(cases, difficulty):
    found = score_difficulties(cases).loc[difficulty]
    assert found.covered > 0.7
    assert abs(found.bias) < 0.04
    assert found.rmse < 1.5 * found.sigma


def test_smoke_is_not_turned_into_snow(cases):
    smoky = cases[cases.smoky & (cases.snow_fraction < 0.2)]
    assert abs((smoky.snow_fraction_mean - smoky.snow_fraction).mean()) < 0.03
    assert smoky.aot550_mean.min() > 0.7
    assert score(smoky).covered > 0.5


def test_a_region_that_is_never_clean_is_left_out_unless_it_is_anchored(hard, cases):
    hazy = cases[cases.difficulty == "never clean"]
    assert (hazy.fate == Fate.DOUBTFUL_LEVEL).mean() > 0.9
    anchored = score_difficulties(solved(*hard, [Anchor("site", 55, 87.5, 0.31)]))
    assert anchored.covered["never clean"] > 0.85
    assert abs(anchored.bias["never clean"]) < 0.04


def test_one_season_will_do(hard):
    table, truth = hard
    cases = solved(table[table["time"] > np.datetime64("2015-01-01")], truth)
    thaw = score_by_phase(cases[cases.difficulty == "none"]).loc["thaw"]
    assert thaw.covered > 0.75
    assert thaw.rmse < 0.08


def test_snow_that_never_goes_is_not_learned_as_ground(hard):
    table, truth = hard
    snowy = truth[truth.snow_fraction > 0.1]
    days = table["time"].astype("M8[D]").astype(str)
    chosen = {*zip(snowy.place, snowy.day, strict=True)}
    cases = solved(
        table[[pair in chosen for pair in zip(table["place"], days, strict=True)]], snowy
    )
    assert (cases.fate == Fate.KEPT).mean() < 0.02
