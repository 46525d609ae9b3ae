"""What the explorer can show, and how days add up to a month or a season of it."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from aotflow.grids.daily import BREAKDOWN_VARIABLES, SCREEN_VARIABLES, SCREENING_VARIABLES
from aotflow.studies.map_scales import nearly_largest
from aotflow.studies.maps import Scale, capitalised


@dataclass(frozen=True)
class Layer:
    """A quantity that can be mapped.

    A count is summed over the days, a mean averaged, and a share is a ratio of two sums.
    """

    title: str
    unit: str
    variables: tuple[str, ...]  # one, or a share's numerator and denominator
    is_count: bool = False
    digits: int = 0
    top: float | None = None  # of the colour bar; by default it follows the data
    colours: str = "viridis"

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})"

    @property
    def method(self) -> str:
        """A sentence on how days are combined."""
        if self.is_count:
            return "Summed over the days."
        if len(self.variables) > 1:
            return "The pixels of all days are pooled."
        return "Each day weighs the same."

    def of(self, *fields: xr.DataArray) -> xr.DataArray:
        """The layer's value, from its `variables` on one day or on each of several."""
        if len(fields) == 1:
            return fields[0].astype(np.float32)
        part, whole = fields
        return (100.0 * part / whole.where(whole > 0)).astype(np.float32)

    def over_time(self, *fields: xr.DataArray) -> xr.DataArray:
        """The layer's value over a period, from its `variables` on each of the days."""
        if self.is_count or len(fields) > 1:
            # A count is NaN only on a day that was stored without it, which is not zero.
            return self.of(*(field.sum("time", skipna=False) for field in fields))
        return self.of(fields[0].mean("time", dtype=float))

    def scale(self, values: np.ndarray) -> Scale:
        return Scale(self.label, 0, self.top or nearly_largest(values), self.colours)

    def difference_scale(self, values: np.ndarray) -> Scale:
        reach = nearly_largest(values)
        return Scale(f"Difference: {self.label}", -reach, reach, "RdBu_r")


AOT = Layer(
    "AOT at 550 nm", "unitless", ("aot550_mean",), digits=3, top=Scale.high, colours=Scale.colours
)
SNOW_FRACTION = Layer(
    "Snow fraction", "0 to 1", ("snow_fraction",), digits=2, top=1, colours="YlGnBu"
)
LAYERS = (
    AOT,
    Layer("Retrievals", "count", ("aot550_count",), is_count=True),
    Layer(
        "Snow share of clear land",
        "%",
        ("clear_land_snow_count", "clear_land_count"),
        digits=1,
        top=100,
        colours="Blues",
    ),
    Layer("Uncertainty of the AOT", "unitless", ("aot550_uncertainty",), digits=3),
    SNOW_FRACTION,
    Layer(
        "Snow fraction under the AOT", "0 to 1", ("snow_fraction_mean",), digits=2, colours="YlGnBu"
    ),
    Layer("Retrievals that fell back to enhanced", "count", ("fallback_count",), is_count=True),
    Layer("Pixels whose fit was not kept", "count", ("uncertain_count",), is_count=True),
    replace(AOT, title="AOT at 550 nm over land", variables=("aot550_land_mean",)),
    replace(AOT, title="AOT at 550 nm over ocean", variables=("aot550_ocean_mean",)),
    Layer("Ångström exponent", "unitless", ("angstrom_exponent_mean",), digits=2, top=2),
    *(
        Layer(capitalised(variable.description), "count", (name,), is_count=True)
        for name, variable in (SCREENING_VARIABLES | SCREEN_VARIABLES | BREAKDOWN_VARIABLES).items()
        if name.endswith("_count")
    ),
)
