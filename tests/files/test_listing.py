import os
import subprocess
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import fsspec
import pytest

from aotflow import InputError
from aotflow.files.listing import list_files
from aotflow.files.locations import Storage
from tests.support.permissions import WITHOUT_PRIVILEGES
from tests.support.s3 import proxy

TREE = ["a.nc", ".a.nc", "2015/b.nc", "2015/139/c.nc", "2015/139/c.txt", "2016/139/d.nc"]
PATTERNS = {
    "*.nc": ["a.nc"],
    "*/139/*.nc": ["c.nc", "d.nc"],
    "**/*.nc": ["a.nc", "b.nc", "c.nc", "d.nc"],
    "201[5]/**/c.*": ["c.nc", "c.txt"],
    "2015/**": ["b.nc", "c.nc", "c.txt"],
    "2016/1?9": ["d.nc"],
    "*/139/d.nc": ["d.nc"],
}


def names(inputs, options=None):
    return sorted(file.name for file in list_files(inputs, Storage(options or {})))


def plant(folder):
    for path in TREE:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).touch()
    return folder


@pytest.mark.parametrize(("pattern", "expected"), PATTERNS.items())
def test_patterns_match_from_a_folder_with_brackets(tmp_path, monkeypatch, pattern, expected):
    plant(tmp_path / "spring 2")  # which the brackets would match as a pattern
    monkeypatch.chdir(plant(tmp_path / "spring [2015]"))
    assert names(pattern) == expected
    assert names(f"../spring [2015]/{pattern}") == expected


def test_patterns_match_alike_on_s3(s3_bucket):
    filesystem = fsspec.filesystem("s3", **s3_bucket)
    filesystem.pipe({f"stores/spring [2015]/{path}": b"x" for path in TREE})
    root = "s3://stores/spring [2015]"
    assert {pattern: names(f"{root}/{pattern}", s3_bucket) for pattern in PATTERNS} == PATTERNS
    with pytest.raises(InputError, match="does not exist"):
        names(f"{root}/2017/*.nc", s3_bucket)


def test_a_link_to_a_folder_above_ends_the_search(tmp_path):
    (plant(tmp_path) / "2015/up").symlink_to(tmp_path)
    assert names(tmp_path / "**/*.nc") == PATTERNS["**/*.nc"]


def test_a_wildcard_on_s3_lists_only_what_can_match(s3_bucket):
    products = ["VIIRS-M1-SDR", "VIIRS-M2-SDR", "ATMS-SDR"]
    keys = [
        f"stores/noaa/{product}/2015/05/{day}/t{hour:02}.h5"
        for product in products
        for day in (18, 19)
        for hour in (5, 6, 7)
    ]
    fsspec.filesystem("s3", **s3_bucket).pipe(dict.fromkeys(keys, b"x"))
    with proxy(s3_bucket) as (options, requests):
        assert names("s3://stores/noaa/VIIRS-*/2015/05/19/t05*", options) == ["t05.h5"] * 2
    prefixes = [request.path.partition("prefix=")[2].partition("&")[0] for request in requests]
    assert sorted(prefix.replace("%2F", "/") for prefix in prefixes) == [
        "noaa/VIIRS-",
        *(f"noaa/{product}/2015/05/19/t05" for product in products[:2]),
    ]


@pytest.mark.parametrize(("pattern", "mode"), [("", 0), ("", 0o400), ("*", 0), ("**/*.nc", 0)])
def test_an_unreadable_folder_is_a_warning(tmp_path, pattern, mode):
    (tmp_path / "a.nc").touch()
    (tmp_path / "lost+found/2015").mkdir(parents=True)
    (tmp_path / "lost+found").chmod(mode)
    program = (
        "import sys; from aotflow.files.listing import *; "
        "print(*(file.name for file in list_files(sys.argv[1], Storage())))"
    )

    def attempt(path):
        command = [*WITHOUT_PRIVILEGES, sys.executable, "-c", program, os.fspath(path)]
        return subprocess.run(command, capture_output=True, text=True)

    result = attempt(tmp_path / pattern)
    assert "a.nc" in result.stdout
    assert "lost+found may not be read, and is passed over" in result.stderr
    if not mode:
        assert "Check your access" in attempt(tmp_path / "lost+found" / pattern).stderr


@pytest.mark.parametrize("path", ["a.nc", "folder/", "folder/*.nc"])
@pytest.mark.parametrize(
    ("status", "cause"), [(401, "login .* failed"), (403, "login .* failed"), (404, "not exist")]
)
def test_a_refused_login_is_not_a_missing_file(path, status, cause):
    class Handler(BaseHTTPRequestHandler):
        def refuse(self):
            self.send_error(status)

        do_GET = do_HEAD = refuse

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        with pytest.raises(InputError, match=cause):
            names(f"http://127.0.0.1:{server.server_port}/{path}")
        server.shutdown()
