"""What a task fetches of remote granules, what it keeps on disk, and what stops it."""

import itertools
import os
import tempfile
from contextlib import suppress
from datetime import date
from pathlib import Path

import h5py
import numpy as np
import pytest

import aotflow
from aotflow.engine.options import JobOptions
from aotflow.engine.prefetch import GRANULES_ON_DISK
from aotflow.engine.stream import reduce_stretch
from aotflow.engine.stretch import Stretch
from aotflow.files.faults import CommonError, LoginError
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.products.aerosol.run import prepare
from aotflow.sources.catalog import Catalog
from tests.support.archives import overpass, simulate
from tests.support.web import Bucket, Site, serving

DAY = date(2015, 4, 20)
UNREAD = np.random.default_rng(0).integers(0, 256, 2**22, "u1")

pytestmark = pytest.mark.usefixtures("short_pauses")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A pass of single bands' files, and one granule of the night."""
    granules = [*overpass(DAY, south=20), overpass(DAY)[0] + 35]
    return simulate(tmp_path_factory.mktemp("pass"), granules, packaged=False)


def reduced(folder, base, storage=None, bbox=None, granules=slice(None)):
    """The outcomes of one task on the folder's files, read from `base`."""
    job = prepare(folder, folder / "unwritten", JobOptions.among({"bbox": bbox})).job
    files = [File(f"{base}/{p.name}", f"{p.stat().st_size}-") for p in folder.glob("*.h5")]
    stretch = Stretch(DAY, tuple(Catalog(files, ["bands"]).granules(DAY)[granules]))
    return reduce_stretch(job, stretch, storage or Storage(), None).outcomes


def test_no_band_is_fetched_of_the_night_or_of_other_places(folder):
    bbox = "110,50,125,56"
    with serving(Site(folder)) as site:
        outcomes = reduced(folder, site.url, bbox=bbox)
    assert outcomes == reduced(folder, folder, bbox=bbox)
    assert {outcome.reason for outcome in outcomes} == {"", "night", "outside the bbox"}
    used = sum(outcome.state == "used" for outcome in outcomes)
    assert used <= sum(name.startswith("SVM03") for name in site.sent) <= used + 2 < len(outcomes)


def test_only_the_needed_chunks_are_fetched_where_that_saves_a_third(tmp_path):
    simulate(tmp_path, overpass(DAY)[-1:], sampling=2, packaged=False)
    padded, plain = (next(tmp_path.glob(f"{band}*")) for band in ("SVM03", "SVM05"))
    needed = padded.stat().st_size
    with h5py.File(padded, "r+") as file:
        file["All_Data/VIIRS-M3-SDR_All/Radiance"] = UNREAD
    with serving(Site(tmp_path)) as site:
        assert reduced(tmp_path, site.url)[0].state == "used"
    assert site.sent[padded.name] < needed + UNREAD.size / 10
    assert site.sent[plain.name] == pytest.approx(plain.stat().st_size, rel=0.01)


def _temporary_files(folder):
    """How many nameless files with content this process has open in a folder."""
    count = 0
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            count += os.readlink(link).startswith(str(folder)) and link.stat().st_size > 0
    return count


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="needs Linux")
def test_few_granules_are_on_disk_at_once_and_none_afterwards(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    counts = []

    class Watching(Site):
        def respond(self, handler):
            counts.append(_temporary_files(tmp_path))
            super().respond(handler)

    with serving(Watching(folder)) as site:
        granules = len(reduced(folder, site.url))
    files_each = len([*folder.glob("*.h5")]) // granules
    assert granules > 2 * GRANULES_ON_DISK
    # Every granule's header is there from the start.
    assert files_each < max(counts) <= GRANULES_ON_DISK * files_each + granules
    assert _temporary_files(tmp_path) == 0


def test_a_full_temporary_disk_stops_the_run(folder, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: open("/dev/full", "r+b", 0))  # noqa: SIM115
    with serving(Site(folder)) as site, pytest.raises(CommonError, match=r"no room.*TMPDIR"):
        reduced(folder, site.url)


def test_a_file_that_always_stalls_costs_only_its_granule(folder):
    class Stalling(Site):
        def respond(self, handler):
            if handler.name == stalled:
                self.closing.wait()
            super().respond(handler)

    stalled = min(folder.glob("SVM05*")).name
    with serving(Stalling(folder)) as site:
        first, second = reduced(folder, site.url, Storage(time_limit=1), granules=slice(2))
    assert (first.state, second.state) == ("failed", "used")
    assert first.reason.startswith(f"{stalled} stalled each time")


def test_a_server_that_answers_401_stops_the_run_as_a_failed_login(folder, store, client):
    links = store.with_name("links.txt")
    with serving(Site(folder)) as site:
        site.mishaps[".h5"] = [401] * 1000
        links.write_text("\n".join(f"{site.url}/{path.name}" for path in folder.glob("*.h5")))
        with pytest.raises(LoginError, match=r"login at 127\.0\.0\.1 failed"):
            aotflow.run(links, store)
    assert not [each for each in site.requests if "SVM" in each.path]


@pytest.mark.slow
@pytest.mark.parametrize("are_renewed", [True, False])
def test_s3_keys_that_expire_are_read_anew_or_stop_the_run(
    folder, tmp_path, monkeypatch, are_renewed
):
    credentials, uses = tmp_path / "credentials", itertools.count()

    def issue(key):
        credentials.write_text(f"[default]\naws_access_key_id={key}\naws_secret_access_key=dummy\n")

    def verdict(key):
        if (number := next(uses)) == 15 and are_renewed:
            issue("second")
        return "ExpiredToken" if key == "first" and number >= 15 else None

    issue("first")
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(credentials))
    monkeypatch.delenv("AWS_ACCESS_KEY_ID", raising=False)
    with serving(Bucket(folder, verdict)) as bucket:
        arguments = folder, "s3://viirs", Storage({"endpoint_url": bucket.url})
        if are_renewed:
            assert {each.state for each in reduced(*arguments, granules=slice(2))} == {"used"}
        else:
            with pytest.raises(LoginError, match="keys for the bucket viirs have expired"):
                reduced(*arguments)


def test_expired_keys_of_the_store_are_named(folder, client):
    with serving(Bucket(folder, lambda key: "ExpiredToken")) as bucket:
        options = {"key": "dummy-key", "secret": "dummy-secret", "endpoint_url": bucket.url}
        with pytest.raises(aotflow.StoreError, match=r"keys for the bucket stores .* expired"):
            aotflow.run(folder, "s3://stores/aot.zarr", output_options=options)
