"""GFS, GDAS and ERA5 in GRIB, decoded by ecCodes."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

import numpy as np

from aotflow.core.errors import InputError, import_extra
from aotflow.readers.ancillary.grib_fields import find_fields, message_of
from aotflow.readers.ancillary.mesh import MOST_NODES, Mesh, arrange
from aotflow.readers.ancillary.quantities import QUANTITIES, plain_units
from aotflow.readers.ancillary.source import Clock, Origin, Series, Source


@contextmanager
def _decoded(content: Any, offsets: tuple[int, ...]) -> Iterator[tuple[Any, Any]]:
    """ecCodes, and its handle on a message made of this one field."""
    eccodes = import_extra("eccodes", "grib", "Reading GRIB")
    handle = eccodes.codes_new_from_message(message_of(content, offsets))
    try:
        yield eccodes, handle
    finally:
        eccodes.codes_release(handle)


def _arrange(origin: Origin, eccodes: Any, handle: Any) -> tuple[Mesh, tuple[np.ndarray, ...]]:
    """A field's mesh, and the index that puts its values in the mesh's order."""

    def get(key: str) -> Any:
        return eccodes.codes_get(handle, key)

    if get("gridType") != "regular_ll" or get("scanningMode") not in (0, 64):
        raise InputError(
            f"{origin} is not on a regular grid of latitudes and eastward longitudes. "
            "Download it on one, or regrid it."
        )
    if max(get("Ni") * get("Nj"), get("numberOfDataPoints"), get("numberOfValues")) > MOST_NODES:
        raise origin.refusal("declares a grid far beyond any real model's")
    (first, last), (west, east) = (
        [get(f"{axis}Of{which}GridPointInDegrees") for which in ("First", "Last")]
        for axis in ("latitude", "longitude")
    )
    longitudes = np.linspace(west, east + 360 * (east <= west), get("Ni"))
    return arrange(np.linspace(first, last, get("Nj")), longitudes)


def _time(eccodes: Any, handle: Any, which: str) -> np.ndarray:
    """A field's time of "validity", or that of its "data", which is when the forecast began."""
    day, clock = (eccodes.codes_get(handle, which + key) for key in ("Date", "Time"))
    time = datetime.strptime(f"{day}{clock:04}", "%Y%m%d%H%M")
    return Clock.INSTANT.count(np.array([time], "datetime64[ms]"))


def survey(origin: Origin, content: Any) -> Iterator[Series]:
    """A series of one time for each field that we can use."""
    for name, units, offsets in find_fields(content):
        with _decoded(content, offsets) as (eccodes, handle):
            mesh, _ = _arrange(origin, eccodes, handle)
            valid, issued = (_time(eccodes, handle, which) for which in ("validity", "data"))
            is_era5 = eccodes.codes_get(handle, "edition") == 1
            weather_model = (
                "ERA5" if is_era5 else f"GRIB from {eccodes.codes_get(handle, 'centre')}"
            )
        factor = QUANTITIES[name].factors[plain_units(units)]
        source = Source(origin, weather_model, name, offsets, factor, mesh)
        yield Series(source, Clock.INSTANT, valid, int(valid[0] - issued[0]))


def read(origin: Origin, content: Any, offsets: tuple[int, ...]) -> np.ndarray:
    """The field on its mesh, in the file's units."""
    with _decoded(content, offsets) as (eccodes, handle):
        _, order = _arrange(origin, eccodes, handle)
        missing = float(np.finfo(np.float32).max)
        eccodes.codes_set(handle, "missingValue", missing)
        values = eccodes.codes_get_values(handle).reshape(eccodes.codes_get(handle, "Nj"), -1)
    return np.where(values == missing, np.nan, values)[order]
