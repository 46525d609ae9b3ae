"""Fetch of one remote granule what a job will read, in as few rounds of requests as can be."""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from threading import Event

import numpy as np

from aotflow.core.errors import InputError
from aotflow.engine.job import Job
from aotflow.engine.stretch import Stretch, blocks_of_day
from aotflow.files.copies import SparseCopies
from aotflow.files.faults import TransferError
from aotflow.files.listing import File
from aotflow.files.sparse import Span
from aotflow.readers.granule import Granule, Reader
from aotflow.readers.opening import incompleteness, open_granule
from aotflow.readers.rehearsal import needed_spans
from aotflow.readers.usefulness import geometry_to_check, why_out_of_view

# Beyond this share of a file, one request for all of it is better than a hundred for its chunks.
_WORTH_ALL = 2 / 3
_SMALL_FILE = 2**20  # bytes, which arrive sooner than the answer to a further request
# By format and variables, the share of each role's file that a whole granule last needed.
_shares: dict[tuple[str, tuple[str, ...]], dict[str, float]] = defaultdict(dict)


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

    @property
    def _roles(self) -> dict[File, str]:
        return {part.file: role for role, part in self.granule.parts.items()}

    def _fetch_granule(self, turn: Event | None) -> None:
        list(self.pool.map(self._begin, self._roles))
        with open_granule(self.granule, self.copies.storage, copies=self.copies) as reader:
            if not (blocks := blocks_of_day(self.stretch, self.granule, reader)):
                return
            times = np.concatenate([reader.times[number] for number in blocks])
            weather = self.pool.submit(self.job.anticipate, times)
            blocks = self._in_view(reader, blocks)
            if turn:
                turn.wait()
            if blocks:
                wanted = [name for name in reader.variables if self.job.wants(name)]
                self._fetch_variables(reader, wanted, blocks, self.indexed.set)
                weather.result()

    def _begin(self, file: File) -> None:
        copy = self.copies.of(file)
        copy.expect_much()
        if copy.size <= _SMALL_FILE:
            copy.fetch(self._whole(file))

    def _in_view(self, reader: Reader, blocks: list[int]) -> list[int]:
        """The blocks whose bands are needed, which only the geolocation can tell."""
        region = self.job.region
        self._fetch_variables(reader, geometry_to_check(reader, region), blocks)
        with np.errstate(all="ignore"):
            return [number for number in blocks if not why_out_of_view(reader, number, region, {})]

    def _fetch_variables(
        self,
        reader: Reader,
        variables: list[str],
        blocks: list[int],
        give_way: Callable[[], None] = lambda: None,
    ) -> None:
        """Fetch their chunks, or whole files where that would save little.

        `give_way` is called once the long transfers begin.
        """
        fraction = len(blocks) / len(reader.times)
        shares = _shares[self.granule.format, tuple(variables)]
        roles = self._roles
        if likely := [file for file in roles if shares.get(roles[file], 0) * fraction > _WORTH_ALL]:
            give_way()
            self._fetch({file: self._whole(file) for file in likely})
        if all(self.copies.of(file).is_whole for file in roles):
            return
        needs = needed_spans(self.granule, variables, blocks, self.copies, self.pool)
        give_way()
        for file, spans in needs.items():
            share = sum(stop - start for start, stop in spans) / self.copies.of(file).size
            shares[roles[file]] = min(share / fraction, 1)
            if share > _WORTH_ALL:
                needs[file] = self._whole(file)
        self._fetch(needs)

    def _whole(self, file: File) -> set[Span]:
        return {(0, self.copies.of(file).size)}

    def _fetch(self, spans: dict[File, set[Span]]) -> None:
        list(self.pool.map(lambda file: self.copies.of(file).fetch(spans[file]), spans))
