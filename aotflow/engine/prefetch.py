"""Fetch a stretch's next remote granules while the task computes the present one."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from aotflow.core.errors import InputError
from aotflow.engine.job import Job
from aotflow.engine.stretch import Stretch, blocks_of_day
from aotflow.files.copies import SparseCopies
from aotflow.files.faults import TransferError
from aotflow.files.listing import File
from aotflow.files.locations import Storage, is_local
from aotflow.files.packed import is_packed
from aotflow.files.sparse import Span
from aotflow.readers import outline
from aotflow.readers.granule import Granule, Reader
from aotflow.readers.hdf5 import Files
from aotflow.readers.opening import incompleteness, open_granule
from aotflow.readers.rehearsal import needed_spans
from aotflow.readers.usefulness import geometry_to_check, why_out_of_view

GRANULES_ON_DISK = 3  # the one being computed, and those that follow
_HEADERS_AT_ONCE = 8
_WAITING_THREADS = 24
# Beyond this share of a file, one request for all of it is better than a hundred for its chunks.
_WORTH_ALL = 2 / 3
# The share of its file that a whole granule last needed, by job, format and role. Only a hint.
_shares: dict[tuple[type, str, str], float] = {}


def _files_of(granule: Granule) -> set[File]:
    return {part.file for part in granule.parts.values()}


def _is_streamed(granule: Granule) -> bool:
    return not any(is_local(file.url) or is_packed(file.url) for file in _files_of(granule))


class Prefetcher:
    """Fills the `copies` that a stretch's granules are read from, a few granules ahead."""

    def __init__(self, job: Job, stretch: Stretch, storage: Storage) -> None:
        self._job = job
        self._stretch = stretch
        self._storage = storage
        self.copies = SparseCopies(storage)
        self._upcoming = [granule for granule in stretch.touched if not job.skips(granule)]
        self._screening = ThreadPoolExecutor(_HEADERS_AT_ONCE)
        self._fetching = ThreadPoolExecutor(GRANULES_ON_DISK - 1)
        self._waiting = ThreadPoolExecutor(_WAITING_THREADS)
        self._reasons = {
            granule.name: self._screening.submit(self._screen, granule)
            for granule in filter(_is_streamed, self._upcoming)
        }
        self._fetched: dict[str, Future[None]] = {}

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
                self._fetched[granule.name] = self._fetching.submit(self._fetch, granule)
            if (ahead := ahead + 1) == GRANULES_ON_DISK:
                return

    def _screen(self, granule: Granule) -> str | None:
        with Files(self._storage, copies=self.copies) as files:
            return outline.why_useless(granule, files, self._job.region)

    def _fetch(self, granule: Granule) -> None:
        """Fetch what the job will read. Faults of the content are left for it to find."""
        if incompleteness(granule):
            return
        try:
            for copy in self._waiting.map(self.copies.of, _files_of(granule)):
                copy.expect_much()
            with open_granule(granule, self._storage, copies=self.copies) as reader:
                if blocks := self._blocks_in_view(granule, reader):
                    self._fetch_blocks(granule, reader, blocks)
        except TransferError:
            raise
        except InputError:
            return

    def _blocks_in_view(self, granule: Granule, reader: Reader) -> list[int]:
        """The blocks whose bands are needed, which only the geolocation can tell."""
        region = self._job.region
        blocks = blocks_of_day(self._stretch, granule, reader)
        self._fetch_spans(self._needs(granule, geometry_to_check(reader, region), blocks))
        with np.errstate(all="ignore"):
            return [number for number in blocks if not why_out_of_view(reader, number, region, {})]

    def _fetch_blocks(self, granule: Granule, reader: Reader, blocks: list[int]) -> None:
        """Fetch the chunks of some blocks, and whole files where the chunks would save little."""
        times = np.concatenate([reader.times[number] for number in blocks])
        weather = self._waiting.submit(self._job.anticipate, times)
        fraction = len(blocks) / len(reader.times)
        kinds = {
            part.file: (type(self._job), granule.format, role)
            for role, part in granule.parts.items()
        }
        sizes = {file: self.copies.of(file).size for file in kinds}
        whole = {
            file: {(0, sizes[file])}
            for file, kind in kinds.items()
            if _shares.get(kind, 0) * fraction > _WORTH_ALL
        }
        self._fetch_spans(whole)
        needs = self._needs(granule, [*filter(self._job.wants, reader.variables)], blocks)
        for file, spans in needs.items():
            share = sum(stop - start for start, stop in spans) / sizes[file]
            _shares[kinds[file]] = min(share / fraction, 1)
            if share > _WORTH_ALL:
                needs[file] = {(0, sizes[file])}
        self._fetch_spans(needs)
        weather.result()

    def _needs(
        self, granule: Granule, variables: list[str], blocks: list[int]
    ) -> dict[File, set[Span]]:
        return needed_spans(granule, variables, blocks, self._storage, self.copies, self._waiting)

    def _fetch_spans(self, spans: dict[File, set[Span]]) -> None:
        list(self._waiting.map(lambda file: self.copies.of(file).fetch(spans[file]), spans))
