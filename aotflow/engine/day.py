"""One day of work: what it is made from, and what it must not lose by being made again."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from aotflow.engine.digests import DayInputs
from aotflow.engine.job import Job
from aotflow.readers.granule import Granule
from aotflow.sources.catalog import start_of
from aotflow.store.records import LOST_RECORD, DayRecord, Outcome


def unmatched(
    wanted: Sequence[Outcome],
    offered: Sequence[Outcome],
    spans: Mapping[str, float],
    with_fallbacks: bool = True,
) -> list[Outcome]:
    """The `wanted` granules whose scans are not among those `offered`, however they are packaged.

    `spans` gives the seconds that a granule lasts, for those of either list that are at hand.
    `with_fallbacks`, a granule is also unmatched if it would now need more fallbacks.
    """
    ordered = sorted(offered, key=lambda outcome: (outcome.platform, outcome.middle))
    keys = [(outcome.platform, outcome.middle) for outcome in ordered]

    def matches(old: Outcome, new: Outcome) -> bool:
        seconds = spans.get(new.granule) or spans.get(old.granule, 0)
        is_poorer = with_fallbacks and not {*new.fallbacks} <= {*old.fallbacks}
        same_scans = new.platform == old.platform and abs(new.middle - old.middle) <= seconds / 2
        return same_scans and not is_poorer

    def is_matched(old: Outcome) -> bool:
        place = bisect_left(keys, (old.platform, old.middle))
        return any(matches(old, new) for new in ordered[max(place - 1, 0) : place + 1])

    return [old for old in wanted if not is_matched(old)]


@dataclass(frozen=True, repr=False)
class Day:
    """A day as a run finds it: its inputs, and what the store has of it."""

    date: date
    job: Job  # with only what this day needs
    granules: list[Granule]
    inputs: DayInputs
    previous: DayRecord | None
    replace: bool  # whether the user allows fewer inputs than it had

    @property
    def overhang(self) -> bool:
        """Whether only files that begin the day before reach into it, as at a batch's end."""
        return all(granule.file_start < start_of(self.date) - 1 for granule in self.granules)

    @property
    def spans(self) -> dict[str, float]:
        """The seconds that each granule lasts."""
        return {granule.name: granule.end - granule.start for granule in self.granules}

    @property
    def supersedes_a_sliver(self) -> bool:
        """Whether the store has only the day's first minutes, and the run has its own files."""
        return bool(self.previous and self.previous.overhang and not self.overhang)

    @property
    def required(self) -> list[Outcome]:
        """The granules that the day must not lose by being made again."""
        # The last minutes of one batch must not bar the next batch's first day.
        if not self.previous or self.replace or self.supersedes_a_sliver:
            return []
        return self.previous.having("used")

    @property
    def is_unguarded(self) -> bool:
        """Whether the day may have chunks that must not be lost, though no record says so."""
        return not self.replace and (not self.previous or self.previous.damage == LOST_RECORD)

    @property
    def first_scans(self) -> list[Outcome]:
        """The granules that another batch has shown to hold the day's first scans."""
        if not self.previous:
            return []
        return (
            self.previous.having("used") if self.supersedes_a_sliver else [*self.previous.left_out]
        )
