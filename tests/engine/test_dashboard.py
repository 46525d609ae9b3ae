import json
import subprocess
import sys
import time
from datetime import date
from urllib.request import urlopen

import numpy as np
import pytest
from distributed import Client, LocalCluster
from playwright.sync_api import expect

from aotflow.engine.dashboard import live_page
from aotflow.engine.summary import Progress, RunSummary
from tests.support.browser import open_page

pytestmark = pytest.mark.slow

expect.set_options(timeout=60_000)

WITHOUT_AOTFLOW = (
    "import sys; sys.modules['aotflow'] = None; "
    "from distributed.cli.dask_scheduler import main; main()"
)
PIXEL = "(canvas, [x, y]) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data]"


@pytest.fixture(scope="module")
def remote(tmp_path_factory):
    """The address and the dashboard of a scheduler that has a prefix and cannot import aotflow."""
    file = tmp_path_factory.mktemp("scheduler") / "scheduler.json"
    where = ["--host=127.0.0.1", "--port=0", "--dashboard-address=127.0.0.1:0"]
    command = [sys.executable, "-c", WITHOUT_AOTFLOW, *where, "--dashboard-prefix=/team/dask"]
    with subprocess.Popen([*command, f"--scheduler-file={file}"]) as process:
        try:
            while not (file.exists() and file.read_text().endswith("}")):
                assert process.poll() is None
                time.sleep(0.1)
            identity = json.loads(file.read_text())
            port = identity["services"]["dashboard"]
            yield identity["address"], f"http://127.0.0.1:{port}/team/dask"
        finally:
            process.kill()


def under_way(store="thaw.zarr"):
    """A quarter of the days and 2,500 granules in 1,000 s, which leaves 50 minutes."""
    progress = Progress(RunSummary(store), 1200, started=time.monotonic() - 1000)
    progress.days_done, progress.days_worked, progress.granules_done = 300, 300, 2500
    return progress


def published(dashboard):
    with urlopen(f"{dashboard}/aotflow.json") as reply:
        return json.load(reply)["runs"]


def test_the_page_follows_a_run(remote, tmp_path):
    address, dashboard = remote
    with open_page("about:blank") as page:
        with Client(address, set_as_default=False) as client:
            observe, progress = live_page(client, "aot550_mean"), under_way("<i>thaw</i>.zarr")
            observe(progress)
            page.goto(f"{dashboard}/aotflow")
            expect(page.locator(".days")).to_have_text("300 of 1,200")
            expect(page.locator(".rate")).to_have_text("2.50")
            expect(page.locator(".left")).to_contain_text("50 min")
            expect(page.locator(".store")).to_have_text("<i>thaw</i>.zarr")
            expect(page.locator(".simulated")).to_be_hidden()

            observe(progress)  # so that the next state has to wait for its turn
            progress.summary.simulated = True
            progress.summary.granules.failed["npp_1"] = "<img src=x onerror=alert(1)> is truncated"
            progress.latest_day = date(2015, 5, 19)
            progress.latest_map = np.full((180, 360), np.nan, np.float16)
            progress.latest_map[110:130, :60] = 2.0  # 20 to 40°N, 180 to 120°W
            progress.latest_map[30:50, 300:] = 0.0  # 60 to 40°S, 120 to 180°E
            observe(progress)
            expect(page.locator(".day")).to_have_text("Latest day: 2015-05-19")
            expect(page.locator(".failed")).to_have_text("1")
            expect(page.locator("li")).to_have_text(
                "npp_1: <img src=x onerror=alert(1)> is truncated"
            )
            expect(page.locator(".simulated")).to_be_visible()
            expect(page.locator(".label")).to_contain_text("optical thickness at 550 nm")
            for (east, north), colour in {
                (-150, 33): (0x66, 0x25, 0x06),
                (140, -52): (0xFF, 0xFF, 0xE5),
                (-150, -33): (0xDC, 0xDF, 0xE3),
            }.items():
                drawn = page.locator("canvas").evaluate(PIXEL, [4 * east + 720, 360 - 4 * north])
                assert drawn[:3] == pytest.approx(colour, abs=2)
            page.screenshot(path=tmp_path / "live.png")
        expect(page.locator(".state")).to_contain_text("Stopped")
        expect(page.locator(".left")).to_have_text("unknown")


def test_runs_share_a_scheduler_and_its_navigation_links_the_page_once(remote):
    address, dashboard = remote
    with Client(address, set_as_default=False) as one, Client(address, set_as_default=False) as two:
        for client, pictured in ((one, "aot550_mean"), (two, "snow_fraction")):
            progress = under_way(pictured)
            progress.days_done, progress.latest_map = 1200, np.zeros((2, 4))
            live_page(client, pictured)(progress)
    runs = published(dashboard)
    assert [(run["progress"]["store"], run["map"]["top"]) for run in runs] == [
        ("aot550_mean", 0.8),
        ("snow_fraction", 1.0),
    ]
    with urlopen(f"{dashboard}/status") as reply:
        assert reply.read().decode().count('href="aotflow"') == 1


def test_updates_are_rationed_and_a_lost_scheduler_stops_nothing():
    quiet = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **quiet) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        observe, progress = live_page(client, "aot550_mean"), under_way()
        for progress.days_done in range(1201):
            observe(progress)
        seconds = time.monotonic() - progress.started - 1000
        (run,) = published(f"http://127.0.0.1:{cluster.scheduler.http_server.port}")
        assert run["progress"]["days_done"] == 1200
        assert cluster.scheduler.counters["op"].components[0]["set_metadata"] <= seconds + 3
    observe(progress)
    live_page(client, "aot550_mean")(progress)
