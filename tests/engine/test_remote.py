"""Schedulers, workers, S3 and web servers in processes of their own, all on loopback."""

import gc
import http.server
import pickle
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from functools import partial

import fsspec
import pytest

import aotflow
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.readers.hdf5 import Files
from tests.support.commands import aotflow_command, refusal
from tests.support.cubes import assert_same_boxes, filled_boxes
from tests.support.mishaps import wait_until
from tests.support.s3 import KEY, SECRET, free_port, service

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def s3(pristine, s3_bucket):
    """Storage options of a bucket that holds the archive, readable by anyone."""
    bucket = fsspec.filesystem("s3", **s3_bucket)
    bucket.mkdir("viirs", acl="public-read")
    for path in pristine.glob("*.h5"):
        bucket.put_file(path, f"viirs/sdr/2015/{path.name}", ACL="public-read")
    return s3_bucket


def as_flags(flag, options):
    return [word for key, value in options.items() for word in (flag, f"{key}={value}")]


def test_a_tls_cluster_on_s3_gives_the_local_cube_and_leaks_no_secret(s3, tmp_path, undisturbed):
    certificate, key, log, port = (
        tmp_path / "cert.pem",
        tmp_path / "key.pem",
        tmp_path / "log",
        free_port(),
    )
    request = ["openssl", "req", "-x509", "-nodes", "-subj", "/CN=localhost"]
    subprocess.run([*request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = ["--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key]
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    address, output = f"tls://127.0.0.1:{port}", "s3://viirs/cluster.zarr"
    with ExitStack() as services:
        scheduler = services.enter_context(
            service(log, "dask", "scheduler", "--protocol", "tls", "--port", port, *loopback, *tls)
        )
        for _ in range(2):
            services.enter_context(
                service(
                    log,
                    "dask",
                    "worker",
                    address,
                    "--nthreads",
                    1,
                    "--no-nanny",
                    "--protocol",
                    "tls",
                    *loopback,
                    *tls,
                )
            )
        wait_until(lambda: log.read_text().count("Registered to") == 2, scheduler)
        result = aotflow_command(
            *("run", "s3://viirs/sdr", "-o", output, "--scheduler", address),
            *("--tls-ca", certificate, "--tls-cert", certificate, "--tls-key", key),
            *as_flags("--storage-option", {"anon": "true", "endpoint_url": s3["endpoint_url"]}),
            *as_flags("--output-option", s3),
        )
    assert_same_boxes(filled_boxes(output, storage_options=s3), undisturbed)

    bucket = fsspec.filesystem("s3", **s3, use_listings_cache=False)
    metadata = bucket.cat([path for path in bucket.find(output) if ".json" in path])
    everything = (
        b"".join(metadata.values()).decode() + log.read_text() + result.stdout + result.stderr
    )
    assert "aotflow_settings" in everything
    assert KEY not in everything
    assert SECRET not in everything


def test_resuming_adding_earlier_days_and_keeping_cells_on_s3(s3, undisturbed):
    run = partial(
        aotflow.run, "s3://viirs/sdr/*/*.h5", "s3://viirs/resumed.zarr", storage_options=s3
    )
    run(start="2015-05-09", keep="cells")
    summary = run()
    assert (len(summary.days_written), len(summary.days_unchanged)) == (2, 1)
    assert_same_boxes(filled_boxes("s3://viirs/resumed.zarr", storage_options=s3), undisturbed)
    assert (
        next(
            aotflow.open_kept("s3://viirs/resumed.zarr", "cells", storage_options=s3)
        ).aot550.count()
        > 0
    )


def test_a_missing_bucket_is_one_line_without_secrets(s3, store):
    line = refusal("run", "s3://nowhere/sdr", "-o", store, *as_flags("--storage-option", s3))
    assert line == "Error: s3://nowhere/sdr does not exist. Check the path."


def test_messages_and_reprs_hide_credentials():
    storage = Storage({"client_kwargs": {"aws_secret_access_key": SECRET}, "anon": False})
    message = storage.redact(f"ftp://me:hunter2@host/a.h5?token=abc said\n{SECRET} is wrong")
    assert message == "ftp://host/a.h5 said *** is wrong"
    assert SECRET not in repr(storage)


@contextmanager
def web_server(folder, outages=0):
    """It fails the first requests for each granule."""
    failures = {}

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            failures[self.path] = failures.get(self.path, 0) + 1
            if ".h5" in self.path and failures[self.path] <= outages:
                self.send_error(503)
            else:
                super().do_GET()

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(Handler, directory=folder)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def test_passing_errors_are_retried(pristine, store, undisturbed):
    with web_server(pristine, outages=1) as url:
        assert aotflow.run(url, store, end="2015-04-01").ok
    assert_same_boxes(filled_boxes(store), undisturbed[:"2015-04-01"])


@pytest.mark.timeout(120)
def test_many_remote_opens_under_frequent_garbage_collection(pristine):
    name, thresholds = next(pristine.glob("IICMO*")).name, gc.get_threshold()
    gc.set_threshold(20, 5, 1000)
    try:
        with web_server(pristine) as url:
            for number in range(200):
                with Files(Storage()) as files:
                    file = files.open(File(url + name, f"0-{number}"))
                    cycle = [file.dataset("All_Data/VIIRS-CM-IP_All/QF1_VIIRSCMIP")]
                    cycle.append(cycle)
                    assert file.read(cycle[0]).shape == (48, 200)
    finally:
        gc.set_threshold(*thresholds)


def test_a_lazy_scene_is_computed_in_another_process(pristine, tmp_path):
    band = aotflow.open_granules(pristine).M05
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).max().values)"
    result = subprocess.run(
        [sys.executable, "-c", program], input=pickle.dumps(band), capture_output=True, cwd=tmp_path
    )
    assert float(result.stdout) == pytest.approx(band.max().compute().item())
