"""What a snow store, or the thaw, adds: the snow line, snow-off dates, and the AOT around those."""

import threading
from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from aotflow.core.errors import StoreError
from aotflow.core.region import Region
from aotflow.store.daily import daily_dataset
from aotflow.store.folder import Folder
from aotflow.store.snapshot import Snapshot
from aotflow.studies.explorer.map_plot import Picture
from aotflow.studies.explorer.reading import Reader
from aotflow.studies.map_frame import Frame
from aotflow.studies.maps import Scale
from aotflow.studies.snow_fraction import snow_profile
from aotflow.studies.snow_line import draw_snow_line, mean_snow_fraction, snow_line_label
from aotflow.studies.snow_off import aot_since_snow_off, snow_off_date


def _between(folder: Folder, profile: str, first: str, last: str) -> xr.Dataset:
    return daily_dataset(Snapshot(folder), profile).sel(time=slice(first, last))


class Snowmelt:
    """The snow lines, snow-off dates and AOT curves of a pair of stores, each computed once."""

    def __init__(self, reader: Reader, aerosol: Folder) -> None:
        self.reader = reader
        self.profile = snow_profile(reader.snapshot.manifest)
        is_of_thaw = bool(reader.snapshot.manifest.deferred)
        self.line_label = snow_line_label(is_of_thaw)
        self._command = "aotflow run" if is_of_thaw else "aotflow snow"
        self._aerosol = aerosol
        self._dates = lru_cache(4)(self._find_dates)
        self._finding = threading.Lock()
        self.snow_line = lru_cache(64)(self._line)
        self.aot_curve = lru_cache(64)(self._curve)

    def _line(self, period: str) -> list[np.ndarray]:
        """A period's snow line, as runs of (longitude, latitude)."""
        globe = Frame(Region(-180, -90, 180, 90))
        fraction = mean_snow_fraction(Snapshot(self.reader.folder), period)
        line = draw_snow_line(Figure().subplots(), globe, fraction)
        return line.allsegs[0] if line else []

    def _find_dates(self, year: int) -> xr.Dataset | None:
        """A year's snow-off dates; None if the store has no day of its melt seasons."""
        # The southern melt season ends in the next February.
        days = _between(self.reader.folder, self.profile, f"{year}", f"{year + 1}-02")
        if not days.sizes["time"] or year not in (dates := snow_off_date(days))["year"]:
            return None
        return dates.sel(year=[year])

    def dates(self, year: int) -> xr.Dataset:
        """A year's snow-off dates. Refuses a year in which no grid box is seen to lose its snow."""
        with self._finding:  # the map and the curve ask at the same time
            dates = self._dates(year)
        if dates is None or not dates["snow_off"].count():
            raise StoreError(
                f"No box of {self.reader.folder} is seen to lose its snow in {year}. "
                f"Add the days of that thaw with {self._command}."
            )
        return dates

    def picture(self, year: int) -> Picture:
        """The map of a year's snow-off dates, as days of the year."""
        dates = self.dates(year).isel(year=0)
        eve = pd.Timestamp(year - 1, 12, 31)
        days = (dates["snow_off"].values - eve.to_datetime64()) / np.timedelta64(1, "D")
        low, high = int(np.nanmin(days)) - 3, int(np.nanmax(days)) + 3
        marks = range(low, high + 1)
        uncertainty = float(dates["uncertainty_days"].median())
        return Picture(
            days.astype(np.float32),
            Scale("Snow-off (day of the year)", low, high, "viridis"),
            f"Snow-off date, {year}",
            f"When the snow fraction falls below {dates.attrs['threshold']:g}. "
            f"Unseen days leave a median uncertainty of ±{uncertainty:g} days.",
            ticks={day: f"{day} ({eve + pd.Timedelta(days=day):%d %b})" for day in marks},
        )

    def _curve(self, profile: str, year: int) -> tuple[np.ndarray, np.ndarray]:
        """The middle of each bin of days since snow-off, and its mean AOT."""
        dates = self.dates(year)
        days = _between(self._aerosol, profile, f"{year - 1}-12", f"{year + 1}-04")
        curve = aot_since_snow_off(days, dates)
        middles = curve["days_since_snow_off"].values + (curve.attrs["bin_days"] - 1) / 2
        return middles, curve["aot550_mean"].values
