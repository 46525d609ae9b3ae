"""The work of one task: stream a stretch of orbit through a job, two blocks in memory at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from aotflow.compiled.memory import reuse_freed_memory
from aotflow.core.errors import AotflowError, StoreError
from aotflow.core.scene import Swath, join, unbroken_runs
from aotflow.engine.job import Job, PaddedBlock, Tally
from aotflow.engine.prefetch import Prefetcher
from aotflow.engine.stretch import Stretch, blocks_of_day
from aotflow.files.faults import CommonError
from aotflow.files.locations import Storage
from aotflow.readers.granule import Granule, Reader
from aotflow.readers.opening import is_incomplete_night, open_granule
from aotflow.readers.usefulness import why_block_is_useless
from aotflow.store.kept import KeptFiles
from aotflow.store.records import Outcome, State


def outcome_of(
    granule: Granule, state: State, reason: str = "", fallbacks: Collection[str] = ()
) -> Outcome:
    return Outcome(
        granule=granule.name,
        platform=granule.platform.value,
        middle=(granule.start + granule.end) / 2,
        state=state,
        reason=reason,
        fallbacks=tuple(sorted(fallbacks)),
    )


def _adjoin(earlier: Swath, later: Swath) -> bool:
    """Whether one block begins with the scan after the other's last."""
    if not len(earlier) or not len(later) or earlier.platform != later.platform:
        return False
    same_width = earlier.shape[1] == later.shape[1]
    return same_width and len(unbroken_runs(np.r_[earlier.time[-1], later.time[0]])) == 1


def _copy(swath: Swath, rows: slice) -> Swath:
    """Some rows as a copy, since a view would keep the whole block alive."""
    return swath.rows(rows).updated(
        {name: values[rows].copy() for name, values in swath.arrays.items()}
    )


class _Reduction:
    """Reads one stretch block by block, and collects each granule's tallies and fate."""

    def __init__(
        self, job: Job, stretch: Stretch, storage: Storage, kept: KeptFiles | None
    ) -> None:
        self.job = job
        self.stretch = stretch
        self.storage = storage
        self.prefetcher = Prefetcher(job, stretch, storage)
        self.kept = kept
        self.opens = np.datetime64(stretch.day, "ns")
        self.closes = self.opens + np.timedelta64(1, "D")
        self.tallies: dict[str, list[Tally]] = defaultdict(list)
        self.skipped: dict[str, str] = {}
        self.failed: dict[str, str] = {}
        self.simulated: set[str] = set()

    def run(self) -> Tally:
        # With a halo, a block waits until the first rows of the next have been read.
        waiting: list[tuple[Granule, PaddedBlock]] = []
        for granule in self.stretch.touched:
            for block in self._blocks(granule):
                before = self._reduce_before(*waiting.pop(), block) if waiting else None
                waiting.append((granule, self._padded(granule, before, block)))
                del block
                if not self.job.halo:
                    self._reduce(*waiting.pop())
        if waiting:
            self._reduce(*waiting.pop())
        return Tally.merged(map(self._conclude, self.stretch.granules))

    def _padded(self, granule: Granule, before: Swath | None, block: Swath) -> PaddedBlock:
        nothing = _copy(block, slice(0))
        rows = self._rows_of_day(block.time)
        return PaddedBlock(before or nothing, block, nothing, rows, granule.name in self.simulated)

    def _reduce_before(
        self, granule: Granule, padded: PaddedBlock, following: Swath
    ) -> Swath | None:
        """Reduce the waiting block, and return its last rows if the following one needs them."""
        if not _adjoin(padded.block, following):
            self._reduce(granule, padded)
            return None
        head, tail = slice(self.job.halo), slice(-self.job.halo, None)
        self._reduce(granule, replace(padded, after=following.rows(head)))
        return _copy(join([padded.before, padded.block.rows(tail)]), tail)

    def _rows_of_day(self, time: np.ndarray) -> range:
        rows = np.flatnonzero((time >= self.opens) & (time < self.closes))
        return range(rows[0], rows[-1] + 1) if rows.size else range(0)

    def _fail(self, granule: Granule, error: Exception) -> None:
        """Record a granule as failed, unless the error is no fault of its own."""
        if isinstance(error, StoreError | CommonError | ImportError):
            raise error
        known = isinstance(error, AotflowError)
        reason = (
            error if known else f"Processing {granule.name} raised {error!r}. Please report it."
        )
        self.failed.setdefault(granule.name, self.storage.redact(reason))

    def _blocks(self, granule: Granule) -> Iterator[Swath]:
        """The granule's blocks that are of use; of a neighbour, only the nearest."""
        if reason := self.job.skips(granule):
            self.skipped[granule.name] = reason
            return
        try:
            if reason := self.prefetcher.wait_for(granule):
                if self.stretch.is_of_day(granule):
                    self.skipped[granule.name] = reason
                return
            if is_incomplete_night(granule, self.storage):
                self.skipped[granule.name] = "night"
                return
            with open_granule(granule, self.storage, copies=self.prefetcher.copies) as reader:
                if reader.simulated:
                    self.simulated.add(granule.name)
                if all(np.isnat(time).all() for time in reader.times):
                    self.skipped[granule.name] = "no scans"
                for number in blocks_of_day(self.stretch, granule, reader):
                    yield from self._read(granule, reader, number)
        except Exception as error:
            self._fail(granule, error)

    def _read(self, granule: Granule, reader: Reader, number: int) -> Iterator[Swath]:
        """A block's runs of consecutive scans. Bands are read only if the geometry is of use."""
        time = reader.times[number]
        arrays: dict[str, np.ndarray] = {}
        reason = why_block_is_useless(reader, number, self.job.region, arrays)
        if reason:
            if self._rows_of_day(time) and self.skipped.get(granule.name) in (None, "night"):
                self.skipped[granule.name] = reason
            return
        for name in filter(self.job.wants, reader.variables):
            arrays[name] = arrays[name] if name in arrays else reader.read(name, number)
        block = self.job.prepare(Swath(arrays, time, granule.platform))
        yield from (block.rows(run) for run in unbroken_runs(time) if not np.isnat(time[run.start]))

    def _reduce(self, granule: Granule, padded: PaddedBlock) -> None:
        is_neighbour = self.stretch.is_neighbour(granule)
        if padded.rows and not is_neighbour and granule.name not in self.failed:
            try:
                tally = self.job.reduce(padded, self.kept)
            except Exception as error:
                self._fail(granule, error)
                return
            self.tallies[granule.name].append(tally)
            if tally.skipped:
                self.skipped[granule.name] = tally.skipped

    def _conclude(self, granule: Granule) -> Tally:
        """The granule's tally and outcome. It counts whole or not at all."""
        name = granule.name
        if name in self.failed:
            return Tally(outcomes=[outcome_of(granule, "failed", self.failed[name])])
        tally = Tally.merged(self.tallies[name])
        tally.simulated = name in self.simulated
        if any(not part.skipped for part in self.tallies[name]):
            tally.outcomes.append(outcome_of(granule, "used", fallbacks=tally.fallbacks))
        elif name in self.skipped:
            tally.outcomes.append(outcome_of(granule, "skipped", self.skipped[name]))
        return tally


def reduce_stretch(job: Job, stretch: Stretch, storage: Storage, kept: KeptFiles | None) -> Tally:
    """The task that reduces a stretch to one tally."""
    reuse_freed_memory()
    reduction = _Reduction(job, stretch, storage, kept)
    with np.errstate(all="ignore"), closing(reduction.prefetcher):
        return reduction.run()


def probe_granule(job: Job, alone: Stretch, storage: Storage) -> list[Outcome]:
    """The task that finds out what would become of a granule. Nothing is written."""
    return reduce_stretch(job, alone, storage, None).outcomes
