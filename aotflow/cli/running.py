"""Carry out planned work in front of the user: progress, then a summary."""

from __future__ import annotations

import logging
from collections.abc import Callable
from datetime import timedelta
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urljoin

import typer

from aotflow.cli.console import complain, plural, progress_bar, tell

if TYPE_CHECKING:
    from aotflow.engine.dry_run import DryRun
    from aotflow.engine.summary import Progress, RunSummary, ThawSummary
    from aotflow.engine.work import Work

_MOST_LISTED = 20
_GRIDDED = "Values of NOAA's own AOT in the cube, none retrieved by aotflow"


class Prepared(NamedTuple):
    """A command's work, ready to be carried out."""

    work: Work
    counted: str  # what the summary calls the job's total
    afterwards: Callable[[], None] = lambda: None


def abridged(lines: list[str], rest: str) -> list[str]:
    """The first lines, and one that counts the others and ends in `rest`."""
    if len(lines) <= _MOST_LISTED:
        return lines
    return [*lines[:_MOST_LISTED], f"... and {len(lines) - _MOST_LISTED:,} more{rest}"]


def _complain_of_unusable(messages: dict[str, str]) -> None:
    """Name every such file, since the store keeps no list of them."""
    for message in messages.values():
        complain(message, "Not used: ")


def describe(report: DryRun) -> None:
    """Print what a dry run found, and exit with 1 if some files could not be used."""
    from dask.utils import format_bytes

    first, last = report.days[0], report.days[-1]
    granules = ", ".join(f"{count:,} of {platform}" for platform, count in report.granules.items())
    print(f"Days: {len(report.days):,} from {first} to {last}, {report.days_done:,} already done")
    size = format_bytes(report.input_bytes) if report.input_bytes else "of unknown size"
    print(f"Granules: {granules} ({', '.join(report.formats)}), {size}")
    print(f"Other files, ignored: {report.ignored_files:,}")
    print(f"Expected size of the store: roughly {format_bytes(report.store_bytes)}")
    print(f"Gaps: {len(report.gaps):,}" + (", of which the longest are" if report.gaps else ""))
    for start, length in sorted(report.gaps, key=lambda gap: -gap[1])[:5]:
        print(f"  {length} from {start:%Y-%m-%d %H:%M:%S}")
    print(f"Incomplete sets: {len(report.incomplete):,}")
    for line in abridged([*report.incomplete.values()], ""):
        print(f"  {line}")
    for line in abridged([*report.misdated.values()], ""):
        print(f"Refused: {line}")
    _complain_of_unusable(report.unusable)
    for line in report.notes:
        complain(line, "Warning: ")
    if report.unusable:
        raise typer.Exit(1)


def _note(progress: Progress) -> str:
    """The text beside the progress bar."""
    parts = [f"{progress.days_done}/{progress.days_total} days"]
    if (left := progress.seconds_left) is not None:
        parts += [
            f"{progress.granules_per_second:.1f} granules/s",
            f"{timedelta(seconds=round(left))} left",
        ]
    if failed := len(progress.summary.granules.failed):
        parts.append(f"{failed} failed")
    return ", ".join(parts)


def _summarise(summary: RunSummary, counted: str) -> None:
    """Print what a run did, and then what went wrong."""
    counts = summary.granules
    unchanged = f", {len(summary.days_unchanged):,} already done" if summary.days_unchanged else ""
    written = plural(len(summary.days_written), "day")
    print(f"{written} written{unchanged} in {summary.store} ({summary.seconds:.0f} s)")
    if summary.migrated:
        print("The store was migrated to the current format. Older releases cannot open it.")
    skipped = "".join(f", {count:,} skipped ({reason})" for reason, count in counts.skipped.items())
    print(f"Granules: {counts.used:,} used{skipped}, {len(counts.failed):,} failed")
    if summary.unusable:
        print(f"Files that look like granules and were not used: {len(summary.unusable):,}")
    print(f"Format: {', '.join(summary.formats)}")
    if summary.thaw:
        summarise_thaw(summary.thaw)
    if summary.awaits_solving:
        print(f"When all runs have ended, make the cube with: aotflow solve {summary.store}")
    elif summary.retrievals:
        print(
            f"{counted}: {summary.retrievals:,}"
            + (" (simulated data)" if summary.simulated else "")
        )
    elif counts.used:
        print("No pixel passed the screening, so the days are empty.")
    elif counts.skipped:
        print(f"Nothing to retrieve ({', '.join(counts.skipped)}), so the days are empty.")
    if summary.fallbacks:
        print("Warning: inputs were missing, and the store records what stood in for them:")
    for name, stand_in in summary.fallbacks.items():
        print(f"  {name}: {stand_in} ({plural(counts.fallbacks[name], 'granule')})")
    for line in abridged(
        sorted({*counts.failed.values()}), f"; see aotflow status {summary.store}"
    ):
        complain(line, "Failed: ")
    _complain_of_unusable(summary.unusable)
    for line in summary.notes + summary.mixed:
        complain(line, "Warning: ")
    for line in abridged(summary.notices(), " days"):
        complain(line, "")


def summarise_thaw(summary: ThawSummary) -> None:
    """Print what solving for the thaw did, and where it fell short."""
    level = f"anchored by {plural(summary.anchors, 'site')}" if summary.anchors else "assumed"
    print(f"Thaw: {len(summary.days_written):,} of {plural(summary.days, 'day')} solved anew")
    print(
        f"Places: {summary.places_learned:,} learned, {summary.places_without_history:,} fell back "
        f"to enhanced. The AOT of their cleanest days is {level}."
    )
    for line in summary.notices():
        complain(line, "Warning: ")


def silence_dask() -> None:
    """Dask logs tracebacks for faults that aotflow handles, and reports in its own words."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)


def carry_out(prepared: Prepared) -> None:
    """Do the work under a progress bar, sum it up, and exit with 1 if anything failed."""
    silence_dask()
    announced = False
    with progress_bar("Processing") as show:

        def observe(progress: Progress) -> None:
            nonlocal announced
            if progress.dashboard and not announced:
                print(f"Dashboard: {urljoin(progress.dashboard, 'aotflow')}", flush=True)
            announced = True
            show(progress.fraction, _note(progress))

        summary = prepared.work.execute([observe], tell)
    is_only_gridded = prepared.work.plan.content == "aot"
    _summarise(summary, _GRIDDED if is_only_gridded else prepared.counted)
    prepared.afterwards()
    if not summary.ok:
        raise typer.Exit(1)
