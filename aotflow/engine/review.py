"""Decide what a day needs, by comparing its inputs and its files with its record."""

from collections.abc import Collection
from dataclasses import dataclass, field

from aotflow.engine.day import Day, unmatched
from aotflow.engine.digests import sample_digest
from aotflow.engine.job import Job
from aotflow.engine.options import Redo
from aotflow.engine.stream import outcome_of
from aotflow.engine.tasks import Tasks
from aotflow.engine.throttle import Workflow
from aotflow.readers.opening import incompleteness
from aotflow.store.folder import Folder
from aotflow.store.integrity import chunk_damage, kept_damage
from aotflow.store.records import DayHeader, DayRecord, Outcome


@dataclass
class Verdict:
    """What is to become of a day."""

    make: bool = False
    chunk_damage: str = ""
    kept_damage: str = ""
    lost: list[str] = field(default_factory=list)  # granules behind it that the inputs lack
    left_out: list[Outcome] = field(default_factory=list)  # first scans newly found to be lacking
    is_of_another_batch: bool = False


def is_finished(job: Job, header: DayHeader, redo: Redo | None) -> bool:
    """Whether a day may stay as it is, provided that its inputs are the same."""
    is_outdated = job.algorithm_version().outdates(header.provenance.algorithm)
    if redo == "all" or (redo == "outdated" and is_outdated):
        return False
    return header.complete and {*job.keep} <= {*header.keep}


def check_day(folder: Folder, record: DayRecord, unwanted: Collection[str]) -> tuple[str, str]:
    """The task that finds what is wrong with a day's chunks, and with its kept files."""
    with folder.explaining_faults():
        return chunk_damage(folder, record.chunks), kept_damage(folder, record, unwanted)


class Review:
    """Reviews the days of one run. It changes nothing, so it needs no claim."""

    def __init__(self, tasks: Tasks, folder: Folder, asked_to_keep: Collection[str]) -> None:
        self._tasks = tasks
        self._folder = folder
        self._asked_to_keep = asked_to_keep

    def verdict(self, day: Day, redo: Redo | None) -> Workflow[Verdict]:
        if not (previous := day.previous):
            return Verdict(make=True)
        if day.overhang and not previous.overhang:
            left_out = yield from self._left_out(day, previous)
            return Verdict(is_of_another_batch=True, left_out=left_out)

        verdict = Verdict(chunk_damage=previous.damage)
        if previous.complete:
            # Kept swaths may have been deleted on purpose, unless the run asks for them.
            unwanted = {*previous.keep} - {*self._asked_to_keep}
            verdict.chunk_damage, verdict.kept_damage = yield from self._tasks.call(
                day.date, check_day, self._folder, previous, unwanted
            )
        is_whole = not verdict.chunk_damage and not verdict.kept_damage
        may_stay = is_whole and is_finished(day.job, previous, redo)
        if may_stay and (yield from self._has_same_inputs(day, previous)):
            verdict.make = yield from self._has_mended_granules(day, previous)
            return verdict

        offered = [outcome_of(each, "used") for each in day.granules if not incompleteness(each)]
        verdict.lost = [outcome.granule for outcome in unmatched(day.required, offered, day.spans)]
        verdict.make = not verdict.lost
        return verdict

    def _has_same_inputs(self, day: Day, previous: DayRecord) -> Workflow[bool]:
        if not day.inputs.may_be_a_copy_of(previous.inputs):
            return day.inputs.stamps == previous.inputs.stamps
        samples = yield from self._tasks.call(day.date, sample_digest, day.inputs.files)
        return samples == previous.inputs.samples

    def _has_mended_granules(self, day: Day, previous: DayRecord) -> Workflow[bool]:
        """Try only the failed granules again, or every restart would redo their days."""
        failed = {outcome.granule for outcome in previous.having("failed")}
        outcomes = yield from self._tasks.probe(day, [g for g in day.granules if g.name in failed])
        return any(outcome.state != "failed" for outcome in outcomes)

    def _left_out(self, day: Day, previous: DayRecord) -> Workflow[list[Outcome]]:
        """The granules of this batch that hold scans of the day, and that its record lacks."""
        offered = [outcome_of(granule, "used") for granule in day.granules]
        known = [*previous.outcomes, *previous.left_out]
        lacking = unmatched(offered, known, day.spans, with_fallbacks=False)
        unknown = {outcome.granule for outcome in lacking}
        outcomes = yield from self._tasks.probe(day, [g for g in day.granules if g.name in unknown])
        return [outcome for outcome in outcomes if outcome.state == "used"]
