"""How far a fetch has come, and what it did."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date


@dataclass
class Count:
    """Files, and their bytes as far as they are known."""

    files: int = 0
    size: int = 0
    of_unknown_size: int = 0

    def add(self, size: int) -> None:
        self.files += 1
        self.size += size
        self.of_unknown_size += not size


@dataclass
class FetchReport:
    """What a fetch has done so far, or in a dry run would do."""

    fetched: Count = field(default_factory=Count)
    present: Count = field(default_factory=Count)
    days: list[date] = field(default_factory=list)  # that the service has
    granules: int = 0
    passed_over: Counter[str] = field(default_factory=Counter)  # granules, by reason
    readings: Counter[str] = field(default_factory=Counter)  # AERONET's replies, by their fate
    failed: dict[str, str] = field(default_factory=dict)  # why, by file or granule
    notes: list[str] = field(default_factory=list)
    fraction: float = 0
    bytes_received: int = 0
