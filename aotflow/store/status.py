"""What a store holds and lacks, from its records."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np

from aotflow.store.composites import composite_states
from aotflow.store.cube import Cube
from aotflow.store.folder import Folder
from aotflow.store.lease import current_holder
from aotflow.store.manifest import read_manifest
from aotflow.store.records import Outcome, Records


@dataclass
class GranuleCounts:
    """A granule that straddles midnight counts once."""

    used: int = 0
    skipped: Counter[str] = field(default_factory=Counter)  # by reason
    failed: dict[str, str] = field(default_factory=dict)  # reason, by granule
    fallbacks: Counter[str] = field(default_factory=Counter)  # granules, by scene variable
    _straddlers: set[str] = field(default_factory=set, repr=False, compare=False)

    def add(self, outcomes: Iterable[Outcome]) -> None:
        for outcome in outcomes:
            if outcome.state == "failed":
                self.failed[outcome.granule] = outcome.reason
            elif outcome.granule not in self._straddlers:
                self.used += outcome.state == "used"
                self.skipped.update([outcome.reason] * (outcome.state == "skipped"))
                self.fallbacks.update(outcome.fallbacks)
                if (outcome.middle + 3600) % 86400 < 7200:  # no granule lasts two hours
                    self._straddlers.add(outcome.granule)


def store_status(folder: Folder) -> dict[str, Any]:
    """Plain values, ready for JSON."""
    manifest, counts, done, platforms, simulated = (
        read_manifest(folder),
        GranuleCounts(),
        [],
        set(),
        False,
    )
    with folder.explaining_faults():
        for record in Records(folder):
            done.append(record.day)
            counts.add(record.outcomes)
            platforms |= {outcome.platform for outcome in record.having("used")}
            simulated |= record.simulated
        for attempt in Records(folder, "attempts"):
            counts.add(attempt.having("failed"))
        axis = Cube(folder, "").day_numbers() if folder.exists("time/zarr.json") else np.empty(0)
        planned = {date(1970, 1, 1) + timedelta(number) for number in axis[np.isfinite(axis)]}
        return {
            "store": str(folder),
            "format_version": manifest.format_version,
            "product": manifest.identity["product"],
            "profiles": manifest.cubes,
            "platforms": sorted(platforms),
            "simulated": simulated,
            "kept": manifest.keep,
            "running": current_holder(folder),
            "days_done": [str(day) for day in done],
            "days_pending": [str(day) for day in sorted(planned - {*done})],
            "granules_used": counts.used,
            "granules_skipped": dict(counts.skipped),
            "granules_failed": counts.failed,
            "fallbacks": dict(counts.fallbacks),
            "composites": composite_states(folder, manifest),
        }
