"""Fetch of one remote granule what a job will read, in as few rounds of requests as can be."""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field
from threading import Event

import numpy as np

from aotflow.core.errors import InputError
from aotflow.engine.job import Job
from aotflow.engine.stretch import Stretch
from aotflow.engine.usefulness import blocks_of_day, geometry_to_check, why_out_of_view
from aotflow.files.copies import SparseCopies
from aotflow.files.faults import TransferError
from aotflow.files.listing import File
from aotflow.files.sparse import Span
from aotflow.readers.granule import Granule, Reader
from aotflow.readers.opening import incompleteness, open_granule
from aotflow.readers.rehearsal import needed_spans

# Beyond this share of a file, one request for all of it is better than a hundred for its chunks.
_WORTH_ALL = 2 / 3
_SMALL_FILE = 2**20  # bytes, which arrive sooner than the answer to a further request
# The share of its file that a whole granule last needed, by job, format and role. Only a hint.
_shares: dict[tuple[type, str, str], float] = {}


@dataclass(frozen=True, repr=False)
class GranuleFetch:
    """Fills the `copies` of a granule's files. The `pool` has threads to wait for requests."""

    job: Job
    stretch: Stretch
    granule: Granule
    copies: SparseCopies
    pool: Executor
    indexed: Event = field(default_factory=Event)  # its many small requests are over

    def run(self, turn: Event | None) -> None:
        """Fetch, giving way to the granule before until `turn` is set. A task's first has none."""
        try:
            if not incompleteness(self.granule):
                self._fetch_granule(turn)
        except TransferError:
            raise
        except InputError:
            return  # a fault of the content is left for the job to find
        finally:
            self.indexed.set()

    def _fetch_granule(self, turn: Event | None) -> None:
        list(self.pool.map(self._begin, self._kinds))
        with open_granule(self.granule, self.copies.storage, copies=self.copies) as reader:
            if not (blocks := blocks_of_day(self.stretch, self.granule, reader)):
                return
            times = np.concatenate([reader.times[number] for number in blocks])
            weather = self.pool.submit(self.job.anticipate, times)
            if turn:
                blocks = self._in_view(reader, blocks)
                turn.wait()
            else:
                blocks = self._in_view_while_indexing(reader, blocks)
            if blocks:
                self._fetch_blocks(reader, blocks)
                weather.result()

    @property
    def _kinds(self) -> dict[File, tuple[type, str, str]]:
        """The key in `_shares` of each file."""
        job, granule = type(self.job), self.granule
        return {part.file: (job, granule.format, role) for role, part in granule.parts.items()}

    def _whole(self, file: File) -> set[Span]:
        return {(0, self.copies.of(file).size)}

    def _begin(self, file: File) -> None:
        copy = self.copies.of(file)
        copy.expect_much()
        if copy.size <= _SMALL_FILE:
            copy.fetch(self._whole(file))

    def _in_view(self, reader: Reader, blocks: list[int]) -> list[int]:
        """The blocks whose bands are needed, which only the geolocation can tell."""
        region = self.job.region
        self._fetch(self._needs(geometry_to_check(reader, region), blocks))
        with np.errstate(all="ignore"):
            return [number for number in blocks if not why_out_of_view(reader, number, region, {})]

    def _in_view_while_indexing(self, reader: Reader, blocks: list[int]) -> list[int]:
        """The task is idle, so the indices of the bands' chunks are fetched on the chance."""
        if not self.job.region and self._likely_whole(len(blocks) / len(reader.times)):
            return self._in_view(reader, blocks)
        with ThreadPoolExecutor(1) as aside:
            aside.submit(self._needs, self._wanted(reader), blocks[-1:])
            return self._in_view(reader, blocks)

    def _wanted(self, reader: Reader) -> list[str]:
        return [name for name in reader.variables if self.job.wants(name)]

    def _likely_whole(self, fraction: float) -> list[File]:
        """The files of which most was needed before, for this fraction of their rows."""
        kinds = self._kinds
        return [file for file in kinds if _shares.get(kinds[file], 0) * fraction > _WORTH_ALL]

    def _fetch_blocks(self, reader: Reader, blocks: list[int]) -> None:
        """Fetch the chunks of some blocks, and whole files where the chunks would save little."""
        fraction = len(blocks) / len(reader.times)
        if likely := self._likely_whole(fraction):
            self.indexed.set()
            self._fetch({file: self._whole(file) for file in likely})
        needs = self._needs(self._wanted(reader), blocks)
        self.indexed.set()
        for file, spans in needs.items():
            share = sum(stop - start for start, stop in spans) / self.copies.of(file).size
            _shares[self._kinds[file]] = min(share / fraction, 1)
            if share > _WORTH_ALL:
                needs[file] = self._whole(file)
        self._fetch(needs)

    def _needs(self, variables: list[str], blocks: list[int]) -> dict[File, set[Span]]:
        if all(self.copies.of(file).is_whole for file in self._kinds):
            return {}
        return needed_spans(self.granule, variables, blocks, self.copies, self.pool)

    def _fetch(self, spans: dict[File, set[Span]]) -> None:
        list(self.pool.map(lambda file: self.copies.of(file).fetch(spans[file]), spans))
