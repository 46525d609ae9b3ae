"""Check a cube that a user hands over, which may have been cut, masked or added to."""

from collections.abc import Iterable

import xarray as xr

from aotflow.core.errors import SettingsError, suggest


def require_variables(cube: xr.Dataset, names: Iterable[str]) -> None:
    """Refuse anything but a Dataset that has these variables."""
    if not isinstance(cube, xr.Dataset):
        raise SettingsError(
            f"A Dataset is needed, not a {type(cube).__name__}. Pass the cube, or cube[[NAME]]."
        )
    for name in names:
        if name not in cube.data_vars:
            raise SettingsError(f"The cube has no {name}. {suggest(name, [*map(str, cube)])}")


def with_dimensions(cube: xr.Dataset, *axes: str) -> xr.Dataset:
    """The cube on these axes, though a single value of one has been selected."""
    for axis in axes:
        if axis not in cube.coords or cube[axis].dims not in ((), (axis,)):
            raise SettingsError(
                f"The cube has no axis {axis}. Keep that coordinate, and select along it with a "
                "slice or a list."
            )
    return cube.expand_dims([axis for axis in axes if axis not in cube.dims])


def with_days(cube: xr.Dataset) -> xr.Dataset:
    """A daily cube on its `time`, which must hold at least one day, and none twice."""
    cube = with_dimensions(cube, "time")
    days = cube.indexes["time"]
    if not days.size:
        raise SettingsError("The cube holds no days to average. Check the selection of dates.")
    if days.dtype.kind != "M" or days.hasnans:
        raise SettingsError("The cube's time holds more than dates. Open it with times decoded.")
    if days.has_duplicates:
        raise SettingsError(
            f"The cube holds {days[days.duplicated()][0]:%Y-%m-%d} twice. Give each day once."
        )
    return cube
