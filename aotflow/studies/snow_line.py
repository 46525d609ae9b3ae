"""The edge of the snow, for drawing over a map."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.patheffects import withStroke
from scipy.ndimage import gaussian_filter

from aotflow.core.errors import StoreError
from aotflow.store.snapshot import Snapshot
from aotflow.studies.map_frame import Frame
from aotflow.studies.periods import fullest_season, is_in_period, period_name
from aotflow.studies.snow_fraction import THAW_THRESHOLD, is_of_thaw, open_snow_fraction

SNOW_LINE_COLOUR = "#1560d0"
_LEVEL = 0.5
# The field is smoothed over this many grid boxes, which carries the line across the smallest gaps.
_SMOOTHING = 1.0
_LEAST_SUPPORT = 0.25  # the share of the filter's weight that must fall on values


def snow_line_label(of_thaw: bool) -> str:
    """What the snow line means, for a legend."""
    if of_thaw:
        return f"Snow line: a snow fraction of {THAW_THRESHOLD} or more on half of the clear days"
    return "Snow line: half of the clear land has snow"


def _smoothed(field: xr.DataArray) -> xr.DataArray:
    """The field under a Gaussian filter that skips NaN; NaN where too little lies near."""
    values = field.transpose("lat", "lon").values
    total, support = (
        gaussian_filter(term.astype(np.float32), _SMOOTHING, mode=("nearest", "wrap"))
        for term in (np.nan_to_num(values), np.isfinite(values))
    )
    mean = total / np.where(support > _LEAST_SUPPORT, support, np.nan)
    return xr.DataArray(mean, dims=("lat", "lon"))


def draw_snow_line(axes: Axes, frame: Frame, snow_fraction: xr.DataArray) -> QuadContourSet | None:
    """Draw where a global field of snow fraction crosses one half; None if it nowhere does.

    The line breaks where the ground was not seen.
    """
    field = _smoothed(snow_fraction)
    if frame.polar:  # whose raster reaches beyond the rim
        field[snow_fraction["lat"].values < frame.region.south] = np.nan
    values, extent = frame.raster(field)
    if min(values.shape) < 2 or not ((values < _LEVEL).any() and (values > _LEVEL).any()):
        return None
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    line = axes.contour(
        values, [_LEVEL], origin="lower", extent=extent, colors=SNOW_LINE_COLOUR, linewidths=1.3
    )
    line.set_path_effects([withStroke(linewidth=2.6, foreground="white")])
    axes.set(**limits)
    return line


def mean_snow_fraction(snapshot: Snapshot, period: str | None) -> xr.DataArray:
    """The mean snow fraction on the clear days of a period like 2015-05-19, 2015-05 or 2015-MAM.

    By default that is the season with the most days. Attributes give the `period` and its `days`.
    With the thaw, a grid box counts as wholly snowy on a day that reaches its threshold.
    """
    daily = open_snow_fraction(snapshot)
    days = daily["time"].values
    if not period and days.size:
        period = fullest_season(days)
    period = period_name(period) if period else "any season"
    inside = is_in_period(days, period)
    if not inside.any():
        command = "aotflow run" if is_of_thaw(daily) else "aotflow snow"
        raise StoreError(f"{snapshot.folder} has no day of {period}. Add its days with {command}.")
    fraction = daily["snow_fraction"][inside]
    if is_of_thaw(daily):
        fraction = fraction.where(fraction.isnull(), fraction >= THAW_THRESHOLD)
    seen = fraction.notnull().sum("time")
    mean = (fraction.sum("time") / seen.where(seen > 0)).compute()
    return mean.assign_attrs(
        daily.attrs | fraction.attrs | {"period": period, "days": int(inside.sum())}
    )
