"""The client's side of the store during a run: prepare it, publish its days, and describe them."""

import json
from dataclasses import replace
from datetime import date
from functools import partial

from aotflow.core.errors import StoreError
from aotflow.engine.finishing import DayResult
from aotflow.engine.job import Job
from aotflow.engine.plan import Plan
from aotflow.store import cube
from aotflow.store.agreement import Identity, require_agreement
from aotflow.store.claims import Claim, Writer
from aotflow.store.composite_records import mark_stale
from aotflow.store.day_writing import DayLayout
from aotflow.store.folder import Folder
from aotflow.store.formats import FORMAT_ATTRIBUTE
from aotflow.store.kept import discard_other_attempts, other_attempts
from aotflow.store.manifest import FORMAT_VERSION, MANIFEST, Manifest, find_manifest
from aotflow.store.metadata import METADATA_CLAIM, Metadata
from aotflow.store.overview import OVERVIEW, Overview
from aotflow.store.provenance import Provenance, mixtures
from aotflow.store.records import DayRecord, Failures, Outcome, Records
from aotflow.version import __version__


def agreed_manifest(folder: Folder, job: Job, plan: Plan) -> Manifest:
    """The store's manifest as this run will leave it. Other settings are refused."""
    identity = job.identity() | {"bbox": job.region, "merge_platforms": plan.merge_platforms}
    if (stored := find_manifest(folder)) is None:
        plain = json.loads(json.dumps(identity))
        return Manifest(plain, [*job.cubes()], sorted(job.keep), deferred=[*job.deferred])
    keep = sorted({*stored.keep, *job.keep})
    # A day that is redone goes on keeping what it kept, so that can bring settings into use.
    unused = replace(job, keep=tuple(keep)).unused_settings()
    require_agreement(folder, stored.identity, Identity(identity, job.default_identity(), unused))
    return replace(stored, keep=keep)


def _lay_out_cubes(folder: Folder, job: Job, manifest: Manifest, metadata: Metadata) -> None:
    """Give the store whatever it lacks of the job's cubes."""
    origin = {
        "Conventions": "CF-1.11",
        "source": "VIIRS, processed with aotflow",
        "history": f"Created by aotflow {__version__}",
        "aotflow_version": __version__,
        FORMAT_ATTRIBUTE: FORMAT_VERSION,
        "aotflow_settings": json.dumps(manifest.identity),
        "aotflow_fallbacks": "{}",
    }
    for profile, (variables, attributes) in job.cubes().items():
        group = metadata.group(manifest.group(profile))
        if unknown := sorted({*cube.variables_of(group)} - {*variables}):
            raise StoreError(
                f"{folder} has {', '.join(unknown)}, which only a newer aotflow makes. "
                "Upgrade aotflow."
            )
        layout = cube.CubeLayout(variables, {**attributes, "profile": profile, **origin})
        cube.lay_out(group, job.grid, layout)


class Output:
    """A store that is ready for a job's days. Other runs may be filling it too."""

    def __init__(self, writer: Writer, job: Job, plan: Plan) -> None:
        self.writer = writer
        self.folder = writer.folder
        self.job = job
        self.records = Records(self.folder)
        self._overview = Overview()
        self._seen: dict[date, Provenance | None] = {}  # since the overview was last updated
        self._has_changed_a_day = False
        self.manifest, self.layout = writer.exclusively(
            METADATA_CLAIM, partial(self._prepare, plan)
        )

    def _prepare(self, plan: Plan, claim: Claim) -> tuple[Manifest, DayLayout]:
        """Start the store, or restore and extend it. Of runs that start at once, one is first."""
        manifest = agreed_manifest(self.folder, self.job, plan)
        metadata = Metadata.read(self.folder)
        _lay_out_cubes(self.folder, self.job, manifest, metadata)
        self._write_if_changed(claim, MANIFEST, manifest.to_bytes())
        self._overview = Overview.read(self.folder)
        self._overview.planned.update(plan.days)
        self._publish_overview(claim, manifest, metadata)
        return manifest, DayLayout.of(manifest, metadata)

    def _write_if_changed(self, claim: Claim, path: str, content: bytes) -> None:
        if self.folder.read(path) != content:
            claim.write(path, content)

    def _publish_overview(self, claim: Claim, manifest: Manifest, metadata: Metadata) -> None:
        self._overview.annotate(manifest, metadata)
        metadata.publish(claim)
        self._write_if_changed(claim, OVERVIEW, self._overview.to_bytes())

    def _update_metadata(self, claim: Claim) -> None:
        metadata = Metadata.read(self.folder)
        if self._has_changed_a_day:
            mark_stale(self.manifest, metadata)
        self._overview = Overview.read(self.folder)
        self._overview.note(self.folder, self._seen)
        self._publish_overview(claim, self.manifest, metadata)

    def update_metadata(self) -> None:
        """Bring the overview and the cubes' attributes up to date with this run's days."""
        self.writer.exclusively(METADATA_CLAIM, self._update_metadata)
        self._seen.clear()

    def mixtures(self) -> list[str]:
        """Warnings about the whole record, as of the last update."""
        return mixtures(self._overview.complete)

    def note(self, record: DayRecord) -> None:
        """Remember a complete day. The attributes follow at once if it is the first of its kind."""
        self._seen[record.day] = record.provenance
        if record.provenance not in self._overview.complete.values():
            self.update_metadata()

    def was_complete(self, day: date) -> bool:
        """Whether the overview has the day as complete, whatever has become of its record."""
        return day in self._overview.complete

    def _before_changing(self, day: date) -> None:
        """Mark the composites stale before the run's first change. Each update then does so too."""
        if not self._has_changed_a_day:
            self._has_changed_a_day = True
            self.update_metadata()
        self._seen[day] = None

    def withdraw(self, claim: Claim, record: DayRecord, damage: str) -> None:
        """Hide a damaged day until it is made again."""
        self._before_changing(record.day)
        self.layout.withdraw(claim, record, damage)

    def commit(self, claim: Claim, result: DayResult, previous: DayRecord | None) -> None:
        """Publish a finished day, or else note the failures that kept it from being finished."""
        record = result.record
        if not result.staged:
            self.tidy(claim, record.day, previous, record.having("failed"))
            return
        self._before_changing(record.day)
        self.layout.publish(claim, result.staged, record, previous)
        self.note(record)
        discard_other_attempts(claim, record.day, record)

    def is_untidy(self, day: date, standing: DayRecord) -> bool:
        """Whether other attempts at the day have left files or failures behind."""
        leftovers = other_attempts(self.folder, day, standing)
        return bool(leftovers or self.records.failures(day, standing))

    def tidy(
        self, claim: Claim, day: date, standing: DayRecord | None, failed: list[Outcome]
    ) -> None:
        """Remove what other attempts at the day left, and leave only these failures noted."""
        attempt = standing.attempt if standing else ""
        noted = Failures(day=day, standing=attempt, outcomes=tuple(failed))
        claim.publish(claim.stage(noted.as_file()))
        discard_other_attempts(claim, day, standing)
