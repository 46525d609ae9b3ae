"""Where one quantity lies in one file, and for which times."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from aotflow.core.errors import InputError
from aotflow.files.listing import File
from aotflow.files.packed import describe
from aotflow.readers.ancillary.mesh import Mesh


class Origin(NamedTuple):
    """A file, or a member of a ZIP."""

    file: File
    member: str = ""  # inside a ZIP

    def __str__(self) -> str:
        name = describe(self.file)
        return f"{self.member} in {name}" if self.member else name

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self} {cause}. Replace it with the product as it is distributed.")


class Clock(IntEnum):
    """What a source's times count, from the most specific to the least."""

    INSTANT = 0  # milliseconds since 1970
    MONTH = 1  # months since 1970
    MONTH_OF_YEAR = 2  # January is 0
    CONSTANT = 3  # always 0

    def count(self, time: np.ndarray) -> np.ndarray:
        """Datetimes as this clock counts them."""
        if self is Clock.INSTANT:
            return time.astype("datetime64[ms]").astype(np.int64)
        months = time.astype("datetime64[M]").astype(np.int64)
        return {Clock.MONTH: months, Clock.MONTH_OF_YEAR: months % 12}.get(self, 0 * months)


class Source(NamedTuple):
    """One quantity in one file, with all that is needed to decode it."""

    origin: Origin
    weather_model: str
    quantity: str
    address: str | tuple[int, ...]  # a netCDF variable, or the offsets of a GRIB field's sections
    factor: float  # to our units
    mesh: Mesh
    terrain: "Source | None" = None  # under a pressure that is to be reduced to sea level
    by_range: bool = False  # MERRA-2 at NASA, which is known by its name alone


class Series(NamedTuple):
    """A source, and the times for which it holds."""

    source: Source
    clock: Clock
    times: np.ndarray
    lead: int = 0  # of a forecast, in milliseconds
