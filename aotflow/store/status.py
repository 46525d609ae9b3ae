"""What a store holds and lacks, from its records."""

from collections.abc import Callable
from datetime import date
from typing import Any

from aotflow.store import format1, provenance
from aotflow.store.composite_records import composite_states
from aotflow.store.folder import Folder
from aotflow.store.granule_counts import GranuleCounts
from aotflow.store.heartbeats import recent_writers
from aotflow.store.integrity import kept_damage
from aotflow.store.overview import Overview
from aotflow.store.records import LOST_RECORD
from aotflow.store.snapshot import Snapshot
from aotflow.store.time_axis import as_ranges
from aotflow.store.verification import other_damage, verify_days


def _planned_days(snapshot: Snapshot) -> set[date]:
    if snapshot.store.format_version == 1:
        return {*format1.day_indices(snapshot.folder, snapshot.store.metadata, "")}
    return Overview.read(snapshot.folder).planned


def store_status(
    folder: Folder, verify: bool = False, advance: Callable[[float], object] = lambda _: None
) -> dict[str, Any]:
    """Describe a store in plain values, ready for JSON. `verify` reads all of its chunks."""
    snapshot = Snapshot(folder)
    records = snapshot.store.records
    counts = GranuleCounts()
    partial = []
    lost_kept = {}
    with folder.explaining_faults():
        if verify:
            verify_days(snapshot, advance)
        for day in sorted(snapshot.gathered):
            if not (record := records.latest(day)):
                snapshot.set_damaged(day, LOST_RECORD)
                continue
            counts.add(record.outcomes)
            if record.is_sliver or record.left_out:
                partial.append(str(record.day))
            if verify and (damage := kept_damage(folder, record)):
                lost_kept[str(record.day)] = damage
        for day in records.days_with_failures():
            counts.add(records.failures(day, records.header(day)))
        made = {day: header.provenance for day, header in snapshot.gathered.items()}
        versions = provenance.days_by_version(made)
        pending = _planned_days(snapshot) - {*snapshot.gathered, *snapshot.damaged}
        return {
            "store": str(folder),
            "format_version": snapshot.store.format_version,
            "product": snapshot.manifest.identity["product"],
            "profiles": snapshot.manifest.cubes,
            "platforms": sorted({name for each in made.values() for name in each.platforms}),
            "simulated": any(each.simulated for each in made.values()),
            "kept": snapshot.manifest.keep,
            "running": ", ".join(recent_writers(folder)) or None,
            "algorithm_versions": {name: as_ranges(days) for name, days in versions.items()},
            "collections": sorted(
                {".".join(c) for each in made.values() for c in each.collections}
            ),
            "mixed": provenance.mixtures(made),
            "verified": verify,
            "days_done": [str(day) for day in snapshot.days],
            "days_pending": [str(day) for day in sorted(pending)],
            "days_damaged": {str(day): why for day, why in sorted(snapshot.damaged.items())},
            "days_unsolved": [str(day) for day in snapshot.unsolved],
            "unfinished": snapshot.unfinished or None,
            "days_partial": partial,
            "kept_damaged": lost_kept,
            "other_damage": other_damage(snapshot) if verify else [],
            "granules_used": counts.used,
            "granules_skipped": dict(counts.skipped),
            "granules_failed": counts.failed,
            "fallbacks": dict(counts.fallbacks),
            "composites": composite_states(snapshot),
        }
