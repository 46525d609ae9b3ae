"""Reprocess VIIRS archives into snow-screened aerosol optical thickness, on Dask.

The names in `__all__` are the public interface. Submodules may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from aotflow.model.errors import AotflowError, InputError, SettingsError, StoreError
from aotflow.version import __version__

if TYPE_CHECKING:
    from aotflow.grids.composites import monthly_mean, seasonal_mean
    from aotflow.pipeline.lazy_retrieval import aggregate, retrieve
    from aotflow.pipeline.lazy_scene import open_granules
    from aotflow.pipeline.run import run
    from aotflow.store.daily import open_daily
    from aotflow.store.datasets import open_kept

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "aggregate": "pipeline.lazy_retrieval",
    "monthly_mean": "grids.composites",
    "open_daily": "store.daily",
    "open_granules": "pipeline.lazy_scene",
    "open_kept": "store.datasets",
    "retrieve": "pipeline.lazy_retrieval",
    "run": "pipeline.run",
    "seasonal_mean": "grids.composites",
}

__all__ = [
    "AotflowError",
    "InputError",
    "SettingsError",
    "StoreError",
    "__version__",
    "aggregate",
    "monthly_mean",
    "open_daily",
    "open_granules",
    "open_kept",
    "retrieve",
    "run",
    "seasonal_mean",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'aotflow' has no attribute '{name}'")
    return getattr(import_module(f"aotflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
