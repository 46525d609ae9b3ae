"""MERRA-2, ERA5 and background AOT in netCDF, known by their variables."""

import functools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from aotflow.core.variables import AOT_STANDARD_NAME
from aotflow.readers.ancillary.mesh import MOST_NODES, Mesh, arrange
from aotflow.readers.ancillary.netcdf_file import NetcdfFile, open_netcdf
from aotflow.readers.ancillary.netcdf_times import TIME_NAMES, background_times, weather_times
from aotflow.readers.ancillary.quantities import (
    BACKGROUND,
    BACKGROUND_NAMES,
    QUANTITIES,
    plain_units,
)
from aotflow.readers.ancillary.source import Clock, Origin, Series, Source

_LATITUDES, _LONGITUDES = ("lat", "latitude"), ("lon", "longitude")
_LEVELS = {"level", "pressure_level", "model_level", "isobaricInhPa", "plev", "lev"}
# Final and preliminary ERA5 lie side by side on this dimension, each empty where the other is not.
_VERSION = "expver"


class _Axes(NamedTuple):
    """The names of a variable's dimensions; None for those that it lacks."""

    latitude: str | None
    longitude: str | None
    time: str | None


def _axes(file: NetcdfFile, name: str) -> _Axes:
    """Recognise a variable's dimensions by their names, in any case."""
    found = {dimension.lower(): dimension for dimension in file.sizes(name)}
    choices = (_LATITUDES, _LONGITUDES, TIME_NAMES)
    return _Axes(*(next((found[n] for n in names if n in found), None) for names in choices))


def _at_550_nm(file: NetcdfFile, name: str) -> bool:
    """Whether an AOT is at 550 nm, as it is taken to be if it names no wavelength."""
    for other in {*file.text(name, "coordinates").split(), *file.sizes(name)} & {*file.names}:
        if file.text(other, "standard_name") == "radiation_wavelength":
            wavelengths = file.values(other)
            return any(np.allclose(wavelengths, nm, 1e-3, 0) for nm in (550, 0.55, 5.5e-7))
    return {*re.findall(r"\d{3,4}", f"{name} {file.text(name, 'long_name')}")} <= {"550"}


def _by_number(file: NetcdfFile) -> dict[str, tuple[str, str]]:
    """The quantity and the units of each variable that CDO named like var134, lacking a table."""
    numbered = {f"var{q.grib1[0]}": (key, q.grib1[1]) for key, q in QUANTITIES.items() if q.grib1}
    present = numbered.keys() & {*file.names}
    return {name: numbered[name] for name in present if file.text(name, "table") == "128"}


def _units(file: NetcdfFile, name: str) -> str:
    """A variable's stated units, or else those that its number implies."""
    return file.text(name, "units") or _by_number(file).get(name, ("", ""))[1]


def _is_surface_geopotential(file: NetcdfFile, name: str) -> bool:
    """Whether a `z` is ERA5's terrain. Elevation models and ERA5's upper levels have one too."""
    return plain_units(_units(file, name)) == "m2s-2" and _LEVELS.isdisjoint(file.names)


def _variables(file: NetcdfFile) -> Iterator[tuple[str, str, str]]:
    """The weather model, quantity and variable of all that we could use."""
    numbered = _by_number(file)
    for key, quantity in QUANTITIES.items():
        era5 = (*quantity.era5, *(name for name in numbered if numbered[name][0] == key))
        for weather_model, names in (("MERRA-2", quantity.merra2), ("ERA5", era5)):
            name = next((name for name in names if name in file.names), None)
            may_be_aloft = (weather_model, key) == ("ERA5", "terrain")
            if name and (not may_be_aloft or _is_surface_geopotential(file, name)):
                yield weather_model, key, name
    known = [name for name in BACKGROUND_NAMES if name in file.names] or [
        name
        for name in file.names
        if file.text(name, "standard_name") == AOT_STANDARD_NAME and _at_550_nm(file, name)
    ]
    if known:
        yield "background", BACKGROUND, known[0]


def _arrange(origin: Origin, file: NetcdfFile, axes: _Axes) -> tuple[Mesh, tuple[np.ndarray, ...]]:
    """The mesh of these axes, and the index that puts values in the mesh's order."""
    latitudes, longitudes = (file.values(str(name)) for name in axes[:2])
    if latitudes.size * longitudes.size > MOST_NODES:
        raise origin.refusal("declares a grid far beyond any real model's")
    try:
        return arrange(latitudes, longitudes)
    except ValueError as error:
        raise origin.refusal(f"has {error}") from None


def survey(origin: Origin, content: Any) -> Iterator[Series]:
    """A series for each variable that we can use. Refuses unexpected dimensions and units."""
    with open_netcdf(content) as file:
        mesh_of = functools.cache(lambda axes: _arrange(origin, file, axes)[0])
        times_of = functools.cache(lambda axes: weather_times(origin, file, axes.time))
        for weather_model, key, name in _variables(file):
            axes = _axes(file, name)
            units = _units(file, name)
            if axes.latitude not in file.names or axes.longitude not in file.names:
                continue
            for dimension, length in file.sizes(name).items():
                if length > 1 and dimension not in (*axes, _VERSION):
                    raise origin.refusal(f"has {name} on the unexpected dimension {dimension}")
            if (factor := QUANTITIES[key].factors.get(plain_units(units))) is None:
                raise origin.refusal(f"has {name} in the unexpected units '{units}'")
            source = Source(origin, weather_model, key, name, factor, mesh_of(axes))
            if key == BACKGROUND:
                yield Series(source, *background_times(origin, file, axes.time))
            elif key == "terrain":
                yield Series(source, Clock.CONSTANT, np.zeros(1, np.int64))
            else:
                yield Series(source, Clock.INSTANT, times_of(axes))


def read(origin: Origin, content: Any, name: str, step: int) -> np.ndarray:
    """One time of a variable on its mesh, in the file's units."""
    with open_netcdf(content) as file:
        axes = _axes(file, name)
        sizes = file.sizes(name)
        positions = {key: step if key == axes.time else 0 for key in sizes if key not in axes[:2]}
        values = file.values(name, **positions)
        for version in range(1, sizes.get(_VERSION, 1)):
            other = file.values(name, **positions | {_VERSION: version})
            values = np.where(np.isnan(values), other, values)
        _, order = _arrange(origin, file, axes)
    latitude_first = next(key for key in sizes if key in axes[:2]) == axes.latitude
    return (values if latitude_first else values.T)[order]
