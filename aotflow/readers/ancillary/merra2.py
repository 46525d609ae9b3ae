"""MERRA-2 as NASA distributes it, read by range: a few hours of a few of its 47 fields.

What a file holds is taken from its name, so that planning opens none, and checked when it is read.
"""

import functools
import re
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import h5py
import numpy as np
from zict import LRU

from aotflow.core.errors import InputError
from aotflow.files.copies import SparseCopies
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.readers.ancillary.mesh import Mesh, arrange
from aotflow.readers.ancillary.quantities import QUANTITIES, plain_units
from aotflow.readers.ancillary.source import Clock, Origin, Series, Source
from aotflow.readers.hdf5 import Files, Hdf5File

_NAME = re.compile(r"MERRA2_\d+\.(?:tavg1_2d_slv_Nx\.(\d{4})(\d\d)(\d\d)|const_2d_asm_Nx\.0+)\.nc4")
_AXES = {"lat": np.linspace(-90, 90, 361), "lon": np.arange(576) * 0.625 - 180}
_MINUTES = np.arange(24) * 60  # since 00:30, the middle of the first hour
_UNITS = {
    "pressure": "Pa",
    "sea_level_pressure": "Pa",
    "water_vapor": "kg m-2",
    "ozone": "Dobsons",
    "eastward_wind": "m s-1",
    "northward_wind": "m s-1",
    "air_temperature": "K",
    "terrain": "m+2 s-2",
}
_FILL = 1e14  # and above
# A day draws on its own file, on those of its two neighbours, and on the terrain.
_copies: LRU[tuple[File, object], SparseCopies] = LRU(4, {})
_copies_lock = threading.Lock()


@functools.cache
def _grid() -> tuple[Mesh, tuple[np.ndarray, ...]]:
    return arrange(*_AXES.values())


def day_of(file: File) -> str | None:
    """The date of a file of hourly fields, as YYYY-MM-DD; None for the file of constants."""
    if not (match := _NAME.fullmatch(file.name)):
        raise InputError(f"{file.name} is not a name of MERRA-2's. Please report it.")
    return "-".join(match.groups()) if match[1] else None


def series_of(file: File) -> Iterator[Series]:
    """What a file of this name holds."""
    day = day_of(file)
    for quantity, units in _UNITS.items():
        name, factor = (
            QUANTITIES[quantity].merra2[0],
            QUANTITIES[quantity].factors[plain_units(units)],
        )
        source = Source(Origin(file), "MERRA-2", quantity, name, factor, _grid()[0], by_range=True)
        if quantity == "terrain" and not day:
            yield Series(source, Clock.CONSTANT, np.zeros(1, np.int64))
        elif quantity != "terrain" and day:
            times = np.datetime64(f"{day}T00:30") + _MINUTES.astype("m8[m]")
            yield Series(source, Clock.INSTANT, Clock.INSTANT.count(times))


@contextmanager
def _open(file: File, storage: Storage) -> Iterator[tuple[Hdf5File, SparseCopies]]:
    """Open a file, with whatever has been fetched of it. Refuses other axes than MERRA-2's."""
    key = file, storage.login and storage.login.name
    with _copies_lock:
        copies = _copies[key] = _copies.get(key) or SparseCopies(storage)
    with Files(storage, copies=copies) as files:
        opened, day = files.open(file), day_of(file)
        for name, expected in (_AXES | {"time": _MINUTES} if day else _AXES).items():
            if not np.allclose(opened.read(opened.dataset(name, expected.shape)), expected):
                raise opened.refusal(f"has another {name} than MERRA-2 has")
        if day and not str(opened.attribute("time", "units")).startswith(
            f"minutes since {day} 00:30"
        ):
            raise opened.refusal("holds other times than its name says")
        yield opened, copies


def _field(file: Hdf5File, source: Source) -> h5py.Dataset:
    """A source's variable. Refuses another shape or other units than its name promised."""
    name = str(source.address)
    steps = 1 if source.quantity == "terrain" else _MINUTES.size
    dataset = file.dataset(name, (steps, *(axis.size for axis in _AXES.values())), "f4")
    units = str(file.attribute(name, "units"))
    is_packed = file.number(name, "scale_factor", 1) != 1 or file.number(name, "add_offset", 0)
    if is_packed or QUANTITIES[source.quantity].factors.get(plain_units(units)) != source.factor:
        raise file.refusal(f"has {name} packed, or in the unexpected units '{units}'")
    return dataset


def read(source: Source, step: int, storage: Storage) -> np.ndarray:
    """One time of a source on its mesh, in the file's units."""
    with _open(source.origin.file, storage) as (file, _):
        values = file.read(_field(file, source), slice(step, step + 1))[0].astype(float)
    return np.where(values < _FILL, values, np.nan)[_grid()[1]]


def prefetch(grids: Iterable[tuple[Source, int]], storage: Storage) -> None:
    """Fetch these times of these sources together, which one by one would take many requests."""

    def fetch(source: Source, step: int) -> None:
        with _open(source.origin.file, storage) as (file, copies):
            copies.of(source.origin.file).fetch(file.spans(_field(file, source), (step,)))

    with ThreadPoolExecutor(len(_UNITS)) as pool:
        list(pool.map(lambda grid: fetch(*grid), grids))
