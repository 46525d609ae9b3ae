"""Grids in our units, checked, and kept for the next block within a fixed amount of memory."""

import threading

import numpy as np
from zict import LRU

from aotflow.core.errors import InputError
from aotflow.core.scene import PRESSURE_SCALE_HEIGHT
from aotflow.files.locations import Storage
from aotflow.readers.ancillary import grib, merra2, netcdf
from aotflow.readers.ancillary.content import naming_faults, open_content
from aotflow.readers.ancillary.mesh import fill
from aotflow.readers.ancillary.quantities import QUANTITIES
from aotflow.readers.ancillary.source import Source

# A block needs about 16 grids, and a global one of 0.25° takes 4 MB.
_MOST_BYTES = 2**27
_POSSIBLE_REDUCED_PRESSURE = (700, 1400)  # hPa
_grids: LRU[tuple[Source, int], np.ndarray] = LRU(_MOST_BYTES, {}, weight=lambda _, v: v.nbytes)
# Threads work on neighbouring blocks, and would all decode the same grids.
_decoding = threading.RLock()


def _outlier(values: np.ndarray, limits: tuple[float, float]) -> float | None:
    """The first value outside the limits, if there is one."""
    outliers = values[(values < limits[0]) | (values > limits[1])]
    return float(outliers[0]) if outliers.size else None


def _stored(source: Source, step: int, storage: Storage) -> np.ndarray:
    """One grid in its file's units."""
    if source.by_range:
        return merra2.read(source, step, storage)
    origin, address = source.origin, source.address
    with naming_faults(origin, storage), open_content(origin, storage) as content:
        if isinstance(address, str):
            return netcdf.read(origin, content, address, step)
        return grib.read(origin, content, address)


def _read(source: Source, step: int, storage: Storage) -> np.ndarray:
    """Decode one grid into our units, and refuse impossible values."""
    origin = source.origin
    quantity = QUANTITIES[source.quantity]
    values = _stored(source, step, storage) * source.factor
    if values.shape != (source.mesh.rows, source.mesh.columns):
        raise InputError(f"{origin} has changed since it was listed. Start again.")
    if (outlier := _outlier(values, quantity.limits)) is not None:
        name = source.quantity.replace("_", " ")
        raise origin.refusal(f"has an impossible {name} of {outlier:.4g} {quantity.units}")
    return np.ascontiguousarray(values, np.float32)


def _reduce(source: Source, terrain: Source, step: int, storage: Storage) -> np.ndarray:
    """Bring a surface pressure to sea level, where it is smooth enough to interpolate.

    This is ATBD eq. 3.8, as far as sea level.
    """
    pressure = decoded(source._replace(quantity="pressure", terrain=None), step, storage)
    height = heights = decoded(terrain, 0, storage)
    if terrain.mesh != source.mesh:
        height = np.full_like(pressure, np.nan)
        places = terrain.mesh.locate(*source.mesh.nodes())
        fill(height, places, heights, heights, np.zeros(len(height), np.float32))
    reduced = pressure * np.exp(height / PRESSURE_SCALE_HEIGHT)
    if (outlier := _outlier(reduced, _POSSIBLE_REDUCED_PRESSURE)) is not None:
        raise InputError(
            f"The terrain in {terrain.origin} and the pressure in {source.origin} give "
            f"{outlier:.0f} hPa at sea level. Use the geopotential of the model's surface."
        )
    return reduced


def decoded(source: Source, step: int, storage: Storage) -> np.ndarray:
    """The grid of a source's time number `step`."""
    with _decoding:
        if (grid := _grids.get((source, step))) is None:
            grid = _grids[source, step] = (
                _reduce(source, source.terrain, step, storage)
                if source.terrain
                else _read(source, step, storage)
            )
        return grid
