"""The two sources of a daily snow fraction, a snow store and the thaw, and what is snow in each."""

import xarray as xr

from aotflow.core.errors import StoreError
from aotflow.grids.daily import THAW_VARIABLES
from aotflow.products.thaw.results import METHOD_ATTRIBUTE
from aotflow.store.daily import daily_dataset
from aotflow.store.manifest import Manifest
from aotflow.store.snapshot import Snapshot

HALF = 0.5
# The thaw fits the snow that is seen from above, which in a forest may never pass 0.2 to 0.5.
THAW_THRESHOLD = 0.1  # assumed


def is_of_thaw(daily: xr.Dataset | xr.DataArray) -> bool:
    """Whether a cube, or the snow fraction that was taken out of one, is the thaw's."""
    fraction = daily["snow_fraction"] if isinstance(daily, xr.Dataset) else daily
    is_so_named = fraction.attrs.get("long_name") == THAW_VARIABLES["snow_fraction"].description
    return is_so_named or METHOD_ATTRIBUTE in daily.attrs


def snow_threshold(daily: xr.Dataset | xr.DataArray) -> float:
    """The least `snow_fraction` at which a grid box of this cube has snow."""
    return THAW_THRESHOLD if is_of_thaw(daily) else HALF


def snow_profile(manifest: Manifest) -> str:
    """The profile that has a store's snow fraction, if any has: the thaw, or else the first."""
    return manifest.cube(next(iter(manifest.deferred), None))


def open_snow_fraction(snapshot: Snapshot) -> xr.Dataset:
    """The daily cube that has a store's `snow_fraction`."""
    daily = daily_dataset(snapshot, snow_profile(snapshot.manifest))
    if "snow_fraction" not in daily:
        raise StoreError(
            f"{snapshot.folder} holds no snow cover. Give a store that aotflow snow made, or one "
            "with the profile thaw."
        )
    return daily
