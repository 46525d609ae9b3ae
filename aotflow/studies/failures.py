"""Warn that a study's days have gaps, because granules of theirs failed."""

import warnings
from datetime import date
from itertools import compress

import numpy as np

from aotflow.store.snapshot import Snapshot
from aotflow.store.time_axis import describe_days
from aotflow.studies.periods import is_in_period


def _failed_granules(snapshot: Snapshot, day: date) -> list[str]:
    """Those that a stored day was made without, or that kept a day out of the store."""
    records = snapshot.store.records
    if day not in snapshot.headers:
        return [outcome.granule for outcome in records.failures(day, records.header(day))]
    record = records.latest(day)
    return [outcome.granule for outcome in record.having("failed")] if record else []


def warn_of_failures(snapshot: Snapshot, period: str) -> None:
    """Warn if any granule failed in a period, such as 2015-MAM."""
    folder = snapshot.folder
    with folder.explaining_faults():
        tried = sorted({*snapshot.days, *snapshot.store.records.days_with_failures()})
        days = [*compress(tried, is_in_period(np.array(tried, "datetime64[D]"), period))]
        failed = folder.map(lambda day: _failed_granules(snapshot, day), days)
        by_day = {day: names for day, names in zip(days, failed, strict=True) if names}
    if by_day:
        granules = {name for names in by_day.values() for name in names}
        warnings.warn(
            f"On {describe_days(by_day)}, {len(granules):,} of the granules failed, which leaves "
            f"gaps. See why with: aotflow status {folder}",
            stacklevel=2,
        )
