"""Label the arrays of a swath as an xarray Dataset with CF attributes."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from aotflow.aerosol.pixels import WAVELENGTHS
from aotflow.core.scene import SCENE_VARIABLES
from aotflow.core.variables import Variable

_WAVELENGTH = {"standard_name": "radiation_wavelength", "long_name": "wavelength", "units": "um"}


def swath_dataset(
    arrays: Mapping[str, Any],
    schema: Mapping[str, Variable],
    time: Any,
    attributes: Mapping[str, Any],
) -> xr.Dataset:
    """Label arrays on (y, x) or (y, x, wavelength). Position and time become coordinates."""
    dimensions = ("y", "x", "wavelength")
    dataset = xr.Dataset(
        {
            name: (dimensions[: array.ndim], array, schema[name].attributes())
            for name, array in arrays.items()
        },
        attrs=dict(attributes),
    )
    if "wavelength" in dataset.dims:
        dataset.coords["wavelength"] = ("wavelength", list(WAVELENGTHS), _WAVELENGTH)
    if time is not None:
        dataset.coords["time"] = (
            "y",
            time,
            {"standard_name": "time", "long_name": "start of the scan"},
        )
    return dataset.set_coords([name for name in ("latitude", "longitude") if name in dataset])


def platform_coordinate(names: np.ndarray) -> xr.Variable:
    """The platform of each row. It is saved as text of any length, which Zarr has a type for."""
    return xr.Variable("y", names, {"long_name": "satellite"}, {"dtype": object})


def with_users_variables(product: xr.Dataset, scene: xr.Dataset) -> xr.Dataset:
    """A product of the scene's pixels, with its coordinates and what the user has added to it."""
    coordinates = {k: c.variable for k, c in scene.coords.items() if k not in product.variables}
    ours = {*SCENE_VARIABLES, "time"}
    added = {name: array.variable for name, array in scene.items() if name not in ours}
    if clashing := sorted(map(str, added.keys() & product.variables.keys())):
        warnings.warn(
            f"The result has its own {', '.join(clashing)}. Rename the scene's to keep it.",
            stacklevel=3,
        )
    kept = {name: variable for name, variable in added.items() if name not in clashing}
    return product.assign_coords(coordinates).assign(kept)
