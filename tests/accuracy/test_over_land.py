"""The figures of `python -m benchmarks.ground_relations`, on ground left out of the fit."""

from unittest import mock

import pytest

from benchmarks import ground_relations
from tests.support import relation_fitting
from tests.support.documented import assert_documented
from tests.support.real_ground import real_scores
from tests.support.relation_fitting import CrossValidation, sources

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def given(earthlib_wheel):
    return sources(ground_relations.soils_and_dry_plants(earthlib_wheel))


@pytest.fixture(scope="module")
def tables(given):
    """The two that the benchmark prints."""
    with mock.patch.object(ground_relations, "show") as show:
        ground_relations.report(CrossValidation(given))
    simulated, real = (call.args[1] for call in show.call_args_list)
    return {"simulated": simulated, "real": real}


@pytest.mark.parametrize(
    ("ground", "profile", "row"),
    [
        ("USGS", "eps", "75% | +0.014 | 0.098 | 65%"),
        ("USGS", "enhanced", "95% | +0.016 | 0.062 | 70%"),
        ("MODIS", "eps", "71% | -0.010 | 0.162 | 64%"),
        ("MODIS", "enhanced", "71% | -0.007 | 0.065 | 62%"),
        ("USGS, 10% snow", "eps", "83% | +0.35 | 0.44 | 49%"),
        ("USGS, 10% snow", "enhanced", "17% | +0.24 | 0.30 | 17%"),
        ("USGS, thick smoke and smog", "eps", "60% | -0.06 | 0.23 | 72%"),
        ("USGS, thick smoke and smog", "enhanced", "82% | +0.01 | 0.14 | 77%"),
        ("USGS, thick dust", "eps", "42% | -0.38 | 0.54 | 18%"),
        ("USGS, thick dust", "enhanced", "53% | -0.36 | 0.38 | 3%"),
    ],
)
def test_measured_ground(tables, ground, profile, row):
    score = tables["simulated"].loc[ground, profile]
    assert_documented(score[["high quality", "bias", "rmse", "within sigma"]], row)


def test_sigma_by_cover(tables):
    within = tables["simulated"]["within sigma"]
    covers = ("forest", "open land", "rangeland")
    assert_documented([within[f"USGS, {cover}", "enhanced"] for cover in covers], "54% | 75% | 81%")


@pytest.mark.parametrize(
    ("land", "profile", "row"),
    [
        ("green", "eps", "1612 | 97% | 3% | 0.045"),
        ("green", "enhanced", "1612 | 94% | 0% | 0.042"),
        ("brown", "eps", "1167 | 23% | 56% | -0.10"),
        ("brown", "enhanced", "1167 | 73% | 0.3% | 0.12"),
        ("bright", "eps", "2204 | 0% | 87% | -1.5"),
        ("bright", "enhanced", "2204 | 18% | 22% | 0.02"),
    ],
)
def test_real_land(tables, land, profile, row):
    assert_documented(tables["real"].loc[profile, land], row)


@pytest.mark.parametrize(("profile", "row"), [("eps", "384 | 0.5%"), ("enhanced", "384 | 0%")])
def test_real_snow(tables, profile, row):
    assert_documented(tables["real"].loc[profile, "snow"][["cells", "high quality"]], row)


def test_the_median_follows_the_aot_that_the_fit_assumes(given, monkeypatch):
    monkeypatch.setattr(relation_fitting, "MEDIAN_AOT", 0.10)
    score = real_scores(CrossValidation(given).retrieve(given.cells))
    assert_documented(score.loc["green", "median"], "0.026")
