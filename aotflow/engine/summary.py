"""How far a run has come, and what it did."""

import time
import warnings
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from aotflow.store.granule_counts import GranuleCounts
from aotflow.store.manifest import FORMAT_VERSION
from aotflow.store.records import DayRecord


def _loss(granules: list[str]) -> str:
    """What a day would have lost by being made again."""
    if not granules:
        return "its record is lost, and the inputs give fewer retrievals than it has"
    return (
        f"the inputs lack {len(granules)} of the granules behind it, or their masks or weather "
        f"(first {granules[0]})"
    )


@dataclass
class ThawSummary:
    """What solving a store for the thaw did. Counts cover the whole store."""

    days: int
    days_written: list[date]
    places_learned: int
    places_without_history: int  # these fall back to `enhanced`
    places_doubtful: int  # learned, but their ground looks veiled even on their cleanest days
    min_days: int  # the clear, snow-free days that a place needs
    anchors: int  # the sun photometers that anchor the clean level

    def notices(self) -> list[str]:
        """A line for each way in which the thaw retrieval fell short over much of the land."""
        lines = []
        places = self.places_learned + self.places_without_history
        if self.places_without_history > self.places_learned:
            lines.append(
                f"{self.places_without_history:,} of {places:,} places have fewer than "
                f"{self.min_days} clear, snow-free days in the store's {self.days:,}, so they fall "
                "back to enhanced, which takes even snow for aerosol. Add a month or more after "
                "the melt."
            )
        if self.places_doubtful > self.places_learned / 10:
            lines.append(
                f"{self.places_doubtful:,} of {places:,} places look hazy or snowy even on their "
                "cleanest days, so their AOT is uncertain and mostly left out. Anchor it with "
                "--aeronet, or set thaw.clean_aot."
            )
        return lines


@dataclass
class RunSummary:
    """What a run did. Counts cover all its days, whether written now or found complete."""

    store: str
    days_written: list[date] = field(default_factory=list)
    days_unchanged: list[date] = field(default_factory=list)
    # Days that were left as they are because the inputs lack granules behind them, with those.
    days_protected: dict[date, list[str]] = field(default_factory=dict)
    # Days that lack their first minutes, which another run had in the day before's files.
    days_clipped: list[date] = field(default_factory=list)
    granules: GranuleCounts = field(default_factory=GranuleCounts)
    retrievals: int = 0
    fallbacks: dict[str, str] = field(default_factory=dict)  # what stood in, by scene variable
    simulated: bool = False
    seconds: float = 0.0
    # Days that hold only their first minutes, from the day before's files.
    days_partial: list[date] = field(default_factory=list)
    # Days whose files were found missing or damaged, with the first such file.
    days_damaged: dict[date, str] = field(default_factory=dict)
    # A warning for each way in which the whole record is mixed: algorithm versions or collections.
    mixed: list[str] = field(default_factory=list)
    migrated: bool = False  # whether this run brought the store to a new format
    thaw: ThawSummary | None = None  # if the run has solved the store for the thaw
    awaits_solving: bool = False  # or has only gathered its days for that
    notes: list[str] = field(default_factory=list)  # warnings about the inputs
    formats: list[str] = field(default_factory=list)  # of the granules, such as "NASA L1B"
    # Why each file that looks like a granule could not be used, by its name.
    unusable: dict[str, str] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether no granule failed, no file was unusable and no day was left as it was."""
        return not (self.granules.failed or self.unusable or self.days_protected)

    def count(self, record: DayRecord) -> None:
        """Add a complete day to the counts."""
        self.granules.add(record.outcomes)
        self.retrievals += record.retrievals
        self.simulated |= record.simulated
        if record.left_out:
            self.days_clipped.append(record.day)
        if record.is_sliver:
            self.days_partial.append(record.day)

    def warn(self) -> None:
        """One warning for each thing that the user should know before trusting the cube."""
        lines = []
        if self.fallbacks:
            stand_ins = "; ".join(f"{name}: {text}" for name, text in self.fallbacks.items())
            lines.append(f"Some inputs were missing, and these stood in. {stand_ins}.")
        if failed := self.granules.failed:
            lines.append(f"{len(failed)} of the granules failed. The first: {failed[min(failed)]}")
        if unusable := self.unusable:
            first = unusable[min(unusable)]
            lines.append(f"{len(unusable)} of the files could not be used. The first: {first}")
        if self.migrated:
            lines.append(f"{self.store} was migrated to store format {FORMAT_VERSION}.")
        if self.thaw:
            lines += self.thaw.notices()
        for line in lines + self.notes + self.mixed + self.notices():
            warnings.warn(line, stacklevel=3)

    def notices(self) -> list[str]:
        """A line for each day that needs the user's attention, the gravest first."""
        protected = [
            f"{day} was left as it is: {_loss(lost)}. Give all its inputs, or use --replace."
            for day, lost in sorted(self.days_protected.items())
        ]
        damaged = [
            f"{day} was damaged ({damage}), and "
            + ("has been made again." if day in self.days_written else "could not be made again.")
            for day, damage in sorted(self.days_damaged.items())
        ]
        clipped = [
            f"{day} lacks its first scans, which are in the last files of the day before. Run it "
            "again with both those and its own files among the inputs."
            for day in sorted(self.days_clipped)
        ]
        partial = [
            f"{day} holds only its first scans, from the last files of the day before, and lacks "
            "the rest. Run it again with its own files added, or leave such days out with --end."
            for day in sorted(self.days_partial)
        ]
        return protected + damaged + clipped + partial


@dataclass
class Progress:
    """How far a run has come. Observers are handed it after every task."""

    summary: RunSummary
    days_total: int
    dashboard: str | None = None
    days_done: int = 0
    days_worked: float = 0.0  # with the fractions of days under way, and without skipped days
    days_passed: int = 0  # without any work
    granules_done: int = 0
    latest_day: date | None = None
    latest_map: np.ndarray | None = None
    started: float = field(default_factory=time.monotonic)

    @property
    def fraction(self) -> float:
        return min((self.days_worked + self.days_passed) / self.days_total, 1.0)

    @property
    def granules_per_second(self) -> float:
        return self.granules_done / (time.monotonic() - self.started)

    @property
    def seconds_left(self) -> float | None:
        if not self.days_worked:
            return None
        left = max(self.days_total - self.days_passed - self.days_worked, 0)
        return left * (time.monotonic() - self.started) / self.days_worked
