"""The tables behind figures 3 and 5 of Huang et al. (2018), from the daily census of pixels."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from aotflow.core.flags import Quality
from aotflow.products.aerosol.census_file import (
    BAND_COUNT,
    BAND_DEGREES,
    FATE_FLAGS,
    MEASURES,
    QUALITY_BITS,
    Census,
)
from aotflow.store.folder import Folder
from aotflow.store.formats import open_records
from aotflow.store.kept import KeptFiles
from aotflow.store.manifest import read_manifest

# Each share, with the count that it is taken of.
_SHARES = {
    "removed_by_snow": "old_top2",
    "top2_change": "old_top2",
    "high_removed_by_snow": "old_high",
    "degraded_by_adjacency": "old_high",
    "degraded_by_homogeneity": "old_high",
    "high_change": "old_high",
    "flagged_adjacent": "old_high",
}


def with_shares(counts: pd.DataFrame) -> pd.DataFrame:
    """The counts, with each of the `_SHARES` in per cent. A share of nothing is NaN."""
    shares = {
        f"{name}_percent": 100 * counts[name] / counts[whole].where(counts[whole] > 0)
        for name, whole in _SHARES.items()
    }
    return counts.assign(**shares)


@dataclass(frozen=True)
class Statistics:
    """The census of some days, and the tables that it gives for a pair of profiles."""

    census: Census
    profiles: list[str]  # in the census's order

    @classmethod
    def of_days(cls, folder: Folder, days: Iterable[date]) -> Self:
        manifest, records = read_manifest(folder), open_records(folder)
        profiles = sorted({*manifest.cubes} - {*manifest.deferred})
        total = Census.empty(len(profiles))
        for record in filter(None, map(records.get, days)):
            total = Census.merged([total, Census.read(KeptFiles.of(folder, record))])
        return cls(total, profiles)

    def _fate(self, profile: str) -> dict[str, np.ndarray]:
        """Which of the census's classes of pixels have each grade and flag under a profile."""
        fate = self.census.marks[:, 2 + self.profiles.index(profile)]
        quality = fate & QUALITY_BITS
        grades = {"high": quality == Quality.HIGH, "top2": quality <= Quality.DEGRADED}
        return grades | {name: fate & bit > 0 for name, bit in FATE_FLAGS.items()}

    def by_latitude(self, reference: str, profile: str) -> pd.DataFrame:
        """Pixels in each band. "top2" is the paper's name for high and degraded quality together.

        The tests come in order, so each pixel that is lost has exactly one cause.
        """
        old, new = self._fate(reference), self._fate(profile)
        out_of_range = ~new["top2"] & ~new["snow"]
        classes = {
            "old_top2": old["top2"],
            "removed_by_snow": old["top2"] & new["snow"],
            "removed_by_range": old["top2"] & out_of_range,
            "top2_gained": new["top2"] & ~old["top2"],
            "new_top2": new["top2"],
            "old_high": old["high"],
            "high_removed_by_snow": old["high"] & new["snow"],
            "high_removed_by_range": old["high"] & out_of_range,
            "degraded_by_adjacency": old["high"] & new["top2"] & new["snow_adjacent"],
            "degraded_by_homogeneity": old["high"] & new["inhomogeneous"],
            "high_gained": new["high"] & ~old["high"],
            "new_high": new["high"],
            "flagged_adjacent": new["snow_adjacent"],
        }
        band, pixels = self.census.marks[:, 0], self.census.pixels
        counts = pd.DataFrame(
            {
                name: np.bincount(band, pixels * chosen, BAND_COUNT).astype(int)
                for name, chosen in classes.items()
            },
            pd.Index(np.arange(-90, 90, BAND_DEGREES), name="south"),
        )
        return counts.assign(
            top2_change=counts["new_top2"] - counts["old_top2"],
            high_change=counts["new_high"] - counts["old_high"],
        )

    def populations(self, reference: str, profile: str) -> pd.DataFrame:
        """The mean of each measure over the paper's five populations of clear land pixels."""
        old, new = self._fate(reference), self._fate(profile)
        classes = {
            f"Snow by the test of {reference}": old["internal_snow"],
            f"Snow by the test of {profile}": new["internal_snow"],
            "Inhomogeneous": new["inhomogeneous"],
            "Adjacent to snow": new["snow_adjacent"],
            "High quality in both": old["high"] & new["high"],
        }
        members = np.array([*classes.values()]) & (self.census.marks[:, 1] > 0)
        samples = members @ self.census.samples
        means = members @ self.census.sums / np.where(samples > 0, samples, np.nan)
        table = pd.DataFrame(means, pd.Index([*classes], name="population"), MEASURES)
        table.insert(0, "pixels", members @ self.census.pixels)
        return table
