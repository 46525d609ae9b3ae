"""The Zarr arrays of one profile's daily cube. Each day of each variable is one file, a chunk."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import zarr
import zarr.storage
from zarr.codecs import ZstdCodec

from aotflow.core.variables import Variable
from aotflow.grids.grid import Grid
from aotflow.store import time_axis

DIMENSIONS = ("time", "lat", "lon")
COORDINATES: dict[str, dict[str, Any]] = {
    "time": {
        "standard_name": "time",
        "long_name": "UTC day",
        "units": f"days since {time_axis.UNIX_EPOCH}",
        "calendar": "standard",
        "axis": "T",
    },
    "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
}
# The variable on `time` by which plain xarray can tell the finished days. Its chunk is one byte.
COMPLETE = "complete"
IS_COMPLETE, IS_INCOMPLETE = b"\1", b"\0"
VARIABLES_ATTRIBUTE = "aotflow_variables"

# Format 1's chunks begin with "c", so that both formats can lie side by side during a migration.
_CHUNK_KEYS: Any = {"name": "v2", "separator": "."}
_TILES_EACH_WAY = 4


class CubeLayout(NamedTuple):
    """The variables of a cube, and the attributes that it starts with."""

    variables: Mapping[str, Variable]
    attributes: Mapping[str, Any]


def inside(cube: str, name: str) -> str:
    """The path of a cube's member. The first profile's cube is the store's root, ""."""
    return f"{cube}/{name}".lstrip("/")


def chunk_path(array: str, day: date) -> str:
    """The file that holds one day of the array at a path."""
    return f"{array}/{time_axis.index_of(day)}.0.0"


def flag_path(cube: str, day: date) -> str:
    """The file that says whether a cube's day is complete."""
    return f"{inside(cube, COMPLETE)}/{time_axis.index_of(day)}"


def variables_of(cube: zarr.Group) -> list[str]:
    return str(cube.attrs.get(VARIABLES_ATTRIBUTE, "")).split()


def add_axes(cube: zarr.Group, grid: Grid) -> None:
    """Give a cube its coordinates and `complete`, in the place of any that it has."""

    def add(name: str, dimension: str, **layout: Any) -> None:
        cube.create_array(name, dimension_names=(dimension,), overwrite=True, **layout)

    first = (time_axis.FIRST_DAY - time_axis.UNIX_EPOCH).days
    days = np.arange(first, first + time_axis.LENGTH, dtype=float)
    add(
        "time",
        "time",
        data=days,
        chunks=days.shape,
        chunk_key_encoding=_CHUNK_KEYS,
        fill_value=np.nan,
        attributes=COORDINATES["time"],
    )
    for name, values in (("lat", grid.latitudes), ("lon", grid.longitudes)):
        add(name, name, data=values, fill_value=np.nan, attributes=COORDINATES[name])
    add(
        COMPLETE,
        "time",
        shape=days.shape,
        chunks=(1,),
        chunk_key_encoding=_CHUNK_KEYS,
        compressors=None,
        dtype=bool,
        fill_value=False,
        attributes={"long_name": "every variable of this day has been written whole"},
    )


def add_daily_array(
    cube: zarr.Group, name: str, grid: Grid, dtype: Any, fill: Any, attributes: Mapping[str, Any]
) -> None:
    """Give a cube an array of one map a day, cut into tiles so that a time series reads little."""
    rows, columns = grid.shape
    tiles = _TILES_EACH_WAY if rows % _TILES_EACH_WAY == 0 else 1
    cube.create_array(
        name,
        dimension_names=DIMENSIONS,
        shape=(time_axis.LENGTH, rows, columns),
        shards=(1, rows, columns),
        chunks=(1, rows // tiles, columns // tiles),
        chunk_key_encoding=_CHUNK_KEYS,
        compressors=ZstdCodec(checksum=True),  # so that any reader fails on a damaged tile
        dtype=dtype,
        fill_value=fill,
        attributes=dict(attributes),
        overwrite=True,
    )


def lay_out(cube: zarr.Group, grid: Grid, layout: CubeLayout) -> None:
    """Give a group all that the cube needs, and keep the daily arrays that it already has."""
    existing = variables_of(cube)
    add_axes(cube, grid)
    for name, variable in layout.variables.items():
        if name in cube:
            continue
        dtype, fill = np.dtype(variable.dtype), variable.missing
        if existing and name not in existing:
            # The days so far lack this variable, and must not read as counts of zero.
            dtype, fill = np.promote_types(dtype, np.float32), np.nan
        add_daily_array(cube, name, grid, dtype, fill, variable.attributes())
    names = " ".join(dict.fromkeys([*existing, *layout.variables]))
    cube.update_attributes({**layout.attributes, **cube.attrs, VARIABLES_ATTRIBUTE: names})
