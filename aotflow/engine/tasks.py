"""Submit a day's tasks to the cluster, and find the granules that kill their workers."""

import math
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, TypeVar

from distributed import Future

from aotflow.engine.caller import ATTEMPTS, Caller, dying_workers, was_killed
from aotflow.engine.day import Day
from aotflow.engine.finishing import DayOrder, DayResult, write_day
from aotflow.engine.job import Tally
from aotflow.engine.plan import Plan
from aotflow.engine.stream import outcome_of, probe_granule, reduce_stretch
from aotflow.engine.stretch import Stretch, split_into_stretches
from aotflow.engine.summary import Progress
from aotflow.engine.throttle import Workflow
from aotflow.readers.granule import Granule
from aotflow.store.kept import KeptFiles
from aotflow.store.records import Outcome

T = TypeVar("T")


class Tasks:
    """The Dask tasks of one run. Its methods are workflows, which yield what they wait for."""

    def __init__(self, caller: Caller, plan: Plan, progress: Progress) -> None:
        self._caller = caller
        self._plan = plan
        self._progress = progress
        self._shares: dict[Any, tuple[int, float]] = {}  # granules and share of a day, by task

    def note_completion(self, future: Future) -> None:
        """Add a task that has ended to the progress."""
        granules, share = self._shares.pop(future.key, (0, 0))
        if future.status == "finished":
            self._progress.granules_done += granules
            self._progress.days_worked += share

    def _submit(self, name: str, day: date, task: Callable[..., Any], *arguments: Any) -> Future:
        # Earlier days first, so that few are open at once.
        return self._caller.submit(name, str(day), task, *arguments, priority=-day.toordinal())

    def call(self, day: date, task: Callable[..., T], *arguments: Any) -> Workflow[T]:
        """Run one function for a day on a worker, and return its result."""
        return self._caller.call(str(day), task, *arguments)

    def _submit_probes(self, day: Day, granules: Sequence[Granule]) -> list[Future]:
        stretches = [Stretch(day.date, (granule,)) for granule in granules]
        return [
            self._submit("probe_granule", day.date, probe_granule, day.job, one, self._plan.storage)
            for one in stretches
        ]

    def probe(self, day: Day, granules: Sequence[Granule]) -> Workflow[list[Outcome]]:
        """What would become of each granule by itself. Nothing is written."""
        probes = self._submit_probes(day, granules)
        yield probes
        return [outcome for probe in probes if not was_killed(probe) for outcome in probe.result()]

    def _find_killers(self, day: Day, suspects: list[Granule]) -> Workflow[list[Outcome]]:
        """The failures of the granules that kill each worker that reads them."""
        probes = self._submit_probes(day, suspects)
        yield probes
        killers = []
        for granule in (g for g, probe in zip(suspects, probes, strict=True) if was_killed(probe)):
            # Dask blames every task that a dying worker held, so ask once more, alone.
            again = self._submit_probes(day, [granule])
            yield again
            if was_killed(again[0]):
                reason = (
                    f"{granule.name} killed its worker each time. Download its files again, "
                    "or give the workers more memory."
                )
                killers.append(outcome_of(granule, "failed", reason))
        return killers

    def _stretches(self, day: Day) -> list[Stretch]:
        threads = self._caller.count_threads()
        # A short run needs finer stretches to keep every worker busy to its end.
        multiple = min(threads, math.ceil(4 * threads / len(self._plan.days)))
        return split_into_stretches(day.date, day.granules, multiple, day.job.halo)

    def _reduce(self, day: Day, stretch: Stretch, kept: KeptFiles, share: float) -> Future:
        future = self._submit(
            "reduce_granules", day.date, reduce_stretch, day.job, stretch, self._plan.storage, kept
        )
        self._shares[future.key] = len(stretch.granules), share
        return future

    def make_day(self, day: Day, order: DayOrder) -> Workflow[DayResult]:
        """Reduce the day's stretches and finish it, leaving out granules that kill workers."""
        stretches = self._stretches(day)
        kept = KeptFiles(order.claim.folder, day.date, order.claim.attempt)
        futures: dict[int, Future] = {}
        killers: dict[str, Outcome] = {}
        for _ in range(ATTEMPTS):
            missing = [index for index in range(len(stretches)) if index not in futures]
            for index in missing:
                stretch = stretches[index].without(killers)
                futures[index] = self._reduce(day, stretch, kept, 1 / len(stretches))
            yield [futures[index] for index in missing]

            if dead := [index for index, future in futures.items() if was_killed(future)]:
                touched = {g.name: g for index in dead for g in stretches[index].touched}
                suspects = [granule for name, granule in touched.items() if name not in killers]
                found = yield from self._find_killers(day, suspects)
                killers |= {outcome.granule: outcome for outcome in found}
                futures = {index: future for index, future in futures.items() if index not in dead}
                continue

            tallies = [futures[index] for index in sorted(futures)]
            failures = Tally(outcomes=[*killers.values()])
            written = self._submit(
                "write_day", day.date, write_day, day.job, order, failures, *tallies
            )
            yield [written]
            if not was_killed(written):
                result: DayResult = written.result()
                return result
        raise dying_workers(str(day.date))
