"""Take any job from a plan to a finished store, or only say what that would involve."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from distributed import Client

from aotflow.engine.caller import was_killed
from aotflow.engine.cluster import connect
from aotflow.engine.commit import Output, agreed_manifest
from aotflow.engine.dashboard import live_page
from aotflow.engine.digests import DayInputs
from aotflow.engine.dry_run import DryRun, survey
from aotflow.engine.job import Job
from aotflow.engine.options import JobOptions
from aotflow.engine.plan import Plan, require_a_complete_granule
from aotflow.engine.review import is_finished
from aotflow.engine.schedule import Observer, Schedule
from aotflow.engine.stream import probe_granule
from aotflow.engine.stretch import Stretch
from aotflow.engine.summary import RunSummary
from aotflow.store.claims import Tell, Writer, tell_nobody
from aotflow.store.folder import Folder
from aotflow.store.manifest import find_manifest
from aotflow.store.migration import migrate
from aotflow.store.snapshot import Snapshot


@dataclass(frozen=True)
class Work:
    """A job, the days to run it on, and the store to put them in."""

    job: Job
    plan: Plan
    folder: Folder
    options: JobOptions
    # What follows once the days are done, while the cluster is still there.
    finish: Callable[[Client, Writer, RunSummary], None] | None = None
    # Whether the job has a user's code in it, which is tried before a new store is bound to it.
    needs_trial: bool = False

    def dry_run(self) -> DryRun:
        """Describe the work without opening a granule or changing the store."""
        manifest = agreed_manifest(self.folder, self.job, self.plan)
        report = survey(self.plan, len(manifest.cubes), self.job.keep)
        headers = Snapshot(self.folder).gathered if find_manifest(self.folder) else {}
        for day in headers.keys() & {*self.plan.days}:
            job, recorded = self.job.for_day(day), headers[day].inputs
            inputs = DayInputs.of(job, self.plan.catalog.granules(day), manifest.identity)
            seem_the_same = inputs.stamps == recorded.stamps or inputs.may_be_a_copy_of(recorded)
            if seem_the_same and is_finished(job, headers[day], self.options.days.redo):
                report.days_done += 1
        return report

    def _try_a_granule(self, client: Client) -> None:
        """Process granules, and write nothing, until one has been of use."""
        for day in self.plan.days:
            job = self.job.for_day(day)
            for granule in self.plan.catalog.granules(day):
                alone = Stretch(day, (granule,))
                probe = client.submit(probe_granule, job, alone, self.plan.storage, pure=False)
                probe.exception()  # waits for it
                if was_killed(probe) or any(each.state != "skipped" for each in probe.result()):
                    return

    def execute(self, observers: Sequence[Observer] = (), tell: Tell = tell_nobody) -> RunSummary:
        """Do the work. What can be refused is refused before anything is started."""
        require_a_complete_granule(self.plan, self.job)
        for day in self.plan.days:
            self.job.for_day(day)  # refuses days that the other inputs do not cover
        agreed_manifest(self.folder, self.job, self.plan)
        with connect(self.options.cluster) as client:
            if self.needs_trial and not find_manifest(self.folder):
                self._try_a_granule(client)
            with Writer(self.folder, tell) as writer, self.folder.explaining_faults():
                started = time.monotonic()
                migrated = migrate(writer)
                output = Output(writer, self.job, self.plan)
                observers = [*observers, live_page(client, self.job.pictured)]
                summary = Schedule(client, self.plan, output, self.options.days, observers).run()
                if self.finish:
                    self.finish(client, writer, summary)
        summary.formats = self.plan.format_titles
        summary.unusable = self.plan.catalog.unusable
        summary.notes = self.plan.notes
        summary.migrated = migrated
        summary.seconds = time.monotonic() - started
        return summary
