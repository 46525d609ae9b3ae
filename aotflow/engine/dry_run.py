"""Describe what a run would do, from file names alone."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta

from aotflow.core.bands import GRANULE_SECONDS, Platform
from aotflow.engine.plan import Plan
from aotflow.readers.granule import Granule
from aotflow.readers.opening import incompleteness
from aotflow.sources.catalog import SEAM

# Bytes of store for each sunlit SDR granule and profile, measured on the benchmark's granules.
_BYTES_PER_GRANULE = {"cube": 38e3, "cells": 1e6, "pixels": 39e6, "swaths": 33e6, "tiles": 10e6}


@dataclass
class DryRun:
    """What a run would do. Names do not tell night, so the size takes half as sunlit."""

    days: list[date]
    formats: list[str]
    ignored_files: int
    granules: Counter[str] = field(default_factory=Counter)  # by platform
    incomplete: dict[str, str] = field(default_factory=dict)  # why, by granule
    misdated: dict[str, str] = field(default_factory=dict)  # likewise
    unusable: dict[str, str] = field(default_factory=dict)  # why, by file
    gaps: list[tuple[datetime, timedelta]] = field(default_factory=list)  # start and length
    notes: list[str] = field(default_factory=list)
    days_done: int = 0
    input_bytes: int = 0
    store_bytes: int = 0


def survey(plan: Plan, profiles: int, keep: tuple[str, ...]) -> DryRun:
    """Count a plan's granules, gaps and bytes."""
    catalog = plan.catalog
    report = DryRun(plan.days, plan.format_titles, catalog.ignored)
    report.misdated = plan.misdated
    report.unusable = catalog.unusable
    report.notes = plan.notes
    latest: dict[Platform, Granule] = {}
    seconds = size = 0.0
    for day in plan.days:
        for granule in catalog.granules(day):
            previous = latest.get(granule.platform)
            if previous and granule.start <= previous.start:
                continue  # seen the day before
            if previous and (gap := granule.start - previous.end) > SEAM:
                report.gaps.append(
                    (datetime.fromtimestamp(previous.end, UTC), timedelta(seconds=round(gap)))
                )
            latest[granule.platform] = granule
            report.granules[granule.platform.label] += 1
            if message := incompleteness(granule):
                report.incomplete[granule.name] = message
            seconds += granule.end - granule.start
            size += granule.parts.size
    each = sum(_BYTES_PER_GRANULE.get(kind, 0) for kind in ("cube", *keep))
    report.input_bytes = round(size)
    report.store_bytes = round(seconds / GRANULE_SECONDS / 2 * each * profiles)
    return report
