"""aotflow fetch, from NOAA's layout on moto and from a web server."""

import hashlib
import shlex
import signal
import subprocess
import tarfile
from collections import Counter

import fsspec
import pytest

import aotflow
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.sources.fetch.folder import Downloads
from aotflow.sources.services import Checksum, Offered
from tests.support.commands import aotflow_command, command_line, refusal
from tests.support.cubes import assert_same_boxes, filled_boxes
from tests.support.mishaps import wait_until
from tests.support.noaa_buckets import SELECTION, files_read, flags, key_of
from tests.support.web import Site, serving

NAMES = [f"VNP0{kind}MOD.A2015139.0500.002.2021050123456.nc" for kind in (2, 3)]
CONTENT = bytes(range(256)) * 1000


def saved(folder):
    """The content of each file under a real name."""
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.name: path.read_bytes() for path in paths if ".aotflow" not in path.parts}


@pytest.mark.slow
def test_count_then_fetch_then_resume_then_run(noaa_granules, noaa, tmp_path, client):
    options, requests = noaa
    folder = tmp_path / "data"

    def fetch(*more):
        requests.clear()
        words = ["fetch", *flags(options), "-o", folder, "--no-aeronet", *more]
        return aotflow_command(*words, cwd=tmp_path).stdout.splitlines()

    counted = fetch("--dry-run")
    assert counted[0].startswith("Granules: 2 of 1 day (NOAA SDR), ")
    assert {name[:5] for name in files_read(requests)} == {"GMTCO"}
    assert not folder.exists()

    fetched = fetch()
    files = saved(folder)
    assert len(files) == 32
    assert all(content == (noaa_granules / name).read_bytes() for name, content in files.items())
    volume = f"32 files, {sum(map(len, files.values())) / 2**20:.2f} MiB"
    assert (counted[1], fetched[1]) == (f"To fetch: {volume}", f"Fetched: {volume}")

    lost, cut = sorted(folder.glob("granules/2015-05-19/SVM05*"))
    lost.unlink()
    cut.write_bytes(files[cut.name][:100])
    assert fetch()[1].startswith("Fetched: 2 files")
    assert {name for name in files_read(requests) if name[:5] != "GMTCO"} == {lost.name, cut.name}
    assert fetch()[2] == f"Already in {folder}: {volume}"
    assert not files_read(requests)
    assert saved(folder) == files

    _, *words = shlex.split(fetched[-1].removeprefix("Process them with: "))
    aotflow_command(*words, "--workers", 1, cwd=tmp_path)
    local = aotflow.run(noaa_granules, tmp_path / "local.zarr", **SELECTION)
    assert_same_boxes(filled_boxes(tmp_path / "aot.zarr"), filled_boxes(local.store))


@pytest.mark.slow
def test_a_larger_box_gets_what_a_smaller_passed_over(noaa, tmp_path):
    def fetch(bbox):
        words = [*flags(noaa[0], bbox=bbox), "--bands", "I", "--no-aeronet"]
        return aotflow_command("fetch", *words, "-o", tmp_path).stdout

    assert "Process them with: aotflow snow" in fetch("110,50,125,58")
    assert len([*tmp_path.rglob("SVI01*")]) == 2
    fetch("90,-20,170,58")
    assert len([*tmp_path.rglob("SVI01*")]) == 3
    assert not [*tmp_path.rglob("SVM05*")]


def test_a_mask_in_a_tar_is_saved_as_that_and_a_missing_band_is_named(
    noaa_granules, s3_bucket, tmp_path
):
    """NOAA-20's bucket, with one granule."""
    s3 = fsspec.filesystem("s3", **s3_bucket)
    s3.mkdir("noaa-nesdis-n20-pds", acl="public-read")
    clock = max(noaa_granules.glob("GMTCO*")).name.split("_")[3].removeprefix("t")
    for path in noaa_granules.glob(f"*{clock}_e*"):
        name = path.name.replace("_npp_", "_j01_")
        if name.startswith("JRR"):
            with tarfile.open(path_of_tar := tmp_path / "mask.tar", "w") as tar:
                tar.add(path, name)
            path, name = path_of_tar, name.replace(".nc", ".tar")
        if not name.startswith("SVM05"):
            s3.put_file(path, key_of(name).replace("snpp", "n20"), ACL="public-read")
    words = [*flags(s3_bucket, platform="j01"), "--no-aeronet", "-o", tmp_path / "data"]
    said = aotflow_command("fetch", *words, status=1).stderr
    assert "has no matching SVM05 file in NOAA's buckets" in said
    assert Counter(name.rpartition(".")[2] for name in saved(tmp_path / "data")) == {
        "h5": 14,
        "tar": 1,
    }


@pytest.fixture
def site(tmp_path):
    (served := tmp_path / "served").mkdir()
    for name in NAMES:
        (served / name).write_bytes(CONTENT)
    with serving(Site(served)) as site:
        yield site


def links_to(site, *names):
    path = site.folder.parent / "links.txt"
    path.write_text("".join(f"{site.url}/{name}\n" for name in names))
    return path


@pytest.mark.slow
def test_links_are_counted_and_fetched_through_mishaps(site, tmp_path):
    words = ["fetch", links_to(site, *NAMES, NAMES[0]), "-o", tmp_path / "data"]
    assert "To fetch: 2 files, 500.00 kiB" in aotflow_command(*words, "--dry-run").stdout
    site.mishaps = {"02MOD": [429, "cut"], "03MOD": [503]}
    aotflow_command(*words)
    assert saved(tmp_path / "data") == dict.fromkeys(NAMES, CONTENT)
    site.requests.clear()
    aotflow_command(*words)
    assert not site.requests


def test_a_dead_link_or_a_login_page_is_named_and_stops_no_other(site, tmp_path):
    (site.folder / NAMES[1]).write_text("<!DOCTYPE html><title>Earthdata Login</title>")
    links = links_to(site, "gone.nc?token=SECRET", "folder/", "a/..", *NAMES)
    result = aotflow_command("fetch", links, "-o", tmp_path / "data", status=1)
    assert saved(tmp_path / "data") == {NAMES[0]: CONTENT}
    assert "gone.nc has gone" in result.stderr
    assert f"{NAMES[1]} is a web page" in result.stderr
    assert result.stderr.count("names no file") == 2
    assert "SECRET" not in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_fetch_leaves_no_part_under_a_real_name(stop, site, tmp_path):
    folder = tmp_path / "data"
    words = ["fetch", links_to(site, *NAMES), "-o", folder]
    site.mishaps = {"03MOD": ["stall"]}
    with subprocess.Popen(command_line(*words), stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: NAMES[1] in site.sent and [*folder.rglob(NAMES[0])], process)
        process.send_signal(stop)
        said = process.communicate(timeout=20)[1]
    assert ("run the same command to carry on" in said) == (stop == signal.SIGINT)
    assert saved(folder) == {NAMES[0]: CONTENT}
    aotflow_command(*words)
    assert saved(folder) == dict.fromkeys(NAMES, CONTENT)
    assert not [*folder.rglob("*.part")]


@pytest.mark.parametrize(
    ("size", "checks", "fault"),
    [
        (256_000, {"checksum": Checksum("md5", hashlib.md5(CONTENT).hexdigest().upper())}, None),
        (256_000, {"checksum": Checksum("md5", 32 * "0")}, "with a wrong md5 checksum"),
        (256_001, {}, "with 256,000 bytes, not the 256,001 that are listed"),
        (262_144, {"is_size_exact": False}, None),
        (57_000_000, {"is_size_exact": False}, "with 256,000 bytes"),
    ],
)
def test_a_file_is_held_against_its_size_and_checksum(size, checks, fault, site, tmp_path):
    downloads = Downloads(tmp_path / "data")
    offer = Offered(File(f"{site.url}/{NAMES[0]}", f"{size}-"), **checks)
    if fault:
        with pytest.raises(aotflow.InputError, match=fault):
            downloads.save(offer, Storage())
    else:
        downloads.save(offer, Storage())
    assert downloads.has(offer) == (not fault)
    assert len([*downloads.root.rglob("VNP*")]) == (not fault)


def test_two_fetches_may_share_a_folder(site, tmp_path):
    offer = Offered(File(f"{site.url}/{NAMES[0]}"))
    other = Downloads(tmp_path / "data")
    overtaken = Downloads(other.root, lambda _: other.has(offer) or other.save(offer, Storage()))
    overtaken.save(offer, Storage())
    assert saved(other.root) == {NAMES[0]: CONTENT}


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ([], 2, "There is nothing to fetch. Give a file of links, or --source"),
        (["notes.txt", "--bbox", "1,2,3,4"], 2, "fetched whole. Leave out --bbox"),
        (["notes.txt"], 1, "notes.txt holds no links"),
        (["orders.txt"], 1, "Several links would be saved as 001.tar"),
        (["absent.txt"], 1, "Cannot read"),
        (["http://127.0.0.1:9/a.nc"], 2, "Put it in a text file of links"),
    ],
)
def test_what_cannot_be_fetched_gets_one_line(words, status, message, tmp_path):
    (tmp_path / "notes.txt").write_text("Nothing here.")
    (tmp_path / "orders.txt").write_text("http://127.0.0.1:9/a/001.tar\nhttp://127.0.0.1:9/001.tar")
    assert message in refusal("fetch", *words, "-o", "data", status=status, cwd=tmp_path)
    assert not (tmp_path / "data").exists()
