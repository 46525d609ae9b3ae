"""The report, from the command line to the browser."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import aotflow
from aotflow.cli.app import app
from aotflow.core.region import Region
from aotflow.simulate.ground_sites import write_ground_sites
from aotflow.simulate.world import World
from tests.support.aeronet import site_table, write
from tests.support.archives import THAW_DAYS
from tests.support.browser import open_page

MARKUP = "=<img src=x onerror=oops()>$\\frac{$"


def validate(*arguments):
    return CliRunner().invoke(app, ["validate", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.slow
def test_the_simulated_thaw_shows_the_bias_of_vra_and_its_removal(thaw_archive, tmp_path):
    paths = write_ground_sites(tmp_path, Region(105, 34, 128, 62), THAW_DAYS, World())
    assert {path.name.split("_")[3] for path in paths} == {"Land", "Sea", "Smog"}
    assert "simulated" in aotflow.read_aeronet(paths[0]).attrs
    store, ground, report = tmp_path / "aot.zarr", tmp_path / "aeronet", tmp_path / "report"
    coarse = {"grid": {"resolution": 2}}
    aotflow.run(thaw_archive, store, profile=["vra", "eps"], sites=ground, config=coarse)
    assert "Simulated data" in validate(store, ground, "-o", report).stdout

    found = pd.read_csv(report / "statistics.csv").set_index(["Surface", "Profile"])
    assert found.simulated.all()
    assert found.Accuracy["land", "vra"] > 0.03
    assert abs(found.Accuracy["land", "eps"]) < 0.01
    assert found.Uncertainty["land", "eps"] < found.Uncertainty["land", "vra"] / 4
    assert pd.read_csv(report / "removed.csv").Left.iloc[-1] == found.N["land", "eps"]
    sizes = pd.read_csv(report / "angstrom.csv").set_index(["Surface", "Profile"])
    assert sizes.N["land", "eps"] > 0
    assert sizes.Result["ocean", "eps"] == "pass"
    with open_page((report / "report.html").as_uri()) as page:
        assert "Simulated data, not observations" in page.inner_text(".simulated")
        assert page.locator("h2").count() == 5
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 700)") == [True] * 4
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        for link in page.locator("a").all():
            assert (report / link.get_attribute("href")).exists()


def test_names_stay_text_and_a_single_match_up_makes_a_report(arctic, tmp_path):
    first = aotflow.match_ups(arctic.sites, arctic.readings).iloc[0]
    (ground := tmp_path / "ground").mkdir()
    times = [first.time, first.time + pd.Timedelta(minutes=5)]
    write(ground / "a.lev20", site_table(times, 0.2, MARKUP, first.latitude, first.longitude))
    (ground / "<b>notes.txt").write_text("Not readings.")
    result = validate(arctic.sites, ground, "-o", tmp_path, "--profile", first.profile)
    assert "Skipped 1 file" in result.stderr

    assert {*pd.read_csv(tmp_path / "match-ups.csv").site} == {f"'{MARKUP}"}
    assert {*pd.read_csv(tmp_path / "by-site.csv").Site} == {f"'{MARKUP}"}
    with open_page((tmp_path / "report.html").as_uri()) as page:
        assert MARKUP in page.inner_text("body")
        assert "<b>notes.txt" in page.inner_text("body")
        assert page.locator("td *").count() == 0


def test_a_report_without_match_ups_explains_and_draws_nothing(arctic, tmp_path):
    arguments = arctic.sites, arctic.ground, "-o", tmp_path, "--end", "2014-01-01"
    validate(*arguments)
    (tmp_path / "scatter-land.png").write_text("from the earlier report")
    result = validate(*arguments)
    explanation = "There are no match-ups: the store has no complete day in the period."
    assert explanation in result.stderr
    assert explanation in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not [*tmp_path.glob("*.png")]


@pytest.mark.parametrize(
    ("keep", "remedy"), [((), "--sites and your AERONET files.$"), ("cells", "use --rule cells")]
)
def test_a_store_without_pixels_is_refused_with_the_remedy(arctic, tmp_path, keep, remedy):
    day, store = arctic.days[0], tmp_path / "bare.zarr"
    aotflow.run(arctic.archive, store, keep=keep, end=day, config={"grid": {"resolution": 2}})
    with pytest.raises(aotflow.StoreError, match=remedy):
        validate(store, arctic.ground, "-o", tmp_path)
