"""Count the granules of many days by what became of them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from aotflow.store.records import Outcome

_DAY = 86400
_NEAR_MIDNIGHT = 3600  # seconds; no granule lasts two hours


@dataclass
class GranuleCounts:
    """How many granules were used, skipped and failed. One that straddles midnight counts once."""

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
                self._count(outcome)

    def _count(self, outcome: Outcome) -> None:
        if outcome.state == "used":
            self.used += 1
        else:
            self.skipped[outcome.reason] += 1
        self.fallbacks.update(outcome.fallbacks)
        if (outcome.middle + _NEAR_MIDNIGHT) % _DAY < 2 * _NEAR_MIDNIGHT:
            self._straddlers.add(outcome.granule)
