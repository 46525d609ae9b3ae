"""The task that finishes a day: from its tallies to its record and its staged chunks."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from aotflow.core.errors import StoreError
from aotflow.engine.day import Day, unmatched
from aotflow.engine.job import Job, Tally
from aotflow.grids.sparse_maps import SparseMaps
from aotflow.readers.registry import collections_of
from aotflow.store.claims import Claim
from aotflow.store.day_writing import DayLayout, StagedDay
from aotflow.store.kept import KeptFiles
from aotflow.store.provenance import Provenance
from aotflow.store.records import DayRecord, InputDigests, Outcome
from aotflow.version import __version__

_PREVIEW_ROWS = 180


@dataclass(frozen=True, repr=False)
class DayOrder:
    """What the finishing task needs to know besides the tallies."""

    day: date
    claim: Claim
    layout: DayLayout
    inputs: InputDigests
    overhang: bool
    spans: dict[str, float]
    collections: dict[str, Collection[tuple[str, str]]]  # by granule
    required: list[Outcome]
    first_scans: list[Outcome]
    is_unguarded: bool  # no record says what its stored chunks, if any, were made from

    @classmethod
    def of(cls, day: Day, claim: Claim, layout: DayLayout, samples: str) -> "DayOrder":
        return cls(
            day=day.date,
            claim=claim,
            layout=layout,
            inputs=InputDigests(day.inputs.stamps, day.inputs.sizes, samples),
            overhang=day.overhang,
            spans=day.spans,
            collections={granule.name: collections_of(granule) for granule in day.granules},
            required=day.required,
            first_scans=day.first_scans,
            is_unguarded=day.is_unguarded,
        )


@dataclass(frozen=True)
class DayResult:
    """A finished day, staged but not yet published, or the reason why there is none."""

    record: DayRecord
    staged: StagedDay | None = None
    # The required granules that it would have lacked. Empty if only its counts showed a loss.
    lost: Sequence[str] | None = None
    preview: np.ndarray | None = None  # the first profile's map, coarsened


def _preview(maps: SparseMaps, name: str) -> np.ndarray:
    step = max(maps.shape[0] // _PREVIEW_ROWS, 1)
    return maps.thinned(name, step).astype(np.float16)


def _record(job: Job, order: DayOrder, tally: Tally) -> DayRecord:
    """The day's record, as far as it is known before any file is made."""
    used = [outcome for outcome in tally.outcomes if outcome.state == "used"]
    fallbacks = sorted({name for outcome in used for name in outcome.fallbacks})
    provenance = Provenance(
        algorithm=job.algorithm_version(),
        package_version=__version__,
        platforms=tuple(sorted({outcome.platform for outcome in used})),
        collections=tuple(sorted({c for each in used for c in order.collections[each.granule]})),
        fallbacks=tuple((name, job.describe_fallback(name)) for name in fallbacks),
        simulated=tally.simulated,
    )
    return DayRecord(
        day=order.day,
        attempt=order.claim.attempt,
        inputs=order.inputs,
        provenance=provenance,
        keep=job.keep,
        overhang=order.overhang,
        left_out=tuple(unmatched(order.first_scans, used, order.spans, with_fallbacks=False)),
        outcomes=tuple(sorted(tally.outcomes, key=lambda outcome: outcome.granule)),
    )


def write_day(job: Job, order: DayOrder, *tallies: Tally) -> DayResult:
    """Make the day's maps and stage them, unless they would lose data. The client publishes."""
    tally = Tally.merged(tallies)
    record = _record(job, order, tally)
    lost = unmatched(order.required, record.having("used"), order.spans)
    all_failed = 0 < len(record.outcomes) == len(record.having("failed"))
    if lost or all_failed:
        return DayResult(record, lost=[outcome.granule for outcome in lost] or None)

    kept = KeptFiles.of(order.claim.folder, record)
    with kept.folder.explaining_faults():
        maps = {name: SparseMaps.of(each) for name, each in job.finish(tally, kept).items()}
        first = maps[next(iter(order.layout.cubes))]
        retrievals = int(first.values[job.counted].sum())
        stored = (
            order.layout.total(kept.folder, order.day, job.counted) if order.is_unguarded else 0
        )
        if retrievals < stored:
            return DayResult(record, lost=[])
        ready = {profile: each for profile, each in maps.items() if profile not in job.deferred}
        staged = order.layout.stage(order.claim, order.day, ready)
        sizes = kept.sizes(tally.kept)
    if None in sizes.values():
        raise StoreError(
            f"Files kept for {order.day} have vanished from {kept.folder}. Check that every "
            "worker sees the same store, then run the same command again."
        )
    totals = {
        "retrievals": retrievals,
        "chunks": staged.checksums,
        "kept": sizes,
    }
    return DayResult(
        record.model_copy(update=totals), staged, preview=_preview(first, job.pictured)
    )
