"""Small hand-made scenes."""

from contextlib import contextmanager

import dask
import numpy as np
import xarray as xr

import aotflow

_COMMON = {
    "latitude": 55.0,
    "longitude": 100.0,
    "height": 0.0,
    "solar_zenith": 40.0,
    "solar_azimuth": 180.0,
    "sensor_zenith": 20.0,
    "sensor_azimuth": 130.0,
    "cloud_confidence": 0,
    "M09": 0.001,
    "M12": 296.0,
    "M15": 294.0,
    "M16": 293.5,
}
_BANDS = ("M01", "M02", "M03", "M04", "M05", "M06", "M07", "M08", "M10", "M11")


def _pixel(surface_type, *reflectances):
    return _COMMON | {"surface_type": surface_type} | dict(zip(_BANDS, reflectances, strict=True))


# Clear, warm pixels under light aerosol, which are retrieved with high quality.
LAND = _pixel(1, 0.178, 0.142, 0.112, 0.105, 0.068, 0.225, 0.27, 0.30, 0.16, 0.075)
SEA = _pixel(3, 0.172, 0.134, 0.097, 0.056, 0.031, 0.024, 0.018, 0.0095, 0.0065, 0.004)
SNOW = _pixel(1, 0.80, 0.79, 0.78, 0.72, 0.73, 0.71, 0.67, 0.34, 0.06, 0.04) | {
    "M12": 270.0,
    "M15": 266.0,
    "M16": 265.6,
}


def scene(pixel=LAND, shape=(1, 1), **changes):
    """Every pixel alike, in consecutive scans. A change is a value or an array; None removes."""
    values = {name: value for name, value in (pixel | changes).items() if value is not None}
    scans = np.arange(shape[0]) // 16 * np.timedelta64(1786, "ms")
    return xr.Dataset(
        {
            name: (("y", "x"), np.broadcast_to(value, shape).copy())
            for name, value in values.items()
        },
        {"time": ("y", np.datetime64("2015-05-19T05:00", "ns") + scans)},
    )


def paint(dataset, where, pixel):
    """Turn the pixels at the index `where` into another kind, in place."""
    for name in pixel.keys() & dataset.keys():
        dataset[name].values[where] = pixel[name]
    return dataset


def retrieved(dataset, profile="eps", config=None):
    return aotflow.retrieve(dataset, profile, config=config).compute(scheduler="synchronous")


def one_pixel(pixel=LAND, profile="eps", config=None, **changes):
    """The product of a single pixel, as plain values by name."""
    product = retrieved(scene(pixel, **changes), profile, config).isel(y=0, x=0)
    return {name: variable.values[()] for name, variable in product.variables.items()}


@contextmanager
def computing_nothing():
    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        yield
