"""Reprocess VIIRS archives into snow-screened aerosol optical thickness, on Dask.

The names in `__all__` are the public interface. Submodules may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from aotflow.core.errors import AotflowError, InputError, SettingsError, StoreError
from aotflow.version import __version__

if TYPE_CHECKING:
    from aotflow.grids.composites import monthly_mean, seasonal_mean
    from aotflow.lazy.scene import open_granules
    from aotflow.products.aerosol.lazy import retrieve
    from aotflow.products.aerosol.lazy_cells import aggregate
    from aotflow.products.aerosol.lazy_cube import grid_daily
    from aotflow.products.aerosol.run import run
    from aotflow.products.snow.lazy import snow_cover
    from aotflow.products.snow.run import run_snow
    from aotflow.products.surface_ratios.calibrate import calibrate
    from aotflow.products.thaw.solve import solve
    from aotflow.readers.aeronet.reader import read_aeronet
    from aotflow.store.daily import open_daily
    from aotflow.store.open_kept import open_kept
    from aotflow.studies.cube_map import draw_map
    from aotflow.studies.series import anomalies, climatology, regional_series
    from aotflow.studies.snow_off import aot_since_snow_off, snow_off_date
    from aotflow.studies.validation.matching import match_ups

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "aggregate": "products.aerosol.lazy_cells",
    "anomalies": "studies.series",
    "aot_since_snow_off": "studies.snow_off",
    "calibrate": "products.surface_ratios.calibrate",
    "climatology": "studies.series",
    "draw_map": "studies.cube_map",
    "grid_daily": "products.aerosol.lazy_cube",
    "match_ups": "studies.validation.matching",
    "monthly_mean": "grids.composites",
    "open_daily": "store.daily",
    "open_granules": "lazy.scene",
    "open_kept": "store.open_kept",
    "read_aeronet": "readers.aeronet.reader",
    "regional_series": "studies.series",
    "retrieve": "products.aerosol.lazy",
    "run": "products.aerosol.run",
    "run_snow": "products.snow.run",
    "seasonal_mean": "grids.composites",
    "snow_cover": "products.snow.lazy",
    "snow_off_date": "studies.snow_off",
    "solve": "products.thaw.solve",
}

__all__ = [
    "AotflowError",
    "InputError",
    "SettingsError",
    "StoreError",
    "__version__",
    "aggregate",
    "anomalies",
    "aot_since_snow_off",
    "calibrate",
    "climatology",
    "draw_map",
    "grid_daily",
    "match_ups",
    "monthly_mean",
    "open_daily",
    "open_granules",
    "open_kept",
    "read_aeronet",
    "regional_series",
    "retrieve",
    "run",
    "run_snow",
    "seasonal_mean",
    "snow_cover",
    "snow_off_date",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'aotflow' has no attribute '{name}'")
    return getattr(import_module(f"aotflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
