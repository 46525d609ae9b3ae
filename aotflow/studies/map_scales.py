"""The colour bar that suits each variable of a cube."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from aotflow.studies.maps import Scale, capitalised

_AOT_LABELS = {
    "aot550_mean": Scale.label,
    "aot550_land_mean": f"{Scale.label}, over land",
    "aot550_ocean_mean": f"{Scale.label}, over ocean",
}
_SNOW_LABELS = {
    "snow_fraction": "Snow fraction of the clear, learned land",
    "snow_fraction_mean": "Snow fraction under the AOT",
}


def nearly_largest(values: np.ndarray) -> float:
    """The 99th percentile of the sizes that are not zero, to two digits; 1 without any."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(f"{np.quantile(sizes, 0.99):.2g}") if sizes.size else 1.0


def difference_scale(
    field: xr.DataArray, label: str = "Difference", highest: float | None = None
) -> Scale:
    """A colour bar around zero."""
    reach = highest or nearly_largest(field.values)
    return Scale(label, -reach, reach, "RdBu_r", "both")


def scale_of(field: xr.DataArray, highest: float | None) -> Scale:
    """The colour bar of a named field. It ends at `highest`, if that is given."""
    name, has_values = str(field.name), field.notnull().any()
    largest = float(field.quantile(0.995)) if has_values else 0.0
    least = float(field.quantile(0.005)) if has_values else 0.0
    if name in _AOT_LABELS:
        usual = next((top for top in (0.1, 0.2, 0.4) if largest < top), 0.8)
        return Scale(_AOT_LABELS[name], high=highest or usual)
    if name in _SNOW_LABELS:
        return Scale(_SNOW_LABELS[name], 0, highest or largest or 1, "YlGnBu")
    if name == "angstrom_exponent_mean":
        return Scale("Ångström exponent, from coarse to fine", 0, highest or 2, "plasma_r", "both")
    if name == "mean_day":
        first, last = (float(field.min()), float(field.max())) if has_values else (0, 0)
        last = highest or last
        return Scale(
            "Mean date of the retrievals", min(first, last - 1), last, "viridis", "neither"
        )
    if name.endswith("_anomaly"):
        return difference_scale(field, capitalised(field.attrs.get("long_name", name)), highest)
    label = capitalised(field.attrs.get("long_name", name))
    grey = "none" if name.endswith("_count") else Scale.grey
    # Such as a temperature, whose differences would not show on a scale from zero.
    is_far_from_zero = largest / 2 < least < largest and not name.endswith("_count")
    lowest = least if least < 0 or is_far_from_zero else 0.0
    top = highest or (largest if largest > lowest else lowest + 1)
    return Scale(label, lowest, top, "viridis", "both" if lowest else "max", grey)


def label_with_dates(bar: Axes, first_day: np.ndarray) -> None:
    """Write dates on a horizontal colour bar of days after `first_day`."""
    start = pd.Timestamp(first_day[()])

    def date(days: float, _: int | None) -> str:
        day = start + pd.Timedelta(days=days)
        return f"{day.day} {day:%b}"

    bar.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    bar.xaxis.set_major_formatter(FuncFormatter(date))
