"""Fetch a stretch's next remote granules while the task computes the present one."""

from concurrent.futures import Future, ThreadPoolExecutor
from threading import Event

from aotflow.engine.fetching import GranuleFetch
from aotflow.engine.job import Job
from aotflow.engine.stretch import Stretch
from aotflow.files.copies import SparseCopies
from aotflow.files.listing import File
from aotflow.files.locations import Storage, is_local
from aotflow.files.packed import is_packed
from aotflow.readers import outline
from aotflow.readers.granule import Granule
from aotflow.readers.hdf5 import Files

GRANULES_ON_DISK = 3  # the one being computed, and those that follow
_HEADERS_AT_ONCE = 8
_WAITING_THREADS = 64


def _files_of(granule: Granule) -> set[File]:
    return {part.file for part in granule.parts.values()}


def _is_streamed(granule: Granule) -> bool:
    return not any(is_local(file.url) or is_packed(file.url) for file in _files_of(granule))


class Prefetcher:
    """Fills the `copies` that a stretch's granules are read from, a few granules ahead."""

    def __init__(self, job: Job, stretch: Stretch, storage: Storage) -> None:
        self._job = job
        self._stretch = stretch
        self.copies = SparseCopies(storage)
        self._upcoming = [granule for granule in stretch.touched if not job.skips(granule)]
        self._screening = ThreadPoolExecutor(_HEADERS_AT_ONCE)
        self._fetching = ThreadPoolExecutor(GRANULES_ON_DISK)
        self._waiting = ThreadPoolExecutor(_WAITING_THREADS)
        self._reasons = {
            granule.name: self._screening.submit(self._screen, granule)
            for granule in filter(_is_streamed, self._upcoming)
        }
        self._fetched: dict[str, Future[None]] = {}
        self._turn: Event | None = None  # of the next granule

    def close(self) -> None:
        self.copies.close()
        for pool in (self._screening, self._fetching, self._waiting):
            pool.shutdown(wait=False, cancel_futures=True)

    def wait_for(self, granule: Granule) -> str | None:
        """Wait until a granule can be read; or return why its header shows it to be useless.

        The copies of the granules before it are dropped.
        """
        del self._upcoming[: self._upcoming.index(granule)]
        self.copies.keep_only({file for each in self._upcoming for file in _files_of(each)})
        if granule.name not in self._reasons:
            return None
        if reason := self._reasons[granule.name].result():
            return reason
        self._fetch_ahead()
        self._fetched[granule.name].result()
        return None

    def _fetch_ahead(self) -> None:
        """Start on the next few granules that are not known to be useless."""
        ahead = 0
        for granule in self._upcoming:
            reason = self._reasons.get(granule.name)
            if not reason or (not reason.exception() and reason.result()):
                continue
            if granule.name not in self._fetched:
                fetch = GranuleFetch(self._job, self._stretch, granule, self.copies, self._waiting)
                self._fetched[granule.name] = self._fetching.submit(fetch.run, self._turn)
                self._turn = fetch.indexed
            if (ahead := ahead + 1) == GRANULES_ON_DISK:
                return

    def _screen(self, granule: Granule) -> str | None:
        with Files(self.copies.storage, copies=self.copies) as files:
            return outline.why_useless(granule, files, self._job.region)
