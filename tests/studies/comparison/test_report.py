import shutil
from dataclasses import replace

import pandas as pd
import pytest
from typer.testing import CliRunner

import aotflow
from aotflow.cli.app import app
from aotflow.store.folder import Folder
from aotflow.store.manifest import MANIFEST, read_manifest
from aotflow.studies.comparison import figures
from aotflow.studies.map_frame import Frame
from tests.support.browser import open_page
from tests.support.outside import VGAC_DAY, outside


def compare(store, output, *arguments):
    return CliRunner().invoke(app, ["compare", str(store), "-o", str(output), *arguments])


def with_manifest(study, folder, **changes):
    """A copy of the store that declares less than it holds."""
    copy = Folder.at(shutil.copytree(study.store, folder / "copy.zarr"))
    copy.write(MANIFEST, replace(read_manifest(copy), **changes).to_bytes())
    return copy.url


@pytest.fixture(scope="module")
def report(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    result = compare(study.store, folder, "--profile", "eps", "--period", "2015-04-20")
    assert result.exit_code == 0, result.exception
    assert "simulated data" in result.stdout
    return folder


def test_the_summary_is_of_the_period_and_against_vra(study, report):
    old, new = study.pixels["vra"], study.pixels["eps"]
    high = (old["aot_quality"] == 0) & (old["time"].dt.day == 20) & study.inside
    adjacent = high & new["snow_adjacent"]
    (row,) = pd.read_csv(report / "summary.csv").to_dict("records")
    assert (row["Profile"], row["simulated"], row["Old high quality"]) == ("eps", True, high.sum())
    assert row["Degraded by adjacency, %"] == pytest.approx(
        100 * int(adjacent.sum()) / int(high.sum())
    )
    assert pd.read_csv(report / "latitudes-eps.csv")["old_high"].sum() == high.sum()


def test_the_page_stands_alone_and_keeps_names_as_text(report, tmp_path):
    with open_page(shutil.copy(report / "report.html", tmp_path / "a.html").as_uri()) as page:
        text = page.inner_text("body")
        widths = page.eval_on_selector_all("img", "images => images.map(i => i.naturalWidth)")
        links = page.eval_on_selector_all("a", "links => links.map(a => a.getAttribute('href'))")
        assert page.locator("i").count() == 0
    assert len(widths) == 4
    assert min(widths) > 900
    assert {*links, "report.html"} == {path.name for path in report.iterdir()}
    assert "<i>=thaw&.zarr" in text
    assert "Simulated data, not observations" in text
    assert "Real smoke beside snow" in text


def test_the_lost_map_holds_the_cells_that_only_the_old_profile_fills(study):
    old, new = (aotflow.open_daily(study.store, p).isel(time=0).compute() for p in ("vra", "eps"))
    figure = figures.maps(old, new, Frame.choose("global", old["aot550_count"] > 0), "", True)
    lost, change = (axes.images[0].get_array() for axes in figure.axes[2:4])
    expected = (old["aot550_mean"].notnull() & new["aot550_mean"].isnull()).values
    assert expected.any()
    assert (~lost.mask == expected).all()
    assert (lost[expected] == old["aot550_mean"].values[expected]).all()
    assert (change[expected] == -100).all()
    assert "SIMULATED" in figure.get_suptitle()


@pytest.mark.slow
def test_without_pixels_it_says_what_to_run(study, tmp_path):
    store = with_manifest(study, tmp_path, keep=[])
    result = compare(store, tmp_path, "--reference", "eps", "--profile", "mild")
    assert result.exit_code == 0
    assert "--keep pixels" in result.stderr
    page = (tmp_path / "report.html").read_text()
    assert "mild against eps" in page
    assert "--keep pixels" in page


@pytest.mark.slow
def test_one_profile_gets_its_sweep_and_the_command_for_more(study, tmp_path):
    result = compare(with_manifest(study, tmp_path, cubes=["mild"]), tmp_path / "out")
    assert "--profile vra --profile idps" in result.stderr
    assert [path.name for path in (tmp_path / "out").glob("*.png")] == ["sweep-mild.png"]


def test_with_nothing_to_compare_it_writes_nothing(study, tmp_path):
    result = compare(with_manifest(study, tmp_path, cubes=["mild"], keep=[]), tmp_path / "out")
    assert isinstance(result.exception, aotflow.StoreError)
    assert "--profile eps --keep pixels" in str(result.exception)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--profile", "vra"], "vra is the reference"),
        (["--reference", "esp"], "Did you mean 'eps'"),
        (["--period", "2015-06-01"], "It holds 2015-04-01, 2015-04-20"),
    ],
)
def test_wrong_usage_is_explained(study, tmp_path, arguments, message):
    error = compare(study.store, tmp_path, *arguments).exception
    assert isinstance(error, aotflow.SettingsError)
    assert message in str(error)


def test_a_real_ocean_strip_gets_explanations_in_place_of_empty_plots(tmp_path):
    store = tmp_path / "real.zarr"
    summary = aotflow.run(outside(VGAC_DAY), store, profile=["idps", "eps"], keep="pixels")
    assert compare(store, tmp_path).exit_code == 0
    assert pd.read_csv(tmp_path / "summary.csv")["Old high quality"].item() == summary.retrievals
    page = (tmp_path / "report.html").read_text()
    assert "eps against idps" in page  # without vra, the store's first profile is the reference
    assert "There are no spectra" in page
    assert "so no sweep" in page
    assert "Simulated" not in page
