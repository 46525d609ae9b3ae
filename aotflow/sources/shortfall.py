"""What a service turns out to lack while it is searched."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from aotflow.sources.catalog import Catalog

_MOST_SHOWN = 3


@dataclass
class Shortfall:
    """Files that cannot be used, and times within an orbit for which there is no granule."""

    unusable: dict[str, str] = field(default_factory=dict)  # why, by name
    holes: set[float] = field(default_factory=set)  # their starts, in seconds since 1970

    def hand_over(self, catalog: Catalog) -> None:
        """Enter it in the catalog of a finished search, and begin afresh."""
        catalog.unusable |= self.unusable
        if holes := sorted(self.holes):
            moments = (datetime.fromtimestamp(start, UTC) for start in holes[:_MOST_SHOWN])
            shown = ", ".join(f"{moment:%Y-%m-%d %H:%M}" for moment in moments)
            others = f" and {len(holes) - _MOST_SHOWN:,} more" if holes[_MOST_SHOWN:] else ""
            catalog.notes.append(
                f"Granules are missing from {catalog.service} at {shown} UTC{others}. Those days "
                "have a gap, which the same command fills if they turn up."
            )
        self.unusable, self.holes = {}, set()
