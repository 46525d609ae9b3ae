"""Take each of a plan's days through review, claim, work and commit, beside any other runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

from distributed import Client, Future

from aotflow.core.errors import StoreError
from aotflow.engine.caller import Caller
from aotflow.engine.commit import Output
from aotflow.engine.day import Day
from aotflow.engine.digests import DayInputs, sample_digest
from aotflow.engine.finishing import DayOrder, DayResult
from aotflow.engine.options import Redo, RedoOptions
from aotflow.engine.plan import Plan
from aotflow.engine.review import Review, Verdict
from aotflow.engine.stream import outcome_of
from aotflow.engine.summary import Progress, RunSummary
from aotflow.engine.tasks import Tasks
from aotflow.engine.throttle import Workflow
from aotflow.readers.opening import incompleteness
from aotflow.store import claims
from aotflow.store.claims import Claim
from aotflow.store.records import LOST_RECORD, DayRecord

Observer = Callable[[Progress], None]


class Schedule:
    """One run's way through its days. A day that another run has claimed is put off until later."""

    def __init__(
        self,
        client: Client,
        plan: Plan,
        output: Output,
        options: RedoOptions,
        observers: Sequence[Observer],
    ) -> None:
        self._caller = Caller(client, output.writer.name)
        self._plan = plan
        self._output = output
        self._options = options
        self._observers = observers
        self._summary = RunSummary(str(output.folder))
        self._progress = Progress(self._summary, len(plan.days), client.dashboard_link or None)
        self._tasks = Tasks(self._caller, plan, self._progress)
        self._review = Review(self._tasks, output.folder, output.job.keep)
        self._unsettled = set(plan.days)
        self._first_seen: dict[date, str] = {}  # the attempt behind each unsettled day

    def run(self) -> RunSummary:
        summary = self._summary
        summary.granules.failed.update(self._plan.misdated)
        self._notify()
        self._pass_over(self._plan.days)
        while self._unsettled:
            claims.pause()
            self._pass_over(self._unclaimed_days())
        self._output.update_metadata()
        summary.mixed = self._output.mixtures()
        describe = self._output.job.describe_fallback
        summary.fallbacks = {name: describe(name) for name in sorted(summary.granules.fallbacks)}
        summary.days_written.sort()
        summary.days_unchanged.sort()
        return summary

    def _pass_over(self, days: Sequence[date]) -> None:
        self._caller.run(map(self._try_day, days), self._on_completion)

    def _unclaimed_days(self) -> list[date]:
        """The days that were put off, as far as their claims have ended by now."""
        writer = self._output.writer
        holders = {day: writer.holder(str(day)) for day in sorted(self._unsettled)}
        for day, process in holders.items():
            if process:
                writer.announce_wait(str(day), process)
        return [day for day, process in holders.items() if not process]

    def _on_completion(self, future: Future) -> None:
        self._tasks.note_completion(future)
        self._notify()

    def _notify(self) -> None:
        for observer in self._observers:
            observer(self._progress)

    def _find_day(self, day: date) -> Day:
        output = self._output
        job = output.job.for_day(day)
        if previous := output.records.latest(day):
            # A day that is redone goes on keeping what it kept.
            job = replace(job, keep=tuple(sorted({*job.keep, *previous.keep})))
        granules = self._plan.catalog.granules(day)
        inputs = DayInputs.of(job, granules, output.manifest.identity)
        return Day(day, job, granules, inputs, previous, self._options.replace)

    def _redo_for(self, day: Day) -> Redo | None:
        """What to redo. A day that another run made while this one waited is fresh enough."""
        attempt = day.previous.attempt if day.previous else ""
        is_fresh = self._first_seen.setdefault(day.date, attempt) != attempt
        return "outdated" if is_fresh and self._options.redo else self._options.redo

    def _try_day(self, when: date) -> Workflow[None]:
        """Settle a day, unless another run is at it."""
        day = self._find_day(when)
        verdict = yield from self._review.verdict(day, self._redo_for(day))
        if not day.previous and self._output.was_complete(when):
            verdict.chunk_damage = LOST_RECORD
        result = None
        if self._needs_a_change(day, verdict):
            if not (claim := self._output.writer.try_claim(str(when))):
                return
            try:
                if self._output.records.latest(when) != day.previous:
                    claim.end()  # another run has changed the day since the review
                    return
                result = yield from self._change(day, verdict, claim)
            except (StoreError, OSError):
                if claim.is_held():
                    raise
                return  # this run stalled, and another took the day over
            claim.end()
        self._settle(day, verdict, result)

    def _needs_a_change(self, day: Day, verdict: Verdict) -> bool:
        """Whether the day must be made, hidden, noted as clipped or tidied."""
        previous = day.previous
        if verdict.make or verdict.left_out or not previous:
            return True
        must_be_hidden = previous.complete and bool(verdict.chunk_damage)
        is_confirmed = not verdict.lost and not verdict.is_of_another_batch
        return must_be_hidden or (is_confirmed and self._output.is_untidy(day.date, previous))

    def _change(self, day: Day, verdict: Verdict, claim: Claim) -> Workflow[DayResult | None]:
        """Carry out a verdict under the day's claim."""
        output, previous = self._output, day.previous
        if previous and previous.complete and verdict.chunk_damage:
            output.withdraw(claim, previous, verdict.chunk_damage)
            previous = output.records.latest(day.date)
        if verdict.make:
            # Sampled first, so that a file that is replaced meanwhile counts as changed.
            samples = yield from self._tasks.call(day.date, sample_digest, day.inputs.files)
            order = DayOrder.of(day, claim, output.layout, samples)
            result = yield from self._tasks.make_day(day, order)
            output.commit(claim, result, previous)
            return result
        if previous and verdict.left_out:
            left_out = (*previous.left_out, *verdict.left_out)
            claim.publish(claim.stage(previous.model_copy(update={"left_out": left_out}).as_file()))
        elif not verdict.lost:
            output.tidy(claim, day.date, previous, [])
        return None

    def _settle(self, day: Day, verdict: Verdict, result: DayResult | None) -> None:
        """Enter what became of a day in the summary and the progress."""
        if damage := verdict.chunk_damage or verdict.kept_damage:
            self._summary.days_damaged[day.date] = damage
        if result:
            self._account_for_work(result)
        elif day.previous:
            self._account_for_no_work(day, day.previous, verdict)
            self._progress.days_passed += 1
        self._unsettled.remove(day.date)
        del self._first_seen[day.date]
        self._progress.days_done += 1
        self._notify()

    def _account_for_work(self, result: DayResult) -> None:
        record = result.record
        if result.staged:
            self._summary.days_written.append(record.day)
            self._summary.count(record)
            self._progress.latest_day = record.day
            self._progress.latest_map = result.preview
            return
        self._summary.granules.add(record.having("failed"))
        if result.lost is not None:
            self._summary.days_protected[record.day] = list(result.lost)

    def _account_for_no_work(self, day: Day, previous: DayRecord, verdict: Verdict) -> None:
        summary = self._summary
        if verdict.lost:
            summary.days_protected[day.date] = verdict.lost
            for granule in day.granules:
                if message := incompleteness(granule):
                    summary.granules.add([outcome_of(granule, "failed", message)])
            return
        summary.days_unchanged.append(day.date)
        if not verdict.is_of_another_batch:
            summary.count(previous)
            self._output.note(previous)
        elif verdict.left_out or previous.left_out:
            summary.days_clipped.append(day.date)
