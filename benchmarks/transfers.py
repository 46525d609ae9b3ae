"""How much a worker fetches from a distant server, and how much of its time it only waits.

python -m benchmarks.transfers [FOLDER]
"""

import multiprocessing
import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from aotflow.core.bands import Platform
from aotflow.core.region import Region
from aotflow.engine.options import JobOptions
from aotflow.engine.prefetch import Prefetcher
from aotflow.engine.stream import reduce_stretch
from aotflow.engine.stretch import Stretch
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.files.sparse import SparseCopy
from aotflow.products.aerosol.run import prepare
from aotflow.simulate.archive import granules_over
from aotflow.sources.catalog import Catalog
from benchmarks.distributed_files import as_at_nasa, as_at_noaa
from benchmarks.granules import DAY, sunlit_stretch
from benchmarks.measuring import workplace
from tests.support.earthdata import Store, earthdata, write_merra2
from tests.support.isolation import isolate
from tests.support.web import Site, serving

BOX = "60,50,100,65"
DELAY = 0.1  # seconds, on every request
RATES = (np.inf, 50e6)  # bytes a second, for all of a worker's connections together
_PIECE = 2**18
_TICK = 1e-3

Interval = tuple[float, float]


class Link(Site):
    """A server behind a line of limited speed, which notes when bytes are on that line."""

    rate = np.inf

    def __init__(self, folder: Path) -> None:
        super().__init__(folder, delay=DELAY)
        self.busy: list[Interval] = []
        self._free = 0.0

    def transmit(self, handler, content: bytes) -> None:
        for start in range(0, len(content), _PIECE):
            piece = content[start : start + _PIECE]
            with self.lock:
                began = max(self._free, time.monotonic())
                self._free = ends = began + len(piece) / self.rate
            time.sleep(max(ends - time.monotonic(), 0))
            handler.wfile.write(piece)
            self.busy.append((began, ends))


class LinkedStore(Link, Store):
    """Earthdata's store behind such a line."""


def _noting_waits(function: Callable, waits: list[Interval]) -> Callable:
    def noted(*arguments):
        began = time.monotonic()
        try:
            return function(*arguments)
        finally:
            if threading.current_thread() is threading.main_thread():
                waits.append((began, time.monotonic()))

    return noted


def _work(folder: Path, bbox: str | None, bucket: str | None) -> tuple[Interval, list[Interval]]:
    """Be a worker for one task. Returns when that ran, and when it waited for the network."""
    store = folder / "unwritten.zarr"
    local = prepare(folder, store, JobOptions.among({"bbox": bbox}))
    granules = local.plan.catalog.granules(DAY)
    reduce_stretch(
        local.job, Stretch(DAY, (granules[len(granules) // 2],)), Storage(), None
    )  # warm
    if bucket:
        job, storage = local.job, Storage({"anon": True, "endpoint_url": bucket})
        files = [File(f"s3://b/{p.name}", f"{p.stat().st_size}-") for p in folder.glob("*.h5")]
        granules = Catalog(files, ["bands"]).granules(DAY)
    else:
        selection = {"source": "earthdata", "platform": "npp", "start": DAY, "end": DAY}
        work = prepare(None, store, JobOptions.among(selection | {"bbox": bbox}))
        job, storage = work.job.for_day(DAY), work.plan.storage
        granules = work.plan.catalog.granules(DAY)

    waits: list[Interval] = []
    Prefetcher.wait_for = _noting_waits(Prefetcher.wait_for, waits)
    SparseCopy._fetch_all = _noting_waits(SparseCopy._fetch_all, waits)
    began = time.monotonic()
    tally = reduce_stretch(job, Stretch(DAY, tuple(granules)), storage, None)
    assert not [outcome for outcome in tally.outcomes if outcome.state == "failed"]
    return (began, time.monotonic()), waits


def _ticks(intervals: list[Interval], task: Interval) -> np.ndarray:
    """Which of the task's milliseconds lie in any of the intervals."""
    within = np.zeros(round((task[1] - task[0]) / _TICK), bool)
    for interval in intervals:
        first, last = (max(round((moment - task[0]) / _TICK), 0) for moment in interval)
        within[first:last] = True
    return within


def _product(name: str) -> str:
    return "SVM" if name.startswith("SVM") else name.replace("_", ".").split(".")[0]


def report(
    title: str, link: Link, rate: float, bbox: str | None = None, bucket: bool = False
) -> None:
    link.rate = rate
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as worker:
        task, waits = worker.submit(_work, link.folder, bbox, link.url if bucket else None).result()
    waiting, receiving = _ticks(waits, task), _ticks(link.busy, task)
    sent, held = Counter(), Counter()
    for name, count in link.sent.items():
        sent[_product(name)] += count
        held[_product(name)] += (link.folder / name).stat().st_size
    granules = sum(name.startswith(("VNP03", "GMTCO")) for name in link.sent)
    print(
        f"{title}, at {rate / 1e6:.0f} MB/s: {granules} granules in {task[1] - task[0]:.0f} s, "
        f"computing {1 - waiting.mean():.0%}, computing or receiving "
        f"{1 - (waiting & ~receiving).mean():.0%}, "
        f"{len(link.requests) / granules:.0f} requests each"
    )
    for product in sorted(sent):
        each = 1e6 * granules
        print(f"    {product}: {sent[product] / each:.1f} of {held[product] / each:.1f} MB each")


def main(folder: Path) -> None:
    isolate()
    files_over_box = sorted(
        {n // 4 for n in granules_over(Region.parse(BOX), [DAY], Platform.SNPP)}
    )
    over_box = [4 * file + n for file in files_over_box[:7] for n in range(4)]
    globe = as_at_nasa(folder / "nasa-6", sunlit_stretch(24))
    box = as_at_nasa(folder / "nasa-box", over_box)
    noaa = as_at_noaa(folder, 24)
    if not [*globe.glob("MERRA2*")]:
        write_merra2(globe)
        write_merra2(globe, DAY, unread=40, noise=0.1)
    for weather in globe.glob("MERRA2*"):
        if not (box / weather.name).exists():
            os.link(weather, box / weather.name)
    for rate in RATES:
        for title, nasa, bbox in (("L1B", globe, None), ("L1B in a box", box, BOX)):
            with earthdata(nasa, LinkedStore) as gate:
                gate.delay = gate.login.delay = DELAY
                os.environ.update(gate.environment)
                report(title, gate.store, rate, bbox)
        with serving(Link(noaa)) as link:
            report("SDR on S3", link, rate, bucket=True)


if __name__ == "__main__":
    with workplace(Path(sys.argv[1]) if sys.argv[1:] else None) as place:
        main(place)
