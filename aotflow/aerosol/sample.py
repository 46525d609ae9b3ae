"""A chosen set of a swath's pixels, as vectors. The costly tests see only those that need them."""

from functools import cached_property

import numpy as np

from aotflow.core.scene import POSSIBLE_WEATHER, PRESSURE_SCALE_HEIGHT, WEATHER, Swath, absent
from aotflow.core.settings import Ancillary
from aotflow.optics.air import corrected_reflectance
from aotflow.optics.conditions import gather_conditions

# Those that any test needs corrected. They fit one vector, so they cost no more than one does.
_CORRECTED_BANDS = ("M01", "M02", "M03", "M05", "M07", "M08", "M11")


class Sample:
    """The `chosen` pixels of a swath. Call it with a scene variable's name for their values.

    Missing weather is replaced by the defaults.
    """

    def __init__(self, swath: Swath, chosen: np.ndarray, defaults: Ancillary) -> None:
        self.swath = swath
        self.index = np.flatnonzero(chosen)
        self._defaults = defaults
        self._defaulted: dict[str, np.ndarray] = {}
        self._vectors: dict[str, np.ndarray] = {}

    def __call__(self, name: str) -> np.ndarray:
        if name not in self._vectors:
            values = self.take(self.swath[name]) if name in self.swath else self.full(absent(name))
            if name in (*WEATHER, "height") and (missing := np.isnan(values)).any():
                self._defaulted[name] = missing
                values = np.where(missing, self._default(name), values)
            self._vectors[name] = values
        return self._vectors[name]

    def _default(self, name: str) -> np.ndarray | float:
        """What stands in for a missing height or weather field. Pressure follows the height."""
        if name == "surface_pressure":
            thinning = np.exp(self("height") / -PRESSURE_SCALE_HEIGHT)
            return self._defaults.sea_level_pressure * thinning
        return {"height": 0.0, "wind_direction": np.nan}.get(name, getattr(self._defaults, name, 0))

    @cached_property
    def conditions(self) -> np.ndarray:
        """The sample's reflectance, geometry and weather, as the matrix that kernels take."""
        return gather_conditions(self)

    @cached_property
    def _corrected(self) -> np.ndarray:
        return corrected_reflectance(self.conditions, self.swath.platform, _CORRECTED_BANDS)

    def corrected(self, *bands: str) -> list[np.ndarray]:
        """The reflectance in each of the bands, corrected for gases and molecules."""
        return [self._corrected[_CORRECTED_BANDS.index(band)] for band in bands]

    def full(self, value: np.generic) -> np.ndarray:
        """A vector over the sample that holds `value` throughout."""
        return np.full(self.index.size, value)

    def take(self, image: np.ndarray) -> np.ndarray:
        """The sample's values in an image of the swath."""
        return image.take(self.index, mode="clip")

    def put(self, image: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Write the sample's values into an image of the swath, and return it."""
        image.reshape(-1)[self.index] = values
        return image

    def lacks(self, *bands: str) -> np.ndarray:
        """Where any of the bands is missing."""
        return np.isnan(sum(map(self, bands)))

    def lacks_weather(self) -> np.ndarray:
        """Where a field that has been asked for is impossible or, under NOAA's rule, missing."""
        rejected = [] if self._defaults.use_defaults else [*self._defaulted.values()]
        for name in self._vectors.keys() & POSSIBLE_WEATHER.keys():
            lowest, highest = POSSIBLE_WEATHER[name]
            rejected.append((self(name) < lowest) | (self(name) > highest))
        return np.logical_or.reduce([self.full(np.False_), *rejected])
