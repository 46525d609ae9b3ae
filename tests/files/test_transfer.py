import errno
import io
import random
import zipfile
from concurrent.futures import ThreadPoolExecutor

import fsspec
import pytest

from aotflow.core.errors import InputError, SettingsError
from aotflow.files.faults import LoginError
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.files.transfer import CONNECTIONS, RemoteFile, download, read_range
from tests.support.web import Site, serving

CONTENT = random.Random(0).randbytes(300_000)

pytestmark = pytest.mark.usefixtures("short_pauses")


@pytest.fixture
def site(tmp_path):
    (tmp_path / "a.nc").write_bytes(CONTENT)
    with serving(Site(tmp_path)) as site:
        yield site


def downloaded(url, storage=None):
    target = io.BytesIO()
    download(File(url), storage or Storage(time_limit=0.5), target)
    return target.getvalue()


@pytest.mark.parametrize("kind", ["web", "web without ranges", "s3", "zip", "local"])
def test_whole_files_and_ranges_from_any_file_system(site, tmp_path, request, kind):
    url, storage = f"{site.url}/a.nc", Storage()
    site.ranges = kind == "web"
    if kind == "s3":
        url, storage = "s3://stores/a.nc", Storage(request.getfixturevalue("s3_bucket"))
        fsspec.filesystem("s3", **storage.options).pipe(url, CONTENT)
    elif kind == "zip":
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            archive.writestr("a.nc", CONTENT)
        url = f"zip://a.nc::{tmp_path}/a.zip"
    elif kind == "local":
        url = str(tmp_path / "a.nc")
    assert downloaded(url, storage) == CONTENT
    for start, stop in [(0, 8), (200_000, 200_010), (299_990, 400_000), (400_000, 400_008), (5, 5)]:
        assert read_range(File(url), storage, start, stop) == CONTENT[start:stop]


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("mishaps", [["cut"], ["stall"], [500, 502, "cut", 429, 503]])
def test_passing_mishaps_lose_nothing(site, mishaps, ranges):
    site.ranges, site.mishaps["a.nc"] = ranges, [*mishaps]
    assert downloaded(f"{site.url}/a.nc") == CONTENT
    assert len(site.requests) == len(mishaps) + 1


def test_a_stalled_transfer_goes_on_from_where_it_was(site):
    site.mishaps["a.nc"] = ["stall"]
    downloaded(f"{site.url}/a.nc")
    assert site.sent == {"a.nc": len(CONTENT)}


def test_the_pause_that_a_server_asks_for_is_kept(site):
    site.mishaps["a.nc"] = [(429, {"Retry-After": "1"})]
    downloaded(f"{site.url}/a.nc")
    assert site.requests[1].began - site.requests[0].began >= 1


@pytest.mark.parametrize(
    ("mishap", "error", "words", "requests"),
    [
        (401, LoginError, "login at 127.0.0.1 failed", 1),
        (403, InputError, "a.nc may not be read", 1),
        (404, InputError, "a.nc has gone", 1),
        (429, InputError, "a.nc was refused by a busy server", 8),
        (500, InputError, "the server answers 500", 5),
    ],
)
def test_lasting_refusals_are_named(site, mishap, error, words, requests):
    site.mishaps["a.nc"] = [mishap] * 20
    with pytest.raises(error, match=words) as caught:
        downloaded(f"{site.url}/a.nc?token=hunter2")
    assert "hunter2" not in str(caught.value)
    assert len(site.requests) == requests


def test_a_server_that_never_answers_is_given_up(site):
    site.delay = 3
    with pytest.raises(InputError, match=r"a\.nc stalled each time"):
        downloaded(f"{site.url}/a.nc", Storage(time_limit=0.05))


def test_a_file_that_is_replaced_between_requests_is_refused(site, tmp_path):
    remote = RemoteFile(File(f"{site.url}/a.nc"), Storage())
    remote.fetch(0, 10, lambda position, piece: None)
    (tmp_path / "a.nc").write_bytes(CONTENT[::-1])
    with pytest.raises(InputError, match="changed while it was read"):
        remote.fetch(10, 20, lambda position, piece: None)


def test_a_full_disk_is_not_blamed_on_the_server(site):
    with open("/dev/full", "wb", buffering=0) as target, pytest.raises(OSError) as caught:  # noqa: PT011
        download(File(f"{site.url}/a.nc"), Storage(), target)
    assert (caught.value.errno, len(site.requests)) == (errno.ENOSPC, 1)


def test_many_threads_share_few_connections(site):
    site.delay = 0.05
    with ThreadPoolExecutor(30) as pool:
        list(pool.map(downloaded, [f"{site.url}/a.nc"] * 30, [Storage()] * 30))
    assert 1 < site.most_at_once <= CONNECTIONS


def test_a_time_limit_that_is_no_number_is_refused(monkeypatch):
    monkeypatch.setenv("AOTFLOW_READ_TIMEOUT", "1 min")
    with pytest.raises(SettingsError, match="number of seconds"):
        Storage()
