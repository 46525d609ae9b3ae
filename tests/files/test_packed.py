import gzip
import io
import random
import tarfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import fsspec
import pytest

from aotflow import InputError
from aotflow.files import archives, seeking
from aotflow.files.listing import list_files
from aotflow.files.locations import Storage
from aotflow.files.packed import is_packed, list_members, unpack
from aotflow.files.text import looks_like_web_page
from tests.support.packing import ARCHIVES, compress, write_archive
from tests.support.s3 import proxy

LOCAL = Storage()
CONTENTS = {f"in/{n}.nc": random.Random(n).randbytes(100_000 + n) for n in range(5)}


def listed(path, storage=LOCAL):
    (file,) = list_files(path, storage)
    return file


def content_of(file, storage=LOCAL):
    target = io.BytesIO()
    unpack(file, storage, target)
    return target.getvalue()


def members_of(path, storage=LOCAL):
    return [*list_members(listed(path, storage), storage)]


@pytest.mark.parametrize("kind", ["gz", "bz2", "xz"])
def test_a_compressed_file_is_inflated(tmp_path, kind):
    (plain := tmp_path / "a.nc").write_bytes(b"content")
    file = listed(compress(plain, kind))
    assert (is_packed(file.url), is_packed(str(plain))) == (True, False)
    assert content_of(file) == b"content"


@pytest.mark.parametrize(
    "stored",
    [b"content", gzip.compress(b"con") + gzip.compress(b"tent") + bytes(9)],
    ids=["undone", "two streams"],
)
def test_gzip_may_be_undone_already_or_in_several_streams(tmp_path, stored):
    (tmp_path / "a.nc.gz").write_bytes(stored)
    assert content_of(listed(tmp_path)) == b"content"


@pytest.mark.parametrize("kind", ARCHIVES)
def test_members_are_read_in_any_order(tmp_path, kind):
    contents = CONTENTS | {"x" * 200 + "/long.nc": b"long", "inner.nc.gz": gzip.compress(b"inner")}
    members = members_of(write_archive(tmp_path / f"order.{kind}", contents))
    assert all(is_packed(member.url) for member in members)
    expected = {name.rpartition("/")[2]: content for name, content in contents.items()}
    found = {member.name: content_of(member) for member in reversed(members)}
    assert found == expected | {"inner.nc.gz": b"inner"}


@pytest.mark.parametrize("kind", ["tar", "zip"])
def test_a_members_own_path_is_never_written(tmp_path, monkeypatch, kind):
    (folder := tmp_path / "inner").mkdir()
    monkeypatch.chdir(folder)
    contents = {"../up.nc": b"up", str(tmp_path / "absolute.nc"): b"absolute"}
    path = write_archive(folder / f"order.{kind}", contents)
    assert [content_of(member) for member in members_of(path)] == [b"up", b"absolute"]
    assert {*tmp_path.rglob("*")} == {folder, path}


def test_a_link_in_a_tar_is_not_followed(tmp_path):
    (tmp_path / "outside").write_bytes(b"outside")
    with tarfile.open(tmp_path / "order.tar", "w") as archive:
        link = tarfile.TarInfo("a.nc")
        link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path / "outside")
        archive.addfile(link)
    with pytest.raises(InputError, match=r"a\.nc in order\.tar .* is a link"):
        content_of(*members_of(tmp_path / "order.tar"))


@pytest.mark.parametrize("kind", ["gz", "bz2", "zip", "tar.gz"])
def test_what_inflates_beyond_any_granule_is_refused(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(archives, "MOST_BYTES", 1000)
    target = io.BytesIO()

    def read():
        if kind in ARCHIVES:
            (file,) = members_of(write_archive(tmp_path / f"o.{kind}", {"a.nc": bytes(1001)}))
        else:
            (tmp_path / "a.nc").write_bytes(bytes(1001))
            file = listed(compress(tmp_path / "a.nc", kind))
        unpack(file, LOCAL, target)

    with pytest.raises(InputError, match=r"a\.nc.* beyond any real granule"):
        read()
    assert not target.getvalue()


@pytest.mark.parametrize("kind", ["gz", "bz2", "xz"])
@pytest.mark.parametrize("harm", [lambda b: b[:-20], lambda b: b[:500] + b"??" + b[502:]])
def test_a_damaged_file_is_named(tmp_path, kind, harm):
    (tmp_path / "a.nc").write_bytes(CONTENTS["in/0.nc"])
    path = compress(tmp_path / "a.nc", kind)
    path.write_bytes(harm(path.read_bytes()))
    with pytest.raises(InputError, match=rf"a\.nc\.{kind} cannot be unpacked.*Download it again"):
        content_of(listed(path))


SECOND_HEADER = 512 + 196 * 512


@pytest.mark.parametrize(
    ("kind", "harm", "sound"),
    [
        ("tar", lambda b: b[:SECOND_HEADER], 1),
        ("tar", lambda b: b[:150_000], 2),
        ("tar", lambda b: b[:SECOND_HEADER] + b"?" + b[SECOND_HEADER + 1 :], 1),
        ("tar", lambda b: b[:SECOND_HEADER] + bytes(2**23), 1),
        ("tar.gz", lambda b: b[:150_000], 2),
        ("tar.gz", lambda b: b[:50_000] + b"??" + b[50_002:], 0),
        ("zip", lambda b: b[:150_000], 0),
        ("zip", lambda b: b"", 0),
    ],
)
def test_a_damaged_archive_never_passes_for_a_short_one(tmp_path, kind, harm, sound):
    path = write_archive(tmp_path / f"order.{kind}", CONTENTS)
    path.write_bytes(harm(path.read_bytes()))
    found = []
    with pytest.raises(InputError, match=rf"order\.{kind} cannot be unpacked"):
        found.extend(list_members(listed(path), LOCAL))
    assert len(found) == sound


def test_joined_tars_are_read_to_the_end(tmp_path):
    parts = (write_archive(tmp_path / "all.tar", {name: b"x"}).read_bytes() for name in "ab")
    (tmp_path / "all.tar").write_bytes(b"".join(parts))
    assert [member.name for member in members_of(tmp_path / "all.tar")] == ["a", "b"]


@pytest.mark.parametrize("kind", ["tar", "zip", "tar.gz"])
def test_of_a_remote_archive_little_more_than_the_member_is_fetched(
    tmp_path, s3_bucket, monkeypatch, kind
):
    monkeypatch.setattr(seeking, "_BYTES_BETWEEN_BOOKMARKS", 20_000)
    monkeypatch.setattr(seeking, "_STEP_BYTES", 20_000)
    path = write_archive(tmp_path / f"order.{kind}", CONTENTS)
    fsspec.filesystem("s3", **s3_bucket).put(str(path), f"stores/packed/{path.name}")
    with proxy(s3_bucket) as (options, requests):
        storage = Storage(options)
        member = members_of(f"s3://stores/packed/{path.name}", storage)[3]
        requests.clear()
        assert content_of(member, storage) == CONTENTS["in/3.nc"]
    assert sum(request.bytes_returned for request in requests) < path.stat().st_size / 2


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        (b"<!DOCTYPE html>\n<html>", True),
        (b"\xef\xbb\xbf\r\n <HTML lang=en>", True),
        (b'<?xml version="1.0"?>\n<Error><Code>AccessDenied</Code>', True),
        (b"HTTP Basic: Access denied.\n", True),
        (b'<?xml version="1.0"?>\n<GranuleMetaDataFile>', False),
        (b"\x89HDF\r\n\x1a\n<html>", False),
        (b"", False),
    ],
)
def test_web_pages_are_told_by_their_first_bytes(head, expected):
    assert looks_like_web_page(head) is expected


@pytest.mark.parametrize("kind", ["gz", *ARCHIVES])
def test_a_web_server_without_ranges_serves_too(tmp_path, kind):
    path = write_archive(tmp_path / f"order.{kind}", CONTENTS)
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        (file,) = list_files(f"http://127.0.0.1:{server.server_port}/", LOCAL)
        if kind == "gz":
            assert content_of(file) == gzip.decompress(path.read_bytes())
        else:
            assert [*map(content_of, list_members(file, LOCAL))] == [*CONTENTS.values()]
        server.shutdown()
