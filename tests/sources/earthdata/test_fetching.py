"""aotflow fetch and files of links, against Earthdata on loopback."""

import shlex

import pytest

import aotflow
from tests.support.commands import aotflow_command
from tests.support.cubes import assert_same_boxes, filled_boxes
from tests.support.earthdata import BOX, BUCKET, COARSE, SELECTION

pytestmark = pytest.mark.slow

FETCH = ["fetch", *(f"--{name}={value}" for name, value in SELECTION.items()), "--no-aeronet"]


def names_in(folder):
    return {path.name for path in folder.rglob("*.nc*") if path.parent.name != "truth"}


def test_a_fetch_outlasts_an_expired_login_and_gives_the_local_cube(
    gate, holdings, local_cube, tmp_path, monkeypatch
):
    def command(*words, status=0):
        return aotflow_command(*words, status=status, cwd=tmp_path)

    wanted = {name for name in names_in(holdings) if "IMG" not in name}
    assert f"To fetch: {len(wanted)} files" in command(*FETCH, "-o", "data", "--dry-run").stdout
    assert not gate.store.requests

    gate.expire_after = 6  # the first day's files
    said = command(*FETCH, "-o", "data", status=1).stderr
    assert said.count("login has expired") == 1
    assert gate.login.issued[0] not in said
    first = names_in(tmp_path / "data")
    assert len(first) == 6

    monkeypatch.setenv("EARTHDATA_TOKEN", gate.login.new_token())
    gate.store.mishaps = {"MERRA2": [429, "cut"]}
    gate.store.sent.clear()
    advice = command(*FETCH, "-o", "data").stdout.splitlines()[-1]
    assert {*gate.store.sent} == wanted - first
    assert names_in(tmp_path / "data/weather") == {name for name in wanted if "MERRA2" in name}

    _, *words = shlex.split(advice.removeprefix("Process them with: "))
    (tmp_path / "coarse.toml").write_text("grid.resolution = 1")
    command(*words, "--config", "coarse.toml", "--workers", 1)
    assert_same_boxes(filled_boxes(tmp_path / "aot.zarr"), local_cube)


def test_days_without_weather_are_named(gate, tmp_path):
    gate.records = [each for each in gate.records if "20150421.nc4" not in each["name"]]
    said = aotflow_command(*FETCH, "-o", tmp_path, "--dry-run", status=1).stderr
    assert "Earthdata has no MERRA-2 for 2015-04-21" in said


@pytest.fixture
def links(gate, holdings, tmp_path):
    path = tmp_path / "links.txt"
    names = sorted(name for name in names_in(holdings) if "IMG" not in name)
    path.write_text("".join(f"{gate.url}/{BUCKET}/any/{name}\r\n" for name in names))
    return path


def test_a_run_of_links_logs_in_whatever_options_the_store_has(
    links, holdings, local_cube, store, client
):
    options = {"ancillary": f"{holdings}/MERRA2*", "storage_options": {"profile": "mine"}}
    assert aotflow.run(links, store, bbox=BOX, config=COARSE, **options).ok
    assert_same_boxes(filled_boxes(store), local_cube)


def test_links_are_saved_by_way_of_the_login(links, gate, netrc, holdings, tmp_path):
    gate.takes_tokens = False
    aotflow_command("fetch", links, "-o", tmp_path / "data")
    saved = [*(tmp_path / "data").rglob("*.nc*")]
    assert len(saved) == len(links.read_text().split())

    # A link tells no size, and yet what is broken is fetched again.
    saved[0].write_bytes(saved[0].read_bytes()[:1000])
    saved[1].write_text("<!DOCTYPE html><html>Log in</html>")
    assert "Fetched: 2 files" in aotflow_command("fetch", links, "-o", tmp_path / "data").stdout
    assert all(path.read_bytes() == (holdings / path.name).read_bytes() for path in saved)


def test_links_to_earthdata_and_to_a_bucket_are_not_mixed(links, store):
    with pytest.raises(aotflow.SettingsError, match="cannot be mixed with files in buckets"):
        aotflow.run([links, "s3://viirs/masks"], store)
