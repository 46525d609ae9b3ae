"""Account for the files that look like granules and end up in none."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from aotflow.core.bands import Platform
from aotflow.core.dates import DAY, EPOCH
from aotflow.files.listing import File
from aotflow.files.locations import is_local
from aotflow.files.packed import describe, is_packed
from aotflow.readers.granule import Format, Granule, Label
from aotflow.sources.names import Names, is_undated_data, why_not_opened
from aotflow.sources.pairing import SEAM, Entry
from aotflow.sources.peeking import is_laid_out_as_granule

ALL_DAYS = (date.min, date.max)


def _granule_at(granules: list[Granule], platform: str, time: float) -> Granule | None:
    """The granule that holds a time, among granules sorted by platform and start."""
    after = bisect_right(granules, (platform, time), key=lambda each: (each.platform, each.start))
    found = granules[after - 1] if after else None
    return found if found and found.platform == platform and time < found.end else None


def _is_renamed_granule(file: File) -> bool:
    """Whether a local file is a granule, though its name shows no product.

    Files with dated names are not opened, since years of weather may lie among the inputs.
    """
    is_doubtful = is_undated_data(file.name) and is_local(file.url) and not is_packed(file.url)
    return is_doubtful and is_laid_out_as_granule(file.url)


class Leftovers:
    """Gathers what a catalog cannot use, as far as it concerns a platform and a span of days.

    Days are counted from 1970.
    """

    def __init__(
        self, formats: Sequence[Format], only: Platform | None, span: tuple[date, date] = ALL_DAYS
    ) -> None:
        self.unusable: dict[str, str] = {}
        self.notes: list[str] = []
        self.are_of_other_days = False
        self._formats = formats
        self._names = Names(formats)
        self._only = only
        self._first, self._last = ((day - EPOCH).days for day in span)
        self._dated: dict[int, list[tuple[File, Label, str]]] = defaultdict(list)
        self._orphans: dict[str, set[str]] = defaultdict(set)  # names, by the note that they get

    @property
    def days(self) -> set[int]:
        """The days that await `settle`."""
        return {*self._dated}

    def concerns_day(self, day: int) -> bool:
        return self._first <= day <= self._last

    def _concerns(self, label: Label, margin: int = 0) -> bool:
        """Whether a file is of the wanted platform, and within `margin` days of the span."""
        if self._only and label.platform != self._only:
            return False
        first, last = label.start // DAY - margin, (label.end - 0.05) // DAY + margin
        is_in_span = first <= self._last and last >= self._first
        self.are_of_other_days |= not is_in_span
        return is_in_span

    def may_concern(self, archive: File) -> bool:
        """Whether an archive is worth opening. It is, unless its name tells otherwise."""
        label = self._names.within(archive.name)
        return not label or self._concerns(label, margin=1)

    def add_damaged(self, archive: File, message: str) -> None:
        """Take note of a damaged archive, unless its name puts it outside what is wanted."""
        label = self._names.within(archive.name)
        if not label or self._concerns(label):
            self.unusable[archive.name] = message

    def add_unlabelled(self, file: File) -> None:
        """Take note of a file whose name no format knows, if that may be a granule's."""
        if lookalike := self._names.lookalike(file.name):
            why, label = lookalike
            if not label:
                self.unusable[file.name] = f"{describe(file)} {why}"
            elif self._concerns(label):
                day = max(int(label.start // DAY), self._first)
                self._dated[day].append((file, label, why))
        elif (cause := why_not_opened(file.name)) and not self._names.within(file.name):
            self.unusable[file.name] = f"{describe(file)}, which may hold granules, {cause}"
        elif _is_renamed_granule(file):
            why = "granules are known by their names. Restore the original ones."
            self._orphans[why].add(file.name)

    def settle(
        self, day: int, granules: list[Granule], entries: list[Entry], used: Sequence[Format]
    ) -> None:
        """Judge a day's leftovers, given its granules in the `used` formats and all its files."""
        for file, label, why in self._dated.pop(day, []):
            length = (label.end - label.start) / label.granules
            times = (label.start + slot * length + SEAM for slot in range(label.granules))
            found = (_granule_at(granules, label.platform, time) for time in times)
            roles = self._names.roles.intersection(label.roles)
            if not all(granule and roles <= granule.parts.keys() for granule in found):
                self.unusable[file.name] = f"{describe(file)} {why}"
        for start, end, platform, held, _, _, url, _ in entries:
            time = min(start + SEAM, (start + end) / 2)
            if start // DAY == day and not _granule_at(granules, platform, time):
                self._add_orphan(File(url), held, used)

    def _add_orphan(self, file: File, roles: tuple[str, ...], used: Sequence[Format]) -> None:
        """Judge a sound file of a time at which there is no granule."""
        if any(format.required_roles.intersection(roles) for format in used):
            return  # it lost to another delivery of nearly the same scans
        owners = [format for format in self._formats if format.required_roles.intersection(roles)]
        rival = next((each for each in owners if each.content == used[0].content), None)
        if rival:
            missing = [choice[0] for choice in rival.required if {*choice}.isdisjoint(roles)]
            self.unusable[file.name] = (
                f"{describe(file)} has no matching {missing[0]} file. Add it to the inputs."
            )
        elif owners:
            why = f"{used[0].title} is read, and has no granule then. To use {owners[0].title}, "
            self._orphans[f"{why}give --format {owners[0].name}."].add(file.name)
        else:
            why = "the bands and geolocation of that time are missing, which leaves a gap."
            self._orphans[why].add(file.name)

    def close(self) -> None:
        """Turn the orphans into notes, one for each cause."""
        for why, names in self._orphans.items():
            others = f" and {len(names) - 1:,} more like it" if len(names) > 1 else ""
            self.notes.append(f"Passed over {min(names)}{others}: {why}")
        self.unusable = dict(sorted(self.unusable.items()))
