"""Text files of links, however they were saved, as inputs of a run."""

import shutil

import pytest

import aotflow
from aotflow.sources.links import read_links, sort_out_links
from tests.support.commands import aotflow_command
from tests.support.cubes import assert_same_boxes, filled_boxes
from tests.support.web import Site, serving

A, B = (f"https://archive.test/VNP0{n}MOD.A2015139.0500.002.2021050123456.nc" for n in (2, 3))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"{A}\n{B}", "utf-8"),
        (f"{A}\r\n{B}\r\n\r\n", "utf-16"),
        (f"  {A} \r\t{B}\t", "utf-8-sig"),
        (f"# für Mai\n#{A}.old.nc\n{A}  # bands\n{B}#top", "cp1252"),
        (f'id,url,size\n1,"{A}",215\n2,{B},57', "utf-8"),
        (f"name;url\n{A[21:]};{A};\n{B[21:]};{B};", "utf-8"),
        (f'#!/bin/bash\ncurl -s {A} -w x\nfetch_urls <<"EOF"\n{A}\n{B}\nEOF', "utf-8"),
        (f"HTTPS{A[5:]}\n<{B}>", "utf-8"),
    ],
)
def test_links_as_people_save_them(text, encoding, tmp_path):
    (path := tmp_path / "links.txt").write_bytes(text.encode(encoding))
    assert [link.url for link in read_links(path)] == [A, B]


def test_a_query_is_kept_whole(tmp_path):
    (path := tmp_path / "links").write_text(f"{A}?fields=a,b;c&key=1\n")
    assert [link.url for link in read_links(path)] == [f"{A}?fields=a,b;c&key=1"]


@pytest.mark.parametrize("line", [B.removeprefix("https://"), f"wget {B}", f"{B} {B}"])
def test_a_granule_on_a_line_that_is_no_link_is_not_dropped(line, tmp_path):
    (path := tmp_path / "links.txt").write_text(f"{A}\n{line}\n")
    with pytest.raises(aotflow.InputError, match=r"Line 2 of .*links.txt names VNP03MOD"):
        read_links(path)


def test_other_files_that_a_shell_lists_stay_what_they_were(tmp_path):
    contents = {
        "README": b"Made VNP02MOD.A2015139.nc from\nhttps://archive.test/about\n",
        "index.html": f"<html>\n{A}\n".encode(),
        "core": b"\0\1\2\3\0\0\0\0" + f"\n{A}\n".encode(),
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    paths = [str(tmp_path / name) for name in contents]
    assert sort_out_links(paths) == ([], paths)


@pytest.fixture
def site(pristine):
    with serving(Site(pristine)) as site:
        yield site


@pytest.fixture
def links(site, tmp_path):
    path = tmp_path / "links.txt"
    path.write_text("\n".join(f"{site.url}/{each.name}" for each in site.folder.glob("*.h5")))
    return path


def test_links_give_the_local_cube_and_resuming_asks_for_nothing(
    site, links, store, undisturbed, client
):
    assert aotflow.run(links, store).ok
    assert_same_boxes(filled_boxes(store), undisturbed)
    site.requests.clear()
    assert len(aotflow.run(links, store).days_unchanged) == 3
    assert not site.requests


@pytest.mark.slow
def test_what_is_at_hand_is_not_fetched_and_a_dead_link_fails_alone(
    site, links, tmp_path, store, client
):
    at_hand = shutil.copytree(site.folder, tmp_path / "here", ignore=shutil.ignore_patterns("II*"))
    dead = min(site.folder.glob("IICMO*")).name
    site.mishaps = {dead: [404] * 9}
    with pytest.warns(UserWarning, match=f"1 of the granules failed. The first: {dead} has gone"):
        summary = aotflow.run([links, at_hand], store, end="2015-04-01")
    assert summary.granules.used == 3
    assert all("IICMO" in request.path for request in site.requests)


def test_a_dry_run_of_links_asks_for_nothing(site, links, store):
    report = aotflow_command("run", links, "-o", store, "--dry-run").stdout
    assert "Granules: 12 of S-NPP (NOAA SDR), of unknown size" in report
    assert not site.requests


def test_links_to_nothing_that_fits_are_refused(links, store):
    with pytest.raises(aotflow.InputError, match="None of the 24 links is to a granule that fits"):
        aotflow.run(links, store, platform="j01")


def test_links_to_weather_are_not_passed_over_in_silence(site, links, store):
    assert "MERRA-2" not in aotflow_command("run", links, "-o", store, "--dry-run").stderr
    links.write_text(f"{links.read_text()}\n{site.url}/MERRA2_400.tavg1_2d_slv_Nx.20150401.nc4")
    said = aotflow_command("run", links, "-o", store, "--dry-run").stderr
    assert "Warning: The links to MERRA-2 are passed over" in said
